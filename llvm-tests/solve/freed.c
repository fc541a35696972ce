// A pointer that is freed and then used is wrong on that path, though its block has no name. A block keeps its name
// through a function that hands it back, and the end of a function without `return` is no error.
// RUN: %emit %s -o %t.ll
// RUN: %chi check %t.ll --checks use-after-free,double-free,uninit | FileCheck %s --implicit-check-not=warning
// RUN: %chi check %t.ll --checks use-after-free --contexts none --format json \
// RUN:   | jq -r '.checks[] | select(.function == "through") | .verdict' | FileCheck %s --check-prefix=THROUGH
#include <stdlib.h>
struct node { struct node *next; };

// CHECK: warning[use-after-free]: {{.*}} in `drop_all`
void drop_all(struct node *node) {
  while (node) { free(node); node = node->next; }
}

// CHECK: warning[double-free]: {{.*}} in `twice`
// CHECK: when early != 0
void twice(char *text, int early) {
  if (early) free(text);
  input();
  free(text);
}

// CHECK: warning[use-after-free]: {{.*}} in `by_twin`
void by_twin(struct node *node) {
  for (struct node *gone = node; gone; gone = node) { free(gone); node = node->next; }
}

// CHECK: warning[double-free]: {{.*}} in `through_join`
void through_join(char *text) {
  char *owned = NULL;
  if (input()) { owned = text; free(text); }
  free(owned);
}

void once(char *text, int early) {
  if (early) free(text);
  if (!early) free(text);
}

void in_order(struct node *node) {
  while (node) { struct node *next = node->next; free(node); node = next; }
}

static void *checked(void *block) { if (!block) abort(); return block; }

// THROUGH: proved
void through(void) {
  char *block = checked(malloc(1));
  *block = 0;
  free(block);
}

int falls_off(void) {}
