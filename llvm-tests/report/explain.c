// RUN: %emit %s -o %t.ll
static int limit;
static int twice(int n) { return 2 * n; }

int total(int count) {
  int step = 1;
  if (input() > 0) step = 4;
  limit = twice(step);
  int bound = limit + 1;
  int other = twice(50);
  int sum = count + bound;
  for (int i = 0; input(); i += step) sum = i;

  return sum + other;
}

// RUN: %chi explain %t.ll explain.c:9 bound | FileCheck %s --check-prefix=PATHS
// PATHS: `bound` in `total` is χ2(3, 9)
// PATHS-NEXT: 3   when input() <= 0 (explain.c:7)
// PATHS-NEXT: 9   when input() > 0 (explain.c:7)
// PATHS: explain.c:9{{ +}}bound = limit + 1
// PATHS: explain.c:8{{ +}}limit = twice(step)
// PATHS: explain.c:8{{ +}}total passes step as n
// PATHS-NOT: passes 50
// PATHS-DAG: explain.c:6{{ +}}step = 1
// PATHS-DAG: explain.c:7{{ +}}step = 4
// PATHS-NOT: Precision was lost

// RUN: %chi explain %t.ll report/explain.c:11:7: | FileCheck %s --check-prefix=OPEN
// OPEN: Precision was lost
// OPEN-NEXT: explain.c:5: outside code may call `total` with any `count`.
// OPEN-NEXT: --whole-program

// RUN: %chi explain %t.ll explain.c:12 i | FileCheck %s --check-prefix=LOOP
// LOOP: `i` changes in each round of a loop, and was widened

// RUN: %chi %t.ll --memory -f total | FileCheck %s --check-prefix=MEMORY
// MEMORY: twice(step) touches no memory
// MEMORY: 9  limit sees a write from explain.c:8{{$}}

// A decision of an earlier round says so.
// RUN: %chi explain %t.ll explain.c:58 before -l 2 | grep 'when input() .*, 1 round ago'

// A variable that the line does not mention.
// RUN: %chi explain %t.ll explain.c:10 step | grep '`step` in `total` is χ2(1, 4)'

// RUN: for words in 'explain.c:13' 'other.c:1' 'explain.c:9 bond' ''; do %chi explain %t.ll $words 2>&1 || echo "status $?"; done \
// RUN:   | FileCheck %s --check-prefix=BAD
// BAD: explain.c:13 has no code; the nearest is at line 14
// BAD: the module has no code from `other.c`; its files are {{.*}}explain.c
// BAD: no value is called `bond` there; there is `bound`, `limit`
// BAD: say what to explain
// BAD-NEXT: status 2

int delayed(void) {
  int now = 0, before = 0;
  while (input()) {
    before = now;
    if (input() > 5) now = 1; else now = 2;
  }
  return before;
}
