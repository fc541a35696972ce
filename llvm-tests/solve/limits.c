// A limit makes the answer coarser, never wrong, and every output says so.
// RUN: %emit %s -o %t.ll
// RUN: %chi check %t.ll --whole-program --checks assert --time-limit 1h --memory-limit 8G 2>&1 \
// RUN:   | FileCheck %s --check-prefix=ROOMY --implicit-check-not=Coarsened
// RUN: %chi check %t.ll --whole-program --checks assert --time-limit 0 | FileCheck %s -DLIMIT=time
// RUN: %chi check %t.ll --whole-program --checks assert --memory-limit 1 2>%t.log | FileCheck %s -DLIMIT=memory
// RUN: FileCheck %s --check-prefix=WARNED < %t.log
// RUN: %chi report %t.ll --whole-program --memory-limit 1 | FileCheck %s --check-prefix=REPORT
// RUN: %chi callgraph %t.ll --memory-limit 1 --format json | jq -c '.coarsened[] | [.limit, .stage]' \
// RUN:   | FileCheck %s --check-prefix=JSON
// RUN: %chi report %t.ll --memory-limit 1 --jobs 1 -o %t.one && %chi report %t.ll --memory-limit 1 --jobs 4 -o %t.four
// RUN: cmp %t.one %t.four
// RUN: not %chi %t.ll --time-limit soon 2>&1 | FileCheck %s --check-prefix=BAD

// ROOMY:  assert 3 0 1 0
// CHECK:  assert 1 0 3 0
// CHECK:  Coarsened by the [[LIMIT]] limit: pointers keep Andersen's targets.
// CHECK:  Coarsened by the [[LIMIT]] limit: some functions were analysed without paths, rounds and contexts.
// WARNED: Coarsened by the memory limit
// REPORT: (joined some paths, rounds and contexts to stay within a budget)
// JSON:   ["memory","pointer-flow"]
// BAD:    expected seconds, or a time such as 500ms or 2m

static int twice(int number) { return 2 * number; }

int main(void) {
  int a, b;
  if (input()) { a = 1; b = 4; } else { a = 3; b = 2; }
  chi_assert(a < 4);
  chi_assert(a + b == 5);
  chi_assert(twice(1) < twice(2));
  chi_assert(a == 1);
}
