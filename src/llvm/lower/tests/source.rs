use super::*;

fn variable<'a>(program: &'a Program, name: &str) -> &'a Variable {
    program.variables.values().find(|variable| &*variable.name == name).unwrap()
}

#[test]
fn variables_have_their_places_and_types() {
    let program = lower_c(
        "typedef const unsigned word;\nstruct Node { struct Node *next; short grid[2][3]; } head;\nint f(word n) { return n; }",
    );
    let type_of = |name| &program.source_types[variable(&program, name).ty.unwrap()];
    assert!(matches!(type_of("n"), SourceType::Integer { signed: false }));
    assert_eq!(["head", "n"].map(|name| variable(&program, name).place.unwrap().line), [2, 3]);
    assert!(matches!(op(&program, "n"), Op::Param { variable: Some(_), .. }));

    let SourceType::Record { members } = type_of("head") else { panic!() };
    assert_eq!((&*members[1].name, members[1].offset, members[1].size), ("grid", 8, 12));
    let next = &program.source_types[members[0].ty];
    assert!(matches!(next, SourceType::Pointer { pointee } if *pointee == variable(&program, "head").ty));
    let SourceType::Array { element: row, element_size: 6 } = program.source_types[members[1].ty] else { panic!() };
    assert!(matches!(program.source_types[row], SourceType::Array { element_size: 2, .. }));
}

#[test]
fn optimised_code_binds_its_variables() {
    let program = compile("int g(int); int f(int n) { int got = g(n); return got * got; }", "c", &["-O2"]).lower().0;
    assert_eq!(lines_of(&program, "Bind"), ["Bind n(%n)", "Bind got(%call)"]);
}

#[test]
fn without_debug_information_names_are_those_of_the_text() {
    let program = lower_ir(
        "define i8 @f(i8) { %2 = alloca i8  store i8 %0, ptr %2  br label %3\n %4 = load i8, ptr %2 ret i8 %4 }",
    );
    assert_eq!(listing(&program), ["Write 2(%0)", "Read 2(%0)"]);
    assert!(variable(&program, "2").artificial && matches!(op(&program, "4"), Op::Read { .. }));
    assert_eq!(&*program.blocks[function(&program, "f").blocks.nth(1)].label, "3");
}
