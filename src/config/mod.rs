//! What a user may choose about an analysis.

mod checks;

pub use checks::{Kind, Kinds};

use std::time::Duration;

/// How much of the order of statements and calls the pointer analysis respects.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub enum PointerLevel {
    /// Neither.
    Andersen,
    /// The order of statements, with strong updates.
    Flow,
    /// Also that a call returns to its caller.
    Context,
}

/// Which calls of a function are analysed apart.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ContextPolicy {
    /// None: a parameter holds the join of all its arguments.
    None,
    /// Those whose last so many call sites differ.
    CallStrings(u8),
    /// Those that differ in an input that a check depends on, up to a budget. Without checks, as `All`.
    Selective,
    /// Those whose inputs differ, up to a budget.
    All,
}

/// The memory whose contents are followed from statement to statement.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum FlowPolicy {
    /// None: memory holds the join of all that is ever stored in it.
    None,
    /// What a check depends on. Without checks, as `All`.
    Selective,
    /// All, up to a budget.
    All,
}

/// A user's models of library functions, free of mistakes. Made by [`ModelFile::read`] or [`ModelFile::parse`].
#[derive(Clone, Debug)]
pub struct ModelFile {
    pub(crate) text: std::sync::Arc<str>,
}

/// Which integers are related to each other and to the sizes of blocks, by octagons.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum RelationPolicy {
    /// None.
    None,
    /// Those that a check needs.
    Selective,
    /// Those that an instruction uses together, in packs of ten.
    Syntactic,
    /// All of a function's, in packs of 32.
    All,
}

/// The settings of an analysis. Start from [`Config::default`] and change what you need.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Config {
    /// The most decisions that a term tells apart on one path. At 0, a term is one leaf.
    pub k: u8,
    /// The rounds of a loop whose decisions a term remembers, the current one included. At least 1.
    pub l: u8,
    /// Nothing outside the module names its symbols but `main`.
    pub whole_program: bool,
    /// The pointer analysis to run.
    pub pointers: PointerLevel,
    /// Which calls to analyse apart.
    pub contexts: ContextPolicy,
    /// Which memory to follow.
    pub flow: FlowPolicy,
    /// Which integers to relate.
    pub relations: RelationPolicy,
    /// The checks to answer. Precision is spent on them; with none, on what a report shows.
    pub checks: Kinds,
    /// Assume that no allocation fails.
    pub allocations_succeed: bool,
    /// Added to the built-in models. A later model of a function overrides an earlier one.
    pub models: Vec<ModelFile>,
    /// Give a coarser answer rather than take much longer. With it, two runs may differ.
    pub time_limit: Option<Duration>,
    /// Give a coarser answer rather than let the process take many more bytes.
    pub memory_limit: Option<usize>,
}

impl Default for Config {
    fn default() -> Self {
        Self {
            k: 4,
            l: 1,
            whole_program: false,
            pointers: PointerLevel::Context,
            contexts: ContextPolicy::Selective,
            flow: FlowPolicy::Selective,
            relations: RelationPolicy::Selective,
            models: Vec::new(),
            checks: Kinds::default(),
            allocations_succeed: false,
            time_limit: None,
            memory_limit: None,
        }
    }
}
