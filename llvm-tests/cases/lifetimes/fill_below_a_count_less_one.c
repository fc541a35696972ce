// It is the count that the allocator gets that must not read as negative, not the variable that it is made of.
#include <stdlib.h>

static short *make(unsigned count) { return malloc(count * sizeof(short)); }

int main(void) {
  int count = input();
  if (count < 0 || count == 1) return 0;
  short *all = make(count - 1);
  if (!all) return 0;
  for (int i = 0; i < count - 1; i++) all[i] = 1;
  short first = all[0]; // fails uninit
  free(all);
  return first;
}
