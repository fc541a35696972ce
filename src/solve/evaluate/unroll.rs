//! A loop that ends by itself within a few rounds, evaluated round by round.
//!
//! Nothing is joined at its head, so elements, sums and the blocks of each round stay exact. Each round starts from what
//! the one before brought, and no path goes round after the last, so together they cover every run. The frame gets the
//! join of the rounds, each exit the join of what took it, and the events of all rounds count.

use super::Evaluation;
use crate::cfg::LoopId;
use crate::chi::Term;
use crate::domain::Leaf;
use crate::ir::{BlockId, Op, Terminator, ValueId};
use crate::solve::Decision;
use crate::solve::body::GENERATIONS;
use crate::solve::state::Arm;

/// The most rounds: in a small program, and in any other.
const MOST_ROUNDS: (u32, u32) = (33, 9);
/// The most instructions that one evaluation of a function unrolls: likewise.
const WORK: (usize, usize) = (30_000, 1_000);

/// The most levels of loops inside one that is unrolled. Each level may be tried and then iterated after all.
const MOST_NESTED: u32 = 2;

/// The terms of a loop's values, guards and tests, in the order of [`Evaluation::visit_terms`].
type Terms = Vec<Term>;

impl Evaluation<'_, '_> {
    /// Evaluates the loop, or else says no and leaves no trace of having tried.
    pub(super) fn unroll(&mut self, id: LoopId) -> bool {
        let body = self.body;
        let is_affordable = self.solver.plan.is_small || !self.has_calls(id);
        if !self.solver.has_questions() || body.reentered || !body.cfg.loops()[id].reducible || !is_affordable {
            return false;
        }
        let depth_of = |&block: &BlockId| body.cfg.innermost_loop(block).map_or(0, |it| body.cfg.loops()[it].depth);
        let is_deep =
            || body.cfg.blocks_of(id).iter().any(|it| depth_of(it) > body.cfg.loops()[id].depth + MOST_NESTED);
        if self.too_long.contains(&id) || self.solver.haste.is_on() || is_deep() {
            return false;
        }
        let events = self.events.len();
        let is_done = self.run_rounds(id).is_some();
        if !is_done {
            self.events.truncate(events);
            self.too_long.push(id);
        }
        is_done
    }

    fn has_calls(&self, id: LoopId) -> bool {
        let mut instructions =
            self.body.cfg.blocks_of(id).iter().flat_map(|&it| self.program.blocks[it].instructions.iter());
        self.body.cfg.blocks_of(id).len() > 16
            || instructions.any(|it| matches!(self.program.values[it].op, Op::Call(_)))
    }

    fn run_rounds(&mut self, id: LoopId) -> Option<()> {
        let (body, is_small) = (self.body, self.solver.plan.is_small);
        let (most_rounds, most_work) = if is_small { (MOST_ROUNDS.0, WORK.0) } else { (MOST_ROUNDS.1, WORK.1) };
        let (head, entries) = (body.cfg.loops()[id].head, body.entries_of(id));
        let back_edges = entries.end..body.edges_into(head).end;
        let mut arms = self.edges[entries.clone()].to_vec();
        let refined = self.confluence(&arms, None)?.state.refined;
        arms.resize(entries.len() + back_edges.len(), None);

        self.generations[id] = GENERATIONS - 1;
        let exits: Vec<_> = body.exits_of(id).collect();
        let mut taken: Vec<Vec<Option<Arm>>> = vec![Vec::new(); exits.len()];
        let (mut rounds, mut sum) = (0, Terms::new());
        let (work, scarcities) = (self.work, self.solver.contexts.scarcities);
        while let Some(arm) = self.start_round(head, &arms) {
            if rounds == most_rounds || self.unrolled > most_work || self.solver.contexts.scarcities != scarcities {
                return None;
            }

            let guard = arm.state.guard;
            self.run_round(id, Some(arm));
            // The budget of the other loops is not this one's to spend.
            self.unrolled += std::mem::replace(&mut self.work, work) - work;
            for (&(_, edge), taken) in exits.iter().zip(&mut taken) {
                let mut arm = self.edges[edge].take();
                arm.iter_mut().for_each(|arm| self.pin_results(id, arm));
                taken.extend(arm.map(Some));
            }
            arms.fill(None);
            for (arm, edge) in arms[entries.len()..].iter_mut().zip(back_edges.clone()) {
                *arm = self.edges[edge].take();
                arm.iter_mut().for_each(|arm| arm.state.refined = refined.clone());
            }
            let goes_on = arms.iter().any(Option::is_some);
            if goes_on && !exits.iter().any(|&(from, _)| self.may_end_soon(from, most_rounds)) {
                return None;
            }
            self.add_round(id, head, guard, &mut sum);
            rounds += 1;
        }
        let mut sums = sum.into_iter();
        self.visit_terms(id, |this, term, is_guard| {
            let (sum, algebra) = (sums.next().unwrap_or(Term::TOP), this.algebra());
            let value = algebra.store.under(sum, Term::REACHED);
            *term = if is_guard { sum } else { algebra.limit(value) };
        });
        for (&(_, edge), taken) in exits.iter().zip(&taken) {
            self.edges[edge] = self.confluence(taken, None);
        }
        Some(())
    }

