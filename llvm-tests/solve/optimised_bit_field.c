// Once optimised, setting a bit-field is a load, one `or` and a store.
// RUN: %emit -O2 %s -o %t.ll
// RUN: %chi check --whole-program %t.ll 2>&1 | FileCheck %s --implicit-check-not error: --implicit-check-not warning:
// CHECK: {{[Ww]}}hole program

struct flags {
  unsigned a : 1, b : 1;
};
__attribute__((noinline)) void set(struct flags *f) {
  f->a = 1;
}
int main(void) {
  struct flags f;
  set(&f);
  return !f.a;
}
