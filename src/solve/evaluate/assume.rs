//! What a branch tells: about its condition, about the values that this was computed from, and about the paths.

use super::Evaluation;
use crate::chi::Term;
use crate::domain::{Int, Leaf};
use crate::ir::{BinaryOp, BlockId, Cast, Constant, Op, Predicate, Type, ValueId, Wrap};
use crate::solve::leaves::Step;
use crate::solve::state::State;

/// How many instructions back a test is followed.
pub const REACH: u32 = 8;
/// The most refined values of a state.
const MOST_REFINED: usize = 48;
/// The default of a larger switch learns nothing from the cases.
const MOST_EXCLUDED: usize = 256;

/// Where a test is made, and how much further it may be followed.
#[derive(Clone, Copy)]
struct Test {
    block: BlockId,
    reach: u32,
}

impl Evaluation<'_, '_> {
    /// The state in which a condition, tested in `block`, has this truth. `None` if it cannot.
    pub(super) fn assuming(&mut self, state: &State, block: BlockId, condition: ValueId, truth: bool) -> Option<State> {
        let mut state = state.clone();
        self.require(&mut state, Test { block, reach: REACH }, condition, truth)?;
        Some(state)
    }

    pub(super) fn switch(
        &mut self,
        block: BlockId,
        state: &State,
        value: ValueId,
        cases: &[(u128, BlockId)],
        default: BlockId,
    ) {
        let Type::Int(bits) = self.program.values[value].ty else {
            return self.body.cfg.successors(block).iter().for_each(|&to| self.take_edge(block, to, state.clone()));
        };
        let mut cases: Vec<_> = cases.iter().copied().filter(|&(_, to)| to != default).collect();
        cases.sort_unstable_by_key(|&(case, to)| (to, case));
        self.work += cases.len();
        let tested = self.get(state, value);
        let test = Test { block, reach: REACH };
        let follow = |this: &mut Self, to, allowed: Term| {
            let mut state = state.clone();
            if this.narrow(&mut state, test, value, allowed).is_some() {
                this.take_edge(block, to, state);
            }
        };
        let possible = self.algebra().flat(tested).int(bits);
        for group in cases.chunk_by(|a, b| a.1 == b.1) {
            let values = group.iter().map(|&(case, _)| case).filter(|&case| possible.contains(case));
            if let Some(values) = Int::from_values(bits, values) {
                let values = self.algebra().leaf(values);
                let allowed = self.algebra().apply(
                    Step::Refine { predicate: Predicate::Eq, ty: Type::Int(bits), live: false },
                    tested,
                    values,
                );
                follow(self, group[0].1, allowed);
            }
        }
        cases.sort_unstable_by_key(|&(case, _)| case);
        let store = &mut self.solver.algebra.store;
        let rest = |leaf: &Leaf| {
            // Only an end of an interval can be taken off, so the cases are tried from both sides.
            let mut excluded = cases.iter().chain(cases.iter().rev()).take(2 * MOST_EXCLUDED);
            let rest = excluded.try_fold(leaf.int(bits), |rest, &(case, _)| rest.without(case))?;
            Some(if leaf.is_unknown() && leaf.unwritten {
                leaf.clone()
            } else {
                Leaf::from(rest).or_unwritten(leaf.unwritten)
            })
        };
        let mut replacements = Vec::new();
        for leaf in store.leaves(tested) {
            let rest = store.as_leaf(leaf).and_then(rest);
            replacements.push((leaf, store.leaf_or_bottom(rest)));
        }
        let allowed = store.substitute(tested, &replacements);
        follow(self, default, allowed);
    }

    fn require(&mut self, state: &mut State, test: Test, condition: ValueId, truth: bool) -> Option<()> {
        let (old, wanted) = (self.get(state, condition), self.algebra().truth(Some(truth)));
        let new = self.algebra().meet(old, wanted);
        self.narrow(state, test, condition, new)
    }

