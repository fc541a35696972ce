// A cell of a block that exists on some paths only has no value on the others, which still lead to the return.
#include <stdlib.h>

static int *kept;

static int *holding(int value) {
  int *block = malloc(sizeof *block);
  if (!block) abort();
  *block = value;
  return block;
}

static int *perhaps(void) {
  if (input()) return 0;
  return holding(input() ? 10 : 20);
}

static int status(void) {
  int *block = perhaps();
  kept = block;
  if (!block) return input() ? 1 : input() ? 2 : 3;
  return *block == 10 ? 1 : 2;
}

int main(void) {
  int result = status();
  chi_assert(result <= 3); // holds
  chi_assert(result != 3); // fails
}
