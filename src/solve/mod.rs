//! The fixpoint whose values are χ-terms.

mod solution;
mod symbols;

pub use solution::{Answer, Budget, Context, ContextId, Frame, Solution, Solved};
pub use symbols::{Decision, Meaning, OUTCOMES, Symbols};

use crate::config::Config;
use crate::ir::Program;
use crate::models::Models;
use crate::pointer::Pointers;

pub fn solve(_program: &Program, _models: &Models, _pointers: &Pointers, _config: &Config) -> Solution {
    todo!()
}
