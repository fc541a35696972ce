// What a global leads to when `main` returns is lost if a handler frees a block on the way.
#include <stdlib.h>
static struct owner { char *text; } *root;

static void clean_up(void) { free(root); }

int main(void) {
  root = malloc(sizeof *root);
  if (!root) return 0;
  atexit(clean_up);
  root->text = malloc(4); // fails leak
  return 0;
}
