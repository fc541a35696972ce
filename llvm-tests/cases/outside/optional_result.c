/* A library function writes through a pointer only if it is not null. */
#include <stdlib.h>
int main(void) {
  char text[] = "1", *end = 0, **wanted = 0;
  while (input()) wanted = input() ? &end : 0;
  strtol(text, wanted, 10);
  chi_assert(end != 0);             // fails
  chi_assert(end == 0);             // fails
}
