/* Blocks whose size is a run-time count, and near misses: a narrower element, a block that shrank, a remainder. */
#include <stdlib.h>
static void *allocate(size_t bytes) {
  void *block = malloc(bytes);
  if (!block) exit(0);
  return block;
}
static void whole(int count) {
  int *numbers = allocate(count * sizeof *numbers);
  for (int i = 0; i < count; i++)
    numbers[i] = i;                 // holds bounds
  free(numbers);                    // holds double-free
}
static void bytes_for_elements(int count) {
  short *numbers = allocate(count);
  for (int i = 0; i < count; i++)
    numbers[i] = 0;                 // fails bounds
  free(numbers);
}
static void shrunk(int count) {
  char *bytes = realloc(allocate(count), count / 2 + 1);
  if (!bytes) exit(0);
  for (int i = 0; i < count; i++)
    bytes[i] = 0;                   // fails bounds
  free(bytes);
}
static void signed_remainder(int count, int key) {
  char *bytes = allocate(count);
  bytes[key % count] = 0;           // fails bounds
  free(bytes);
}
int main(void) {
  int count = input();
  if (count < 1) return 0;
  whole(count);
  if (input()) bytes_for_elements(count);
  if (input()) shrunk(count);
  signed_remainder(count, input() - 1);
}
