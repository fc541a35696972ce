//! What paths gain: a solution beside the one at `-k 0`.

use crate::chi::{Lattice, Term};
use crate::domain::Leaf;
use crate::ir::{FuncId, Op, Type, ValueId};
use crate::report::Facts;
use crate::report::facts::join_of;
use crate::solve::Solution;

/// Counts of the parameters and of the instructions that have a result, in the functions that `-k 0` finds called.
#[derive(Clone, Copy, Debug, Default)]
pub struct Comparison {
    pub values: usize,
    /// Even joined over all their paths, they are fewer values than at `-k 0`, or none.
    pub narrower: usize,
    /// They are not narrower as a whole, but they are on some path.
    pub narrower_on_a_path: usize,
    /// They are not within their value at `-k 0`, as may happen since widening is not monotone.
    pub wider: usize,
}

/// A value at `-k 0`; `None` if it is never reached.
pub fn value_without_paths(blind: &Solution, function: FuncId, value: ValueId) -> Option<Leaf> {
    join_of(blind, blind.terms.leaves(blind.function(function)?.merged.value(value)))
}

pub fn is_narrower(leaf: &Leaf, than: &Leaf) -> bool {
    leaf.shape != than.shape && is_within(leaf, than)
}

/// A fact says nothing of a value that was never written, so whether it may be one does not count.
fn is_within(leaf: &Leaf, other: &Leaf) -> bool {
    leaf.is_within(&other.clone().or_unwritten(true))
}

impl Comparison {
    pub fn new(facts: &Facts, blind: &Solution) -> Self {
        let mut counts = Self::default();
        for (id, function) in facts.program.functions.iter().filter(|&(id, _)| blind.function(id).is_some()) {
            let frame = facts.solution.function(id).map(|solved| &solved.merged);
            for value in function.values.iter().filter(|&value| is_computed(facts, value)) {
                let term = frame.map_or(Term::BOTTOM, |frame| frame.value(value));
                counts.add(facts, term, value_without_paths(blind, id, value));
            }
        }
        counts
    }

    fn add(&mut self, facts: &Facts, term: Term, blind: Option<Leaf>) {
        let terms = &facts.solution.terms;
        let mut leaves = terms.leaves(term).into_iter().filter_map(|leaf| terms.as_leaf(leaf));
        self.values += 1;
        match (facts.joined(term), blind) {
            (None, None) => {}
            (None, Some(_)) => self.narrower += 1,
            (Some(joined), Some(blind)) if is_narrower(&joined, &blind) => self.narrower += 1,
            (Some(joined), Some(blind)) if is_within(&joined, &blind) => {
                self.narrower_on_a_path += usize::from(leaves.any(|leaf| is_narrower(leaf, &blind)));
            }
            (Some(_), _) => self.wider += 1,
        }
    }
}

/// Whether it is a value of its own, and not a record of what a variable holds.
fn is_computed(facts: &Facts, value: ValueId) -> bool {
    let value = &facts.program.values[value];
    value.ty != Type::Void && !matches!(value.op, Op::Read { .. } | Op::Write { .. } | Op::Bind { .. })
}
