//! The program together with a pointer analysis of it.

use crate::ir::{BlockId, Call, FuncId, Op, Program, Type, ValueId};
use crate::models::{Model, Models};
use crate::pointer::{Behaviour, Pointers};

#[derive(Clone, Copy)]
pub struct Subject<'a> {
    pub program: &'a Program,
    pub models: &'a Models,
    pub pointers: &'a Pointers,
}

impl<'a> Subject<'a> {
    pub(super) fn word(self) -> u64 {
        self.program.size_of(Type::Pointer).into()
    }

    pub(super) fn bodies(self) -> impl Iterator<Item = FuncId> {
        let runs = move |&id: &FuncId| self.program.functions[id].has_body() && self.pointers.is_reachable(id);
        self.program.functions.keys().filter(runs)
    }

    pub(super) fn call(self, value: ValueId) -> Option<&'a Call> {
        match &self.program.values[value].op {
            Op::Call(call) => Some(call),
            _ => None,
        }
    }

    pub(super) fn block_of(self, instruction: ValueId) -> BlockId {
        self.program.values[instruction].block.expect("an instruction lies in a block")
    }

    pub(super) fn function_of(self, instruction: ValueId) -> FuncId {
        self.program.blocks[self.block_of(instruction)].function
    }

    /// Whether the value is no pointer, but used as one could point to more than its targets.
    pub(super) fn is_number(self, value: ValueId) -> bool {
        self.program.values[value].ty != Type::Pointer && self.pointers.is_guessed(value)
    }

    /// The models of a call's callees.
    pub(super) fn models_at(self, value: ValueId) -> impl Iterator<Item = &'a Model> {
        let callees = self.call(value).into_iter().flat_map(move |call| {
            self.pointers.callees(value).iter().map(move |&callee| self.models.at_call(self.program, callee, call))
        });
        callees.flatten()
    }

    fn behaviour(self, call: ValueId, callee: FuncId) -> Option<Behaviour<'a>> {
        Some(self.pointers.behaviour(self.program, self.models, callee, self.call(call)?))
    }

    /// Whether the call, if it goes to this callee, may run the body that the module shows.
    pub(super) fn runs_body(self, call: ValueId, callee: FuncId) -> bool {
        self.behaviour(call, callee).is_some_and(|behaviour| behaviour.runs_body)
    }

    /// Whether no other code can stand in for that body.
    pub(super) fn runs_only_body(self, call: ValueId, callee: FuncId) -> bool {
        self.behaviour(call, callee).is_some_and(|behaviour| behaviour.runs_body && !behaviour.runs_outside_code)
    }

    /// Whether a call does nothing but run one of the module's bodies.
    pub(super) fn is_transparent(self, call: ValueId) -> bool {
        !self.pointers.calls_outside(call)
            && self.pointers.callees(call).iter().all(|&callee| self.runs_body(call, callee))
    }
}
