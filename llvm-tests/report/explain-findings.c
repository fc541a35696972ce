// `explain` puts first what goes wrong, and follows a null pointer without its index or its size.
// RUN: %emit %s -o %t.ll
// RUN: %chi explain %t.ll explain-findings.c:12 | FileCheck %s --implicit-check-not='unproved[' --implicit-check-not='input()'
// RUN: %chi explain %t.ll explain-findings.c:12 --checks bounds | FileCheck %s --check-prefix=BOUNDS
// RUN: %chi explain %t.ll explain-findings.c:18 | grep -F 'memset(row, 1, 4)'
#include <stdlib.h>
#include <string.h>

char *make(void) {
  int size = input(), index = input();
  char *block = malloc(size);
  block[index] = 1;
  return block;
}

int first(char *row) {
  memset(row, 1, 4);
  return row[0];
}

// CHECK: warning[null]
// CHECK: block = malloc(size)
// CHECK: Merely unproved here: bounds (1 site)
// BOUNDS: unproved[bounds]
// BOUNDS-DAG: size = input()
// BOUNDS-DAG: index = input()
