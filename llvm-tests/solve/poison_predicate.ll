; For %a = INT_MAX the callee returns poison, which nobody uses. The run is defined.
; RUN: %chi check %s --whole-program --checks assert --format json | jq -e '.checks[0].verdict == "unknown"'
declare i32 @input()
declare void @chi_assert(i32)

define internal i1 @is_large(i32 %a) {
  %next = add nsw i32 %a, 1
  %large = icmp sgt i32 %next, 5
  ret i1 %large
}

define i32 @main() {
  %any = call i32 @input()
  %a = and i32 %any, 2147483647
  %unused = call i1 @is_large(i32 %a)
  %below = icmp ne i32 %a, 2147483647
  %holds = zext i1 %below to i32
  call void @chi_assert(i32 %holds)
  ret i32 0
}
