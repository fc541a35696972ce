//! What library functions and intrinsics do, as data.

mod format;
mod model;

pub use format::constant_string;
pub use model::{
    Access, Allocation, Bound, Callback, Certainty, Content, Family, Free, Keep, Model, Range, Read, Role, Size, Slot,
    Source, Tail, TailUsage, When, Write,
};

use crate::config::Config;
use crate::ir::{Call, FuncId, Program};
use cranelift_entity::SecondaryMap;

/// The models of one program's functions.
#[derive(Debug, Default)]
pub struct Models {
    bound: SecondaryMap<FuncId, Option<Box<Model>>>,
    slots: Vec<Box<str>>,
}

impl Models {
    /// Finds each function's model, among the built-in ones and the user's.
    pub fn bind(_program: &Program, _config: &Config) -> Self {
        Self::default()
    }

    /// What a call of the function does. The model stands in for the body, if there is one, but for a marker's:
    /// that body runs as well. A declaration without a model is outside code.
    pub fn model(&self, function: FuncId) -> Option<&Model> {
        self.bound[function].as_deref()
    }

    /// As [`Self::model`], but `None` if this call's arguments do not fit, so that the model may index them.
    pub fn at_call(&self, _program: &Program, callee: FuncId, call: &Call) -> Option<&Model> {
        self.model(callee).filter(|model| call.args.len() >= model.parameters)
    }

    pub fn slot_count(&self) -> usize {
        self.slots.len()
    }

    pub fn slot_name(&self, slot: Slot) -> &str {
        &self.slots[slot.0 as usize]
    }
}
