//! The library's front door, and the one place that runs the pipeline.

mod stats;

pub use stats::Stats;
