// A variable holds a block only from its write on.
#include <stdlib.h>
int main(void) {
  char *p = malloc(4); // fails leak
  if (input()) { p = 0; exit(0); }
  char *keep = p;
  free(keep);
}
