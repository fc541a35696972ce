// RUN: %emit %s -o %t.ll
// RUN: %chi callgraph --whole-program %t.ll | FileCheck %s
// RUN: %chi callgraph --whole-program %t.ll --format json | jq -c '.schema, (.calls[] | select(.indirect) | [.caller, .targets, .complete])' | FileCheck %s --check-prefix=JSON
// RUN: %chi callgraph --whole-program %t.ll --format dot | FileCheck %s --check-prefix=DOT
// RUN: %chi callgraph %t.ll --stats 2>&1 >/dev/null | not grep '^solve'
#include <stdlib.h>
void (*plugin(void))(void);
static int two(void) { return 2; }
static int one(void) { return 1; }
static int order(const void *a, const void *b) { return *(const int *)a - *(const int *)b; }

int main(void) {
  int (*pick)(void) = input() ? two : one;
  int numbers[2] = {pick(), 0};
  qsort(numbers, 2, sizeof *numbers, order);
  plugin()();
}

// CHECK: main {{.*}}callgraph.c:12  (called from outside)
// CHECK-NEXT: calls input, plugin, qsort
// CHECK-NEXT: callgraph.c:14  pick() → one, two
// CHECK-NEXT: callgraph.c:15  qsort({{.*}}) calls back order
// CHECK-NEXT: callgraph.c:16  plugin()() → outside code

// JSON: 1
// JSON-NEXT: ["main",["one","two"],true]
// JSON-NEXT: ["main",[],false]

// DOT-DAG: [[MAIN:fn[0-9]+]] [label="main", penwidth=2]
// DOT-DAG: [[ONE:fn[0-9]+]] [label="one"]
// DOT-DAG: [[MAIN]] -> [[ONE]] [style=dashed]
// DOT-DAG: [[MAIN]] -> outside [style=dashed]
