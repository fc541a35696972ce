// RUN: %emit %s -o %t.ll
// RUN: %chi report --memory --format dot --function pick %t.ll | FileCheck %s
static int level, spare;

int pick(int wanted, int other) {
  level = 1;
  if (wanted)
    *(other ? &level : &spare) = 2;
  return level;
}
// CHECK: digraph memory {
// CHECK: label="4 bytes at {{.*}}level";
// CHECK: [[PHI:fn[0-9_]+]] [label="φ at
// CHECK: [[STRONG:fn[0-9_]+]] [label="level = 1{{.*}}picture.c:6"];
// CHECK-NEXT: [[WEAK:fn[0-9_]+]] [label="{{.*}} = 2{{.*}}picture.c:8"];
// CHECK-NEXT: [[STRONG]] -> [[WEAK]] [style=dashed];
// CHECK-NEXT: [[READ:fn[0-9_]+]] [label="read: level
// CHECK-NEXT: [[PHI]] -> [[READ]];
