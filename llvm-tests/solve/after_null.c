// A path through null ends at its first access: it spoils neither the accesses after it nor what they compute.
// RUN: %emit %s -o %t.ll
// RUN: %chi check %t.ll --whole-program --checks null,uninit --format json \
// RUN:   | jq -r '.checks[] | select(.verdict != "proved") | "\(.line) \(.kind) \(.verdict)"' \
// RUN:   | FileCheck %s --implicit-check-not=null --implicit-check-not=uninit
#include <stddef.h>
struct pair { int first, second; } pair = {1, 2};
int total;

static void fill(struct pair *to) {
  to->first = 3; // CHECK: [[@LINE]] null unknown
  to->second = 4;
}

static void add(void) {
  struct pair *from = input() ? &pair : NULL;
  total = from->first; // CHECK: [[@LINE]] null unknown
}

int main(void) {
  fill(input() ? &pair : NULL);
  while (input()) add();
  return total;
}
