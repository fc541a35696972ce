// callgraph calls old.sa_sigaction(...) complete, with only h. It enters libc's handler.
#include <signal.h>
#include <unistd.h>
#include <sys/gmon.h>
static struct sigaction old;
static void h(int s, siginfo_t *i, void *c) {
  if (old.sa_handler != SIG_DFL && old.sa_handler != SIG_IGN) {
    old.sa_sigaction(s, i, c);
    chi_assert(0);   // fails
  }
}
int main(void) {
  static unsigned short b[8];
  profil(b, sizeof b, 0, 1);
  struct sigaction a = {0};
  a.sa_sigaction = h;
  a.sa_flags = SA_SIGINFO;
  sigaction(SIGPROF, &a, &old);
  raise(SIGPROF);
}
