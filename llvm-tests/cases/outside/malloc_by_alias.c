// malloc is defined by an alias.
#include <stddef.h>
#include <glob.h>
static int n;
void *__libc_malloc(size_t);
void *my_malloc(size_t k) {
  n++;
  chi_assert(k == 0);   // fails
  return __libc_malloc(k);
}
void *malloc(size_t) __attribute__((alias("my_malloc")));
int main(void) {
  glob_t g;
  n = 0;
  glob("/", 0, 0, &g);
  chi_assert(n == 0);   // fails
}
