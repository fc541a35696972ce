// A block from a wrapper that is called through a visible pointer is known to the pointer analysis as outside memory.
// RUN: %emit %s -o %t.ll
// RUN: %chi check %t.ll --checks assert --format json | jq -r '.checks[].verdict' | FileCheck %s
// CHECK: unknown
#include <stdlib.h>
int *make(void) { int *block = malloc(sizeof *block); if (!block) abort(); *block = 1; return block; }
int *(*hook)(void);
void **where;
static int *kept;
static void set(int depth) { if (depth) set(depth - 1); else *kept = 2; }

void entry(int depth) {
  where = (void **)&hook;
  *where = make;
  int *block = kept = hook();
  set(depth);
  chi_assert(*block == 1);
}
