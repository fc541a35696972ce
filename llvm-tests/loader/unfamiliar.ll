; What is not understood is counted, and stops nothing.
; RUN: %chi annotate --stats %s -o %t.ll 2>&1 | FileCheck %s
; RUN: opt -passes=verify -disable-output %t.ll
; CHECK: not understood: {{.*}}callbr (1){{.*}}indirectbr (1), inline assembly (1), load (1)

@far = addrspace(1) global i256 5

define <vscale x 4 x i32> @f(<vscale x 4 x i32> %v, <2 x ptr> %many, half %h, ptr %list) {
  %slot = alloca <vscale x 4 x i32>
  %last = getelementptr <vscale x 4 x i32>, ptr %slot, i64 1
  %wide = load i256, ptr addrspace(1) @far
  %gathered = call <2 x i8> @llvm.masked.gather.v2i8.v2p0(<2 x ptr> %many, i32 1, <2 x i1> splat (i1 true), <2 x i8> poison)
  %next = va_arg ptr %list, x86_fp80
  %old = atomicrmw fadd ptr %list, half %h seq_cst
  callbr void asm "", "!i"() to label %jump [label %end]
jump:
  indirectbr ptr blockaddress(@f, %end), [label %end]
end:
  ret <vscale x 4 x i32> %v
}
