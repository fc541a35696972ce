//! The fixpoint of a loop.
//!
//! What a back edge brings is first *assumed*, and the assumption is widened until a pass bears it out. The edges from
//! outside are never widened, so the first round stays exact. One more pass, from what the back edges really brought,
//! narrows: that is sound whether or not the operations are monotone, as it starts from an invariant.
//!
//! The k-approximation is not monotone, but it only ever makes a term larger, so each assumption grows on every path.
//! Leaves that are joined by it escape widening, however. So termination rests on a count: after [`PATHLESS_FROM`]
//! rounds the assumptions lose their paths, which leaves plain widening, and after [`MOST_ROUNDS`] they become unknown.
//! The same happens to every loop once the function has used up its work, which keeps deep nests linear.

use super::Evaluation;
use crate::cfg::{Loop, LoopId};
use crate::chi::Term;
use crate::domain::Octagon;
use crate::ir::BlockId;
use crate::solve::body::Point;
use crate::solve::state::{Arm, Slot, State};
use crate::solve::{Budget, Decision};

/// Before this round, what does not look like a counter is only joined, as it often takes just a few values.
const WIDEN_FROM: u32 = 3;
/// From this round on, widening ignores thresholds, and joins the paths.
const PATHLESS_FROM: u32 = 9;
const MOST_ROUNDS: u32 = 24;
/// A function's work: so many instructions, and so many passes over all of it.
const WORK: (usize, usize) = (20_000, 24);
/// When that runs out, so many of the loops in progress end with a pass of their own. Those inside them just stop.
const MOST_REPEATED: u32 = 4;

impl Evaluation<'_, '_> {
    pub(super) fn run_loop(&mut self, id: LoopId) {
        let entries = self.edges[self.body.entries_of(id)].to_vec();
        let entered = self.confluence(&entries, None).map(|arm| arm.state);
        self.solver.depth += 1;
        if entered.is_none() || !self.unroll(id) {
            self.iterate(id, &entries, entered.as_ref());
        }
        self.solver.depth -= 1;
        if let Some(mut state) = entered.filter(|_| self.solver.asks_for_leaks()) {
            let leaving = self.paths_leaving(id);
            if self.loses_paths(&state, leaving, Some(self.body.symbols.first_of(id))) {
                state.cells.update(|cell, term| (cell.slot == Slot::Life).then_some(term));
                self.dead_end(&state, Point { block: self.body.cfg.loops()[id].head, index: 0 }, |_| true);
            }
        }
    }

    fn iterate(&mut self, id: LoopId, entries: &[Option<Arm>], entered: Option<&State>) {
        let &Loop { head, reducible, .. } = &self.body.cfg.loops()[id];
        let back_edges = self.body.entries_of(id).end..self.body.edges_into(head).end;
        // A value from before the loop never changes in it, so what was known of it on entry holds in every round.
        let refined = entered.filter(|_| reducible).map(|it| it.refined.clone()).unwrap_or_default();
        let mut assumed: Vec<Option<Arm>> = vec![None; back_edges.len()];
        let (events, mut is_last, mut was_widened) = (self.events.len(), false, false);
        self.generations[id] = self.solver.has_questions().into();
        for round in 0.. {
            let is_reached = entered.is_some() || !reducible;
            if let Some(budget) = self.spent_budget(round).filter(|_| is_reached && !is_last) {
                if self.open_loops > MOST_REPEATED && (1..MOST_ROUNDS).contains(&round) {
                    self.is_cut_short = true;
                    break;
                }
                self.note_exhausted(budget);
                assumed.fill(Some(self.anything(entered, self.body.phi_inputs(back_edges.start).len())));
                (is_last, self.generations[id]) = (true, 0);
            }
            assumed.iter_mut().flatten().for_each(|arm| arm.state.refined = refined.clone());
            self.events.truncate(events);
            let arms: Vec<_> = entries.iter().chain(&assumed).cloned().collect();
            let arm = self.confluence(&arms, self.body.symbol(Decision::Join(head)));
            self.open_loops += u32::from(!is_last);
            self.run_round(id, arm);
            self.open_loops -= u32::from(!is_last);

            let arrived: Vec<_> = self.edges[back_edges.clone()].iter_mut().map(Option::take).collect();
            if is_last {
                break;
            }
            let mut changed = self.open_loops == MOST_REPEATED && std::mem::take(&mut self.is_cut_short);
            for (assumed, arrived) in assumed.iter_mut().zip(&arrived) {
                changed |= self.admit(head, assumed, arrived.as_ref(), round, &mut was_widened);
            }
            if !changed && (!was_widened || assumed.iter().zip(&arrived).all(|(a, b)| brings_the_same(a, b))) {
                break;
            }
            if !changed {
                (assumed, is_last) = (arrived, true);
            }
        }
        // A run that stays in the loop never says what became of the blocks that went round.
        let names = self.body.names_in(id);
        for arm in assumed.into_iter().flatten().filter(|_| self.solver.asks_for_leaks()).collect::<Vec<_>>() {
            let (leaving, guard) = (self.paths_leaving(id), entered.map_or(Term::REACHED, |it| it.guard));
            let state = State { guard, ..arm.state };
            if self.loses_paths(&state, leaving, Some(self.body.symbols.first_of(id))) {
                let doubtful = self.without_certainty(&state);
                self.lose(&doubtful, head, |it| names.contains(&it.instance.0));
            }
        }
    }

