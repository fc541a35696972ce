//! What library functions and intrinsics do, as data.
//!
//! The models are text: the files of `data/`, then the user's. A function gets the last model that names it, fits
//! its type and whose conditions hold of the program. Having no model is always sound, for such a declaration is
//! outside code, so every doubt (another type, a replaced allocator, a stream with hooks) ends in no model.

mod catalogue;
mod conversions;
mod file;
mod format;
mod model;
mod scanned;
mod signature;
mod surroundings;
mod syntax;
#[cfg(test)]
mod tests;

pub use conversions::Printed;
pub use file::ModelError;
pub use model::{
    Access, Allocation, Bound, Callback, Certainty, Content, Delivery, Family, Free, Keep, Model, Range, Read, Role,
    Size, Slot, Source, Tail, TailUsage, When, Write,
};
pub use scanned::Assigned;
pub use surroundings::{Surroundings, is_standard_stream};

use crate::config::Config;
use crate::ir::{Call, FuncId, Program};
use catalogue::Catalogue;
use cranelift_entity::SecondaryMap;
use signature::Signature;

/// The models of one program's functions.
#[derive(Debug, Default)]
pub struct Models {
    bound: SecondaryMap<FuncId, Option<Box<(Signature, Model)>>>,
    slot_count: usize,
    pub surroundings: Surroundings,
}

impl Models {
    /// Finds each function's model, among the built-in ones and the user's.
    pub fn bind(program: &Program, config: &Config) -> Self {
        let catalogue = Catalogue::new(program, config);
        let mut bound = SecondaryMap::new();
        for (id, function) in &program.functions {
            let verdict = catalogue.look_up(function);
            if verdict.misfit {
                log::warn!("the model of `{}` does not fit its type, and is not used", function.name.escape_debug());
            }
            bound[id] = verdict.model.map(Box::new);
        }
        Self { bound, slot_count: catalogue.slot_count, surroundings: catalogue.symbols.surroundings() }
    }

    /// What a call of the function does. The model stands in for the body, if there is one, but for a marker's:
    /// that body runs as well. A declaration without a model is outside code.
    pub fn model(&self, function: FuncId) -> Option<&Model> {
        self.bound[function].as_deref().map(|(_, model)| model)
    }

    /// As [`Self::model`], but `None` if this call's arguments do not fit, so that the model may index them.
    pub fn at_call(&self, program: &Program, callee: FuncId, call: &Call) -> Option<&Model> {
        let (signature, model) = self.bound[callee].as_deref()?;
        signature.fits_call(program, call).then_some(model)
    }

    /// As [`Self::at_call`], for the function that the call names.
    pub fn at_direct_call(&self, program: &Program, call: &Call) -> Option<&Model> {
        self.at_call(program, program.direct_callee(call)?, call)
    }

    pub fn slot_count(&self) -> usize {
        self.slot_count
    }
}
