// A callee may let go of a block and then end the run, though on its other paths it returns.
#include <stdlib.h>
struct owner { char *text; };
static char *last;

static void may_quit(struct owner *owner) {
  if (input()) { free(owner); exit(0); }
}

static void loses_a_field(void) {
  struct owner *owner = malloc(sizeof *owner);
  if (!owner) return;
  owner->text = malloc(4); // fails leak
  may_quit(owner);
  free(owner->text);
  free(owner);
}

static void may_fail(void) { if (input()) abort(); }

static void keeps_a_field(void) {
  struct owner owner;
  owner.text = malloc(4); // holds leak
  may_fail();
  free(owner.text);
}

static char *may_return_it(void) {
  last = malloc(4); // fails leak
  return input() ? last : NULL;
}

int main(void) {
  loses_a_field();
  keeps_a_field();
  char *perhaps = may_return_it();
  last = NULL;
  exit(0);
}
