/* A block keeps a name from one round to the next for as long as something points to it. */
#include <stdlib.h>
static void replaced(void) {
  int *previous = 0;
  while (input()) {
    int *current = malloc(sizeof *current);
    if (!current) abort();
    *current = previous ? *previous : 0;      // holds use-after-free
    free(previous);                           // holds double-free
    previous = current;
  }
  free(previous);                             // holds double-free
}
static void grown(void) {
  char *block = malloc(4);
  for (int size = 8; block && size < 9999 && input(); size *= 2) {
    char *larger = realloc(block, size);      // holds double-free
    if (!larger) break;
    block = larger;
    block[0] = 1;                             // holds use-after-free
  }
  free(block);                                // holds double-free
}
static void two_rounds_old(void) {
  int *older = 0, *old = 0;
  while (input()) {
    int *new = malloc(sizeof *new);
    if (older) *older = 1;                    // fails use-after-free
    free(old);
    older = old, old = new;
  }
  free(old);
}
static void overwritten(void) {
  char *block = 0;
  while (input())
    block = malloc(1);                        // fails leak
  free(block);
}
int main(void) {
  replaced();
  grown();
  if (input()) two_rounds_old(); else overwritten();
}
