#include <stdio.h>
int main(void) {
  if (input()) stderr = 0;
  fputs("x", stderr);  // fails null
}
