// Modelled library functions call the program's malloc.
#include <stdio.h>
#include <stdlib.h>
#include <dirent.h>
static int blocks;
void *__libc_malloc(size_t);
void __libc_free(void *);
void *malloc(size_t n) {
  blocks++;
  return __libc_malloc(n);
}
void free(void *p) { __libc_free(p); }
int main(void) {
  blocks = 0;
  FILE *f = fopen("/dev/null", "r");
  chi_assert(blocks == 0);   // fails
  blocks = 0;
  puts("x");
  chi_assert(blocks == 0);   // fails
}
