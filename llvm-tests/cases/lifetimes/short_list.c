/* Each round of a short loop has a block of its own. */
#include <stdlib.h>
struct node { struct node *next; int value; };
int main(void) {
  struct node *head = 0, *second = 0;
  int sum = 0;
  for (int i = 0; i < 4; i++) {
    struct node *node = malloc(sizeof *node);
    if (!node) abort();
    node->value = i, node->next = head, head = node;
    if (i == 1) second = node;
  }
  for (struct node *node = head; node; node = node->next)
    sum += node->value;             // holds use-after-free
  chi_assert(sum == 6);             // holds
  while (head) {
    struct node *next = head->next;
    free(head);                     // holds double-free
    head = next;
  }
  return second->value;             // fails use-after-free
}
