// `dynamic_cast` reads the start of the whole object, so the store there is not dead.
// RUN: %emit -O2 %s -o %t.before.ll && %chi optimize --whole-program %t.before.ll -o %t.after.ll
// RUN: clang -w -O2 %t.after.ll %S/Inputs/input.c -lstdc++ -o %t && %t >%t.out
// RUN: diff %t.out <(printf '1\n')

#include <cstdio>
struct A {
  virtual void a() {}
};
struct B {
  virtual void b() {}
};
struct C : A, B {};
__attribute__((noinline)) static bool is_c(B *b) { return dynamic_cast<C *>(b); }
int main() {
  C c;
  std::printf("%d\n", is_c(&c));
}
