// Copying what was never written is no fault, nor is casting it to void.
// RUN: %emit -O0 %s -o %t.ll
// RUN: %chi check --whole-program %t.ll 2>&1 | FileCheck %s --implicit-check-not error: --implicit-check-not warning:
// CHECK: {{[Ww]}}hole program

struct pair {
  long a, b;
};
struct one {
  int value;
};
static long first(struct pair p) { return p.a; }
static struct one nothing(void) {
  struct one r;
  return r;
}
int main(void) {
  int spare;
  (void)spare;
  nothing();
  struct pair p;
  p.a = 0;
  return first(p);
}
