//! Results in the words of the source: text, JSON, SARIF, DOT and HTML.

mod escape;

pub use escape::printable;
