/* The pending signal is delivered inside sigprocmask. */
#include <signal.h>
#include <stdlib.h>
#include <unistd.h>
static int *table;
static void reload(int number) { free(table); }
int main(void) {
  sigset_t set;
  sigemptyset(&set);
  sigaddset(&set, SIGALRM);
  sigprocmask(SIG_BLOCK, &set, 0);
  signal(SIGALRM, reload);
  raise(SIGALRM);
  int *p = table = malloc(sizeof *p);
  if (!p) return 0;
  sigprocmask(SIG_UNBLOCK, &set, 0);
  *p = 1;   // fails use-after-free
}
