//! What may end early: a stack object before its frame, and a run inside a call.

use crate::ir::{FuncId, Op, Program, Terminator};
use crate::models::Models;
use crate::pointer::{ObjectId, Pointers};
use cranelift_entity::EntitySet;

/// The stack objects of variable size, and those that may come after a call, which `llvm.stacksave` is.
pub fn dynamic_stack(program: &Program, pointers: &Pointers) -> EntitySet<ObjectId> {
    let mut found = EntitySet::new();
    for (id, block) in &program.blocks {
        let mut is_late = id != program.functions[block.function].entry();
        for value in block.instructions.iter() {
            match program.values[value].op {
                Op::Call(_) => is_late = true,
                Op::Alloca { count, .. } if is_late || count.is_some() => found.extend(pointers.object_of(value)),
                _ => {}
            }
        }
    }
    found
}

/// The functions inside which a run or a thread may end.
pub fn stopping_functions(program: &Program, models: &Models, pointers: &Pointers) -> EntitySet<FuncId> {
    let may_stop = |&id: &FuncId| {
        let is_dead_end = |block| matches!(program.blocks[block].terminator, Terminator::Unreachable);
        program.functions[id].promises.never_returns
            || program.functions[id].blocks.iter().any(is_dead_end)
            || models.model(id).is_some_and(|model| model.never_returns || model.runs_outside_code)
    };
    let (mut pending, mut found): (Vec<_>, _) = (program.functions.keys().filter(may_stop).collect(), EntitySet::new());
    while let Some(function) = pending.pop() {
        if found.insert(function) {
            pending.extend(pointers.callers(function).iter().filter_map(|&call| program.function_of(call)));
        }
    }
    found
}
