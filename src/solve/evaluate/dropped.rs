//! Blocks whose only pointer this function drops.
//!
//! A block that is stored on one path may be reachable on any, for all that its object tells. But on a path that has
//! not [handed it on](crate::solve::body::Owners), it is lost with the function's own values. That needs no name for
//! the block, and is one answer more at its site, to show a path where nothing could be proved.

use super::Evaluation;
use crate::cfg::LoopId;
use crate::chi::Term;
use crate::domain::{Leaf, Storage};
use crate::ir::{BlockId, Op, Predicate, Terminator, ValueId};
use crate::solve::state::State;

impl Evaluation<'_, '_> {
    /// Follows what an instruction that has just run does to the function's own blocks.
    pub(super) fn note_ownership(&mut self, state: &mut State, instruction: ValueId, result: Term) {
        let (owners, pointers) = (&self.body.owners, self.world.pointers);
        state.owned.update(|owner, term| (!owners.is_handed_on_by(instruction, owner)).then_some(term));
        let Some(object) = owners.object(instruction) else { return };
        // A wrapper may return other pointers too.
        let is_new = |leaf: &Leaf| match leaf.pointer().targets() {
            Some(targets) => !targets.is_empty() && targets.iter().all(|it| it.storage.object == object),
            None => pointers.locations(pointers.targets(instruction)).iter().all(|it| it.object == object),
        };
        let (paths, algebra) = (self.paths_with(result, is_new), &mut self.solver.algebra);
        let yes = algebra.truth(Some(true));
        state.owned.set(instruction, algebra.either(paths, yes, algebra.unknown));
    }

    /// A pointer that a test has shown to be null, or some other buffer, is taken to say that there is no block.
    pub(super) fn disown_by_test(&mut self, state: &mut State, from: BlockId, to: BlockId) {
        if state.owned.is_empty() {
            return;
        }
        let (owners, refined, equal) = (&self.body.owners, state.refined.clone(), self.equal_on_edge(from, to));
        state.owned.update(|owner, term| {
            if equal.is_some_and(|[lhs, rhs]| owners.may_point_to(lhs, owner) != owners.may_point_to(rhs, owner)) {
                return None;
            }
            let Some(pointer) = refined.get(owner) else { return Some(term) };
            let (null, algebra) = (self.paths_with(pointer, |it| it.pointer().is_null()), &mut self.solver.algebra);
            Some(algebra.either(null, algebra.unknown, term))
        });
    }

    fn equal_on_edge(&self, from: BlockId, to: BlockId) -> Option<[ValueId; 2]> {
        let Terminator::Branch { condition, if_true, .. } = self.program.blocks[from].terminator else { return None };
        let Op::Compare { predicate, lhs, rhs } = self.program.values[condition].op else { return None };
        (predicate == if to == if_true { Predicate::Eq } else { Predicate::Ne }).then_some([lhs, rhs])
    }

    pub(super) fn drop_at_return(&mut self, state: &State, block: BlockId, result: Option<ValueId>) {
        for &(owner, _) in state.owned.iter() {
            let paths = match result.filter(|&it| self.body.owners.may_point_to(it, owner)) {
                None => Term::REACHED,
                Some(result) => {
                    let returned = self.get(state, result);
                    self.paths_with(returned, |it| it.pointer().is_null())
                }
            };
            self.drop_on(state, paths, owner, block);
        }
    }

    /// Only a phi takes a value of one round into the next. What any round may hand on is no longer known to be held.
    pub(super) fn drop_at_back_edge(&mut self, state: &mut State, id: LoopId, from: BlockId) {
        let (body, program) = (self.body, self.program);
        let is_inner = |owner: ValueId| program.values[owner].block.is_some_and(|it| body.cfg.loop_contains(id, it));
        let carried = body.edge(from, body.cfg.loops()[id].head).map_or(&[][..], |edge| body.phi_inputs(edge));
        for &(owner, _) in state.owned.clone().iter() {
            if is_inner(owner) && !carried.iter().any(|&input| body.owners.may_point_to(input, owner)) {
                self.drop_on(state, Term::REACHED, owner, from);
            }
        }
        state.owned.update(|owner, term| (!is_inner(owner) && !body.owners.is_handed_on_in(id, owner)).then_some(term));
    }

    fn drop_on(&mut self, state: &State, paths: Term, owner: ValueId, block: BlockId) {
        let (Some(owned), Some(object)) = (state.owned.get(owner), self.body.owners.object(owner)) else { return };
        let (held, algebra) = (self.paths_with(owned, |it| it.truth() == Some(true)), &mut self.solver.algebra);
        let lost = [paths, held].into_iter().fold(state.guard, |all, it| algebra.store.mask(all, it));
        if lost != Term::BOTTOM {
            let fails = algebra.truth(Some(false));
            let holds = algebra.either(lost, fails, algebra.unknown);
            self.answer_leak(state, Storage::any_of(object), holds, Some(block));
        }
    }

    pub(super) fn paths_with(&mut self, term: Term, is_wanted: impl Fn(&Leaf) -> bool) -> Term {
        self.algebra().store.paths_where(term, |store, it| store.as_leaf(it).is_some_and(&is_wanted))
    }
}
