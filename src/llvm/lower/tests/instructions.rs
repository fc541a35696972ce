use super::*;

#[test]
fn addresses_are_in_bytes() {
    let program = lower_ir(
        "target datalayout = \"p:32:32\"
         define void @f(ptr %p, i8 %i) {
           %a = getelementptr inbounds { i8, [4 x ptr] }, ptr %p, i32 -1, i32 1, i8 %i
           %b = getelementptr i8, ptr %p, i64 4294967297
           ret void }",
    );
    assert!(
        matches!(op(&program, "a"), Op::Offset { bytes: -16, indices, inbounds: true, .. } if indices[0].scale == 4)
    );
    assert!(matches!(op(&program, "b"), Op::Offset { bytes: 1, inbounds: false, .. }));
}

#[test]
fn members_of_vectors_need_a_constant_index_and_whole_bytes() {
    let program = lower_ir(
        "define void @f(<4 x i16> %v, <8 x i1> %m, { i8, [2 x i32] } %s, i32 %i) {
           %a = extractelement <4 x i16> %v, i32 3       %b = insertelement <4 x i16> %v, i16 7, i32 1
           %c = extractelement <4 x i16> %v, i32 %i      %d = extractelement <4 x i16> %v, i32 4
           %e = extractelement <8 x i1> %m, i32 1        %g = extractvalue { i8, [2 x i32] } %s, 1, 1
           ret void }",
    );
    assert_eq!(
        listing(&program),
        ["Extract 6(%v)", "Insert 2(%v, 7)", "Opaque(%v, %i)", "Opaque(%v, 4)", "Opaque(%m, 1)", "Extract 8(%s)"]
    );
    assert_eq!(program.not_understood, [("extractelement".into(), 3)]);
}

#[test]
fn accesses_that_cannot_be_measured_may_do_anything() {
    let program = lower_ir(
        "define void @f(ptr %p, ptr addrspace(1) %q, <vscale x 2 x i32> %v) {
           store <vscale x 2 x i32> %v, ptr %p   store ptr %p, ptr addrspace(1) %q   ret void }",
    );
    assert_eq!(listing(&program), ["Unknown(%v, %p)", "Unknown(%p, %q)"]);
}

#[test]
fn floats_are_exact_only_under_the_standard_rules() {
    let add = |header: &str, attributes: &str, flags: &str| {
        let text = format!(
            "{header} define float @f(float %x) {attributes} {{ %y = fadd {flags} float %x, %x ret float %y }}"
        );
        listing(&lower_ir(&text)).remove(0)
    };
    assert_eq!(add("", "", ""), "Float(%x, %x)");
    assert_eq!(add("", "", "contract"), "Opaque(%x, %x)");
    assert_eq!(add("", r#""denormal-fp-math"="preserve-sign""#, ""), "Opaque(%x, %x)");
    assert_eq!(add(r#"target triple = "i686-pc-linux-gnu""#, "", ""), "Opaque(%x, %x)");
}

#[test]
fn intrinsics_are_operations_unless_they_touch_memory() {
    let program = lower_ir(
        "define void @f(i32 %x, ptr %p, double %d) {
           %a = call i32 @llvm.expect.i32(i32 %x, i32 1)
           %b = call i32 @llvm.abs.i32(i32 %x, i1 true)
           %c = call { i32, i1 } @llvm.umul.with.overflow.i32(i32 %x, i32 %x)
           %e = call double @llvm.fabs.f64(double %d)
           call void @llvm.memset.p0.i32(ptr %p, i8 0, i32 %x, i1 false)
           ret void }",
    );
    assert_eq!(listing(&program)[..4], ["Copy(%x)", "Intrinsic(%x)", "Intrinsic(%x, %x)", "Opaque(%d)"]);
    let overflow = Intrinsic::WithOverflow { op: BinaryOp::Mul, signed: false, flag_offset: 4 };
    assert!(matches!(op(&program, "c"), Op::Intrinsic { intrinsic, .. } if *intrinsic == overflow));
    let promises = function(&program, "llvm.memset.p0.i32").promises;
    assert!(promises.only_arguments && promises.reads_nothing && !promises.writes_nothing);
}

#[test]
fn calls_show_what_is_passed_beside_their_arguments() {
    let program = lower_ir(
        "declare i32 @g(ptr byval([24 x i8]), ...) memory(none)
         define void @f(ptr %p, ptr %q) {
           %a = call i32 (ptr, ...) @g(ptr byval([24 x i8]) %p, ptr byval([24 x i8]) %q)
           call void @f(i8 1) [ \"deopt\"(ptr %q) ]
           ret void }",
    );
    assert_eq!(listing(&program), ["Load(%p)", "Load(%q)", "Call(@g+0, %p, %)", "Unknown(%q)", "Call(@f+0, 1)"]);
    let Op::Call(call) = op(&program, "a") else { panic!() };
    assert!(call.promises.writes_nothing && !call.promises.reads_nothing);
    assert_eq!(program.values[call.args[1]].ty, Type::Bytes(24));
    let param = function(&program, "g").params.nth(0);
    assert!(matches!(program.values[param].op, Op::Param { by_value: Some(24), .. }));
}

#[test]
fn a_switch_keeps_wide_cases_and_a_phi_each_predecessor_once() {
    let program = lower_ir(
        "define i8 @f(i128 %x) { switch i128 %x, label %end [ i128 -1, label %end  i128 2, label %other ]
           other: br label %end
           end: %y = phi i8 [ 1, %0 ], [ 2, %other ], [ 1, %0 ]  ret i8 %y }",
    );
    let entry = &program.blocks[function(&program, "f").entry()];
    assert!(
        matches!(&entry.terminator, Terminator::Switch { cases, .. } if [cases[0].0, cases[1].0] == [u128::MAX, 2])
    );
    assert_eq!((&*entry.label, listing(&program)), ("0", vec!["Phi(1, 2)".to_owned()]));
}

#[test]
fn the_runtime_writes_what_a_funclet_catches() {
    let source = "void g(); int f() { try { g(); } catch (int caught) { return caught; } return 0; }";
    let program =
        compile(&format!("extern \"C\" {{ {source} }}"), "c++", &["--target=x86_64-pc-windows-msvc"]).lower().0;
    let unknown = lines_of(&program, "Unknown");
    assert!(unknown.len() == 2 && unknown[1].ends_with("%caught)"), "{unknown:?}");
}
