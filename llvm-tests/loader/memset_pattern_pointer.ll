; An intrinsic without a model may store one of its pointers through another.
; REQUIRES: llvm-22
; RUN: { %chi check --whole-program --checks assert --format json %s || true; } | FileCheck %s
; CHECK: "verdict":"{{unknown|violated}}"

target triple = "x86_64-pc-linux-gnu"
declare void @chi_assert(i32)
declare void @llvm.experimental.memset.pattern.p0.p0.i64(ptr, ptr, i64, i1)
@g = internal global i32 0
@table = internal global [4 x ptr] [ptr @two, ptr null, ptr null, ptr null]
define internal void @one() {
  store i32 1, ptr @g
  ret void
}
define internal void @two() {
  ret void
}
define i32 @main() {
  call void @llvm.experimental.memset.pattern.p0.p0.i64(ptr @table, ptr @one, i64 4, i1 false)
  %f = load ptr, ptr @table
  call void %f()
  %v = load i32, ptr @g
  %c = icmp eq i32 %v, 0
  %z = zext i1 %c to i32
  call void @chi_assert(i32 %z)
  ret i32 0
}