    /// One pass over the loop's blocks.
    pub(super) fn run_round(&mut self, id: LoopId, arm: Option<Arm>) {
        let Loop { head, positions, .. } = &self.body.cfg.loops()[id];
        self.run_block(*head, arm);
        self.run(positions.start + 1..positions.end);
    }

    fn spent_budget(&mut self, round: u32) -> Option<Budget> {
        if self.solver.must_hurry() {
            return Some(Budget::Limit);
        }
        (round == MOST_ROUNDS || self.work > WORK.0 + WORK.1 * self.body.size()).then_some(Budget::LoopRounds)
    }

    fn paths_leaving(&mut self, id: LoopId) -> Term {
        let arms = self.body.exits_of(id).filter_map(|(_, edge)| self.edges[edge].as_ref());
        arms.fold(Term::BOTTOM, |paths, arm| self.solver.algebra.add_case(paths, Term::REACHED, arm.state.guard))
    }

    /// An assumption that any back edge bears out.
    fn anything(&self, entered: Option<&State>, phis: usize) -> Arm {
        let cells = entered.map_or(&self.entry_cells, |state| &state.cells).iter();
        let cells = cells.filter_map(|&(cell, term)| match cell.slot {
            Slot::Life => Some((cell, Term::TOP)),
            Slot::Size => Some((cell, term)),
            _ => None,
        });
        let state = State::new(cells.collect());
        Arm { state, values: std::iter::repeat_n(Term::TOP, phis).collect() }
    }

    /// Grows an assumption to cover what arrived, and says whether it had to.
    fn admit(
        &mut self,
        head: BlockId,
        assumed: &mut Option<Arm>,
        arrived: Option<&Arm>,
        round: u32,
        widened: &mut bool,
    ) -> bool {
        let Some(arrived) = arrived else { return false };
        let Some(old) = assumed else {
            *assumed = Some(arrived.clone());
            return true;
        };
        let mut changed = false;
        let mut grow = |this: &mut Self, old: Term, new: Term, thresholds: Option<&[i128]>| {
            let algebra = this.algebra();
            if algebra.store.is_within(new, old) {
                return old;
            }
            changed = true;
            *widened |= thresholds.is_some();
            let grown = match thresholds {
                None => algebra.store.join(old, new),
                Some(thresholds) if round < PATHLESS_FROM => algebra.widen(old, new, thresholds),
                Some(_) => {
                    let (old, new) = (algebra.store.collapse(old), algebra.store.collapse(new));
                    algebra.widen(old, new, &[])
                }
            };
            algebra.store.limit(grown, algebra.guard_bounds())
        };
        let counters = &self.body.counters;
        for (nth, phi) in self.program.blocks[head].instructions.iter().take(old.values.len()).enumerate() {
            let thresholds = (round >= WIDEN_FROM || counters.is_counter(phi)).then(|| counters.thresholds(phi));
            old.values[nth] = grow(self, old.values[nth], arrived.values[nth], thresholds);
        }
        old.state.guard = grow(self, old.state.guard, arrived.state.guard, None);
        let thresholds = (round + 1 >= WIDEN_FROM).then_some(&counters.all_thresholds[..]);
        let thresholds = thresholds.map(|all| if round < PATHLESS_FROM / 2 { all } else { &[] });
        old.state.cells.update(|cell, term| {
            let new = self.find(&arrived.state.cells, cell).unwrap_or(Term::TOP);
            Some(grow(self, term, new, thresholds)).filter(|&term| term != Term::TOP || cell.slot == Slot::Life)
        });
        // A block that first lives on in this round did not exist in those before.
        for (storage, life) in arrived.state.cells.lives() {
            if old.state.cells.life(storage).is_none() {
                let life = self.solver.algebra.store.join(life, self.solver.algebra.unwritten);
                for &(cell, term) in &arrived.state.cells[arrived.state.cells.of_storage(storage)] {
                    old.state.cells.set(cell, if cell.slot == Slot::Life { life } else { term });
                }
                changed = true;
            }
        }
        let widen = |old: &Octagon, new: &Octagon| if round < WIDEN_FROM - 1 { old.join(new) } else { old.widen(new) };
        let relations = old.state.relations.combine(&arrived.state.relations, widen);
        changed | (std::mem::replace(&mut old.state.relations, relations.clone()) != relations)
    }
}

fn brings_the_same(a: &Option<Arm>, b: &Option<Arm>) -> bool {
    match (a, b) {
        (Some(a), Some(b)) => {
            a.values == b.values
                && a.state.cells.iter().all(|&(cell, term)| b.state.cells.get(cell).is_none_or(|it| it == term))
        }
        _ => a.is_none() == b.is_none(),
    }
}
