; RUN: %chi annotate %s | FileCheck %s

@cell = internal global [4 x i32] zeroinitializer

; CHECK: ; χ3: {{.*}}
; CHECK-NEXT: define i32 @f(
define i32 @f(i1 %c, i32 %n) {
entry:
  br i1 %c, label %left, label %right
left:
  br label %join
right:
  br label %join
join:
; CHECK: %a = phi {{.*}}, !chi ![[A:[0-9]+]] ; χ3(1, 3)
; CHECK: %same = phi {{.*}}, !chi ![[A]]
; CHECK: %b = phi {{.*}}, !chi ![[B:[0-9]+]] ; χ3(3, 1)
; CHECK: %sum = add i32 %a, %b, !chi ![[SUM:[0-9]+]] ; 4
; CHECK: %low = and i32 %n, 252, !chi ![[LOW:[0-9]+]]
; CHECK: %any = xor i32 %n, 1{{$}}
; CHECK: %p = getelementptr {{.*}}, !chi ![[P:[0-9]+]]
  %a = phi i32 [ 1, %left ], [ 3, %right ]
  %same = phi i32 [ 3, %right ], [ 1, %left ]
  %b = phi i32 [ 3, %left ], [ 1, %right ]
  %sum = add i32 %a, %b
  %low = and i32 %n, 252
  %any = xor i32 %n, 1
  %p = getelementptr i32, ptr @cell, i32 2
  %wrong = icmp ne i32 %sum, 4
  br i1 %wrong, label %dead, label %end
dead:
; CHECK: ret i32 0, !chi ![[DEAD:[0-9]+]] ; guard: never
  ret i32 0
end:
  ret i32 %sum
}

; CHECK: ; χ: never called
; CHECK-NEXT: define internal void @unused() !chi ![[NEVER:[0-9]+]]
define internal void @unused() {
  ret void
}

; CHECK: !chi = !{![[HEADER:[0-9]+]]}
; CHECK-DAG: ![[HEADER]] = !{!"version", i32 1, !"open", i32 {{[0-9]+}}, i32 {{[0-9]+}}}
; CHECK-DAG: ![[A]] = !{!"chi", ![[JOIN:[0-9]+]], ![[ONE:[0-9]+]], ![[THREE:[0-9]+]]}
; CHECK-DAG: ![[B]] = !{!"chi", ![[JOIN]], ![[THREE]], ![[ONE]]}
; CHECK-DAG: ![[JOIN]] = !{!"join", i32 0, i32 3, i32 1, i32 2}
; CHECK-DAG: ![[ONE]] = !{!"set", i32 1}
; CHECK-DAG: ![[SUM]] = !{!"set", i32 4}
; CHECK-DAG: ![[LOW]] = !{!"interval", i32 0, i32 252, i32 4}
; CHECK-DAG: ![[P]] = !{!"pointer", ![[AT:[0-9]+]]}
; CHECK-DAG: ![[AT]] = !{!"at", ![[CELL:[0-9]+]], i64 8}
; CHECK-DAG: ![[CELL]] = !{!"global", !"cell"}
; CHECK-DAG: ![[DEAD]] = !{!"guard", ![[NEVER]]}
; CHECK-DAG: ![[NEVER]] = !{!"never"}
