; RUN: %chi optimize %s --stats -o %t.ll 2>%t.stats && opt -passes=verify -S %t.ll | FileCheck %s
; RUN: FileCheck %s --check-prefix STATS <%t.stats
; STATS: decided branches: 2
; STATS: direct calls: 1

@table = internal constant [3 x i8] [i8 -1, i8 2, i8 9]
@first = internal global i32 0
@second = internal global i32 0
@places = internal constant [2 x ptr] [ptr @first, ptr @second]
@hook = internal global ptr @one

declare void @use(i32)

; CHECK-LABEL: @correlated(
; CHECK:       join:
; CHECK:         br label %then
; CHECK-NOT:   never:
; CHECK:         call void @use(i32 5)
; CHECK:         phi i32 [ %a, %then ]{{$}}
define i32 @correlated(i1 %flag) {
entry:
  br i1 %flag, label %left, label %join
left:
  br label %join
join:
  %a = phi i32 [ 1, %left ], [ 3, %entry ]
  %b = phi i32 [ 4, %left ], [ 2, %entry ]
  %sum = add i32 %a, %b
  %five = icmp eq i32 %sum, 5
  br i1 %five, label %then, label %never
never:
  call void @use(i32 0)
  br label %end
then:
  call void @use(i32 %sum)
  br label %end
end:
  %result = phi i32 [ %a, %then ], [ 0, %never ]
  ret i32 %result
}

; CHECK-LABEL: @cases(
; CHECK:         br label %low
; CHECK:         phi i32 [ %any, %entry ]{{$}}
define i32 @cases(i32 %any) {
entry:
  %bit = and i32 %any, 1
  switch i32 %bit, label %high [ i32 0, label %low
                                 i32 1, label %low ]
high:
  br label %low
low:
  %result = phi i32 [ %any, %entry ], [ %any, %entry ], [ 0, %high ]
  ret i32 %result
}

define internal void @one() {
  ret void
}

define internal void @two() {
  ret void
}

; CHECK-LABEL: @calls(
; CHECK:         call void @one()
; CHECK:         call void %either(), !callees ![[CALLEES:[0-9]+]]
; CHECK:         call void %given(){{$}}
define void @calls(i1 %flag, ptr %given) {
  %known = load ptr, ptr @hook
  call void %known()
  %either = select i1 %flag, ptr @one, ptr @two
  call void %either()
  call void %given()
  ret void
}

; CHECK-LABEL: define internal i8 @same(i8 range(i8 -1, 10) %small, ptr nonnull %place)
define internal i8 @same(i8 %small, ptr %place) {
  store volatile i32 1, ptr %place
  ret i8 %small
}

; CHECK-LABEL: @annotations(
; CHECK:         load i8, ptr %entry, align 1, !range ![[RANGE:[0-9]+]]
; CHECK:         load ptr, ptr %slot, align 8, !nonnull
; CHECK:         call range(i8 -1, 10) i8 @same(
define i8 @annotations(i64 %any) {
  %index = urem i64 %any, 3
  %entry = getelementptr i8, ptr @table, i64 %index
  %small = load i8, ptr %entry
  %bit = and i64 %any, 1
  %slot = getelementptr ptr, ptr @places, i64 %bit
  %place = load ptr, ptr %slot
  %result = call i8 @same(i8 %small, ptr %place)
  ret i8 %result
}

; CHECK-DAG: ![[CALLEES]] = !{ptr @one, ptr @two}
; CHECK-DAG: ![[RANGE]] = !{i8 -1, i8 10}
