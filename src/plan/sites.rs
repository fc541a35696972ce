//! Which instructions are the sites of which checks.

use crate::config::{Kind, Kinds};
use crate::ir::{BinaryOp, Call, Constant, Op, Program, Type, ValueId};
use crate::models::{Access, Family, Model, Models, Role, Size, Source};
use crate::pointer::{ObjectKind, Pointers};

/// How far behind the load of a bit-field's word its store comes, at most.
const BIT_FIELD_UPDATE: usize = 8;

/// The checks that the solver answers at an instruction.
pub fn kinds_at(program: &Program, models: &Models, pointers: &Pointers, site: ValueId) -> Kinds {
    let access = Kinds::from_iter([Kind::Bounds, Kind::Null, Kind::UseAfterFree]);
    let is_scalar = !matches!(program.values[site].ty, Type::Bytes(_));
    match &program.values[site].op {
        Op::Load { .. } => access.with(Kind::Uninit, is_scalar && !only_updates_bits(program, site)),
        Op::Store { .. } | Op::AtomicUpdate { .. } => access,
        Op::Read { .. } => Kinds::NONE.with(Kind::Uninit, is_scalar),
        Op::Binary { op: BinaryOp::UDiv | BinaryOp::SDiv | BinaryOp::URem | BinaryOp::SRem, .. } => {
            Kinds::NONE.with(Kind::DivZero, true)
        }
        Op::Call(call) => {
            let modelled = pointers.callees(site).iter().filter_map(|&callee| models.at_call(program, callee, call));
            let wraps_allocator = pointers
                .object_of(site)
                .map(|it| pointers.object(it))
                .is_some_and(|object| matches!(object.kind, ObjectKind::Heap(_)) && !object.inherits.is_empty());
            modelled.fold(Kinds::NONE.with(Kind::Leak, wraps_allocator), |kinds, model| {
                with_those_of(kinds, program, call, model)
            })
        }
        _ => Kinds::NONE,
    }
}

fn with_those_of(kinds: Kinds, program: &Program, call: &Call, model: &Model) -> Kinds {
    let accesses = || accesses_at(program, call, model);
    let touches_bytes = accesses().any(|(_, access)| access.size != Size::Bytes(0));
    kinds
        .with(Kind::Assert, matches!(model.role, Some(Role::Assert | Role::AssertFailure)))
        .with(Kind::Alias, model.role == Some(Role::Alias))
        .with(Kind::Bounds, touches_bytes)
        .with(Kind::UseAfterFree, touches_bytes)
        .with(Kind::Null, accesses().any(|(_, access)| !access.nullable))
        .with(Kind::DoubleFree, model.frees.is_some_and(|free| free.family != Family::EXCEPTION))
        .with(Kind::Leak, model.allocates.as_ref().is_some_and(|it| it.family != Family::EXCEPTION))
}

/// As [`argument_accesses`], with those through this call's variadic arguments.
pub fn accesses_at(program: &Program, call: &Call, model: &Model) -> impl Iterator<Item = (usize, Access)> {
    let variadic = model.tail.map(|tail| tail.accesses(program, call, model.parameters));
    argument_accesses(model).chain(variadic.into_iter().flatten())
}

/// A longer chain of offsets is a pointer that moves, not a field of a field.
const DEEPEST_FIELD: usize = 32;

/// Whether the site plainly accesses a named variable or a field of one.
pub fn is_direct(program: &Program, site: ValueId) -> bool {
    let (Op::Load { mut address, .. } | Op::Store { mut address, .. }) = program.values[site].op else {
        return matches!(program.values[site].op, Op::Read { .. });
    };
    for _ in 0..DEEPEST_FIELD {
        match &program.values[address].op {
            Op::Offset { base, indices, .. } if indices.is_empty() && *base < address => address = *base,
            Op::Offset { base, indices, .. } => return indices.is_empty() && program.constant(*base).is_some(),
            op => return matches!(op, Op::Alloca { .. } | Op::Constant(Constant::Address { .. })),
        }
    }
    false
}

/// The accesses that a model makes from its arguments on, each with the argument.
pub fn argument_accesses(model: &Model) -> impl Iterator<Item = (usize, Access)> {
    let all = model.reads.iter().map(|read| read.access).chain(model.writes.iter().map(|write| write.access));
    // The message of a failed assertion is the compiler's own.
    all.filter(|_| model.role != Some(Role::AssertFailure)).filter_map(|access| match access.pointer {
        Source::Argument(index) | Source::Inside(index) => Some((index, access)),
        _ => None,
    })
}

/// Whether the load fetches a word only to write some of its bits, which the source does not count as a read.
fn only_updates_bits(program: &Program, load: ValueId) -> bool {
    let (Op::Load { address, .. }, Some(block)) = (&program.values[load].op, program.values[load].block) else {
        return false;
    };
    let instructions = program.blocks[block].instructions;
    let (mut word, mut cleared) = (load, false);
    for next in instructions.iter().skip(instructions.position(load) + 1).take(BIT_FIELD_UPDATE) {
        match program.values[next].op {
            Op::Binary { op: BinaryOp::And, lhs, .. } if lhs == word => (word, cleared) = (next, true),
            Op::Binary { op: BinaryOp::Or, lhs, .. } if lhs == word && cleared => {
                let stored = |it: ValueId| matches!(program.values[it].op, Op::Store { address: to, value, .. } if (to, value) == (*address, next));
                return instructions.iter().nth(instructions.position(next) + 1).is_some_and(stored);
            }
            _ => {}
        }
    }
    false
}
