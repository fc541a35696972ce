/* A cell that reaches Span::END says nothing of a later write beyond it. */
#include <stdlib.h>
int main(void) {
  unsigned char *p = calloc(1ul << 32, 1), a[4];
  if (!p) return 0;
  p[0xffffffff] = 4;
  int i = p[(unsigned)-input()];
  a[i] = 1;   // fails bounds
  free(p);
}
