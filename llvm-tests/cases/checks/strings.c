/* The lengths of strings, and sizes that are computed from them. */
#include <stdlib.h>
#include <string.h>
const char *text(void);
static void copy(void) {
  const char *from = text();
  size_t length = strlen(from);
  char *own = malloc(length + 1);
  if (!own) abort();
  for (size_t i = 0; i < length; i++)
    own[i] = from[i];               // holds bounds
  own[length] = 0;                  // holds bounds
  own[length + 1] = 0;              // fails bounds
}
static void walk(void) {
  char word[32] = "chi", small[4];
  int n = 0;
  while (word[n])                   // holds bounds
    n++;
  for (const char *p = word; *p; p++) // holds bounds
    n++;
  strcpy(small, word);              // holds bounds
  if (input()) strcpy(small, "llvm"); // fails bounds
}
int main(void) {
  walk();
  copy();
}
