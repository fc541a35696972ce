/* A block whose address comes back through a pointer. */
#define _GNU_SOURCE
#include <stdio.h>
#include <stdlib.h>
static void printed(void) {
  char *s;
  if (asprintf(&s, "%d", input()) < 0) return;  // holds leak
  puts(s);                                      // holds use-after-free
  free(s);                                      // holds double-free
}
static void aligned(void) {
  void *block;
  if (posix_memalign(&block, 64, 128)) return;  // holds leak
  char *p = block;                              // holds uninit
  p[127] = 1;                                   // holds bounds
  p[0] = 1;                                     // holds null
  free(p);
}
static void refused(void) {
  void *block = 0;
  int status = posix_memalign(&block, 3, 8);
  chi_assert(status == 0);  // fails
  *(char *)block = 1;       // fails null
}
static void replaced(void) {
  char *s;
  if (asprintf(&s, "first") < 0) return;  // fails leak
  if (asprintf(&s, "second") < 0) return;
  free(s);
}
static void twice(void) {
  char *s;
  if (asprintf(&s, "once") < 0) return;
  free(s);
  free(s);  // fails double-free
}
int main(void) {
  printed();
  aligned();
  if (input()) refused();
  if (input()) replaced();
  if (input()) twice();
}
