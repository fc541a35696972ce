use super::*;
use std::fmt::Write;

#[test]
fn a_path_without_a_store_stays_in_the_phi() {
    let program = lower_c("int f(int c) { int x; if (c) x = 1; return x; }");
    assert_eq!(
        listing(&program),
        ["Write c(%c)", "Read c(%c)", "Compare(%c, 0)", "Write x(1)", "Phi x(Unwritten, 1)", "Read x(x@if.end)"]
    );
}

#[test]
fn phis_stand_only_where_live_definitions_meet() {
    let program = lower_c(
        "int f(int n) { int same = 1, dead, sum = 0; same = 2;
           for (int i = 0; i < n; i++) { if (i & 1) dead = 1; else dead = 2; for (int j = 0; j < n; j++) n; sum++; }
           return sum + same; }",
    );
    let phis = lines_of(&program, "Phi");
    let variables: Vec<_> = phis.iter().map(|phi| phi.split('(').next().unwrap()).collect();
    assert_eq!(variables, ["Phi sum", "Phi i", "Phi j"]);
}

#[test]
fn a_lifetime_marker_forgets_the_last_round() {
    let source = "void use(int); void f(int c) { for (;;) { int x; if (c) x = 1; use(x); } }";
    let program = compile(source, "c", &["-O1", "-Xclang", "-disable-llvm-passes"]).lower().0;
    assert_eq!(lines_of(&program, "Phi"), ["Phi x(Unwritten, 1)"]);
    assert_eq!(lines_of(&program, "Call"), ["Call(@use+0, x@if.end)"]);
}

#[test]
fn slots_that_are_not_plain_stay_in_memory() {
    let program = lower_c(
        "void g(int *); int f(void) { int a = 1, b = 2, c = 3; volatile int d = 4; int *p = &b;
           g(&a); return *(char *)&c + d + *p; }",
    );
    assert_eq!(lines_of(&program, "Alloca").len(), 4);
    assert_eq!(lines_of(&program, "Write"), ["Write p(%b)"]);
}

#[test]
fn nothing_is_promoted_where_a_call_returns_twice() {
    for flags in [&[][..], &["-ffreestanding"]] {
        let source = "int _setjmp(void *); int f(void *b) { int x = 1; if (_setjmp(b)) return x; x = 2; return 0; }";
        let program = compile(source, "c", flags).lower().0;
        assert!(lines_of(&program, "Write").is_empty() && function(&program, "_setjmp").returns_twice);
    }
}

#[test]
fn unreachable_blocks_stay_even_with_a_cycle_of_copies() {
    let program = lower_ir(
        "define i32 @f() { entry: %x = alloca i32  store i32 1, ptr %x  br label %end
           dead: store i32 %v, ptr %x  %v = load i32, ptr %x  br label %end
           end: %r = load i32, ptr %x  ret i32 %r }",
    );
    assert_eq!(listing(&program), ["Write x(1)", "Write x(Unwritten)", "Read x(Unwritten)", "Read x(1)"]);
}

#[test]
fn ids_lead_back_to_a_module_that_is_unchanged() {
    let module = compile("int f(int c) { int x = 0; if (c) x = 1; return x; }", "c", &[]);
    let before = module.to_bytes(Format::Text);
    let (program, origins) = module.lower();
    assert_eq!(module.to_bytes(Format::Text), before);
    for id in function(&program, "f").values.iter() {
        let is_phi = matches!(program.values[id].op, Op::Phi { .. });
        assert_eq!((origins.slot(id).is_some(), origins.value(id).is_none()), (is_phi, is_phi));
    }
}

/// Blocks that load the slot `x`, may store to it, and go to two others at random.
fn random_function(random: &mut fastrand::Rng) -> String {
    let count = random.usize(2..12);
    let mut text = "define void @f(i1 %c) { %x = alloca i32  br label %b0\n".to_owned();
    for block in 0..count {
        let load = if random.bool() { format!("%l{block} = load i32, ptr %x") } else { String::new() };
        let store = if random.u8(..3) == 0 { format!("store i32 {block}, ptr %x") } else { String::new() };
        let (first, second) = (random.usize(..count), random.usize(..count));
        writeln!(text, "b{block}: {load} {store} br i1 %c, label %b{first}, label %b{second}").unwrap();
    }
    text + "}"
}

#[test]
fn on_random_walks_each_read_finds_the_last_write() {
    let mut random = fastrand::Rng::with_seed(1);
    for _ in 0..300 {
        let text = random_function(&mut random);
        let program = lower_ir(&text);
        let mut phis = rustc_hash::FxHashMap::<ValueId, String>::default();
        let (mut previous, mut block, mut held) = (None, function(&program, "f").entry(), "Unwritten".to_owned());
        for _ in 0..200 {
            for id in program.blocks[block].instructions.iter() {
                let current = |value| phis.get(&value).cloned().unwrap_or_else(|| show(&program, value));
                match &program.values[id].op {
                    Op::Phi { incoming, .. } => {
                        let input = incoming.iter().find(|(from, _)| Some(*from) == previous).unwrap().1;
                        phis.insert(id, current(input));
                    }
                    Op::Read { value, .. } => assert_eq!(current(*value), held, "{text}"),
                    Op::Write { value, .. } => held = current(*value),
                    other => panic!("{other:?}"),
                }
            }
            let mut successors = Vec::new();
            program.blocks[block].terminator.for_each_successor(|next| successors.push(next));
            (previous, block) = (Some(block), random.choice(successors).unwrap());
        }
    }
}
