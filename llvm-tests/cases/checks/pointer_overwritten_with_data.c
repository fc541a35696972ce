/* The pointer's bytes are input, so it need not point to `buffer`. */
#include <unistd.h>
static char buffer[8];
struct record {
  char name[8];
  char *data;
};
int main(void) {
  struct record r = {"", buffer};
  if (read(0, &r, sizeof r) < 0 || !r.data) return 0;
  char *p = r.data;
  *p = 1;   // fails bounds
}
