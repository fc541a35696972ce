; What looks like a fact, but must not be applied.
; RUN: %chi optimize %s -o - | FileCheck %s

@global = global i32 0
@register = internal global i32 1
@replaceable = weak constant i32 1

; CHECK-LABEL: @frozen_undef(
; CHECK:         ret i32 %frozen
define i32 @frozen_undef(i1 %flag) {
  %maybe = select i1 %flag, i32 5, i32 undef
  %frozen = freeze i32 %maybe
  ret i32 %frozen
}

; Both uses of a frozen value must agree, so an overflow may not be assumed away.
; CHECK-LABEL: @frozen_poison(
; CHECK:         ret i1 %negative
define i1 @frozen_poison(i32 %any) {
  %positive = and i32 %any, 2147483647
  %next = add nsw i32 %positive, 1
  %frozen = freeze i32 %next
  %negative = icmp slt i32 %frozen, 0
  ret i1 %negative
}

; The low bit is written on both paths, the others on one.
; CHECK-LABEL: @bit_field(
; CHECK-NOT:     ret i8 0
define i8 @bit_field(i1 %flag) {
entry:
  %slot = alloca i8
  br i1 %flag, label %clear, label %set
clear:
  store i8 0, ptr %slot
  br label %join
set:
  %old = load i8, ptr %slot
  %new = or i8 %old, 1
  store i8 %new, ptr %slot
  br label %join
join:
  %all = load i8, ptr %slot
  %bit = and i8 %all, 1
  ret i8 %bit
}

; The pointer may be the end of another object, which has the global's address.
; CHECK-LABEL: @equal_address(
; CHECK:         getelementptr i8, ptr %again, i64 -1
define i8 @equal_address(ptr %end) {
entry:
  %slot = alloca ptr
  store ptr %end, ptr %slot
  %same = icmp eq ptr %end, @global
  br i1 %same, label %then, label %else
then:
  %again = load ptr, ptr %slot
  %last = getelementptr i8, ptr %again, i64 -1
  %byte = load i8, ptr %last
  ret i8 %byte
else:
  ret i8 0
}

define weak i32 @default() {
  ret i32 1
}

; CHECK-LABEL: @linker_decides(
; CHECK:         add i32 %called, %loaded
; CHECK:         load volatile i32, ptr @register
define i32 @linker_decides() {
  %called = call i32 @default()
  %loaded = load i32, ptr @replaceable
  %sum = add i32 %called, %loaded
  %device = load volatile i32, ptr @register
  ret i32 %sum
}

define internal i32 @one() {
  ret i32 1
}

; CHECK-LABEL: @forced_tail_call(
; CHECK:         ret i32 %result
define i32 @forced_tail_call() {
  %result = musttail call i32 @one()
  ret i32 %result
}
