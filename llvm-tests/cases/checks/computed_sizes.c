/* Sizes that are known only by what the program tests, and loops that step before they test. */
#include <errno.h>
#include <stdlib.h>
#include <string.h>
static size_t amount(void) { return (size_t)input() * (size_t)input(); }
int main(int argc, char **argv) {
  errno = 0;                        // holds use-after-free
  for (int i = 0; i < argc; i++)
    if (argv[i]) continue;          // holds bounds
  size_t count = amount();
  int *block = calloc(count, sizeof *block), row[10];
  if (!block) return 1;
  if (count > 4) block[4] = 1;      // holds bounds
  for (size_t i = 0; i < count; i++)
    block[i] = 2;                   // holds bounds
  for (int i = 10; i-- > 0;)
    row[i] = 0;                     // holds bounds
  char word[] = "key=value", *mark = strchr(word, '=');
  if (mark) *mark = 0;              // holds bounds
  const char *rest = "rest";
  size_t length = 0;
  while (rest[length]) length++;    // holds bounds
  int width = input();
  if (width > 0 && width < 100) {
    int cells[width];
    for (int i = 0; i < width; i++)
      cells[i] = 0;                 // holds bounds
  }
  if (count == 4) block[4] = 1;     // fails bounds
}
