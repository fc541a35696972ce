/* The output may be null only if its size is zero. */
#include <stdio.h>
#include <stdlib.h>
int main(void) {
  size_t n = (size_t)input() << 50;
  char *p = malloc(n);
  snprintf(p, n, "%d", input());   // fails null
  free(p);
}
