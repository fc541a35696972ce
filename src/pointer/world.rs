//! The program with its surroundings: who can name a symbol, and what runs when a function is called.

use super::derivation::{Derivation, Derivations};
use crate::ir::{Call, FuncId, Linkage, Op, Program, ValueId};
use crate::models::{Model, Models};

/// What does not change from one level of pointer analysis to the next.
pub(super) struct Setting {
    pub whole_program: bool,
    pub derivations: Derivations,
}

/// What a call of a function may run. Several may apply at once.
#[derive(Clone, Copy)]
pub struct Behaviour<'a> {
    pub model: Option<&'a Model>,
    pub runs_body: bool,
    pub runs_outside_code: bool,
}

#[derive(Clone, Copy)]
pub(super) struct World<'a> {
    pub program: &'a Program,
    pub models: &'a Models,
    pub setting: &'a Setting,
}

impl<'a> World<'a> {
    pub fn derivation(self, value: ValueId) -> Option<Derivation> {
        self.setting.derivations.of(self.program, value)
    }

    pub fn call(self, value: ValueId) -> Option<&'a Call> {
        match &self.program.values[value].op {
            Op::Call(call) => Some(call),
            _ => None,
        }
    }

    pub fn behaviour(self, callee: FuncId, call: &Call) -> Behaviour<'a> {
        let model = self.models.at_call(self.program, callee, call);
        let has_body = self.program.functions[callee].has_body();
        Behaviour {
            model,
            runs_body: has_body && model.is_none_or(Model::is_marker),
            runs_outside_code: model.is_none() && !self.has_final_body(callee),
        }
    }

    /// Whether no other code can stand in for the module's.
    pub fn has_final_body(self, function: FuncId) -> bool {
        let function = &self.program.functions[function];
        function.has_body() && !self.is_replaceable(function.linkage)
    }

    pub fn is_replaceable(self, linkage: Linkage) -> bool {
        linkage == Linkage::Replaceable && !self.setting.whole_program
    }

    /// Whether outside code can name a symbol that the module defines.
    pub fn is_visible(self, linkage: Linkage, pinned: bool) -> bool {
        pinned || (linkage != Linkage::Internal && !self.setting.whole_program)
    }

    /// Whether a call of outside code is known to keep no pointer, and to touch only what its arguments point into.
    pub fn is_confined(self, callee: FuncId, call: &Call) -> bool {
        self.program.functions[callee].name.starts_with("llvm.")
            && (call.promises.only_arguments || call.promises.writes_nothing)
    }
}
