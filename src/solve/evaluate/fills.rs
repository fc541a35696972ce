//! What a loop that writes one element after another has written when it is left.
//!
//! No leaf can say "the elements below `i` are written", so this is not found round by round. It is read off the loop's
//! shape, and the contents are then whatever is ever stored there.

use super::Evaluation;
use crate::domain::{Leaf, Offsets};
use crate::ir::{BlockId, Type};
use crate::solve::body::Fill;
use crate::solve::state::{Span, State};

impl Evaluation<'_, '_> {
    pub(super) fn note_fills(&mut self, state: &mut State, from: BlockId, to: BlockId) {
        let cfg = &self.body.cfg;
        let is_left = |fill: &&Fill| cfg.loop_contains(fill.of_loop, from) && !cfg.loop_contains(fill.of_loop, to);
        for &fill in self.body.fills_around(from).iter().filter(is_left) {
            self.note_fill(state, fill, cfg.dominates(fill.block, from));
        }
    }

    fn note_fill(&mut self, state: &mut State, fill: Fill, has_stored_in_this_round: bool) -> Option<()> {
        let base = self.get(state, fill.base);
        let base = Some(self.algebra().flat(base)).filter(|leaf| !leaf.unwritten)?;
        // Had the base been null, the first store would have ended the run.
        let &[target] = base.pointer().targets()? else { return None };
        let storage = Some(target.storage).filter(|&it| it.is_named() && self.world.is_followed(it))?;
        let (origin, extra) = (target.offsets.exact()?, i128::from(has_stored_in_this_round));
        let byte = |index: i128| i128::from(origin) + fill.offset + index * i128::from(fill.size);
        let start = u32::try_from(byte(fill.first)).ok()?;
        let least = self.bounds_of(state, fill.counter).0;
        let mut end = byte(least + extra).clamp(0, Span::END.into()) as u32;
        if least >= 0 && (origin, fill.offset) == (0, 0) && self.reaches_end(state, fill, extra) {
            end = Span::END;
        }
        if start >= end || state.cells.life(storage).is_none() {
            return None;
        }
        let bytes = Offsets::between(start.into(), i128::from(end) - 1, 1);
        let known = self.read_many(state, storage, bytes, Type::Int(8));
        if known.is_none_or(|term| self.solver.algebra.has(term, Leaf::MAY_BE_UNWRITTEN)) {
            self.overwrite_data(&mut state.cells, storage, Span::stretch(start..end), self.solver.algebra.unknown);
        }
        Some(())
    }
}
