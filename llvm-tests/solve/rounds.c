// With two rounds remembered, what the previous round decided still ties two values together.
// RUN: %emit %s -o %t.ll
// RUN: %chi check --checks assert -l 2 --format json %t.ll | jq -c '[.checks[].verdict]' | FileCheck %s --check-prefix TWO
// RUN: %chi check --checks assert -l 1 --format json %t.ll | jq -c '[.checks[].verdict]' | FileCheck %s --check-prefix ONE
// TWO: ["proved","unknown"]
// ONE: ["unknown","unknown"]
int main(void) {
  int low = 1, high = 9;
  while (input()) {
    chi_assert(low + high == 10);
    int last = low;
    if (input()) { low = 2; high = 8; } else { low = 3; high = 7; }
    chi_assert(last == 1 || last == low);
  }
}
