/* An access of no bytes touches nothing. */
#include <stdlib.h>
#include <unistd.h>
int main(void) {
  char *p = malloc(4);
  if (!p) return 0;
  free(p);
  write(1, p, 0);   // holds use-after-free
}
