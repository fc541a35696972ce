/* A callee is told that one argument counts the elements of another, by the callers for which that is so. */
#include <stdlib.h>
static int sum(const int *elements, int count) {
  int total = 0;
  for (int i = 0; i < count; i++)
    total += elements[i];           // holds bounds
  return total;
}
static int relay(const int *elements, int count) {
  return count > 1 ? elements[count - 1] + sum(elements, count - 1) : 0;
}
static int last(const int *elements, int count) {
  return elements[count - 1];       // fails bounds
}
int main(void) {
  int n = input();
  if (n < 1 || n > 1000) return 0;
  int *block = calloc(n, sizeof *block);
  if (!block) return 0;
  return sum(block, n) + relay(block, n) + last(block, n) + last(block, n + 1);
}
