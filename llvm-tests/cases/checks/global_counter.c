/* One function tests the upper bound of a global and another the lower. */
static int stack[16], top;
static void push(int x) { if (top < 16) stack[top++] = x; }   // holds bounds
static int pop(void) { return top > 0 ? stack[--top] : 0; }   // holds bounds
int main(void) {
  int sum = 0;
  while (input())
    if (input()) push(1); else sum += pop();
  return sum + stack[top - 1];      // fails bounds
}
