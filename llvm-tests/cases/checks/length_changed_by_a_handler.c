// A signal handler may move a terminator between any two statements.
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

static char text[8] = "ab\0cdef";
static void lengthen(int number) { text[2] = 'x'; }

int main(void) {
  signal(SIGALRM, lengthen);
  alarm(1);
  char *copy = malloc(strlen(text) + 1);
  if (!copy) return 0;
  for (long i = 0; i < 2000000000; i++) {}
  strcpy(copy, text); // fails bounds
  free(copy);
  return 0;
}
