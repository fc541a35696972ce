// RUN: %emit %s -o %t.ll && %dead-stores --whole-program %t.ll | %expect-dead
#include <setjmp.h>

static jmp_buf place;
static int caught, jumped, cleaned, total;

static void may_throw(int n) {
  caught = 0; // dead
  caught = 1;
  if (n) throw n;
  caught = 2; // dead
}

struct Guard {
  ~Guard() { total += cleaned; }
};

static void passes_through(int n) {
  Guard guard;
  cleaned = 1;
  may_throw(n);
  cleaned = 2;
}

static int catches(int n) {
  int local = 1;
  try {
    passes_through(n);
    local = 2; // dead
  } catch (int) {
    return caught + local;
  }
  return 0;
}

static void may_jump(int n) {
  jumped = 1;
  if (n) longjmp(place, 1);
  jumped = 2; // dead
}

int main(int n, char **) {
  int sum = catches(n);
  if (setjmp(place)) return jumped;
  may_jump(n);
  return sum + total;
}
