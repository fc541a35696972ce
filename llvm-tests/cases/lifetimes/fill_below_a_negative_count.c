// A count that reads as negative is a large one to the allocator, so no round of the fill is not all of it.
#include <stdlib.h>

static short *make(unsigned count) { return malloc(count * sizeof(short)); }

int main(void) {
  int count = input();
  if (count == 0) return 0;
  short *all = make(count);
  if (!all) return 0;
  for (int i = 0; i < count; i++) all[i] = 1;
  short first = all[0]; // fails uninit
  free(all);
  return first;
}
