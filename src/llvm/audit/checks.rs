//! The proved checks that a run can observe. Leaks and reads of unwritten memory are left to the sanitizers.

use crate::config::Kind;
use crate::ir::{Call, Op, Type, ValueId};
use crate::llvm::Results;
use crate::models::{Model, Role, Size, Source};

/// As the runtime numbers them.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Test {
    NotZero,
    Distinct,
    InBounds,
    Live,
    Freeable,
}

/// A test of one operand of an instruction.
pub struct Check {
    pub test: Test,
    /// The operand's position in LLVM's instruction, and its value.
    pub operand: (usize, ValueId),
    /// The bytes accessed; for [`Test::Distinct`], the other argument.
    pub extent: Size,
}

pub fn checks_at(results: Results, site: ValueId, kind: Kind) -> Vec<Check> {
    let (program, one) = (results.program, Size::Bytes(1));
    let op = &program.values[site].op;
    let model = match op {
        Op::Call(call) => results.models.at_direct_call(program, call),
        _ => None,
    };
    let of_accesses = |test| {
        let bytes = |value: ValueId| Size::Bytes(program.size_of(program.values[value].ty).into());
        match (op, model) {
            (&Op::Load { address, .. }, _) => vec![Check { test, operand: (0, address), extent: bytes(site) }],
            (&Op::Store { address, value, .. }, _) => vec![Check { test, operand: (1, address), extent: bytes(value) }],
            (Op::Call(call), Some(model)) => of_library(test, call, model),
            _ => Vec::new(),
        }
    };
    let of_argument = |test, call: &Call, index: usize, extent| {
        let is_scalar = |&&value: &&ValueId| matches!(program.values[value].ty, Type::Int(..=64) | Type::Pointer);
        call.args.get(index).filter(is_scalar).map(|&value| Check { test, operand: (index, value), extent })
    };
    let single = match (kind, op, model) {
        (Kind::Null, ..) => return of_accesses(Test::NotZero),
        (Kind::Bounds, ..) => return of_accesses(Test::InBounds),
        (Kind::UseAfterFree, ..) => return of_accesses(Test::Live),
        (Kind::DivZero, &Op::Binary { rhs, .. }, _) if matches!(program.values[rhs].ty, Type::Int(..=64)) => {
            Some(Check { test: Test::NotZero, operand: (1, rhs), extent: one })
        }
        (Kind::Assert, Op::Call(call), Some(Model { role: Some(Role::Assert), .. })) => {
            of_argument(Test::NotZero, call, 0, one)
        }
        (Kind::Alias, Op::Call(call), Some(_)) => of_argument(Test::Distinct, call, 0, Size::Argument(1)),
        (Kind::DoubleFree, Op::Call(call), Some(model)) => match model.frees.map(|frees| frees.pointer) {
            Some(Source::Argument(index)) => of_argument(Test::Freeable, call, index, one),
            _ => None,
        },
        _ => None,
    };
    single.into_iter().collect()
}

fn of_library(test: Test, call: &Call, model: &Model) -> Vec<Check> {
    let accesses = model.reads.iter().map(|read| read.access).chain(model.writes.iter().map(|write| write.access));
    let certain = accesses.filter(|access| access.exact && !(access.nullable && test == Test::NotZero));
    let check = |access: crate::models::Access| match access.pointer {
        Source::Argument(index) => Some(Check { test, operand: (index, call.args[index]), extent: access.size }),
        _ => None,
    };
    certain.filter_map(check).collect()
}
