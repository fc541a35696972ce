// `error` ends the run if its status is not zero, though it is not declared so.
#include <stdlib.h>
#include <error.h>
struct owner { char *text; };
static void may_quit(struct owner *owner, int status) {
  if (status) { free(owner); error(status, 0, "bye"); }
}
int main(void) {
  struct owner *owner = malloc(sizeof *owner);
  if (!owner) return 0;
  owner->text = malloc(4); // fails leak
  may_quit(owner, input() ? 1 : 0);
  free(owner->text);
  free(owner);
}
