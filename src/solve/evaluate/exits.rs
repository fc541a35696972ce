//! Returns, and the summary that is made of them.

use super::assume::REACH;
use super::{Evaluation, Event};
use crate::chi::Term;
use crate::domain::{Instance, Leaf, Storage};
use crate::ir::{BlockId, Cast, Op, ValueId, Wrap};
use crate::solve::OUTCOMES;
use crate::solve::body::{MOST_INPUT_NAMES, NAMES_PER_SITE};
use crate::solve::state::{Arm, Cell, Cells, Slot, State};
use crate::solve::summary::{Exported, Outcome, Summary, fresh_name};
use crate::solve::world::ended_by;
use rustc_hash::FxHashMap;

/// Whether the frame, or a callee, made the block.
pub fn is_local(storage: Storage) -> bool {
    storage.instance.0 > MOST_INPUT_NAMES
}

impl Evaluation<'_, '_> {
    pub(super) fn exit(&mut self, block: BlockId, state: State, result: Option<ValueId>) {
        self.drop_at_return(&state, block, result);
        let Some(result) = result else {
            return self.events.push(Event::Exit(block, Arm::new(state, self.solver.algebra.unknown)));
        };
        // A predicate tells its caller about its arguments, so its two answers are two ways out.
        let (mut condition, mut extended) = (self.body.leader(result), None);
        if let Op::Cast { cast: Cast::ZExt, value } = self.program.values[condition].op {
            (condition, extended) = (self.body.leader(value), Some(condition));
        }
        if !matches!(self.program.values[condition].op, Op::Compare { .. })
            || self.solver.is_surveying()
            || self.body.reentered
            || self.may_be_poison(condition, REACH)
        {
            let term = self.get(&state, result);
            return self.events.push(Event::Exit(block, Arm::new(state, term)));
        }
        for truth in [true, false] {
            if let Some(state) = self.assuming(&state, block, condition, truth) {
                let term = match extended {
                    Some(cast) => self.compute(&state, cast),
                    None => self.get(&state, condition),
                };
                self.events.push(Event::Exit(block, Arm::new(state, term)));
            }
        }
    }

    /// Whether a test of the value would rule out an overflow on the way to it. A branch does, but a return does not.
    fn may_be_poison(&self, value: ValueId, reach: u32) -> bool {
        match &self.program.values[self.body.leader(value)].op {
            &Op::Binary { wrap, .. } if wrap != Wrap::default() => true,
            op @ (Op::Binary { .. } | Op::Cast { .. } | Op::Compare { .. } | Op::Select { .. }) if reach > 0 => {
                let mut found = false;
                op.for_each_operand(|operand| found = found || self.may_be_poison(operand, reach - 1));
                found
            }
            _ => false,
        }
    }

    pub(super) fn summarise(&mut self) -> (Summary, Vec<Exported>) {
        let exits: Vec<_> = self.events.extract_if(.., |event| matches!(event, Event::Exit(..))).collect();
        let share = (OUTCOMES / exits.len().max(1)).max(1);
        let (mut summary, mut exported, mut handed_out) = (Summary::new(), Vec::new(), Vec::new());
        for exit in exits {
            let Event::Exit(block, Arm { state, values }) = exit else { continue };
            if self.solver.is_surveying() {
                let result = self.algebra().timeless(values[0]);
                summary.push(Outcome { result, params: Box::default(), cells: Cells::default() });
                continue;
            }
            for guard in self.ways_out(&state, values[0], share) {
                let state = State { guard, ..state.clone() };
                let outcome = self.outcome(&state, block, values[0], &mut handed_out, &mut exported);
                if summary.contains(&outcome) {
                    continue;
                }
                match summary.get_mut(OUTCOMES - 1) {
                    Some(last) => *last = last.merged(&outcome, self.algebra(), |it, a, b| it.store.join(a, b)),
                    None => summary.push(outcome),
                }
            }
        }
        (summary, exported)
    }

    /// Whether the caller can see the cell without being handed a pointer.
    fn outlives(&self, cell: Cell) -> bool {
        let pointers = self.world.pointers;
        match cell.storage.is_named() {
            true => !is_local(cell.storage),
            false => pointers.region_touches(pointers.function_writes(self.body.id), cell.storage.object, 0, i64::MAX),
        }
    }

    fn ways_out(&mut self, state: &State, result: Term, most: usize) -> smallvec::SmallVec<[Term; 4]> {
        let mut terms = vec![result];
        for lives in [true, false] {
            let outliving = state.cells.iter().filter(|&&(cell, term)| {
                !term.is_leaf()
                    && (cell.slot == Slot::Life) == lives
                    && (self.outlives(cell) || self.is_heap(cell.storage))
            });
            terms.extend(
                outliving
                    .map(|&(_, term)| term)
                    .filter(|&it| self.solver.plan.is_small || !self.solver.algebra.has(it, Leaf::VAGUE)),
            );
        }
        self.partition(state.guard, &terms, most)
    }

