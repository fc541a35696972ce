// The run may end in an outside function that only `unreachable` shows not to return.
#include <stdlib.h>
void die(void);
int main(void) {
  char *p = malloc(4); // fails leak
  if (input()) { p = 0; die(); __builtin_unreachable(); }
  free(p);
}
