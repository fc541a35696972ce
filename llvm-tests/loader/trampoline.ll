; A trampoline calls its function, with the pointer that it was made with.
; RUN: { %chi check --whole-program --checks assert --format json %s || true; } | FileCheck %s
; CHECK: "verdict":"{{unknown|violated}}"

target triple = "x86_64-pc-linux-gnu"
declare void @chi_assert(i32)
declare void @llvm.init.trampoline(ptr, ptr, ptr)
declare ptr @llvm.adjust.trampoline(ptr)
define internal void @inner(ptr nest %x) {
  store i32 1, ptr %x
  ret void
}
define i32 @main() {
  %t = alloca [32 x i8], align 16
  %x = alloca i32
  store i32 0, ptr %x
  call void @llvm.init.trampoline(ptr %t, ptr @inner, ptr %x)
  %f = call ptr @llvm.adjust.trampoline(ptr %t)
  call void %f()
  %v = load i32, ptr %x
  %c = icmp eq i32 %v, 0
  %z = zext i1 %c to i32
  call void @chi_assert(i32 %z)
  ret i32 0
}
