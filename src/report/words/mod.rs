//! Turns ids into the words of the source: names, expressions, leaves, decisions and terms.
//!
//! All text that leaves this module has been through [`crate::escape::printable`], so it is one line and safe on a terminal.

mod access;
mod arms;
mod caller;
mod condition;
mod decision;
mod expression;
mod flow;
mod leaf;
mod member;
mod names;
mod printer;
mod source;
mod term;

pub use decision::{Arm, Choice};
pub use leaf::{LeafEntry, LeafKind, Reading, integer};
pub use names::{Names, Position, range};
pub use printer::Printer;
pub use source::SourceText;
pub use term::{Entry, TermIndex, Terms, arms_by_child};

pub const OUTSIDE_CODE: &str = "outside code";
/// Offsets and sizes from here on come from the width of an index, not from the program.
pub const FAR: i64 = 1 << 30;

/// The items, separated by commas. Those beyond the first `most` are only counted.
pub fn list(items: impl ExactSizeIterator<Item = String>, most: usize) -> String {
    let hidden = items.len().saturating_sub(most);
    let shown: Vec<String> = items.take(most).chain((hidden > 0).then(|| format!("… {hidden} more"))).collect();
    shown.join(", ")
}

/// As in "1 byte" and "2 bytes".
pub fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}
