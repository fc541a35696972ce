//! The report on values: what each function's variables and accesses can be, as text, JSON and DOT.

mod comparison;
mod dot;
mod json;
mod listing;
mod memory_dot;
mod notable;
mod text;

pub use comparison::Comparison;
pub use listing::{Content, Line, Listing, Role, Row};

use super::Facts;
use crate::ir::FuncId;
use crate::solve::Solution;

/// What a report shows.
pub struct Report<'a> {
    pub facts: &'a Facts<'a>,
    pub functions: &'a [FuncId],
    /// Also constants, every read of a variable, results of calls, and values of which nothing is known.
    pub all_values: bool,
    /// Also what each call reads and writes, and which stores reach each load.
    pub memory: bool,
    /// The solution at `-k 0`, to compare with.
    pub without_paths: Option<&'a Solution>,
}
