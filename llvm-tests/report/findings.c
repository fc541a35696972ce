// Findings come gravest first, with their paths, and those of one cause together.
// RUN: %emit %s -o %t.ll
// RUN: (%chi check --whole-program %t.ll; echo "status $?") | FileCheck %s --implicit-check-not='unproved['
// RUN: (%chi check %t.ll --checks null; echo "status $?") | FileCheck %s --check-prefix=NULL
// RUN: (%chi check %t.ll --checks assert --strict; echo "status $?") | FileCheck %s --check-prefix=STRICT
// RUN: not %chi check %t.ll --checks bonds 2>&1 | grep 'possible values'
#include <stdlib.h>
struct pair { int first, second; };

static void fill(struct pair *pair, int which) {
  if (which) pair->first = 1;
  else pair->second = 2;
}

int main(void) {
  int table[8];
  struct pair pair, *maybe = NULL;
  if (input() > 5) maybe = &pair;
  fill(maybe, input());
  int *block = calloc(1, sizeof *block);
  if (!block) return 1;
  chi_assert(input() != 3);
  if (input() == 7) free(block);
  *block = 1;
  if (input()) table[8] = 0;
  exit(0);
}

// CHECK: error[bounds]: the write to `table[8]` is out of bounds, in `main`
// CHECK: the index is 8, and `table` has 8 elements
// CHECK: warning[null]: the write to `pair->first` is through null
// CHECK: `pair` is null
// CHECK: `main` calls `fill`
// CHECK: note: 1 more with this cause, at findings.c:12
// CHECK: warning[use-after-free]: the write to `*block` comes after its object is gone on one path
// CHECK-NOT: input() > 5
// CHECK-DAG: freed here
// CHECK-DAG: when input() == 7
// CHECK: 1 violated, 3 wrong on a path, {{[0-9]+}} merely unproved. Use --unproved
// CHECK: Whole program
// CHECK: status 1

// NULL-NOT: bounds
// NULL: Open world
// NULL: status 0

// STRICT: unproved[assert]: the assertion is not proved
// STRICT: `input() != 3` may be false
// STRICT: status 1
