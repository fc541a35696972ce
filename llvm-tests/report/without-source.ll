; Without debug information, values and blocks have their names in the IR.
; RUN: %chi %s | FileCheck %s
; RUN: %chi explain %s @pick %%sum | FileCheck %s --check-prefix=WHY
; RUN: not %chi explain %s pick.c:3 2>&1 | FileCheck %s --check-prefix=NO-LINES
; RUN: %chi check %s | FileCheck %s --check-prefix=FINDING

; CHECK: %join{{ +}}%a{{ +}}= χ3(1, 3)
; CHECK-SAME: χ3: the join at %join (%0 > 9 | %0 <= 9)
; CHECK: %sum{{ +}}= χ3(0, 2)

; WHY: `%sum` in `pick` is χ3(0, 2)
; WHY-NEXT: 0   when %0 > 9
; WHY-NEXT: 2   when %0 <= 9

; NO-LINES: no debug information: compile with -g, or ask about `@FUNCTION %VALUE`

; FINDING: warning[div-zero]
; FINDING: --> pick:%join
; FINDING: when %0 > 9
define i32 @pick(i32 %0) {
entry:
  %large = icmp sgt i32 %0, 9
  br i1 %large, label %then, label %else
then:
  br label %join
else:
  br label %join
join:
  %a = phi i32 [1, %then], [3, %else]
  %sum = add i32 %a, -1
  %quotient = sdiv i32 8, %sum
  ret i32 %quotient
}
