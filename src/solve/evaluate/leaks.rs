//! Whether heap blocks are lost.
//!
//! A block that has become unreachable stays so. So it is enough to look at where a name ends: the block is safe if it
//! has been freed through that name, or if the run ends while something is sure to point to it. A block without a name,
//! or whose name ends while it may be alive, is not proved.

use super::exits::is_local;
use super::{Evaluation, Event};
use crate::chi::{Symbol, Term};
use crate::config::Kind;
use crate::domain::Storage;
use crate::ir::{BlockId, Call, Op, Terminator, ValueId};
use crate::pointer::ObjectKind;
use crate::solve::Answer;
use crate::solve::body::Point;
use crate::solve::leaves::Step;
use crate::solve::state::State;

impl Evaluation<'_, '_> {
    pub(super) fn answer_allocation(&mut self, state: &State, storage: Storage) {
        if self.solver.asks_for_leaks() {
            let holds = self.algebra().truth(storage.is_named().then_some(true));
            self.answer_leak(state, storage, holds, None);
        }
    }

    pub(super) fn answer_leak(&mut self, state: &State, storage: Storage, holds: Term, lost_at: Option<BlockId>) {
        let ObjectKind::Heap(site) = self.world.kind(storage.object) else { return };
        let (subject, unknown) = (self.start_of(storage), self.solver.algebra.unknown);
        let holds = self.algebra().store.mask(holds, state.guard);
        self.events.push(Event::Answer(Answer {
            site,
            kind: Kind::Leak,
            holds,
            subject,
            extent: unknown,
            object: unknown,
            lost_at,
            is_repeat: false,
        }));
    }

    pub(super) fn may_be_alive(&mut self, life: Term) -> bool {
        let is_gone = self.algebra().map(Step::IsGone, life);
        self.algebra().flat(is_gone).truth() != Some(true)
    }

    /// The names that `ends` picks go out of use at the end of `block`.
    pub(super) fn lose(&mut self, state: &State, block: BlockId, ends: impl Fn(Storage) -> bool) {
        if !self.solver.asks_for_leaks() {
            return;
        }
        let is_return = matches!(self.program.blocks[block].terminator, Terminator::Return(_));
        for (storage, life) in state.cells.lives() {
            if !self.is_heap(storage) || !ends(storage) {
                continue;
            }
            let algebra = &mut self.solver.algebra;
            let mut is_gone = algebra.map(Step::IsGone, life);
            // It is surely lost only if no pointer can have outlived the name.
            let pointers = self.world.pointers;
            let result =
                self.program.blocks[block].terminator.operand().map(|it| pointers.locations(pointers.targets(it)));
            let result_is_vague = algebra.has(self.frame.terminator_operand(block), crate::domain::Leaf::VAGUE);
            let may_be_returned =
                result_is_vague && result.is_some_and(|all| all.iter().any(|it| it.object == storage.object));
            if !is_return || may_be_returned || self.world.may_be_stored(storage.object) {
                is_gone = algebra.store.substitute(is_gone, &[(algebra.truth(Some(false)), algebra.unknown)]);
            }
            self.answer_leak(state, storage, is_gone, Some(block));
        }
    }

    /// The frame may be left by an exception or a long jump.
    pub(super) fn abandon(&mut self, state: &State, block: BlockId) {
        let doubtful = self.without_certainty(state);
        self.lose(&doubtful, block, is_local);
    }

    /// Whether some paths of a state do not get to a later guard, whose own decisions start at `first`.
    pub(super) fn loses_paths(&mut self, before: &State, after: Term, first: Option<Symbol>) -> bool {
        if !self.holds_heap_blocks(before) {
            return false;
        }
        let store = &mut self.solver.algebra.store;
        let after = first.map_or(after, |first| store.age(after, first, 1 << 63 | u64::from(first.0), &|_| None));
        !store.is_within(before.guard, after)
    }

    /// Whether there are any whose leaks are asked about.
    pub(super) fn holds_heap_blocks(&self, state: &State) -> bool {
        self.solver.asks_for_leaks() && state.cells.lives().any(|(storage, _)| self.is_heap(storage))
    }

