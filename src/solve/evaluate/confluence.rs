//! Edges, and the joins at their ends.

use super::Evaluation;
use crate::chi::{Symbol, Term};
use crate::domain::{Leaf, Octagon};
use crate::ir::{BlockId, Type, ValueId};
use crate::solve::Decision;
use crate::solve::relations::Relations;
use crate::solve::state::{Arm, Cell, Cells, Facts, Slot, State};
use smallvec::SmallVec;

/// A join of more arms gets no symbol.
const MOST_CHILDREN: usize = 256;
/// Beyond so many arms, a cell that one of them lacks is dropped rather than kept for the others.
const MOST_PARTIAL_ARMS: usize = 4;

/// The arms of one join that can be taken.
struct Junction<'a> {
    symbol: Option<Symbol>,
    arity: usize,
    /// Each with its child of the symbol.
    arms: SmallVec<[(usize, &'a Arm); 4]>,
}

impl Evaluation<'_, '_> {
    pub(super) fn take_edge(&mut self, from: BlockId, to: BlockId, mut state: State) {
        let (body, program) = (self.body, self.program);
        let Some(edge) = body.edge(from, to) else { return };
        self.note_fills(&mut state, from, to);
        let values = body.phi_inputs(edge).iter().map(|&input| self.get(&state, input)).collect();
        if !self.packs.all.is_empty() {
            self.pass_quantities(&mut state, from, to, body.phi_inputs(edge));
        }
        self.disown_by_test(&mut state, from, to);
        if body.cfg.is_join(to) {
            self.pass_freed(&mut state, to, body.phi_inputs(edge));
            let position = body.position(to);
            let is_defined = |value: ValueId| program.values[value].block.is_some_and(|it| body.cfg.dominates(it, to));
            for facts in [&mut state.refined, &mut state.freed] {
                facts.update(|value, term| (body.is_used_from(value, position) && is_defined(value)).then_some(term));
            }
        }
        let mut arm = Arm { state, values };
        if let Some(id) = body.cfg.loop_headed_by(to).filter(|_| body.cfg.is_back_edge(from, to)) {
            self.end_round(id, from, &mut arm);
        }
        // An `invoke` may have one block for both its ways out.
        self.edges[edge] = match self.edges[edge].take() {
            None => Some(arm),
            earlier => self.confluence(&[earlier, Some(arm)], None),
        };
    }

    /// The state at the start of a block, with its phis.
    pub(super) fn enter(&mut self, block: BlockId) -> Option<Arm> {
        let (cfg, edges) = (&self.body.cfg, self.body.edges_into(block));
        // An edge from outside a loop is needed again in the next pass.
        let is_spent = |from: BlockId| cfg.innermost_loop(block).is_none_or(|id| cfg.loop_contains(id, from));
        let arrive =
            |(edge, &from): (usize, _)| if is_spent(from) { self.edges[edge].take() } else { self.edges[edge].clone() };
        let mut arms: SmallVec<[_; 2]> = edges.zip(cfg.predecessors(block)).map(arrive).collect();
        match arms.len() {
            1 => arms.pop().flatten(),
            _ => self.confluence(&arms, self.body.symbol(Decision::Join(block))),
        }
    }

    /// Joins the arms. With a symbol, each is the child of its index.
    pub(super) fn confluence(&mut self, arms: &[Option<Arm>], symbol: Option<Symbol>) -> Option<Arm> {
        let junction = Junction {
            symbol: symbol.filter(|_| self.solver.algebra.bounds.depth > 0 && arms.len() <= MOST_CHILDREN),
            arity: arms.len(),
            arms: arms.iter().enumerate().filter_map(|(child, arm)| Some((child, arm.as_ref()?))).collect(),
        };
        let &(_, first) = junction.arms.first()?;
        if junction.arms.len() == 1 {
            return Some(first.clone());
        }
        self.work += junction.arms.len();
        let guard = self.join_guards(&junction);
        let values = (0..first.values.len()).map(|nth| self.mix(&junction, |_, arm| arm.values[nth])).collect();
        let join = |sum: Relations, (_, arm): &(usize, &Arm)| sum.combine(&arm.state.relations, Octagon::join);
        let relations = junction.arms[1..].iter().fold(first.state.relations.clone(), join);
        let refined = self.join_refinements(&junction);
        let freed = self.join_notes(&junction, |arm| &arm.state.freed);
        let owned = self.join_notes(&junction, |arm| &arm.state.owned);
        let state = State { guard, refined, freed, owned, cells: self.join_cells(&junction), relations };
        Some(Arm { state, values })
    }

    fn join_guards(&mut self, junction: &Junction) -> Term {
        let algebra = self.algebra();
        let guard = match junction.symbol {
            Some(symbol) => {
                let mut children: SmallVec<[_; 8]> = SmallVec::from_elem(Term::BOTTOM, junction.arity);
                junction.arms.iter().for_each(|&(child, arm)| children[child] = arm.state.guard);
                algebra.store.choice(symbol, &children)
            }
            None => junction
                .arms
                .iter()
                .fold(Term::BOTTOM, |sum, (_, arm)| algebra.add_case(sum, Term::REACHED, arm.state.guard)),
        };
        algebra.store.limit(guard, algebra.guard_bounds())
    }

    /// One term from each arm's. [`Term::BOTTOM`] from an arm means that it does not matter there.
    fn mix(&mut self, junction: &Junction, mut term_of: impl FnMut(&mut Self, &Arm) -> Term) -> Term {
        let terms: SmallVec<[Term; 8]> = junction.arms.iter().map(|(_, arm)| term_of(self, arm)).collect();
        if terms.iter().all(|&term| term == terms[0]) {
            return terms[0];
        }
        let mixed = match junction.symbol {
            Some(symbol) => {
                let mut children: SmallVec<[_; 8]> = SmallVec::from_elem(Term::BOTTOM, junction.arity);
                for (&(child, arm), &term) in junction.arms.iter().zip(&terms) {
                    children[child] = self.seen(&arm.state, term);
                }
                self.algebra().store.choice(symbol, &children)
            }
            None => {
                let add = |sum, (&(_, arm), &term): (&(usize, &Arm), _)| {
                    self.solver.algebra.add_case(sum, term, arm.state.guard)
                };
                let sum = junction.arms.iter().zip(&terms).fold(Term::BOTTOM, add);
                self.algebra().store.under(sum, Term::REACHED)
            }
        };
        self.algebra().limit(mixed)
    }

    fn join_refinements(&mut self, junction: &Junction) -> Facts<ValueId> {
        let keys = match keys(junction, |arm| &arm.state.refined) {
            Ok(keys) => keys,
            Err(shared) => return shared,
        };
        let joined = |value| {
            let defined = self.frame.value(value);
            let term = self.mix(junction, |_, arm| arm.state.refined.get(value).unwrap_or(defined));
            (!self.algebra().store.is_within(defined, term)).then_some((value, term))
        };
        keys.into_iter().filter_map(joined).collect()
    }

    /// For maps in which a missing entry is unknown.
    fn join_notes(&mut self, junction: &Junction, notes: fn(&Arm) -> &Facts<ValueId>) -> Facts<ValueId> {
        let unknown = self.solver.algebra.unknown;
        let joined = |value| {
            Some((value, self.mix(junction, |_, arm| notes(arm).get(value).unwrap_or(unknown))))
                .filter(|it| it.1 != unknown)
        };
        keys(junction, notes).map_or_else(|shared| shared, |keys| keys.into_iter().filter_map(joined).collect())
    }

    fn join_cells(&mut self, junction: &Junction) -> Cells {
        let keys = match keys(junction, |arm| &arm.state.cells) {
            Ok(keys) => keys,
            Err(shared) => return shared,
        };
        let joined = |cell: Cell| {
            let mut is_lacking = false;
            let term = self.mix(junction, |this, arm| {
                let found = this.find(&arm.state.cells, cell);
                is_lacking |= found.is_none();
                found.unwrap_or(Term::TOP)
            });
            let is_stretch = matches!(cell.slot, Slot::Data(span) if matches!(span.ty, Type::Bytes(_)));
            let is_useless = term == Term::TOP
                || term == Term::BOTTOM
                || is_lacking && (is_stretch || junction.arms.len() > MOST_PARTIAL_ARMS)
                || !cell.storage.is_named() && term.is_leaf() && self.algebra().flat(term) == Leaf::UNKNOWN;
            (cell.slot == Slot::Life || !is_useless).then_some((cell, term))
        };
        let mut cells = keys.into_iter().filter_map(joined).collect();
        self.trim(&mut cells);
        cells
    }
}

/// The keys of any arm's map, or the map itself if all arms have the same.
fn keys<Key: Ord + Copy>(junction: &Junction, map: impl Fn(&Arm) -> &Facts<Key>) -> Result<Vec<Key>, Facts<Key>> {
    let first = map(junction.arms[0].1);
    let differs = |other: &&Facts<Key>| !other.is_shared_with(first) && *other != first;
    let mut keys: Vec<_> = first.iter().map(|&(key, _)| key).collect();
    let mut all_equal = true;
    for other in junction.arms[1..].iter().map(|(_, arm)| map(arm)).filter(differs) {
        all_equal = false;
        keys.extend(other.iter().map(|&(key, _)| key).filter(|&key| first.get(key).is_none()));
    }
    if keys.len() > first.len() {
        keys.sort_unstable();
        keys.dedup();
    }
    if all_equal { Err(first.clone()) } else { Ok(keys) }
}
