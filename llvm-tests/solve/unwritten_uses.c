// An unwritten scalar is an error where it is passed, returned or masked and tested.
// RUN: %emit %s -o %t.ll && not %chi check --checks uninit %t.ll | FileCheck %s

void take(int);

// CHECK: unwritten_uses.c:[[#@LINE+1]]:
void passed(void) { int a[2]; take(a[1]); }
// CHECK: unwritten_uses.c:[[#@LINE+1]]:
int returned(void) { int a[2]; return a[1]; }
// CHECK: unwritten_uses.c:[[#@LINE+1]]:
void tested(void) { int a[2]; if (a[1] & 4) take(0); }
