/* A frame on another stack may end during a call. */
#include <ucontext.h>
static ucontext_t caller, callee;
static char stack[1 << 16];
static int *shared;
static void produce(void) { int local = 1; shared = &local; swapcontext(&callee, &caller); }
int main(void) {
  getcontext(&callee);
  callee.uc_stack.ss_sp = stack, callee.uc_stack.ss_size = sizeof stack, callee.uc_link = &caller;
  makecontext(&callee, produce, 0);
  swapcontext(&caller, &callee);
  int *local = shared, first = *local;
  swapcontext(&caller, &callee);
  return first + *local;            // fails use-after-free
}
