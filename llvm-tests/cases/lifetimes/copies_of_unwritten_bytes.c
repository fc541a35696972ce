// A copy of unwritten bytes undoes what was written, also in an object that escapes, and through a second copy.
#include <string.h>
struct record { int a, b, c, d, e; };
void keep(void *);

static int into_escaped(void) {
  struct record to = {1, 2, 3, 4, 5}, partial;
  partial.a = 1;
  memcpy(&to, &partial, input() ? 20 : 16);
  int read = to.b + 1; // fails uninit
  keep(&to);
  return read;
}

static int into_an_element(int index) {
  struct record all[100], partial;
  partial.a = 1;
  memset(all, 0, sizeof all);
  all[index] = partial;
  int read = all[5].b + 1; // fails uninit
  keep(all);
  return read;
}

static int copied_twice(void) {
  struct record first = {1, 2, 3, 4, 5}, partial, second;
  partial.a = 1;
  memcpy(&first, &partial, input() ? 20 : 16);
  first.a = 7;
  second = first;
  return second.b + 1; // fails uninit
}

static int copied_with_its_array(int index) {
  struct record all[100], copy[100], partial;
  partial.a = 1;
  memset(all, 0, sizeof all);
  all[index] = partial;
  all[0].a = 3;
  memcpy(copy, all, sizeof all);
  return copy[5].b + 1; // fails uninit
}

int main(void) {
  switch (input()) {
  case 0: return into_escaped();
  case 1: return into_an_element(input() & 63);
  case 2: return copied_twice();
  default: return copied_with_its_array(input() & 63);
  }
}
