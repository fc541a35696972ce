//! Results in the words of the source: text, JSON, SARIF, DOT and HTML.

mod callgraph;
mod escape;
mod facts;
mod findings;
mod json;
mod values;
mod words;

pub use callgraph::CallGraph;
pub use escape::printable;
pub use facts::Facts;
pub use findings::{Baseline, Findings, Severity, TextStyle};
pub use values::{Comparison, Report};
pub use words::{Names, Printer, list};
