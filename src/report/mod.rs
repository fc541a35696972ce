//! Results in the words of the source: text, JSON, SARIF, DOT and HTML.

mod escape;
mod facts;
mod words;

pub use escape::printable;
pub use facts::Facts;
pub use words::{Names, Printer};
