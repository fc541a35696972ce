// RUN: %emit %s -o %t.ll && %chi report --analysis available --whole-program %t.ll | FileCheck --match-full-lines %s
// RUN: %chi report --analysis available --whole-program --format json -f unwinding %t.ll \
// RUN:   | jq -e '.functions[0].lines[0].available == ["a * b"]'
#include <stdlib.h>
int a, b, c;
volatile int changing;
struct point { int x, y; };

// Figure 9.8 of Khedker, Sanyal and Karkare.
// CHECK-LABEL: unwinding {{.*}}
void unwinding(int again) {
  if (again) {         // CHECK-NEXT: [[#@LINE]] a * b
    unwinding(rand()); // CHECK-NEXT: [[#@LINE]] again != 0, a * b
    a = a * b;         // CHECK-NEXT: [[#@LINE]] again != 0
  }
}

void idle(void) {}
void move(struct point *p) { p->y = 0; }

// CHECK-LABEL: locals {{.*}}
void locals(struct point *p, int n) {
  int m = n;
  c = n * 2;        // CHECK: [[#@LINE]] -
  c = m + p->x;     // CHECK-NEXT: [[#@LINE]] n * 2
  c = m + p->y;     // CHECK-NEXT: [[#@LINE]] n * 2, m + p->x
  n = changing + 1; // CHECK-NEXT: [[#@LINE]] n * 2, m + p->x, m + p->y
  move(p);          // CHECK-NEXT: [[#@LINE]] m + p->x, m + p->y
  c = m++ * 3;      // CHECK-NEXT: [[#@LINE]] m + p->x
}                   // CHECK-NEXT: [[#@LINE]] -

// CHECK-LABEL: main {{.*}}
int main(void) {
  struct point point;
  idle();            // CHECK-NEXT: [[#@LINE]] -
  c = a * b;         // CHECK-NEXT: [[#@LINE]] -
  idle();            // CHECK-NEXT: [[#@LINE]] a * b
  unwinding(1);      // CHECK-NEXT: [[#@LINE]] a * b
  locals(&point, 1); // CHECK-NEXT: [[#@LINE]] -
}
