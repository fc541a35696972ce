/* A pointer that moves on by one element is an index, and a wrapper may multiply the size. */
#include <stdlib.h>
static int *integers(int count) {
  int *block = malloc(count * sizeof *block);
  if (!block) abort();
  return block;
}
int main(void) {
  int n = input();
  if (n < 1 || n > 1000) return 0;
  int *block = integers(n), *end = block + n;
  for (int *at = block; at < end; at++)
    *at = 0;                        // holds bounds
  for (int *at = block; at != end; at++)
    *at = 1;                        // holds bounds
  for (int *at = block; at + 1 < end; at++)
    at[1] = 2;                      // holds bounds
  if (input())
    for (int *at = block; at <= end; at++)
      *at = 3;                      // fails bounds
  for (int *at = block; at < end; at++)
    at[1] = 4;                      // fails bounds
}