    /// Makes `new` what is known of a value. Its paths without a leaf leave the guard.
    pub(super) fn refine(&mut self, state: &mut State, value: ValueId, new: Term) -> Option<Term> {
        let algebra = &mut self.solver.algebra;
        let guard = Some(algebra.store.mask(state.guard, new)).filter(|&guard| guard != Term::BOTTOM)?;
        let seen = algebra.store.under(new, guard);
        let new = algebra.limit(seen);
        state.guard = algebra.store.limit(guard, algebra.guard_bounds());
        let leader = self.body.leader(value);
        // Even if the guard implies it now, it will forget that decision in time.
        let is_news = |this: &Self| state.refined.get(leader).unwrap_or_else(|| this.frame.value(leader)) != new;
        if self.frame.value_ids.contains(leader) && !self.body.reentered && is_news(self) {
            self.note_refined(state, leader, new);
            for cell in self.loaded.iter().filter(|it| it.leader == leader).filter_map(|&it| self.cell_of(it)) {
                state.cells.set(cell, new);
            }
        }
        Some(new)
    }

    /// Refines a value, and those that it was computed from.
    fn narrow(&mut self, state: &mut State, test: Test, value: ValueId, new: Term) -> Option<()> {
        let new = self.refine(state, value, new)?;
        if test.reach == 0 || self.body.reentered {
            return Some(());
        }
        let test = Test { reach: test.reach - 1, ..test };
        let leader = self.body.leader(value);
        let ty = self.program.values[leader].ty;
        let known = self.algebra().flat(new);
        match self.program.values[leader].op {
            Op::Compare { predicate, lhs, rhs } => match known.truth() {
                Some(truth) => {
                    self.relate(state, test, if truth { predicate } else { predicate.negated() }, lhs, rhs)?;
                    self.refine_successors(state, leader, lhs);
                    Some(())
                }
                None => Some(()),
            },
            Op::Cast { cast: cast @ (Cast::Trunc | Cast::ZExt | Cast::SExt | Cast::PointerToInt), value: source } => {
                let step = Step::RefineCast { cast, from: self.program.values[source].ty, to: ty };
                let old = self.get(state, source);
                let new = self.algebra().apply(step, old, new);
                self.narrow(state, test, source, new)
            }
            Op::Load { .. } if ty == Type::Int(8) && !known.int(8).contains(0) => {
                let loaded = self.loaded.iter().rfind(|it| it.leader == leader).map(|it| it.pointer);
                loaded.map_or(Some(()), |pointer| self.pass_byte(state, pointer))
            }
            Op::Binary { op, lhs, rhs, .. } => self.narrow_operands(state, test, op, [lhs, rhs], new),
            Op::Select { condition, if_true, if_false } if ty == Type::Int(1) => {
                // A logical `and` or `or`: the constant operand is not the one that was taken.
                for (taken, other, truth) in [(if_true, if_false, true), (if_false, if_true, false)] {
                    if let Some(wanted) = known.truth().filter(|&wanted| self.is_truth(other, !wanted)) {
                        self.require(state, test, condition, truth)?;
                        self.require(state, test, taken, wanted)?;
                    }
                }
                Some(())
            }
            Op::Phi { ref incoming, .. } if ty == Type::Int(1) => {
                // The end of `a && b` or `a || b`, where only one edge can have brought this truth.
                let is_here = self.program.values[leader].block == Some(test.block)
                    && self.body.cfg.loop_headed_by(test.block).is_none();
                let Some(wanted) = known.truth().filter(|_| is_here) else { return Some(()) };
                let mut possible = incoming.iter().filter(|&&(_, input)| !self.is_truth(input, !wanted));
                match (possible.next(), possible.next()) {
                    (Some(&(_, input)), None) => self.require(state, test, input, wanted),
                    _ => Some(()),
                }
            }
            _ => Some(()),
        }
    }

