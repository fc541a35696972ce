// `localtime` reads `environ`.
// RUN: %emit -O0 %s -o %t.before.ll && %chi optimize --whole-program %t.before.ll -o %t.after.ll
// RUN: clang -w -O2 %t.after.ll %S/Inputs/input.c -lstdc++ -o %t && %t >%t.out
// RUN: diff %t.out <(printf '5\n')

#include <stdio.h>
#include <time.h>
extern char **environ;
int main(void) {
  char **old = environ;
  static char *env[] = {"TZ=XXX-5", 0};
  time_t t = 0;
  environ = env;
  struct tm *m = localtime(&t);
  environ = old;
  printf("%d\n", m->tm_hour);
}
