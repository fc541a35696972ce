; Pointers keep their targets through vectors, aggregates and intrinsics that have no model.
; RUN: %chi callgraph --pointers andersen --whole-program %s --format json \
; RUN:   | jq -c '.calls[] | select(.indirect) | [.caller, .targets, .complete]' | FileCheck %s

@pair = internal global [2 x ptr] [ptr @first, ptr @second]
@copy = internal global [2 x ptr] zeroinitializer
@relative = internal constant [1 x i32] [i32 trunc (i64 sub (i64 ptrtoint (ptr @second to i64), i64 ptrtoint (ptr @relative to i64)) to i32)]

declare <2 x ptr> @llvm.masked.gather.v2p0.v2p0(<2 x ptr>, i32, <2 x i1>, <2 x ptr>)
declare ptr @llvm.load.relative.i32(ptr, i32)

define internal void @first() { ret void }
define internal void @second() { ret void }

; CHECK-DAG: ["lanes",["second"],true]
define internal void @lanes() {
  %both = load <2 x ptr>, ptr @pair
  store <2 x ptr> %both, ptr @copy
  %record = load { ptr, ptr }, ptr @copy
  %callee = extractvalue { ptr, ptr } %record, 1
  call void %callee()
  ret void
}

; CHECK-DAG: ["gathered",["first","second"],true]
define internal void @gathered() {
  %addresses = getelementptr ptr, ptr @pair, <2 x i64> <i64 1, i64 0>
  %both = call <2 x ptr> @llvm.masked.gather.v2p0.v2p0(<2 x ptr> %addresses, i32 8, <2 x i1> <i1 1, i1 1>, <2 x ptr> poison)
  %callee = extractelement <2 x ptr> %both, i32 0
  call void %callee()
  ret void
}

; CHECK-DAG: ["looked_up",["second"],true]
define internal void @looked_up() {
  %callee = call ptr @llvm.load.relative.i32(ptr @relative, i32 0)
  call void %callee()
  ret void
}

define i32 @main() {
  call void @lanes()
  call void @gathered()
  call void @looked_up()
  ret i32 0
}