    /// `i-- > 0` steps before it tests, so the stepped value learns from the test too.
    fn refine_successors(&mut self, state: &mut State, comparison: ValueId, tested: ValueId) {
        let Some(block) = self.program.values[comparison].block else { return };
        let (instructions, body) = (self.program.blocks[block].instructions, self.body);
        for id in instructions.iter().take(instructions.position(comparison)).rev().take(4) {
            let Op::Binary { op: BinaryOp::Add | BinaryOp::Sub, lhs, .. } = self.program.values[id].op else {
                continue;
            };
            if body.leader(lhs) == body.leader(tested) {
                let (old, computed) = (self.get(state, id), self.compute(state, id));
                // It may be poison, which ends no path.
                let both = self.algebra().meet(old, computed);
                self.strengthen(state, id, both);
            }
        }
    }

    /// Adds to what is known of a value, but not of the paths.
    pub(super) fn strengthen(&mut self, state: &mut State, value: ValueId, new: Term) -> Term {
        let (leader, new) = (self.body.leader(value), self.settle(state, new));
        if new != Term::BOTTOM && self.frame.value_ids.contains(leader) && self.get(state, leader) != new {
            self.note_refined(state, leader, new);
        }
        new
    }

    pub(super) fn note_refined(&mut self, state: &mut State, leader: ValueId, new: Term) {
        if state.refined.len() >= MOST_REFINED {
            let oldest = state.refined[self.body.function.params.len().min(MOST_REFINED / 2)].0;
            state.refined.update(|value, term| (value != oldest).then_some(term));
        }
        state.refined.set(leader, new);
    }

    fn is_truth(&self, value: ValueId, truth: bool) -> bool {
        matches!(self.program.constant(value), Some(&Constant::Int(bit)) if (bit != 0) == truth)
    }

    fn relate(
        &mut self,
        state: &mut State,
        test: Test,
        predicate: Predicate,
        lhs: ValueId,
        rhs: ValueId,
    ) -> Option<()> {
        let ty = self.program.values[lhs].ty;
        for (predicate, own, other) in [(predicate, lhs, rhs), (predicate.swapped(), rhs, lhs)] {
            if self.program.constant(own).is_none() {
                let (old, other) = (self.get(state, own), self.get(state, other));
                let live = ty == Type::Pointer && self.are_live(state, [old, other]);
                let new = self.algebra().apply(Step::Refine { predicate, ty, live }, old, other);
                self.narrow(state, test, own, new)?;
            }
        }
        self.constrain(state, predicate, lhs, rhs)
    }

    fn narrow_operands(
        &mut self,
        state: &mut State,
        test: Test,
        op: BinaryOp,
        operands: [ValueId; 2],
        result: Term,
    ) -> Option<()> {
        let Type::Int(bits) = self.program.values[operands[0]].ty else { return Some(()) };
        let known = self.algebra().flat(result).int(bits);
        let inverse = match op {
            BinaryOp::Add => BinaryOp::Sub,
            BinaryOp::Sub => BinaryOp::Add,
            BinaryOp::Xor => BinaryOp::Xor,
            // `a | b` is zero only if both are, and `a & b` is not zero only if neither is.
            BinaryOp::Or | BinaryOp::And => {
                let predicate = match op {
                    BinaryOp::Or if known.as_constant() == Some(0) => Predicate::Eq,
                    BinaryOp::And if !known.contains(0) => Predicate::Ne,
                    _ => return Some(()),
                };
                let zero = self.algebra().leaf(Int::constant(bits, 0));
                return operands.into_iter().try_for_each(|operand| {
                    let old = self.get(state, operand);
                    let new =
                        self.algebra().apply(Step::Refine { predicate, ty: Type::Int(bits), live: false }, old, zero);
                    self.narrow(state, test, operand, new)
                });
            }
            _ => return Some(()),
        };
        let (old, other) = (self.get(state, operands[0]), self.get(state, operands[1]));
        if self.algebra().flat(other).as_constant().is_none() {
            return Some(());
        }
        let undone = self.algebra().apply(Step::Binary { op: inverse, wrap: Wrap::default(), bits }, result, other);
        let new = self.algebra().meet(old, undone);
        self.narrow(state, test, operands[0], new)
    }
}
