//! The library's front door, and the one place that runs the pipeline.

mod checks;
mod figures;
mod flow;
mod pipeline;
mod query;
mod report;
mod stats;
mod term;
mod transform;

pub use checks::Check;
pub(crate) use figures::note_pointer_figures;
pub use flow::{Flow, FlowContext, FlowProblem, Statement, Variable};
pub use pipeline::Analysis;
pub(crate) use pipeline::{analyse_pointers, lower};
pub use query::{Call, Function, Place, Target, Value, Writes};
pub(crate) use stats::Stats;
pub use term::{Decision, Term};
