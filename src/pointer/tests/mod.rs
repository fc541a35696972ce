//! The analysis on small C and C++ programs, which state what they expect.
//!
//! `TARGETS(p, "a b+8")` lists a pointer's locations. An object goes by its name, and a heap object by the function
//! that is called for it, with `#2` for its second call. `+0..24/8` is a progression, and `+*` any offset.

mod calls;
mod effects;
mod integers;
mod memory;

use super::{Location, ObjectId, ObjectKind, Offsets, Pointers, analyse};
use crate::config::Config;
use crate::ir::{Call, FuncId, Op, Program, ValueId};
use crate::llvm::testing::compile;
use crate::models::Models;

const PRELUDE: &str = r#"
#ifndef NO_HEADERS
#include <stdarg.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#endif
#ifdef __cplusplus
extern "C"
#endif
void chi_no_alias(const void *, const void *);
#define TARGETS(pointer, expected) chi_no_alias((const void *)(pointer), expected)
int input(void);
void consume(void *);
void *produce(void);
static int a, b, c;
"#;

struct Case {
    program: Program,
    models: Models,
    pointers: Pointers,
}

impl Case {
    fn new(source: &str, language: &str, flags: &[&str], whole_program: bool) -> Self {
        let program = compile(&format!("{PRELUDE}{source}"), language, flags).lower().0;
        let config = Config { whole_program, ..Config::default() };
        let models = Models::bind(&program, &config);
        let case =
            Self { pointers: analyse(&program, &models, &config, crate::limits::Allowance::ENDLESS), program, models };
        for (_, call) in case.calls("chi_no_alias") {
            let expected = String::from_utf8_lossy(case.program.constant_string(call.args[1]).unwrap());
            let line =
                case.program.values[call.args[0]].place.map(|place| place.line as usize - PRELUDE.lines().count());
            assert_eq!(case.targets(call.args[0]), expected, "near line {line:?}");
        }
        case
    }

    /// A whole C program.
    fn check(source: &str) -> Self {
        Self::new(source, "c", &[], true)
    }

    fn function(&self, name: &str) -> FuncId {
        self.program.function_named(name).unwrap()
    }

    /// The direct calls of a function, or with `*` the indirect ones.
    fn calls(&self, callee: &str) -> Vec<(ValueId, &Call)> {
        let calls = self
            .program
            .values
            .iter()
            .filter_map(|(id, value)| if let Op::Call(call) = &value.op { Some((id, call)) } else { None });
        calls.filter(|(_, call)| self.callee_name(call) == callee).collect()
    }

    fn call(&self, callee: &str, nth: usize) -> ValueId {
        self.calls(callee)[nth].0
    }

    fn callee_name(&self, call: &Call) -> &str {
        self.program.direct_callee(call).map_or("*", |callee| &self.program.functions[callee].source_name)
    }

    /// A heap object comes after the function whose name it has.
    fn object(&self, name: &str) -> ObjectId {
        self.pointers.objects().map(|(id, _)| id).filter(|&id| self.name(id) == name).last().unwrap()
    }

    fn name(&self, object: ObjectId) -> String {
        match self.pointers.object(object).kind {
            ObjectKind::Outside => "outside".into(),
            ObjectKind::Library => "library".into(),
            ObjectKind::VarArgs(_) => "...".into(),
            ObjectKind::Global(global) => self.program.globals[global].name.trim_start_matches("_ZL1").into(),
            ObjectKind::Function(function) => self.program.functions[function].source_name.to_string(),
            ObjectKind::Stack(value) => self.program.values[value].name.as_deref().unwrap().into(),
            ObjectKind::Heap(value) => {
                let Op::Call(call) = &self.program.values[value].op else { panic!("a heap object comes from a call") };
                let callee = self.callee_name(call);
                match self.calls(callee).iter().position(|call| call.0 == value).unwrap() {
                    0 => callee.into(),
                    earlier => format!("{callee}#{}", earlier + 1),
                }
            }
        }
    }

    fn location(&self, location: Location) -> String {
        let (name, offsets) = (self.name(location.object), location.offsets());
        let end = |end: i64, is_bounded: bool| if is_bounded { end.to_string() } else { String::new() };
        match offsets {
            _ if offsets == Offsets::ZERO || location.object <= ObjectId::LIBRARY => name,
            Offsets::ANY => format!("{name}+*"),
            Offsets { first, stride: 0, .. } => format!("{name}{first:+}"),
            Offsets { first, last, stride } => {
                format!(
                    "{name}+{}..{}/{stride}",
                    end(first, offsets.is_bounded_below()),
                    end(last, offsets.is_bounded_above())
                )
            }
        }
    }

    fn targets(&self, value: ValueId) -> String {
        words(self.pointers.locations(self.pointers.targets(value)).iter().map(|&location| self.location(location)))
    }

    fn functions(&self, functions: &[FuncId]) -> String {
        words(functions.iter().map(|&function| self.program.functions[function].source_name.to_string()))
    }

    fn escaped(&self, name: &str) -> bool {
        self.pointers.escaped(self.object(name))
    }
}

fn words(words: impl Iterator<Item = String>) -> String {
    let mut words: Vec<_> = words.collect();
    words.sort();
    words.join(" ")
}
