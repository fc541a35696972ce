/* Blocks from one wrapper keep their callers' sizes, even once they are only known through memory. */
#include <stdlib.h>
struct node { struct node *next; int payload[4]; };
static struct node *list;
static void *allocate(size_t size) { void *block = calloc(size ? size : 1, 1); if (!block) abort(); return block; }
int main(void) {
  char *tiny = allocate(1);
  do {
    struct node *added = allocate(sizeof *added);
    added->next = list;
    list = added;
  } while (input());
  for (struct node *it = list; it; it = it->next)
    it->payload[3] = 1;             // holds bounds
  int count = input();
  if (count < 1) return 0;
  long *cells = calloc(count, sizeof *cells);
  if (!cells) return 0;
  for (int i = count - 1; i >= 0; i--)
    cells[i] = i;                   // holds bounds
  tiny[input() & 1] = 0;            // fails bounds
}
