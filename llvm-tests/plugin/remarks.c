// Verdicts are remarks, and are the same at every level of optimisation.
// RUN: clang -g -O0 -w -fpass-plugin=%plugin -Rpass{,-missed,-analysis}=chi-llvm -c %s -o %t.o 2>&1 | FileCheck %s
// RUN: clang -g -O2 -w -fpass-plugin=%plugin -Rpass{,-missed,-analysis}=chi-llvm -c %s -o %t.o 2>&1 | FileCheck %s
// RUN: clang -g -O2 -w -fpass-plugin=%plugin -c %s -o %t.o 2>&1 | count 0

// RUN: %emit %s -o %t.ll
// RUN: opt -load-pass-plugin %plugin -passes='chi-annotate<checks=div-zero>' -pass-remarks-output=%t.yaml \
// RUN:   -disable-output %t.ll
// RUN: grep -E '^(---|Name)' %t.yaml | FileCheck %s --check-prefix=FILE
// FILE: !Passed
// FILE-NEXT: div-zero
// FILE-NEXT: !Missed
// FILE-NEXT: div-zero
// FILE-NEXT: !Analysis
// FILE-NEXT: div-zero
// FILE-NOT: {{.}}

// CHECK: remarks.c:[[@LINE+1]]:{{.*}} remark: div-zero proved [-Rpass=chi-llvm]
int safe(int n) { return 100 / (n ? 2 : 5); }

// CHECK: remarks.c:[[@LINE+1]]:{{.*}} remark: div-zero unknown: {{.*}} [-Rpass-missed=chi-llvm]
int doubtful(int n) { return 100 / n; }

// CHECK: remarks.c:[[@LINE+1]]:{{.*}} remark: div-zero violated: {{.*}} [-Rpass-analysis=chi-llvm]
int wrong(int n) { return n == 0 ? 100 / n : 0; }
