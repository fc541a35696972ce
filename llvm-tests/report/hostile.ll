; Names from a module stay text in every format.
; RUN: for command in report check callgraph; do for format in text json; do \
; RUN:   %chi $command %s --format $format --stats; done; done > %t.all 2>&1
; RUN: %chi check %s --format sarif >> %t.all
; RUN: %chi check %s --format html >> %t.all
; RUN: %chi %s --format dot > %t.dot && %chi callgraph %s --format dot >> %t.dot
; RUN: not env LC_ALL=C grep -aP '\x1b|\x07|\xc2\x9b|\xe2\x80\xae' %t.all %t.dot
; RUN: %chi %s | FileCheck %s
; RUN: FileCheck %s --check-prefix=DOT < %t.dot
; RUN: %chi %s --format json | jq -e '.functions[0].symbol == "f\u001b[2J\n\"</script>\u009b\u202e"'
; RUN: %chi check %s --format html | not grep -e '"</script>' -e '<img'

; CHECK: f\u{1b}[2J\n"</script>\u{9b}\u{202e}
; CHECK: %<img src=x onerror=alert(1)>\u{7}\ = χ0.1(0, 2)
; DOT: label="f\\u{1b}[2J\\n\"</script>
; DOT: label="%<img src=x onerror=alert(1)>\\u{7}\\"]
declare void @"out\1B]0;side\07"()
define i32 @"f\1B[2J\0A\22</script>\C2\9B\E2\80\AE"(i1 %"\1B[31m") {
  %"<img src=x onerror=alert(1)>\07\5C" = select i1 %"\1B[31m", i32 0, i32 2
  %quotient = sdiv i32 8, %"<img src=x onerror=alert(1)>\07\5C"
  call void @"out\1B]0;side\07"()
  ret i32 %quotient
}
