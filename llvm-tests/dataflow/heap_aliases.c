// RUN: %emit %s -o %t.ll && %chi report --analysis heap --whole-program %t.ll | FileCheck --match-full-lines %s
#include <stdlib.h>
struct node { int number; struct node *left, *right; };
struct list { struct node *items[8]; };
void outside(struct node *);
static struct node *head;

static struct node *make(void) { return calloc(1, sizeof(struct node)); }

// CHECK-LABEL: aliased {{.*}}
static int aliased(int n) {
  struct node *a = make(), *b = make();
  a->left = b->left = make();
  struct node *either = n ? a : b; // CHECK:      [[#@LINE]] a->left, b->left
  n++;                             // CHECK:      [[#@LINE]] either->left
                                   // CHECK-NEXT: dead from here: a, b, either->left->left, either->left->right, either->right
  n = either->left->number;        // CHECK-NEXT: [[#@LINE]] either->left
  return n;                        // CHECK-NEXT: [[#@LINE]] -
}                                  // CHECK-NEXT: dead from here: a->left, b->left, either, either->left

static void relink(struct node *from, struct node *to) { from->left = to; }

// CHECK-LABEL: replaced {{.*}}
static int replaced(void) {
  struct node *a = make(), *b = make();
  a->left = a;
  int n = a->left->number;    // CHECK:      [[#@LINE]] a->left, b
  relink(a, b);               // CHECK:      [[#@LINE]] a, b
                              // CHECK-NEXT: dead from here: a->left
  return n + a->left->number; // CHECK-NEXT: [[#@LINE]] a->left
}

// CHECK-LABEL: in_memory {{.*}}
static int in_memory(int n) {
  struct list list;
  head = make();
  head->right = list.items[n & 7] = make();
  n += head->right->number;           // CHECK: [[#@LINE]] head->right, list.items[*]->left
  n += list.items[n & 7]->left != 0;  // CHECK-NEXT: [[#@LINE]] list.items[*]->left
                                      // CHECK-NEXT: dead from here: head
  return n;                           // CHECK-NEXT: [[#@LINE]] -
}                                     // CHECK-NEXT: dead from here: list.items[*]

// CHECK-LABEL: escapes {{.*}}
static void escapes(void) {
  struct node *a = make();
  outside(a); // CHECK:      [[#@LINE]] a->…
}             // CHECK-NEXT: [[#@LINE]] -
              // CHECK-NEXT: dead from here: a

int main(int n, char **v) {
  escapes();
  return aliased(n) + replaced() + in_memory(n);
}
