// The traversal of §9.5 of Khedker, Sanyal and Karkare, which frees each node once it has read its sibling.
// RUN: %emit %s -o %t.ll && %chi report --analysis heap --whole-program %t.ll | FileCheck --match-full-lines %s
// RUN: %chi report --analysis heap --whole-program --format json -f traverse %t.ll | jq -e '.functions[0].lines \
// RUN:   | (.[0].paths | index("n->child->sib")) and (.[3].aliased == ["n->child", "succ->child"])'
#include <stdio.h>
#include <stdlib.h>
struct node { int number; struct node *child, *sib; };

// `n->sib` is followed by the caller. `n->child` is followed only at first, but stays alive under other names.
// CHECK-LABEL: traverse {{.*}}
void traverse(struct node *n) {
  struct node *succ = n->child;    // CHECK-NEXT: [[#@LINE]] n->child->…, n->sib->…
  while (succ) {                   // CHECK-NEXT: [[#@LINE]] n->sib->…, succ->child->…, succ->sib->…
    traverse(succ);                // CHECK-NEXT: [[#@LINE]] n->sib->…, succ->child->…, succ->sib->…
    struct node *next = succ->sib; // CHECK-NEXT: [[#@LINE]] n->sib->…, succ->sib->…
    free(succ);                    // CHECK-NEXT: [[#@LINE]] n->sib->…, next->child->…, next->sib->…, succ
    succ = next;                   // CHECK-NEXT: [[#@LINE]] n->sib->…, next->child->…, next->sib->…
  }                                // CHECK-NEXT: dead from here: succ
  printf("%d\n", n->number);       // CHECK-NEXT: [[#@LINE]] n->sib->…
}

struct node *build(int depth) {
  if (depth == 0) return NULL;
  struct node *n = malloc(sizeof *n);
  n->number = depth;
  n->child = build(depth - 1);
  n->sib = build(depth - 1);
  return n;
}

// CHECK-LABEL: main {{.*}}
int main(void) {
  struct node *root = build(4); // CHECK-NEXT: [[#@LINE]] -
  traverse(root);               // CHECK-NEXT: [[#@LINE]] root->child->…
                                // CHECK-NEXT: dead from here: root->sib
  return root->number;          // CHECK-NEXT: [[#@LINE]] root
}                               // CHECK-NEXT: dead from here: root->child
