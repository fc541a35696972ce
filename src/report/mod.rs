//! Results in the words of the source: text, JSON, SARIF, DOT and HTML.

mod callgraph;
mod explain;
mod facts;
mod findings;
mod flow;
mod html;
mod json;
mod memo;
mod premises;
mod values;
mod words;

pub use callgraph::CallGraph;
pub use explain::{Explanation, Question, Site};
pub use facts::Facts;
pub use findings::{Baseline, Describer, Findings, Severity, TextStyle};
pub use flow::{FlowAnalysis, FlowReport};
pub use html::Explorer;
pub use memo::Memo;
pub use premises::Premises;
pub use values::{Comparison, Report};
pub use words::{Choice, LeafKind, Names, Printer, Reading, TermIndex, Terms, list};
