//! All that a report is made from.

use super::words::Names;
use crate::chi::{Lattice, Term};
use crate::config::Config;
use crate::domain::Leaf;
use crate::ir::Program;
use crate::models::Models;
use crate::pointer::Pointers;
use crate::solve::Solution;

/// The results of an analysis, with the means to put them into words.
pub struct Facts<'a> {
    pub program: &'a Program,
    pub models: &'a Models,
    pub pointers: &'a Pointers,
    pub solution: &'a Solution,
    pub config: &'a Config,
    pub names: Names<'a>,
}

impl<'a> Facts<'a> {
    pub fn new(
        program: &'a Program,
        models: &'a Models,
        pointers: &'a Pointers,
        solution: &'a Solution,
        config: &'a Config,
    ) -> Self {
        Self { program, models, pointers, solution, config, names: Names::new(program, pointers) }
    }

    /// What a term is without regard to paths; `None` if it is on no path.
    pub fn joined(&self, term: Term) -> Option<Leaf> {
        self.join_of(self.solution.terms.leaves(term))
    }

    pub(super) fn join_of(&self, leaves: impl IntoIterator<Item = Term>) -> Option<Leaf> {
        join_of(self.solution, leaves)
    }
}

pub(super) fn join_of(solution: &Solution, leaves: impl IntoIterator<Item = Term>) -> Option<Leaf> {
    leaves.into_iter().filter_map(|leaf| solution.terms.as_leaf(leaf).cloned()).reduce(|sum, leaf| sum.join(&leaf))
}
