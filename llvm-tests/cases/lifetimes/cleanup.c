/* The usual ways to release a block: at a shared label, after an out-parameter, and by a cleanup attribute. */
#include <stdlib.h>
static int shared_label(void) {
  int status = -1;
  char *first = NULL, *second = NULL;
  first = malloc(4);                // holds leak
  if (!first) goto out;
  second = malloc(4);               // holds leak
  if (!second || input()) goto out;
  first[3] = second[3] = 1;         // holds null
  status = 0;
out:
  free(second);                     // holds double-free
  free(first);                      // holds double-free
  return status;
}
static int make(int **result) {
  *result = malloc(sizeof **result); // holds leak
  if (!*result) return -1;
  **result = 1;
  return 0;
}
static void release(int **variable) { free(*variable); }
int main(void) {
  shared_label();
  int *kept;
  {
    __attribute__((cleanup(release))) int *number = NULL;
    if (make(&number)) return 1;
    chi_assert(*number == 1);       // holds
    kept = number;
  }
  return *kept;                     // fails use-after-free
}
