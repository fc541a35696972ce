// Without SSE, sums have more digits than their types.
// RUN: %emit --target=x86_64-linux-gnu -mno-sse %s -o %t.ll
// RUN: %chi check --whole-program --checks assert --format json %t.ll | FileCheck %s
// CHECK: "verdict":"unknown"

int main(void) {
  double a = 1e16, b = 1;
  chi_assert((a + b) - a == 0);
}
