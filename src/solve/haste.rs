//! What the solver does at a limit of time or memory.
//!
//! In haste a function is evaluated without paths and relations, and its loops are not iterated. The survey assumes the
//! worst of its inputs, a draft is dropped, and no call gets a context of its own. Each of these is what an ordinary
//! budget falls back on, so the answer stays sound.

use super::Solver;
use crate::limits::{Allowance, Limit, Limits, Stage};

pub struct Haste {
    allowance: Allowance,
    reached: Option<Limit>,
    /// What the frames and events of this stage's contexts take.
    pub context_bytes: usize,
}

impl Default for Haste {
    fn default() -> Self {
        Self { allowance: Allowance::ENDLESS, reached: None, context_bytes: 0 }
    }
}

impl Haste {
    pub fn is_on(&self) -> bool {
        self.reached.is_some()
    }
}

impl Solver<'_> {
    /// Runs a stage within its allowance.
    pub(super) fn within<T>(&mut self, limits: &mut Limits, stage: Stage, run: fn(&mut Self) -> T) -> T {
        self.haste = Haste { allowance: limits.allowance(stage), ..Haste::default() };
        let result = run(self);
        limits.note(stage, self.haste.reached);
        result
    }

    pub(super) fn drops_draft(&self) -> bool {
        self.haste.is_on() && self.stage == super::Stage::Draft
    }

    /// Whether this stage has reached a limit by now.
    pub(super) fn must_hurry(&mut self) -> bool {
        let Haste { allowance, reached, context_bytes } = &mut self.haste;
        *reached = reached.or_else(|| allowance.exceeded(*context_bytes + self.algebra.store.bytes()));
        reached.is_some()
    }
}
