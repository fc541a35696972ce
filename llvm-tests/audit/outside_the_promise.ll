; Poison, values never written, and pointers that dangle or leave their block are no broken facts.
; RUN: %chi audit %s --whole-program -o %t.bc && clang -w %t.bc -o %t
; RUN: env CHI_AUDIT=count %t 2>&1 | FileCheck %s
; CHECK: facts exercised, 0 broken, {{[1-9][0-9]*}} excused

@largest = internal global i32 2147483647
@cell = internal global ptr null

declare ptr @malloc(i64)
declare void @free(ptr)

define i32 @main(i32 %count) {
entry:
  %slot = alloca [2 x i32]
  %any = load volatile i32, ptr @largest
  %positive = and i32 %any, 2147483647
  %overflown = add nsw i32 %positive, 1
  %sign = lshr i32 %overflown, 31
  %frozen = freeze i32 %sign
  %many = icmp sgt i32 %count, 5
  br i1 %many, label %write, label %join
write:
  store i32 5, ptr %slot
  br label %join
join:
  %undefined = phi i32 [ 7, %write ], [ undef, %entry ]
  %unwritten = load i32, ptr %slot
  %derived = and i32 %unwritten, 8
  %back = sub i32 0, %count
  %stray = getelementptr [64 x i8], ptr %slot, i32 %back
  store ptr %stray, ptr @cell
  %still = load ptr, ptr @cell
  %first = call ptr @malloc(i64 8)
  store ptr %first, ptr @cell
  call void @free(ptr %first)
  %second = call ptr @malloc(i64 8)
  %dangling = load ptr, ptr @cell
  ret i32 0
}
