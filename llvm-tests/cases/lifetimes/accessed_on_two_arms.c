/* Each arm's access shows other objects to be alive, and the end of any of them counts. */
#include <stdlib.h>
static int *table[64];
int main(void) {
  int *small = malloc(4), *large = malloc(64);
  if (!small || !large) return 1;
  table[input() & 63] = small;
  table[input() & 63] = large;
  int *either = table[input() & 63];
  if (!either) return 0;
  if (either == large) either[10] = 1; else either[0] = 1;
  free(small);
  either[0] = 2;                    // fails use-after-free
}
