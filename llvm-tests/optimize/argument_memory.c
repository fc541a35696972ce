// A function that reads only through its arguments must not come to name a global.
// RUN: %emit -O2 %s -o %t.before.ll && %chi optimize --whole-program %t.before.ll -o %t.after.ll
// RUN: clang -w -O2 %t.after.ll %S/Inputs/input.c -lstdc++ -o %t && %t >%t.out
// RUN: diff %t.out <(printf '5 10\n')

#include <stdio.h>
static int a[4];
__attribute__((noinline)) int get(const int *p) { return *p; }
int main(void) {
  a[1] = input();
  int x = get(a + 1);
  a[1] = x + 5;
  printf("%d %d\n", x, get(a + 1));
}
