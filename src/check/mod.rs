//! Verdicts: one for each site and kind of check, over all its contexts.

mod dead_stores;
mod feasible;
mod uses;
mod verdicts;
mod witness;

pub use dead_stores::dead_stores;

use crate::chi::{Symbol, Term};
use crate::config::{Config, Kind};
use crate::ir::{BlockId, FuncId, Program, ValueId};
use crate::models::Models;
use crate::pointer::Pointers;
use crate::solve::{ContextId, Solution};

/// What is known of a check.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Verdict {
    /// It goes wrong whenever it is reached.
    Violated,
    /// It may go wrong, for all we know.
    Unknown,
    /// It never goes wrong.
    Proved,
    /// It is never reached.
    Unreachable,
}

/// A context and a path on which a check is not proved.
#[derive(Clone, Debug)]
pub struct Witness {
    pub context: ContextId,
    /// The child that each decision took, earliest first.
    pub path: Vec<(Symbol, usize)>,
    /// It goes wrong whenever the site is reached on this path.
    pub certain: bool,
    /// The leaves, on this path, of the terms of [`crate::solve::Answer`].
    pub subject: Term,
    pub extent: Term,
    pub object: Term,
    pub lost_at: Option<BlockId>,
}

#[derive(Clone, Debug)]
pub struct Finding {
    pub function: FuncId,
    pub site: ValueId,
    pub kind: Kind,
    pub verdict: Verdict,
    /// For `assert` and `alias`, the function called.
    pub marker: Option<FuncId>,
    /// For most that are violated or unknown. A certain one, if there is any.
    pub witness: Option<Witness>,
}

/// The findings of the kinds in [`Config::checks`], by site and kind.
pub fn run(
    program: &Program,
    models: &Models,
    pointers: &Pointers,
    config: &Config,
    solution: &mut Solution,
) -> Vec<Finding> {
    verdicts::findings(program, models, pointers, config, solution)
}
