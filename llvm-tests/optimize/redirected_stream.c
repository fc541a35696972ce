// `puts` reads `stdout`.
// RUN: %emit -O0 %s -o %t.before.ll && %chi optimize --whole-program %t.before.ll -o %t.after.ll
// RUN: clang -w -O2 %t.after.ll %S/Inputs/input.c -lstdc++ -o %t && %t >%t.out
// RUN: diff %t.out <(printf 'shown\n')

#include <stdio.h>
int main(void) {
  FILE *old = stdout, *f = fopen("/dev/null", "w");
  if (!f) return 1;
  stdout = f;
  puts("hidden");
  stdout = old;
  puts("shown");
}
