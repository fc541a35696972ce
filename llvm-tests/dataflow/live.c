// Figure 9.1 of Khedker, Sanyal and Karkare: `d` is live in `q`, but not before `main` calls it.
// RUN: %emit %s -o %t.ll && %chi report --analysis live --whole-program %t.ll | FileCheck --match-full-lines %s
// RUN: %chi report --analysis live --whole-program --format json -f q %t.ll \
// RUN:   | jq -e '.schema == 1 and .analysis == "live" and .functions[0].lines[0].live == ["a", "c", "d"]'
// RUN: %emit -g0 %s -o - | %chi report --analysis live --whole-program -f q - | FileCheck --check-prefix=PLAIN %s
// RUN: not %chi report --analysis live --format dot %t.ll 2>&1 | FileCheck --check-prefix=DOT %s
// PLAIN: %{{.*}}  a, c, d
// DOT: text or json
#include <stdlib.h>
int a, b, c, d;
void q(void);

// CHECK-LABEL: p {{.*}}
void p(void) {
  b = 2;      // CHECK-NEXT: [[#@LINE]] a, c, d
  if (c)      // CHECK-NEXT: [[#@LINE]] a, b, c, d
    c = b;    // CHECK-NEXT: [[#@LINE]] a, b, d
  else
    q();      // CHECK-NEXT: [[#@LINE]] a, c, d
  srand(c);   // CHECK-NEXT: [[#@LINE]] a, b, c, d
}

// CHECK-LABEL: q {{.*}}
void q(void) {
  p();   // CHECK-NEXT: [[#@LINE]] a, c, d
  c = b; // CHECK-NEXT: [[#@LINE]] a, b, d
}

// CHECK-LABEL: twice {{.*}}
void twice(int *to, int from) {
  *to = 2 * from; // CHECK-NEXT: [[#@LINE]] from, to
}                 // CHECK-NEXT: [[#@LINE]] main::result

// CHECK-LABEL: unused {{.*}} never called
void unused(void) {}

// CHECK-LABEL: main {{.*}}
int main(void) {
  srand(a + b);          // CHECK-NEXT: [[#@LINE]] a, b, c, d
  p();                   // CHECK-NEXT: [[#@LINE]] c, d
  a = d;                 // CHECK-NEXT: [[#@LINE]] b, c, d
  srand(b);              // CHECK-NEXT: [[#@LINE]] a, b, c
  q();                   // CHECK-NEXT: [[#@LINE]] a, c
  int result = 0;        // CHECK-NEXT: [[#@LINE]] a, c
  twice(&result, a + c); // CHECK-NEXT: [[#@LINE]] a, c
  return result;         // CHECK-NEXT: [[#@LINE]] result
}
