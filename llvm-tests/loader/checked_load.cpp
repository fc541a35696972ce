// `llvm.type.checked.load` reads a table, though its attributes deny that.
// RUN: %emit -flto -fvisibility=hidden -fwhole-program-vtables -fvirtual-function-elimination %s -o %t.ll
// RUN: grep -q llvm.type.checked.load %t.ll
// RUN: { %chi check --whole-program --checks assert --format json %t.ll || true; } | FileCheck %s
// CHECK: "verdict":"{{unknown|violated}}"

static int g;
struct B {
  virtual void f() { g = 1; }
};
struct C : B {
  void f() override { g = 2; }
};
__attribute__((noinline)) B *mk() { return input() ? new C : new B; }
int main() {
  mk()->f();
  chi_assert(g == 0);
}
