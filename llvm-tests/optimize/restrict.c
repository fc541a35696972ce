// Nor may one that reaches the global through a `restrict` pointer.
// RUN: %emit -O2 -Xclang -disable-llvm-passes %s -o %t.before.ll && %chi optimize --whole-program %t.before.ll -o %t.after.ll
// RUN: clang -w -O2 %t.after.ll %S/Inputs/input.c -lstdc++ -o %t && %t >%t.out
// RUN: diff %t.out <(printf '5\n1\n')

#include <stdio.h>
int g[2], h[2];
__attribute__((noinline)) int f(int *restrict p, int again, int v) {
  p[1] = 1;
  if (again) p[1] = v;
  return p[1];
}
int main(void) {
  int v = input();
  printf("%d\n", f(g, 1, v));
  printf("%d\n", f(h, 0, v));
}
