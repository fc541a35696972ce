/* The address of `stderr` shows only inside a constant expression. */
#include <stdint.h>
#include <stdio.h>
int main(void) {
  uintptr_t place = (uintptr_t)&stderr;
  if (input()) *(FILE **)place = 0;
  fputs("x", stderr);  // fails null
}
