// A large struct is copied by the call itself (`byval`), which reads it.
#include <stdlib.h>
struct big { long a[5]; };
static long first(struct big copy) { return copy.a[0]; }

int main(void) {
  struct big *freed = calloc(1, sizeof *freed), *small = calloc(1, 8), *none = 0;
  if (!freed || !small) abort();
  free(freed);
  if (input()) first(*freed); // fails use-after-free
  if (input()) first(*small); // fails bounds
  if (input()) first(*none); // fails null
  free(small);
}