    /// The head's decision stays in the guard even where only one edge is taken, to tell the first round from the rest.
    fn start_round(&mut self, head: BlockId, arms: &[Option<Arm>]) -> Option<Arm> {
        let mut arm = self.confluence(arms, self.body.symbol(Decision::Join(head)))?;
        if let Some(paths) = self.paths_by(head, arms.iter().map(Option::is_some)) {
            let algebra = self.algebra();
            let guard = algebra.store.mask(arm.state.guard, paths);
            arm.state.guard = algebra.store.limit(guard, algebra.guard_bounds());
        }
        Some(arm).filter(|arm| arm.state.guard != Term::BOTTOM)
    }

    /// The paths that enter a block by one of the chosen edges.
    fn paths_by(&mut self, block: BlockId, chosen: impl Iterator<Item = bool>) -> Option<Term> {
        let symbol = self.body.symbol(Decision::Join(block)).filter(|_| self.solver.algebra.bounds.depth > 0)?;
        let children: Vec<_> = chosen.map(|is_chosen| if is_chosen { Term::REACHED } else { Term::BOTTOM }).collect();
        Some(self.algebra().store.node(symbol, &children))
    }

    /// Whether the block's test is decided on each path, and is not that of a counter far from its end.
    fn may_end_soon(&mut self, block: BlockId, most_rounds: u32) -> bool {
        let Terminator::Branch { condition, .. } = self.program.blocks[block].terminator else { return false };
        let tested = self.frame.terminator_operand(block);
        let term = |value: ValueId| {
            if self.frame.value_ids.contains(value) {
                Some(self.frame.value(value))
            } else {
                self.solver.algebra.constants[value]
            }
        };
        let number = |value| self.solver.algebra.store.as_leaf(term(value)?)?.as_constant();
        let is_far = matches!(self.program.values[condition].op, Op::Compare { lhs, rhs, .. }
            if self.body.counters.is_counter(self.body.leader(lhs))
                && number(lhs).zip(number(rhs)).is_some_and(|(a, b)| (8 * u128::from(most_rounds)..1 << 31).contains(&a.abs_diff(b))));
        tested != Term::BOTTOM && !self.solver.algebra.has(tested, Leaf::VAGUE | Leaf::MAY_BE_UNWRITTEN) && !is_far
    }

    /// What leaves the loop takes along this round's terms of the values that are used later.
    fn pin_results(&mut self, id: LoopId, arm: &mut Arm) {
        let (body, after) = (self.body, self.body.cfg.loops()[id].positions.end);
        for value in body.cfg.blocks_of(id).iter().flat_map(|&block| self.program.blocks[block].instructions.iter()) {
            if body.leader(value) == value && body.is_used_from(value, after) && self.frame.value(value) != Term::BOTTOM
            {
                let term = self.get(&arm.state, value);
                self.note_refined(&mut arm.state, value, term);
            }
        }
    }

    /// Adds the frame's terms to those of the earlier rounds.
    fn add_round(&mut self, id: LoopId, head: BlockId, guard: Term, sum: &mut Terms) {
        let body = self.body;
        let (entries, is_first) = (body.entries_of(id), sum.is_empty());
        let own = self.paths_by(head, body.edges_into(head).map(|edge| entries.contains(&edge) == is_first));
        let (paths, mut index) = (own.unwrap_or(guard), 0);
        self.visit_terms(id, |this, term, _| {
            sum.extend(is_first.then_some(Term::BOTTOM));
            sum[index] = this.algebra().add_case(sum[index], *term, paths);
            index += 1;
        });
    }

    /// Visits each term that the frame has for the loop, and says whether it is a guard.
    fn visit_terms(&mut self, id: LoopId, mut visit: impl FnMut(&mut Self, &mut Term, bool)) {
        for &block in self.body.cfg.blocks_of(id) {
            let index = self.frame.block_ids.position(block);
            let (mut guard, mut operand) = (self.frame.guards[index], self.frame.operands[index]);
            visit(self, &mut guard, true);
            visit(self, &mut operand, false);
            (self.frame.guards[index], self.frame.operands[index]) = (guard, operand);
            for value in self.program.blocks[block].instructions.iter() {
                let mut term = self.frame.value(value);
                visit(self, &mut term, false);
                self.define(value, term);
            }
        }
    }
}
