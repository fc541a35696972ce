// Each scene makes one kind of fact false. Most values stay within the join of their leaves.
// RUN: %emit %s -o %t.ll
// RUN: %chi audit %t.ll --whole-program -k 6 -l 2 -o %t.bc
// RUN: clang %t.bc %S/Inputs/meddler.c -o %t
// RUN: %t 2>&1 | count 0
// RUN: env SCENE=path not --crash %t 2>&1 | FileCheck %s --check-prefix PATH
// RUN: env SCENE=round not --crash %t 2>&1 | FileCheck %s --check-prefix ROUND
// RUN: env SCENE=outcome not --crash %t 2>&1 | FileCheck %s --check-prefix OUTCOME
// RUN: env SCENE=context not --crash %t 2>&1 | FileCheck %s --check-prefix CONTEXT
// RUN: env SCENE=target not --crash %t 2>&1 | FileCheck %s --check-prefix TARGET
// RUN: env SCENE=callee CHI_AUDIT=continue,count %t 2>&1 | FileCheck %s --check-prefix CALLEE
// RUN: env SCENE=dead CHI_AUDIT=continue %t 2>&1 | FileCheck %s --check-prefix DEAD
// RUN: env SCENE=check CHI_AUDIT=continue %t 2>&1 | FileCheck %s --check-prefix PROVED

void meddle(const char *scene);
int number, other, own, *pointer, (*handler)(void);
volatile int sink;

int one(void) { return 1; }
int two(void) { return 2; }

static void path(void) {
  if (input() & 1) number = 1; else number = 3;
  meddle("path");
  sink = number;
  // PATH:      broken fact: %{{.+}} in path at {{.*}}broken_facts.c:[[#@LINE - 1]]
  // PATH-NEXT: claimed: χ[join %{{.+}}](1, *3)
  // PATH-NEXT: seen: 1 (0x1), on the path marked *
}

static void rounds(void) {
  number = 2;
  do {
    meddle("round");
    sink = number;
    // ROUND:      broken fact: {{.*}} in rounds at {{.*}}:[[#@LINE - 1]]
    // ROUND-NEXT: claimed: χ[join %{{.+}}](2, *χ[join %{{.+}}, age 1](
    if (input() & 1) number = 1; else number = 3;
  } while (input() % 7);
}

static int both(void) {
  if (input() & 1) return number = 1, 10;
  return number = 3, 30;
}

static void outcome(void) {
  sink = both();
  meddle("outcome");
  sink = number;
  // OUTCOME:      broken fact: {{.*}} in outcome at {{.*}}:[[#@LINE - 1]]
  // OUTCOME-NEXT: claimed: χ[call at {{.*}}:[[#@LINE - 4]]](
}

static void context(int given) {
  number = given;
  meddle("context");
  sink = number;
  // CONTEXT:      broken fact: {{.*}} in context at {{.*}}:[[#@LINE - 1]]
  // CONTEXT-NEXT: claimed in this context: 1
  // CONTEXT-NEXT: seen: 3
}

static void target(void) {
  pointer = &own;
  meddle("target");
  sink = *pointer;
  // TARGET:      broken fact: {{.*}} in target at {{.*}}:[[#@LINE - 1]]
  // TARGET-NEXT: claimed: {own + 0}
  // TARGET-NEXT: seen: {{.*}}, perhaps other + 0
}

static void callee(void) {
  handler = one;
  meddle("callee");
  sink = handler();
  // CALLEE:      broken fact: the callee in callee at {{.*}}:[[#@LINE - 1]]
  // CALLEE-NEXT: claimed by the pointer analysis: {null + 0, one + 0}
  // CALLEE:      broken fact: the block %{{.+}} in two
  // CALLEE:      {{[0-9]+}} of {{[0-9]+}} facts exercised, {{[1-9]}} broken
}

static void dead(void) {
  number = 1;
  meddle("dead");
  if (number != 1)
    sink = 0;
  // DEAD:      broken fact: the block %{{.+}} in dead at {{.*}}:[[#@LINE - 1]]
  // DEAD-NEXT: claimed: impossible
  // DEAD-NEXT: seen: it is reached
}

static void check(void) {
  static char bytes[2];
  number = 1;
  meddle("check");
  chi_assert(number == 1);
  // PROVED: broken fact: the `assert` check in check at {{.*}}:[[#@LINE - 1]]
  sink = bytes[number];
  // PROVED: broken fact: the `bounds` check in check at {{.*}}:[[#@LINE - 1]]
}

int main(void) {
  int *volatile known = &other;
  sink = *known;
  path(), rounds(), outcome(), context(1), context(3), target(), callee(), dead(), check();
}
