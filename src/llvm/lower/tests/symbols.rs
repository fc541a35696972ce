use super::*;

#[test]
fn initializers_are_bytes_in_the_order_of_the_target() {
    let globals = "@g = global { i16, i16, [2 x i16], ptr, i32, ptr, i64 }
        { i16 1, i16 undef, [2 x i16] [i16 2, i16 3], ptr getelementptr (i32, ptr @g, i32 2), i32 4, ptr null,
          i64 ptrtoint (ptr @g to i64) }";
    let little = lower_ir(globals);
    assert_eq!(initializer(&little, "g"), "{0: [1, 0], 4: [2, 0, 3, 0], 8: @g+8, 16: [4, 0, 0, 0], 32: opaque(@g+0)}");
    let big = lower_ir(&format!("target datalayout = \"E-p:32:32\" {globals}"));
    assert_eq!(initializer(&big, "g"), "{0: [0, 1], 4: [0, 2, 0, 3], 8: @g+8, 12: [0, 0, 0, 4], 20: opaque(@g+0)}");
}

#[test]
fn a_pointer_made_of_a_number_keeps_it() {
    let program = lower_ir(
        "target datalayout = \"p:32:32\"
         @g = global [3 x ptr] [ptr inttoptr (i64 -1 to ptr), ptr inttoptr (i8 -1 to ptr),
                                ptr getelementptr (i32, ptr null, i32 3)]",
    );
    assert_eq!(initializer(&program, "g"), "{0: opaque(4294967295), 4: opaque(255), 8: opaque(12)}");
}

#[test]
fn the_padding_of_a_constant_value_is_unwritten() {
    let program =
        lower_ir("define void @f(ptr %p) { store { i8, i16, i8 } { i8 1, i16 2, i8 undef }, ptr %p ret void }");
    assert_eq!(listing(&program), ["Store(%p, {0: [1], 1: Unwritten, 2: [2, 0], 4: Unwritten, 5: Unwritten})"]);
}

#[test]
fn only_an_alias_that_cannot_be_replaced_is_its_target() {
    let program = lower_ir(
        "@g = internal global [2 x i32] zeroinitializer
         @second = alias i32, getelementptr (i8, ptr @g, i64 4)
         @weak = weak alias void (), ptr @h
         @chosen = ifunc void (), ptr @resolver
         define internal void @h() { ret void }
         define internal ptr @resolver() { ret ptr @h }
         define void @f() { store i32 1, ptr @second  call void @weak()  call void @chosen()  ret void }",
    );
    assert_eq!(listing(&program), ["Store(@g+4, 1)", "Call(opaque(@h+0))", "Call(opaque())"]);
    assert_eq!(global(&program, "g").linkage, Linkage::Visible);
    assert!(function(&program, "h").pinned && function(&program, "resolver").pinned);
}

#[test]
fn what_hidden_code_may_use_is_pinned() {
    let program = lower_c(
        r#"static int in_asm, in_inline_asm, plain; __attribute__((used)) static int used;
           static void early(void) {} __attribute__((section(".init_array"))) void (*hook)(void) = early;
           asm(".quad in_asm+4");
           int f(void) { asm("incl in_inline_asm(%rip)"); return in_asm + in_inline_asm + plain; }"#,
    );
    let mut pinned: Vec<_> =
        program.globals.values().filter(|global| global.pinned).map(|global| &*global.name).collect();
    pinned.sort();
    assert_eq!(pinned, ["hook", "in_asm", "in_inline_asm", "used"]);
}

#[test]
fn constructors_run_by_priority_and_are_not_pinned() {
    let program = lower_cpp(
        "int make(); int x = make();
         __attribute__((constructor(102))) void second() {} __attribute__((constructor(101))) void first() {}
         __attribute__((destructor(101))) void last() {} __attribute__((destructor(102))) void earlier() {}",
    );
    let names = |ids: &[FuncId]| ids.iter().map(|&id| &*program.functions[id].source_name).collect::<Vec<_>>();
    assert_eq!(names(&program.constructors)[..2], ["first", "second"]);
    assert_eq!(names(&program.destructors), ["earlier", "last"]);
    assert!(program.functions.values().all(|function| !function.pinned));
}

#[test]
fn a_declaration_tells_its_size_unless_its_end_is_open() {
    let program = lower_c(
        "extern int open[], closed[3]; extern struct { int n, tail[]; } flexible; extern struct Hidden hidden;
         __attribute__((weak)) extern int maybe; __attribute__((weak)) int fallback;
         void *all[] = {open, closed, &flexible, &hidden, &maybe};",
    );
    let sizes = ["open", "closed", "flexible", "hidden"].map(|name| global(&program, name).size);
    assert_eq!(sizes, [None, Some(12), None, None]);
    assert_eq!(
        ["maybe", "fallback"].map(|name| global(&program, name).linkage),
        [Linkage::Optional, Linkage::Replaceable]
    );
}

#[test]
fn names_are_demangled_without_parameters_or_hash() {
    let program = lower_ir(
        "declare void @_ZN2ns3BoxIiE3getEv()  declare void @_ZN4core3fmt5write17h0123456789abcdefE()
         define internal void @helper.12() { ret void }  declare void @\"\\01raw\"()  declare void @_Z1fIiEvT_()",
    );
    let names: Vec<_> = program.functions.values().map(|function| &*function.source_name).collect();
    assert_eq!(names, ["ns::Box<int>::get", "core::fmt::write", "helper", "raw", "f<int>"]);
}
