//! What is costly to work out for a report, and so is worked out once and only when needed.

use super::words::SourceText;
use crate::chi::Symbol;
use crate::ir::{FileId, FuncId, Program, ValueId, VariableId};
use crate::memory::MemorySsa;
use cranelift_entity::{PrimaryMap, SecondaryMap, packed_option::PackedOption};
use rustc_hash::FxHashMap;
use std::sync::OnceLock;

/// Belongs to one program and one solution.
pub struct Memo {
    pub(super) files: PrimaryMap<FileId, OnceLock<Option<SourceText>>>,
    /// The first variable that holds each value.
    pub(super) holders: OnceLock<SecondaryMap<ValueId, PackedOption<VariableId>>>,
    /// For each call's outcome, how many of its children differ anywhere in the function.
    pub(super) outcomes: PrimaryMap<FuncId, OnceLock<FxHashMap<Symbol, usize>>>,
    pub(super) memory: OnceLock<MemorySsa>,
}

impl Memo {
    pub fn new(program: &Program) -> Self {
        Self {
            files: program.files.keys().map(|_| OnceLock::new()).collect(),
            holders: OnceLock::new(),
            memory: OnceLock::new(),
            outcomes: program.functions.keys().map(|_| OnceLock::new()).collect(),
        }
    }
}
