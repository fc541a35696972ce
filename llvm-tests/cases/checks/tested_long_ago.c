/* A test still counts when more decisions have followed it than a guard holds. */
#include <stdlib.h>
#define BLOCK(name) char *name = malloc(4); if (!name) exit(1);
int main(void) {
  int parts = 0;
  char *first = calloc(8, 1);
  if (first) parts = 2;
  if (!first) exit(1);
  BLOCK(a) BLOCK(b) BLOCK(c) BLOCK(d) BLOCK(e) BLOCK(f) BLOCK(g)
  first[input() & 7] = 1;           // holds null
  int share = 8 / parts;            // holds div-zero
  char *last = input() ? 0 : first;
  return share + *last;             // fails null
}
