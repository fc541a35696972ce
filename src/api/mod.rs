//! The library's front door, and the one place that runs the pipeline.

mod pipeline;
mod stats;
mod transform;

pub use pipeline::Analysis;
pub(crate) use pipeline::{analyse_pointers, note_pointer_figures};
pub(crate) use stats::Stats;
