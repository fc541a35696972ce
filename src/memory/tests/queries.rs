//! Which stores reach a load, and the picture of a function.

use super::cases::{APPENDIX, analysed};
use crate::config::PointerLevel;
use crate::ir::{Op, ValueId};
use crate::memory::{MemorySsa, Step};

/// For each load of the global, in order: `function:line` of the writes that reach it, and where else it may be from.
fn reaching(source: &str, global: &str, whole_program: bool, level: PointerLevel) -> Vec<String> {
    let analysed = analysed(source, whole_program);
    let (program, pointers) = (&analysed.program, analysed.at(level));
    let subject = analysed.subject(&pointers);
    let named = |address: ValueId| match program.constant(address) {
        Some(crate::ir::Constant::Address { symbol: crate::ir::Symbol::Global(id), .. }) => {
            &*program.globals[*id].name == global
        }
        _ => program.values[address].name.as_deref() == Some(global),
    };
    let loads =
        program.values.iter().filter(|(_, value)| matches!(value.op, Op::Load { address, .. } if named(address)));
    let loads: Vec<_> = loads.map(|(load, _)| load).collect();
    let answers = MemorySsa::new(subject).reaching(subject, &loads).into_iter().map(|reaching| {
        let writes = reaching.writes.iter().map(|&write| match &program.values[write].op {
            Op::Store { value, .. } => format!("{:?}", program.constant(*value).unwrap()),
            _ => "call".into(),
        });
        let entries = reaching.entries.iter().map(|&function| format!("entry of {}", program.functions[function].name));
        let mut words: Vec<_> = writes.chain(entries).chain(reaching.unwritten.then(|| "unwritten".into())).collect();
        words.sort();
        words.join(", ")
    });
    answers.collect()
}

/// Appendix B: `*x = 3` is a strong update, so `a = 4` and `**p = 1` do not reach `b = a`.
#[test]
fn an_indirect_strong_update_hides_earlier_stores() {
    assert_eq!(reaching(APPENDIX, "a", true, PointerLevel::Andersen), ["Int(1), Int(3), Int(4)"]);
    assert_eq!(reaching(APPENDIX, "a", true, PointerLevel::Flow), ["Int(3)"]);
}

#[test]
fn stores_reach_along_valid_paths_only() {
    let source = "static void maybe(int n) { if (n) a = 1; }
        int one(int n) { a = 2; maybe(n); return a; } int two(int n) { a = 3; maybe(n); return a; } int get(void) { return a; }";
    assert_eq!(
        reaching(source, "a", false, PointerLevel::Context),
        ["Int(1), Int(2)", "Int(1), Int(3)", "entry of get"]
    );
}

#[test]
fn calls_and_unwritten_memory_are_told() {
    let source = "#include <stdio.h>\nint main(int n) { int x; if (n) x = 1; else scanf(\"%d\", &x); return x; }";
    assert_eq!(reaching(source, "x", true, PointerLevel::Context), ["Int(1), call, unwritten"]);
}

#[test]
fn a_picture_has_a_phi_where_versions_meet() {
    let analysed = analysed("int f(int n) { if (n) a = 1; return a; }", false);
    let subject = analysed.subject(&analysed.andersen);
    let pictures = MemorySsa::new(subject).pictures(subject, analysed.program.function_named("f").unwrap());
    let [picture] = &pictures[..] else { panic!("{} pictures", pictures.len()) };
    let kind = |step| {
        ["entry", "phi", "write", "read", "exit"][match step {
            Step::Entry => 0,
            Step::Phi(_) => 1,
            Step::Write(_) => 2,
            Step::Read(_) => 3,
            Step::Exit => 4,
        }]
    };
    let steps: Vec<_> = picture.steps.iter().map(|(step, inputs)| (kind(*step), &inputs[..])).collect();
    assert_eq!(steps, [("entry", &[][..]), ("phi", &[0, 2]), ("write", &[]), ("read", &[1]), ("exit", &[1])]);
}
