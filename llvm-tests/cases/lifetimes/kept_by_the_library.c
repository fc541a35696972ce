/* getopt reads the strings of its array, and getenv those that putenv was given. */
#include <stdlib.h>
#include <string.h>
#include <unistd.h>
int main(void) {
  char *p = strdup("AA=1"), *args[] = {"x", p, 0};
  if (!p) return 0;
  putenv(p);
  free(p);
  if (input()) return getenv("AA") != 0;   // fails use-after-free
  return getopt(2, args, "a");             // fails use-after-free
}
