// A struct in registers is passed with its unwritten members.
// RUN: %emit -O0 %s -o %t.ll
// RUN: %chi check --whole-program %t.ll 2>&1 | FileCheck %s --implicit-check-not error: --implicit-check-not warning:
// CHECK: {{[Ww]}}hole program

#include <optional>
static long get(std::optional<long> o) { return o ? *o : 0; }
int main() {
  std::optional<long> none;
  return get(none);
}
