// What was known of a value in one round says nothing of the next round's.
#include <stdlib.h>

int main(void) {
  int size = input();
  if (size < 10 || size > 1000) return 0;
  char *text = malloc(size);
  if (!text) return 0;
  int places[2] = {0, input()};
  for (int round = 0; round < 2; round++) {
    int at = places[round];
    if (at < size)
      text[at] = 0; // fails bounds
    chi_assert(at < size); // fails assert
  }
  free(text);
  return 0;
}
