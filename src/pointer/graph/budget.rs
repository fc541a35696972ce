//! What keeps the solver from running for long.
//!
//! Work is counted in steps, so that the same input always gives the same answer. Each time the steps run out,
//! the widest set that may be kept gets narrower. A set that grows beyond it lets its objects escape, which leaves it
//! with just [`OUTSIDE`]: more than it had, and as cheap as can be. At a limit of time or memory, it is the
//! narrowest at once.

use super::places::OUTSIDE;
use super::{Graph, Node};
use crate::limits::{Allowance, Limit};
use crate::pointer::sets::SetId;

const FIRST_LIMIT: usize = 512;
const LAST_LIMIT: usize = 8;
/// The steps between two looks at the clock.
const STEPS_UNWATCHED: usize = 1 << 14;

pub(in crate::pointer) struct Budget {
    steps: usize,
    allowance: Allowance,
    /// All steps so far.
    pub spent: usize,
    next_cut: usize,
    next_look: usize,
    pub reached_limit: Option<Limit>,
    /// The most places that a set may have, once the budget has run out.
    pub widest_set: Option<usize>,
}

impl Budget {
    pub fn new(steps: usize, allowance: Allowance) -> Self {
        Self { steps, allowance, spent: 0, next_cut: steps, next_look: 0, reached_limit: None, widest_set: None }
    }

    pub(super) fn spend(&mut self, steps: usize) {
        self.spent += steps;
        if self.spent > self.next_cut {
            self.next_cut = self.spent + self.steps / 4;
            self.widest_set = Some(self.widest_set.map_or(FIRST_LIMIT, |limit| (limit / 4).max(LAST_LIMIT)));
        }
    }
}

impl Graph {
    pub(super) fn watch_limits(&mut self) {
        let budget = &mut self.budget;
        if budget.spent >= budget.next_look && budget.reached_limit.is_none() {
            budget.next_look = budget.spent + STEPS_UNWATCHED;
            budget.reached_limit = budget.allowance.exceeded(self.sets.bytes() + size_of_val(&self.nodes[..]));
            budget.widest_set = budget.reached_limit.map(|_| LAST_LIMIT).or(budget.widest_set);
        }
    }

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
