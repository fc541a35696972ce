// glibc takes a width of 0 for none, and `%llf` for a `long double`.
#include <stdio.h>

int main(void) {
  char word[8];
  double real;
  if (input()) sscanf("abcdefghijk", "%0s", word); // fails bounds
  else sscanf("1", "%llf", &real); // fails bounds
}
