/* `swapcontext` lets `main` run in the middle of a function that it called. */
#include <ucontext.h>
static ucontext_t outer, inner;
static char stack[1 << 16];
static int shared;
static void coroutine(void) {
  shared = 1;
  swapcontext(&inner, &outer);
  chi_assert(shared == 1);          // fails
}
int main(void) {
  getcontext(&inner);
  inner.uc_stack = (stack_t){.ss_sp = stack, .ss_size = sizeof stack};
  inner.uc_link = &outer;
  makecontext(&inner, coroutine, 0);
  swapcontext(&outer, &inner);
  shared = 2;
  swapcontext(&outer, &inner);
}
