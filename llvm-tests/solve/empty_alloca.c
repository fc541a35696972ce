// Empty stack blocks may share their address.
// RUN: %emit %s -o %t.ll && %chi check --whole-program --checks assert --format json %t.ll | FileCheck %s
// CHECK: "verdict":"unknown"

int main(void) {
  int n = input() ? 0 : 8;
  char *a = __builtin_alloca(n), *b = __builtin_alloca(n);
  chi_assert(a != b);
}
