// dprintf is a cancellation point.
#include <pthread.h>
#include <unistd.h>
#include <stdio.h>
static int done;
struct G {
  ~G() { done = 1; }
};
static void *t(void *) {
  G g;
  for (;;) dprintf(1, "%s", " ");
}
int main() {
  pthread_t x;
  pthread_create(&x, 0, t, 0);
  pthread_cancel(x);
  pthread_join(x, 0);
  chi_assert(done == 0);   // fails
  _exit(0);
}
