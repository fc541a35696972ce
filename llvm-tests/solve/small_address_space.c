// The stack may lie near the top of 32 bits, so the sum may wrap.
// RUN: %emit --target=i686-linux-gnu %s -o - | sed "s/getelementptr inbounds\( nuw\)\?/getelementptr/" >%t.ll
// RUN: %chi check --whole-program --checks assert --format json %t.ll | FileCheck %s
// CHECK: "verdict":"unknown"

int main(void) {
  char buffer[16];
  unsigned n = input() ? 0x70000000u : 8;
  chi_assert(!(buffer + n < buffer));
}
