//! Whether reading an unwritten value is a fault. Compilers load early, and copy structs with all that was never
//! written in them, so a load alone is none.

use crate::ir::{BinaryOp, Op, Program, SourceType, Terminator, ValueId};
use smallvec::{SmallVec, smallvec};

/// How far behind a load its use is looked for.
const NEAREST_USE: usize = 64;

/// Whether its own block computes with what a load yields.
pub fn is_used_at_once(program: &Program, read: ValueId) -> bool {
    let Some(block) = program.values[read].block.map(|it| &program.blocks[it]) else { return true };
    let is_returned = |value| matches!(block.terminator, Terminator::Return(Some(it)) if it == value);
    if let Op::Read { variable, value, is_used } = program.values[read].op {
        // C lets a function end without `return`, so long as its caller does not use the result.
        return is_used && !(program.variables[variable].artificial && is_returned(value));
    }
    // Setting a bit-field masks its word, so only what becomes of that counts.
    let mut words: SmallVec<[ValueId; 4]> = smallvec![read];
    for user in block.instructions.iter().skip(block.instructions.position(read)).take(NEAREST_USE) {
        let (op, mut is_user) = (&program.values[user].op, false);
        op.for_each_operand(|operand| is_user |= words.contains(&operand));
        match op {
            _ if !is_user => {}
            Op::Binary { op: BinaryOp::And | BinaryOp::Or, .. } => words.push(user),
            Op::Store { .. } | Op::Insert { .. } | Op::Select { .. } | Op::Write { .. } | Op::Bind { .. } => {}
            Op::Call(call) => {
                let needs = |(nth, arg)| nth < 32 && call.defined_args >> nth & 1 != 0 && words.contains(arg);
                if words.contains(&call.callee) || call.args.iter().enumerate().any(needs) {
                    return true;
                }
            }
            _ => return true,
        }
    }
    block.terminator.operand().is_some_and(|it| words.contains(&it))
        && !(is_returned(read) && loads_struct(program, read))
}

/// Whether a load may take the whole of a local struct, as returning one in a register does.
fn loads_struct(program: &Program, load: ValueId) -> bool {
    let Op::Load { mut address, .. } = program.values[load].op else { return false };
    while let Op::Offset { base, bytes: 0, ref indices, .. } = program.values[address].op
        && indices.is_empty()
        && base < address
    {
        address = base;
    }
    let Op::Alloca { size, variable, .. } = program.values[address].op else { return false };
    let ty = variable.and_then(|it| program.variables[it].ty).map(|it| &program.source_types[it]);
    size == u64::from(program.size_of(program.values[load].ty))
        && ty.is_none_or(|it| matches!(it, SourceType::Record { .. }))
}
