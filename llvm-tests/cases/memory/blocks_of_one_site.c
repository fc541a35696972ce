/* Blocks and frames of one site stay apart only where they are: not under a second pointer, nor across a recursion. */
#include <stdlib.h>
struct ring { struct ring *next; int value; };
static struct ring *new_ring(void) {
  struct ring *ring = malloc(sizeof *ring);
  if (!ring) exit(0);
  ring->next = ring;
  return ring;
}
static void write_upwards(int *above, int depth) {
  int own = 1;
  if (above) *above = 2;
  if (depth <= 0) return;
  write_upwards(&own, depth - 1);
  chi_assert(own == 1);             // fails
}
static int *own_or_older(int *older, int depth) {
  int *own = malloc(sizeof *own);
  if (!own) exit(0);
  if (depth <= 0) return older ? older : own;
  int *returned = own_or_older(own, depth - 1);
  *own = 1;
  *returned = 2;
  chi_assert(*own == 1);            // fails
  return returned;
}
int main(void) {
  struct ring *first = new_ring();
  first->value = 1;
  first->next->value = 2;
  chi_assert(first->value == 1);    // fails
  write_upwards(NULL, input() & 7);
  own_or_older(NULL, input() & 7);
}
