/* Ends a program, and drops its output, after a number of steps that is the same on every machine. */
#include <unistd.h>

void __sanitizer_cov_trace_pc(void) {
  static long steps;
  if (++steps > 100000) _exit(1);
}
