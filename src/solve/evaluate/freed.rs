//! Pointers that this function has freed, whatever they point to.
//!
//! A block without a name has no life of its own, so nothing is proved of it. But where one value is freed and then
//! used, that path goes wrong, and a finding can say so. It is one answer more at its site, and changes no verdict.

use super::Evaluation;
use crate::chi::Term;
use crate::config::Kind;
use crate::domain::Leaf;
use crate::ir::{BlockId, ValueId};
use crate::solve::state::State;
use crate::solve::world::ended_by;

/// The most such pointers of a state.
const MOST_FREED: usize = 16;

impl Evaluation<'_, '_> {
    pub(super) fn note_freed(&mut self, state: &mut State, site: ValueId, pointer: ValueId) {
        let base = self.body.base_of(pointer);
        if self.solver.has_questions() && self.frame.value_ids.contains(base) && state.freed.len() < MOST_FREED {
            state.freed.set(base, self.algebra().leaf(ended_by(site)));
        }
    }

    /// A phi that takes a freed pointer is one. That of a loop's head takes another in the next round.
    pub(super) fn pass_freed(&mut self, state: &mut State, join: BlockId, inputs: &[ValueId]) {
        if state.freed.is_empty() || self.body.cfg.loop_headed_by(join).is_some() {
            return;
        }
        for (phi, &input) in self.program.blocks[join].instructions.iter().zip(inputs) {
            if let Some(life) = state.freed.get(self.body.base_of(input)).filter(|_| state.freed.len() < MOST_FREED) {
                state.freed.set(self.body.leader(phi), life);
            }
        }
    }

    /// Adds the paths on which the pointer has been freed to an answer that is open.
    pub(super) fn answer_if_freed(&mut self, state: &State, site: ValueId, kind: Kind, pointer: ValueId, holds: Term) {
        let Some(life) = state.freed.get(self.body.base_of(pointer)) else { return };
        let address = self.get(state, pointer);
        let has_ended = self.paths_with(life, |it| !it.is_unknown());
        let may_point = self.paths_with(address, |it| !it.pointer().is_null());
        let algebra = self.algebra();
        let is_open = algebra.store.paths_where(holds, |store, it| store.traits(it) & Leaf::VAGUE != 0);
        let paths =
            [has_ended, may_point, is_open].into_iter().fold(state.guard, |all, it| algebra.store.mask(all, it));
        if paths != Term::BOTTOM {
            let (fails, unknown) = (algebra.truth(Some(false)), algebra.unknown);
            let holds = algebra.either(paths, fails, unknown);
            self.answer(state, site, kind, address, unknown, (holds, life));
        }
    }
}