    /// `handed_out` numbers the frame's blocks that leave it, alike for all outcomes.
    fn outcome(
        &mut self,
        state: &State,
        block: BlockId,
        result: Term,
        handed_out: &mut Vec<Storage>,
        exported: &mut Vec<Exported>,
    ) -> Outcome {
        let result = self.leaf_under(result, state.guard);
        let mut kept: Vec<(Cell, Term)> = Vec::new();
        for &(cell, term) in state.cells.iter() {
            if self.outlives(cell) {
                kept.push((cell, self.leaf_under(term, state.guard)));
            }
        }
        let mut leaving: Vec<Storage> = Vec::new();
        let mut pending: Vec<_> = kept.iter().map(|&(_, leaf)| leaf).chain([result]).collect();
        while let Some(leaf) = pending.pop() {
            for storage in self.solver.algebra.named_targets(leaf).into_iter().filter(|&it| is_local(it)) {
                let has_number = handed_out.contains(&storage);
                if leaving.contains(&storage)
                    || state.cells.life(storage).is_none()
                    || !has_number && handed_out.len() == NAMES_PER_SITE as usize
                {
                    continue;
                }
                handed_out.extend((!has_number).then_some(storage));
                leaving.push(storage);
                let first = kept.len();
                self.hand_out(state, storage, &mut kept);
                pending.extend(kept[first..].iter().map(|&(_, leaf)| leaf));
            }
        }
        self.lose(state, block, |storage| is_local(storage) && !leaving.contains(&storage));
        if self.solver.asks_for_leaks() {
            let anchors = self.anchors(&kept);
            for &storage in &leaving {
                let life = self.leaf_under(state.cells.life(storage).unwrap_or(Term::TOP), state.guard);
                if self.is_heap(storage) && self.may_be_alive(life) {
                    let holder = |it: &Storage| anchors.get(it).copied().filter(|_| is_local(*it));
                    let chain = std::iter::successors(holder(&storage), holder).map(|it| it.object);
                    exported.push(Exported { object: storage.object, anchors: chain.collect() });
                }
            }
        }
        let name = |storage: Storage| {
            let number = handed_out.iter().position(|it| *it == storage && leaving.contains(it));
            if is_local(storage) {
                Storage { instance: number.map_or(Instance::ANY, fresh_name), ..storage }
            } else {
                storage
            }
        };
        let params = self.body.function.params.iter().map(|param| self.shown(state, param)).collect();
        let algebra = self.algebra();
        let cells = kept.into_iter().filter(|&(cell, leaf)| leaf != Term::TOP || cell.slot == Slot::Life);
        let cells = cells
            .map(|(cell, leaf)| (Cell { storage: name(cell.storage), ..cell }, algebra.rename(leaf, &name)))
            .collect();
        Outcome { result: algebra.rename(result, &name), params, cells }
    }

    /// Adds the cells of a block that leaves the frame. Of the frame's own stack, only that it is gone.
    fn hand_out(&mut self, state: &State, storage: Storage, kept: &mut Vec<(Cell, Term)>) {
        match self.body.site_of(self.program, storage.instance).map(|site| (site, &self.program.values[site].op)) {
            Some((site, Op::Alloca { .. })) => {
                kept.push((Cell { storage, slot: Slot::Life }, self.algebra().leaf(ended_by(site))))
            }
            _ => {
                for &(cell, term) in &state.cells[state.cells.of_storage(storage)] {
                    kept.push((cell, self.leaf_under(term, state.guard)));
                }
            }
        }
    }

    /// What tests have shown about a parameter; [`Term::TOP`] if nothing.
    fn shown(&mut self, state: &State, param: ValueId) -> Term {
        let shown = state.refined.get(param).map(|term| self.leaf_under(term, state.guard));
        shown.filter(|&leaf| leaf != self.frame.value(param)).unwrap_or(Term::TOP)
    }

    /// For each named block that a chain of sure pointers leads to from a global or a caller's block, the one before it.
    pub(super) fn anchors(&self, cells: &[(Cell, Term)]) -> FxHashMap<Storage, Storage> {
        let life = |storage| cells.iter().find(|(cell, _)| *cell == Cell { storage, slot: Slot::Life });
        let is_alive = |it| {
            life(it)
                .is_none_or(|&(_, life)| self.solver.algebra.store.as_leaf(life).and_then(Leaf::as_constant) == Some(0))
        };
        let mut anchors = FxHashMap::default();
        loop {
            let known = anchors.len();
            for &(cell, leaf) in cells.iter().filter(|(cell, _)| is_alive(cell.storage)) {
                let anchor = Some(cell.storage).filter(|it| !is_local(*it) || anchors.contains_key(it));
                let target = self
                    .solver
                    .algebra
                    .store
                    .as_leaf(leaf)
                    .filter(|it| !it.unwritten)
                    .and_then(|it| it.pointer().sole_target());
                if let (Some(anchor), Some(target)) = (anchor, target) {
                    anchors.entry(target.storage).or_insert(anchor);
                }
            }
            if anchors.len() == known {
                return anchors;
            }
        }
    }
}
