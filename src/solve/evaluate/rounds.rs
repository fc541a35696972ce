//! What goes over a back edge into the next round.
//!
//! The loop's decisions grow older, and its blocks of memory give up their names, which the next round gives to others.
//! A heap block that is still pointed to takes a name of an older generation instead, and the block that had that name
//! becomes one of its site's many. Renaming changes no fact, so long as each path does it alike in all terms. Nothing
//! but the phis and the cells crosses a back edge, so those are all the terms there are.

use super::Evaluation;
use super::exits::is_local;
use crate::cfg::LoopId;
use crate::chi::Term;
use crate::domain::{Instance, Leaf, Storage};
use crate::ir::BlockId;
use crate::solve::body::{generation, of_generation};
use crate::solve::leaves::Step;
use crate::solve::state::{Arm, Cell, Slot, State};
use smallvec::SmallVec;

type Blocks = SmallVec<[Storage; 8]>;

impl Evaluation<'_, '_> {
    pub(super) fn end_round(&mut self, id: LoopId, from: BlockId, arm: &mut Arm) {
        let (body, guard, names) = (self.body, arm.state.guard, self.body.names_in(id));
        let is_inner = |storage: Storage| names.contains(&storage.instance.0);
        let kept = self.blocks_to_keep(id, arm);
        self.lose(&arm.state, from, |storage| is_inner(storage) && !kept.contains(&storage));
        self.drop_at_back_edge(&mut arm.state, id, from);
        let algebra = &mut self.solver.algebra;
        let name = |it: Storage| if is_inner(it) && !kept.contains(&it) { Storage::any_of(it.object) } else { it };
        let mut rename = |term| match kept.is_empty() {
            true => algebra.anonymise(term, names.clone()),
            false => algebra.rename_all(term, &name),
        };
        arm.values.iter_mut().for_each(|term| *term = rename(*term));
        arm.state.cells.update(|cell, term| (name(cell.storage) == cell.storage).then(|| rename(term)));
        if self.generations[id] > 0 {
            kept.iter().filter(|it| generation(it.instance) == 0).for_each(|&it| self.pass_on(id, arm, from, it));
            self.retire_replaced(id, from, arm);
        }

        let identity = u64::from(body.id.as_u32()) << 32 | u64::from(id.as_u32());
        let store = &mut self.solver.algebra.store;
        let mut age = |term: Term, is_guard: bool| {
            // Paths that do not come here must not be joined with those that do.
            let seen = Some(store.under(term, guard)).filter(|&it| !is_guard && it != Term::BOTTOM);
            store.age(seen.unwrap_or(term), body.symbols.first_of(id), identity, &|it| body.symbols.older(it, id))
        };
        arm.values.iter_mut().for_each(|term| *term = age(*term, false));
        arm.state.cells.update(|_, term| Some(age(term, false)));
        arm.state.owned.update(|_, term| Some(age(term, false)));
        arm.state.guard = age(guard, true);
        (arm.state.refined, arm.state.freed) = Default::default();
    }

    /// The heap blocks of the loop's own instructions that the phis, or memory from before the loop, lead to.
    fn blocks_to_keep(&self, id: LoopId, arm: &Arm) -> Blocks {
        let (body, cells, names) = (self.body, &arm.state.cells, self.body.names_in(id));
        let is_own = |storage: Storage| {
            let block = || self.program.values[body.site_of(self.program, storage.instance)?].block;
            names.contains(&storage.instance.0)
                && self.is_heap(storage)
                && block().is_some_and(|it| body.cfg.innermost_loop(it) == Some(id))
        };
        let mut kept = Blocks::new();
        if self.generations[id] == 0 || !cells.lives().any(|(storage, _)| is_own(storage)) {
            return kept;
        }
        let outer = cells.iter().filter(|(cell, _)| !names.contains(&cell.storage.instance.0));
        let mut pending: Vec<Term> = outer.map(|&(_, term)| term).chain(arm.values.iter().copied()).collect();
        while let Some(term) = pending.pop() {
            for storage in self.solver.algebra.named_targets(term) {
                if !kept.contains(&storage) && is_own(storage) && cells.life(storage).is_some() {
                    kept.push(storage);
                    pending.extend(cells.data(storage).map(|(_, term)| term));
                }
            }
        }
        kept
    }

