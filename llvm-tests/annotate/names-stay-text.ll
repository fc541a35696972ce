; A name cannot end the comment that quotes it.
; RUN: %chi annotate %s -o %t.ll && opt -S %t.ll | FileCheck %s --implicit-check-not='{{^}}@smuggled'
; CHECK: ret ptr %p

@"x\0A@smuggled = global i8 0\0A;" = internal global i8 0

define ptr @f(i1 %"c\0D@smuggled = global i8 0\0A;") {
  %p = select i1 %"c\0D@smuggled = global i8 0\0A;", ptr @"x\0A@smuggled = global i8 0\0A;", ptr null
  ret ptr %p
}
