// How far a pointer has walked says nothing of how much lies ahead of it.
#include <stdlib.h>

static void one_too_far(int size) {
  char *text = malloc(size);
  if (!text) return;
  for (char *at = text; at <= text + size; at++)
    *at = 0; // fails bounds
  free(text);
}

static void to_the_end(int size) {
  char *text = malloc(size);
  if (!text) return;
  for (char *at = text; at < text + size; at++)
    *at = 0; // holds bounds
  free(text);
}

int main(void) {
  int size = input();
  if (size < 1 || size > 1000) return 0;
  if (input()) one_too_far(size);
  else to_the_end(size);
  return 0;
}