    /// On the paths that made the block, it takes an older generation's name: one that is not in use there, if it can.
    fn pass_on(&mut self, id: LoopId, arm: &mut Arm, from: BlockId, new: Storage) {
        let (life, unwritten) = (self.life(&arm.state, new), self.solver.algebra.unwritten);
        let made = self.algebra().store.paths_where(life, |_, leaf| leaf != unwritten);
        let (last, older) = (self.generations[id], |nth| Storage { instance: of_generation(new.instance, nth), ..new });
        let is_free = |&name: &Storage| {
            let held = self.paths_holding(arm, name);
            self.algebra().store.mask(held, made) == Term::BOTTOM
        };
        let old = (1..last).map(older).find(is_free).unwrap_or(older(last));
        self.lose_where(&arm.state, made, from, old);

        let before = arm.state.cells.clone();
        let slots = [new, old].map(|it| &before[before.of_storage(it)]).into_iter().flatten().map(|it| it.0.slot);
        let mut moved = Vec::new();
        for slot in slots {
            let [inside, outside] = [new, old].map(|storage| self.find(&before, Cell { storage, slot }));
            let term = self.algebra().either(made, inside.unwrap_or(Term::TOP), outside.unwrap_or(Term::TOP));
            let term = self.settle(&arm.state, term);
            match term {
                Term::BOTTOM | Term::TOP if slot != Slot::Life => {}
                Term::BOTTOM => moved.push((Cell { storage: old, slot }, Term::TOP)),
                _ => moved.push((Cell { storage: old, slot }, term)),
            }
        }
        let others = before.iter().copied().filter(|(cell, _)| cell.storage != new && cell.storage != old);
        arm.state.cells = others.chain(moved).collect();

        let (algebra, guard) = (&mut self.solver.algebra, arm.state.guard);
        let mut rename = |term: Term| {
            if !algebra.has(term, Leaf::NAMES_BLOCK) {
                return term;
            }
            let displaced =
                algebra.rename_all(term, &|it| if it == old { Storage { instance: Instance::ANY, ..it } } else { it });
            let both = if displaced == term { term } else { algebra.either(made, displaced, term) };
            let both = Some(algebra.store.under(both, guard)).filter(|&it| it != Term::BOTTOM).unwrap_or(displaced);
            let renamed = algebra.rename_all(both, &|it| if it == new { old } else { it });
            algebra.limit(renamed)
        };
        arm.values.iter_mut().for_each(|term| *term = rename(*term));
        arm.state.cells.update(|_, term| Some(rename(term)));
    }

    /// Ends the name of a block from before the loop on the paths where the loop has let go of it, as after `realloc`.
    /// Otherwise its end would be joined with the rounds that still use it.
    fn retire_replaced(&mut self, id: LoopId, from: BlockId, arm: &mut Arm) {
        let names = self.body.names_in(id);
        for (storage, life) in arm.state.cells.clone().lives() {
            let is_earlier = is_local(storage) && !names.contains(&storage.instance.0) && self.is_heap(storage);
            if !is_earlier || !self.may_have_ended(life) || !self.is_given_to_loop(id, storage) {
                continue;
            }
            let (held, algebra) = (self.paths_holding(arm, storage), &mut self.solver.algebra);
            let let_go = algebra.either(held, Term::BOTTOM, Term::REACHED);
            let life = algebra.either(held, life, algebra.unwritten);
            self.lose_where(&arm.state, let_go, from, storage);
            let life = Some(self.settle(&arm.state, life)).filter(|&it| it != Term::BOTTOM).unwrap_or(Term::TOP);
            arm.state.cells.set(Cell { storage, slot: Slot::Life }, life);
        }
    }

    /// The paths on which a phi or a cell may point to the block.
    fn paths_holding(&mut self, arm: &Arm, storage: Storage) -> Term {
        let algebra = self.algebra();
        let terms = arm.values.iter().chain(arm.state.cells.iter().map(|(_, term)| term));
        let held = terms.fold(Term::BOTTOM, |held, &term| {
            let paths = algebra.paths_naming(term, storage);
            algebra.add_case(held, Term::REACHED, paths)
        });
        algebra.store.mask(held, arm.state.guard)
    }

    fn may_have_ended(&mut self, life: Term) -> bool {
        let is_alive = self.algebra().map(Step::IsAlive, life);
        self.algebra().flat(is_alive).truth() != Some(true)
    }

    /// Whether the block is alive when the loop is entered, and only phis and memory hold its name from then on.
    fn is_given_to_loop(&mut self, id: LoopId, storage: Storage) -> bool {
        let (body, program) = (self.body, self.program);
        let head = body.cfg.loops()[id].head;
        let position = body.position(head);
        let entries = self.edges[body.entries_of(id)].to_vec();
        for entry in entries.iter().flatten() {
            let names_it = |term| self.solver.algebra.named_targets(term).contains(&storage);
            let is_held = |(value, term)| body.is_used_from(body.leader(value), position) && names_it(term);
            let earlier =
                body.cfg.order()[..position as usize].iter().flat_map(|&it| program.blocks[it].instructions.iter());
            let defined = earlier.filter(|&it| body.leader(it) == it).map(|it| (it, self.frame.value(it)));
            if defined.chain(entry.state.refined.iter().copied()).any(is_held) {
                return false;
            }
            let life = self.life(&entry.state, storage);
            if self.may_have_ended(life) {
                return false;
            }
        }
        true
    }

    fn lose_where(&mut self, state: &State, paths: Term, block: BlockId, storage: Storage) {
        let guard = self.algebra().store.mask(state.guard, paths);
        if guard != Term::BOTTOM {
            self.lose(&State { guard, ..state.clone() }, block, |it| it == storage);
        }
    }
}
