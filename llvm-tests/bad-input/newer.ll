; Bitcode starts with its producer's name, and byte 20 holds most of the version's first digit.
; RUN: opt %s -o %t.bc && printf '\x6E' | dd of=%t.bc bs=1 seek=20 conv=notrunc status=none
; RUN: (%chi %t.bc 2>&1 || echo "status $?") | FileCheck %s
; CHECK: .bc: it is bitcode from LLVM {{[56][0-9]}}, which is newer than the LLVM {{[0-9]+}} that this build reads
; CHECK-NEXT: status 2

@g = global i8 0
