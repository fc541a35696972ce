//! What keeps the solver from running for long.
//!
//! Work is counted in steps, so that the same input always gives the same answer. Each time the allowance runs out,
//! the widest set that may be kept gets narrower. A set that grows beyond it lets its objects escape, which leaves it
//! with just [`OUTSIDE`]: more than it had, and as cheap as can be.

use super::places::OUTSIDE;
use super::{Graph, Node};
use crate::pointer::sets::SetId;

const FIRST_LIMIT: usize = 512;
const LAST_LIMIT: usize = 8;

pub(in crate::pointer) struct Budget {
    allowance: usize,
    /// All steps so far.
    pub spent: usize,
    next_cut: usize,
    /// The most places that a set may have, once the budget has run out.
    pub widest_set: Option<usize>,
}

impl Budget {
    pub fn new(allowance: usize) -> Self {
        Self { allowance, spent: 0, next_cut: allowance, widest_set: None }
    }

    pub(super) fn spend(&mut self, steps: usize) {
        self.spent += steps;
        if self.spent > self.next_cut {
            self.next_cut = self.spent + self.allowance / 4;
            self.widest_set = Some(self.widest_set.map_or(FIRST_LIMIT, |limit| (limit / 4).max(LAST_LIMIT)));
        }
    }
}

impl Graph {
    /// If the set is too wide for the node, lets its objects escape and gives what stands for them.
    pub(super) fn give_up_on(&mut self, node: Node, set: SetId) -> Option<SetId> {
        let is_sink = [self.escaping, self.escaping_pointers, self.exposing, self.exposed].contains(&node);
        if is_sink || self.sets.len(set) <= self.budget.widest_set? {
            return None;
        }
        self.locations(set).into_iter().for_each(|location| self.escape(location.object));
        Some(self.sets.single(OUTSIDE))
    }
}
