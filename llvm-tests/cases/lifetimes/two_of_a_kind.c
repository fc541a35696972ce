/* A call that is given one block leaves the others of its site alone, unless it has a pointer without a name. */
#include <stdlib.h>
struct buffer { char *data; int size; };
static struct buffer *make(int size) {
  struct buffer *buffer = malloc(sizeof *buffer);
  if (!buffer || !(buffer->data = calloc(1, size))) abort();
  buffer->size = size;
  return buffer;
}
static void mark(struct buffer *buffer) { buffer->data[0] = 1; }
static void drop(struct buffer *buffer) { free(buffer->data); free(buffer); }
static struct buffer *table[64];
static void mark_any(int slot) { if (table[slot]) mark(table[slot]); }
static void drop_any(int slot) { if (table[slot]) drop(table[slot]); }
int main(void) {
  struct buffer *first = make(4), *second = make(32);
  mark(first);
  chi_assert(second->data[0] == 0);   // holds
  drop(first);
  second->data[31] = 0;               // holds use-after-free
  table[input() & 63] = second;
  mark_any(input() & 63);
  chi_assert(second->data[0] == 0);   // fails
  drop_any(input() & 63);
  return second->size;                // fails use-after-free
}
