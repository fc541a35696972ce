// A wrapper may also make a block that it keeps elsewhere, and return null instead of it.
#include <stdlib.h>
static char *last;
static char *make(int plain) {
  if (plain) return malloc(4);
  last = malloc(4); // fails leak
  return input() ? last : NULL;
}
int main(void) {
  char *perhaps = make(0);
  last = NULL;
  exit(0);
}