    /// The run may end inside a call. Unless that `ends_paths`, each path also goes on, and tells what became of the
    /// blocks that the callee cannot have let go of.
    pub(super) fn stop_in_call(&mut self, state: &State, site: ValueId, call: &Call, block: BlockId, ends_paths: bool) {
        let (mut last, pointers) = (state.clone(), self.world.pointers);
        self.clobber_blocks(&mut last, pointers.call_writes(site), |_| true);
        self.free_blocks(&mut last, site, pointers.call_frees(site), |_| true);
        let point = Point { block, index: self.program.blocks[block].instructions.position(site) };
        if ends_paths || self.world.ends_threads {
            return self.dead_end(&last, point, |_| true);
        }
        let may_be_freed = |it: Storage| pointers.region_touches(pointers.call_frees(site), it.object, 0, i64::MAX);
        let cut = state
            .cells
            .iter()
            .filter(|&&(cell, term)| last.cells.get(cell) != Some(term) || may_be_freed(cell.storage));
        let mut pending: Vec<Term> = cut.map(|&(_, term)| term).collect();
        pending.extend(call.args.iter().map(|&argument| self.get(state, argument)));
        let mut at_risk = Vec::new();
        while let Some(term) = pending.pop() {
            for storage in self.solver.algebra.named_targets(term) {
                if self.is_heap(storage) && !at_risk.contains(&storage) {
                    at_risk.push(storage);
                    pending.extend(state.cells.data(storage).map(|(_, term)| term));
                }
            }
        }
        if !at_risk.is_empty() {
            self.dead_end(&last, point, |storage| at_risk.contains(&storage));
        }
    }

    /// `site` has taken paths from the guard `before`, being undefined on them. Their blocks may be lost by then, and
    /// a call in which the run may have ended has left it to the rest of the path to say so.
    pub(super) fn end_paths(&mut self, state: &State, before: Term, site: ValueId) {
        if state.guard == before || !self.holds_heap_blocks(state) {
            return;
        }
        let guard = self.algebra().either(state.guard, Term::BOTTOM, before);
        if let Some(block) = self.program.values[site].block.filter(|_| guard != Term::BOTTOM) {
            let point = Point { block, index: self.program.blocks[block].instructions.position(site) };
            self.dead_end(&State { guard, ..state.clone() }, point, |_| true);
        }
    }

    /// The run may end at this point, or never leave the loop that starts there. The state has what is still known of
    /// memory then.
    pub(super) fn dead_end(&mut self, state: &State, point: Point, is_at_risk: impl Fn(Storage) -> bool) {
        let cells: Vec<_> =
            state.cells.iter().map(|&(cell, term)| (cell, self.leaf_under(term, state.guard))).collect();
        let anchors = self.anchors(&cells);
        let is_held = |storage: Storage| match self.body.site_of(self.program, storage.instance) {
            // A long jump, or the end of a thread, takes the variable with it.
            Some(site) => {
                !self.world.has_long_jumps && !self.world.ends_threads && self.stays_in_variable(site, storage, point)
            }
            // The caller answers for what it holds itself. A cell that held the block on entry may be all there was.
            None => {
                !self.entry_cells.iter().any(|&(_, leaf)| self.solver.algebra.named_targets(leaf).contains(&storage))
            }
        };
        let lost: Vec<_> =
            state.cells.lives().map(|it| it.0).filter(|&it| !anchors.contains_key(&it) && !is_held(it)).collect();
        let doubtful = self.without_certainty(state);
        self.lose(&doubtful, point.block, |storage| lost.contains(&storage) && is_at_risk(storage));
    }

    /// The state, but no block is sure to be alive.
    pub(super) fn without_certainty(&mut self, state: &State) -> State {
        let mut state = state.clone();
        if let Some(site) = self.body.function.values.iter().next().filter(|_| self.solver.asks_for_leaks()) {
            self.may_have_freed(&mut state.cells, site, |_| true);
        }
        state
    }

    /// Whether the call's result is the block, and the last thing written to some variable of the source.
    fn stays_in_variable(&self, site: ValueId, storage: Storage, point: Point) -> bool {
        let algebra = &self.solver.algebra;
        let result = self.frame.value(site);
        // Any other function may keep the block elsewhere, and return something else.
        let is_sure = self.world.pointers.object_of_result(self.program, self.world.models, site)
            == Some(storage.object)
            || algebra.store.as_leaf(result).is_some_and(|it| it.pointer().sole_target().is_some());
        let is_only_target = is_sure && algebra.named_targets(result)[..] == [storage];
        is_only_target
            && self.body.is_in_variable_at(self.program, site, point)
            && matches!(self.program.values[site].op, Op::Call(_))
    }
}
