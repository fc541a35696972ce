// A printed address comes back into a pointer, with no cast to show it.
#include <stdio.h>
int main(void) {
  int x = 1, *p = 0;
  char text[32];
  snprintf(text, sizeof text, "%lx", (unsigned long)&x);
  if (sscanf(text, "%lx", (unsigned long *)&p) != 1) return 0;
  *p = 2;
  chi_assert(x == 1);  // fails
}
