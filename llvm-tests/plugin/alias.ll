; RUN: opt -load-pass-plugin %plugin -aa-pipeline=basic-aa,chi-aa -passes=aa-eval -print-all-alias-modref-info \
; RUN:   -disable-output %s 2>&1 | FileCheck %s
; RUN: opt -load-pass-plugin %plugin -aa-pipeline=basic-aa,chi-aa -passes=gvn -S %s | FileCheck %s --check-prefix=GVN
; RUN: opt -aa-pipeline=basic-aa -passes=gvn -S %s | FileCheck %s --check-prefix=ALONE

@a = internal global [4 x i32] zeroinitializer
@b = internal global [4 x i32] zeroinitializer
@shown = global i32 0

; CHECK-LABEL: Function: apart
; CHECK: NoAlias: i32* %p, i32* %q
; GVN-LABEL: @apart(
; GVN: ret i32 1
; ALONE-LABEL: @apart(
; ALONE: ret i32 %x
define internal i32 @apart(ptr %p, ptr %q) {
  store i32 1, ptr %p
  store i32 2, ptr %q
  %x = load i32, ptr %p
  ret i32 %x
}

; The two never alias within one call, but the sets are joined.
; CHECK-LABEL: Function: swapped
; CHECK: MayAlias: i32* %p, i32* %q
define internal void @swapped(ptr %p, ptr %q) {
  store i32 1, ptr %p
  store i32 2, ptr %q
  ret void
}

; CHECK-LABEL: Function: fields
; CHECK-DAG: NoAlias: i32* %p, i32* %q
; CHECK-DAG: MayAlias: i32* %next, i32* %q
; CHECK-DAG: MayAlias: i32* %any, i32* %q
; CHECK-DAG: MayAlias: i64* %p, i32* %q
define internal void @fields(ptr %p, ptr %q, i64 %i) {
  %next = getelementptr i32, ptr %p, i64 1
  %any = getelementptr i32, ptr %p, i64 %i
  store i32 1, ptr %p
  store i32 2, ptr %q
  store i32 3, ptr %next
  store i32 4, ptr %any
  store i64 5, ptr %p
  ret void
}

; CHECK-LABEL: Function: handed
; CHECK-DAG: NoAlias: i32* %hidden, i32* %outside
; CHECK-DAG: MayAlias: i32* %outside, i32* %visible
define internal void @handed(ptr %hidden, ptr %visible, ptr %outside) {
  store i32 1, ptr %hidden
  store i32 2, ptr %visible
  store i32 3, ptr %outside
  ret void
}

; CHECK-LABEL: Function: never_called
; CHECK: MayAlias: i32* %p, i32* %q
define internal void @never_called(ptr %p, ptr %q) {
  store i32 1, ptr %p
  store i32 2, ptr %q
  ret void
}

define i32 @entry(ptr %outside, i64 %i) {
  call void @swapped(ptr @a, ptr @b)
  call void @swapped(ptr @b, ptr @a)
  call void @fields(ptr @a, ptr getelementptr (i32, ptr @a, i64 1), i64 %i)
  call void @handed(ptr @a, ptr @shown, ptr %outside)
  %x = call i32 @apart(ptr @a, ptr @b)
  ret i32 %x
}
