//! Which functions a call through a pointer may enter, by what it passes.

use super::derivation::is_wide;
use crate::ir::{Call, FuncId, Op, Program, Type};
use cranelift_entity::EntityRef;

/// Which parameters each function's body depends on.
pub(super) struct Signatures(Vec<Option<Box<[bool]>>>);

impl Signatures {
    pub fn new(program: &Program) -> Self {
        Self(vec![None; program.functions.len()])
    }

    /// False if the callee needs a parameter that the call does not pass in any form that the callee could read.
    /// Surplus arguments and unused parameters do no harm on real machines, and programs rely on that.
    pub fn fit(&mut self, program: &Program, call: &Call, callee: FuncId) -> bool {
        let params = program.functions[callee].params;
        let is_float = |ty| matches!(ty, Type::F32 | Type::F64);
        let is_missing = |position: usize| {
            let wanted = program.values[params.nth(position)].ty;
            call.args.get(position).is_none_or(|&argument| match (program.values[argument].ty, wanted) {
                (Type::Bytes(_), _) | (_, Type::Bytes(_)) => false,
                (given, Type::Pointer) if program.constant(argument).is_none() && !is_wide(program, given) => true,
                (given, wanted) => is_float(given) != is_float(wanted),
            })
        };
        let used = &mut self.0[callee.index()];
        !(0..params.len()).any(|position| {
            is_missing(position) && used.get_or_insert_with(|| used_parameters(program, callee))[position]
        })
    }
}

fn used_parameters(program: &Program, function: FuncId) -> Box<[bool]> {
    let function = &program.functions[function];
    let mut used = vec![!function.has_body(); function.params.len()];
    let mut mark = |operand| {
        if function.params.contains(operand) {
            used[function.params.position(operand)] = true;
        }
    };
    for op in function.values.iter().map(|value| &program.values[value].op) {
        if !matches!(op, Op::Read { .. } | Op::Write { .. } | Op::Bind { .. }) {
            op.for_each_operand(&mut mark);
        }
    }
    function.blocks.iter().filter_map(|block| program.blocks[block].terminator.operand()).for_each(mark);
    used.into()
}
