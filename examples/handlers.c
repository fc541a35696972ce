#include <stdlib.h>
int input(void);

struct node { int key; };
struct { int calls; void (*handlers[3])(struct node *); } config;

static struct node *new_node(void) { return malloc(sizeof(struct node)); }
static void set(struct node *node) { node->key = config.calls++; }
static void drop(struct node *node) { free(node); }

int main(void) {
  struct node *node = new_node();
  if (!node) return 1;
  void (**slot)(struct node *) = &config.handlers[2];
  *slot = input() ? set : drop;
  (*slot)(node);
  return config.calls;
}
