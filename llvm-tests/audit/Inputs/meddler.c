// Code that breaks the assumption of --whole-program, and so makes facts false.
#include <stdlib.h>
#include <string.h>

extern int number, other, *pointer, (*handler)(void), two(void);
static int next;

int input(void) { return next++; }
void chi_assert(int holds) {}

void meddle(const char *scene) {
  const char *wanted = getenv("SCENE");
  if (!wanted || strcmp(wanted, scene)) return;
  number = 4 - number;
  pointer = &other;
  handler = two;
}
