// main's third parameter is the environment.
#include <stdlib.h>
static char e[] = "ZZ=1";
int main(int c, char **v, char **envp) {
  envp[0] = e;
  char *p = getenv("ZZ");
  if (!p) return 1;
  chi_assert(p != e + 3);   // fails
  e[3] = '1';
  *p = '2';
  chi_assert(e[3] == '1');   // fails
}
