// A wrapper may free the block that it returns. Then not all blocks of its call are alive.
#include <stdlib.h>

static char *make(void) {
  char *text = malloc(4);
  if (!text) exit(1);
  if (input()) free(text);
  return text;
}

int main(void) {
  char *all[50];
  for (int i = 0; i < 50; i++) all[i] = make();
  char *one = all[input() & 31];
  *one = 1; // fails use-after-free
}
