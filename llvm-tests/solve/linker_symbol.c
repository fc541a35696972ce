// The type of a linker's symbol says nothing of its size.
// RUN: %emit -O0 %s -o %t.ll
// RUN: %chi check --whole-program %t.ll 2>&1 | FileCheck %s --implicit-check-not error: --implicit-check-not warning:
// CHECK: {{[Ww]}}hole program

extern const char __ehdr_start;
int main(void) {
  return (&__ehdr_start)[1] != 'E';
}
