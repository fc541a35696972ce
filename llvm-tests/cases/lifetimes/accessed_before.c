/* An access shows that its object is alive, until something may have freed it. */
#include <stdlib.h>
struct pair { int first, second; };
static struct pair *table[64];
static void forget(void) { free(table[input() & 63]); }
static int use(struct pair *pair) {
  pair->first = input();
  pair->second = 1;                 // holds use-after-free
  for (int i = 0; i < 2 && input(); i++) {
    pair->second++;                 // fails use-after-free
    forget();
  }
  return 0;
}
int main(void) {
  struct pair *pair = table[input() & 63] = malloc(sizeof *pair);
  for (int i = 0; i < 64 && pair; i++)
    if (table[i]) use(table[i]);
}
