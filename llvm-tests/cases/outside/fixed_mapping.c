// MAP_FIXED makes a global a view of shared memory.
#define _GNU_SOURCE
#include <sys/mman.h>
#include <stdio.h>
#include <unistd.h>
static char ring[8192] __attribute__((aligned(4096)));
int main(void) {
  FILE *f = tmpfile();
  int fd = fileno(f);
  ftruncate(fd, 4096);
  char *m = mmap(0, 4096, 3, MAP_SHARED, fd, 0);
  mmap(ring, 4096, 3, MAP_SHARED | MAP_FIXED, fd, 0);
  ring[0] = 1;
  m[0] = 2;
  chi_assert(ring[0] == 1);   // fails
}
