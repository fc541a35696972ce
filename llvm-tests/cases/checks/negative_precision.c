/* A negative precision is none, however large the block. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
static void print(unsigned n) {
  char *p = malloc(n);
  if (!p) return;
  memset(p, 'a', n);
  printf("%.*s", (int)n, p);  // fails bounds
  free(p);
}
int main(void) {
  print(input() ? 1u << 31 : input());
  char *p = malloc(1ul << 32);
  if (!p) return 0;
  memset(p, 'a', 1ul << 32);
  printf("%.*s", -1, p);  // fails bounds
}
