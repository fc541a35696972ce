/* The least __int128 has no negation. */
#include <stdlib.h>
static __int128 big(void) {
  return ((__int128)input() << 96) - ((__int128)input() << 96) +
         ((unsigned __int128)(input() - 1) << 100 ^ (input() - 1));
}
int main(void) {
  long n = input() + 3;
  if (n < 1 || n > 9) return 0;
  char *p = malloc(n);
  if (!p) return 0;
  __int128 x = input() * 7 & 7, y = big(), d = x - y;
  if (d < 0 || d > 7) return 0;
  if ((long)x < n) p[(long)x] = 1;
  if ((long)d <= (long)x) p[(long)d] = 1;   // fails bounds
}
