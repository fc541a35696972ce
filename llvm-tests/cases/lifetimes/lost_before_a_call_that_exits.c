/* The path on which the block is lost ends in `fatal`, before the access that would rule it out. */
#include <stdlib.h>
static void fatal(void) {
  if (input()) exit(0);
}
int main(void) {
  char *p = malloc(4);   // fails leak
  if (!p) return 0;
  p = realloc(p, (size_t)input() << 50);
  if (!p) fatal();
  p[0] = 1;
  free(p);
}
