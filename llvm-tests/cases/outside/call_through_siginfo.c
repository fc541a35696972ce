// A function pointer that is read through library memory.
#include <signal.h>
#include <unistd.h>
struct job {
  void (*cb)(int *);
  int *p;
};
static void cb(int *p) { *p = 1; }
static struct job job = {cb};
static void h(int s, siginfo_t *i, void *c) {
  struct job *j = i->si_value.sival_ptr;
  int x = 0;
  j->cb(&x);
  chi_assert(x == 0);   // fails
}
int main(void) {
  struct sigaction a = {0};
  a.sa_sigaction = h;
  a.sa_flags = SA_SIGINFO;
  sigaction(SIGUSR1, &a, 0);
  sigqueue(getpid(), SIGUSR1, (union sigval){.sival_ptr = &job});
}
