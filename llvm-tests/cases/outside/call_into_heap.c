// A call into generated code.
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
int main(void) {
  static const unsigned char code[] = {0xc7, 0x07, 1, 0, 0, 0, 0xc3}; /* movl $1,(%rdi); ret */
  void *p = aligned_alloc(4096, 4096);
  if (!p) return 1;
  memcpy(p, code, sizeof code);
  mprotect(p, 4096, PROT_READ | PROT_WRITE | PROT_EXEC);
  int x = 0;
  ((void (*)(int *))p)(&x);
  chi_assert(x == 0);   // fails
}
