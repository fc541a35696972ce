//! The instructions that only compute, and the dispatch to the others.

use super::Evaluation;
use crate::chi::Term;
use crate::domain::{Int, Leaf};
use crate::ir::{BinaryOp, Cast, Index, Op, Predicate, Type, ValueId, Wrap};
use crate::solve::Decision;
use crate::solve::leaves::Step;
use crate::solve::state::State;

impl Evaluation<'_, '_> {
    /// The instruction's term; [`Term::BOTTOM`] if it never completes.
    pub(super) fn execute(&mut self, state: &mut State, id: ValueId) -> Term {
        let unknown = self.solver.algebra.unknown;
        let value = &self.program.values[id];
        if self.solver.has_questions() {
            self.answer_before(state, id);
        }
        match value.op {
            Op::Read { value, .. } | Op::Write { value, .. } | Op::Bind { value, .. } | Op::Copy(value) => {
                self.get(state, value)
            }
            Op::Load { address, ordering } => self.load(state, id, address, ordering),
            Op::Store { address, value, ordering } => {
                self.store(state, id, address, value, ordering);
                unknown
            }
            Op::AtomicUpdate { address, value, exchanges } => {
                self.update_atomically(state, id, address, value, exchanges)
            }
            Op::Fence => {
                self.synchronise(state, id);
                unknown
            }
            Op::Alloca { size, count, .. } => self.allocate_on_stack(state, id, size, count),
            Op::Call(ref call) => self.call(state, id, call),
            Op::Unknown(ref operands) => self.call_outside(state, id, operands),
            Op::NextArgument { list } => self.call_outside(state, id, &[list]),
            Op::Select { condition, if_true, if_false } => self.select(state, id, condition, [if_true, if_false]),
            // Whether its operand may be poison is not followed.
            Op::Freeze(_) | Op::Caught | Op::Opaque(_) | Op::Constant(_) | Op::Param { .. } | Op::Phi { .. } => unknown,
            _ => self.pure(state, id),
        }
    }

    fn pure(&mut self, state: &mut State, id: ValueId) -> Term {
        if self.solver.is_lenient() && !matches!(self.program.values[id].op, Op::Insert { .. }) {
            let mut is_early = false;
            self.program.values[id]
                .op
                .for_each_operand(|it| is_early |= self.get(state, it) == self.solver.algebra.unwritten);
            if is_early {
                return self.undefined();
            }
        }
        let computed = self.compute(state, id);
        let mut term = self.settle(state, computed);
        if let Some(opposite) = self.body.opposite(id) {
            let (other, one) = (self.get(state, opposite), self.algebra().truth(Some(true)));
            let negated =
                self.algebra().apply(Step::Binary { op: BinaryOp::Xor, wrap: Wrap::default(), bits: 1 }, other, one);
            let both = self.algebra().meet(term, negated);
            term = self.settle(state, both);
        }
        if self.body.leader(id) != id && term != Term::BOTTOM {
            // The operands may be better known by now, and so may the earlier value itself.
            let earlier = self.get(state, id);
            let both = self.algebra().meet(earlier, term);
            term = self.strengthen(state, id, both);
        }
        if term == Term::BOTTOM { self.undefined() } else { term }
    }

    pub(super) fn compute(&mut self, state: &State, id: ValueId) -> Term {
        let program = self.program;
        let (ty, type_of) = (program.values[id].ty, |value: ValueId| program.values[value].ty);
        let size_of = |value| program.size_of(type_of(value));
        let (step, first, second) = match (&program.values[id].op, ty) {
            (&Op::Binary { op, wrap, lhs, rhs }, Type::Int(bits)) => {
                return self.binary(state, op, wrap, bits, lhs, rhs);
            }
            (&Op::Compare { predicate, lhs, rhs }, _) => return self.compare(state, predicate, lhs, rhs),
            (Op::Offset { base, bytes, indices, inbounds }, _) => {
                let base = self.get(state, *base);
                return self.offset(state, base, *bytes, indices, *inbounds);
            }
            (&Op::Float { op, lhs, rhs }, _) => (Step::Float(op), lhs, Some(rhs)),
            (&Op::Cast { cast, value }, _) => (Step::Cast { cast, from: type_of(value), to: ty }, value, None),
            (Op::Intrinsic { intrinsic, args }, _) => match type_of(args[0]) {
                Type::Int(bits) => (Step::Intrinsic { intrinsic: *intrinsic, bits }, args[0], args.get(1).copied()),
                _ => return self.solver.algebra.unknown,
            },
            (&Op::Extract { aggregate, offset }, _) => {
                (Step::Extract { size: size_of(aggregate), offset, ty }, aggregate, None)
            }
            (&Op::Insert { aggregate, value, offset }, _) => {
                (Step::Insert { size: size_of(aggregate), offset, part: size_of(value) }, aggregate, Some(value))
            }
            _ => return self.solver.algebra.unknown,
        };
        let first = self.get(state, first);
        let second = second.map_or(self.solver.algebra.unknown, |second| self.get(state, second));
        self.algebra().apply(step, first, second)
    }

    fn binary(&mut self, state: &State, op: BinaryOp, wrap: Wrap, bits: u8, lhs: ValueId, rhs: ValueId) -> Term {
        let (a, b) = (self.get(state, lhs), self.get(state, rhs));
        let result = self.algebra().apply(Step::Binary { op, wrap, bits }, a, b);
        let address = |value| match self.program.values[self.body.leader(value)].op {
            Op::Cast { cast: Cast::PointerToInt, value } => Some(value),
            _ => None,
        };
        match (op, address(lhs), address(rhs)) {
            (BinaryOp::Sub, Some(lhs), Some(rhs)) => {
                let (a, b) = (self.get(state, lhs), self.get(state, rhs));
                self.algebra().apply(Step::Distance(bits), a, b)
            }
            (BinaryOp::Sub | BinaryOp::Xor, ..) if self.are_equal(lhs, rhs, a) => {
                self.algebra().leaf(Int::constant(bits, 0))
            }
            _ => result,
        }
    }

    /// Two uses of a value that was never written need not agree.
    fn are_equal(&self, lhs: ValueId, rhs: ValueId, term: Term) -> bool {
        self.body.leader(lhs) == self.body.leader(rhs) && term != self.solver.algebra.unwritten
    }

    fn compare(&mut self, state: &State, predicate: Predicate, lhs: ValueId, rhs: ValueId) -> Term {
        use Predicate::*;
        let (ty, a, b) = (self.program.values[lhs].ty, self.get(state, lhs), self.get(state, rhs));
        if self.are_equal(lhs, rhs, a) {
            return self.algebra().truth(Some(matches!(predicate, Eq | Ule | Uge | Sle | Sge)));
        }
        let live = ty == Type::Pointer && self.are_live(state, [a, b]);
        let compared = self.algebra().apply(Step::Compare { predicate, ty, live }, a, b);
        let decided =
            self.solver.algebra.has(compared, Leaf::VAGUE).then(|| self.decide(state, predicate, lhs, rhs)).flatten();
        decided.map_or(compared, |truth| self.solver.algebra.truth(Some(truth)))
    }

    /// Whether the named blocks that the pointers may point to are alive.
    pub(super) fn are_live(&mut self, state: &State, pointers: [Term; 2]) -> bool {
        pointers.into_iter().all(|pointer| {
            self.solver.algebra.named_targets(pointer).into_iter().all(|storage| {
                let life = self.life(state, storage);
                self.algebra().flat(life).as_constant() == Some(0)
            })
        })
    }

    pub(super) fn offset(&mut self, state: &State, base: Term, bytes: i64, indices: &[Index], inbounds: bool) -> Term {
        let mut pointer = base;
        for index in indices {
            let bits = if let Type::Int(bits) = self.program.values[index.value].ty { bits } else { 128 };
            let steps = self.get(state, index.value);
            pointer = self.algebra().apply(Step::Advance { scale: index.scale, bits, inbounds }, pointer, steps);
            pointer = self.settle(state, pointer);
        }
        if bytes == 0 {
            return pointer;
        }
        let once = self.algebra().number(1);
        self.algebra().apply(Step::Advance { scale: bytes, bits: 64, inbounds }, pointer, once)
    }

    /// A `select` is a small diamond, of which only the condition is remembered: if that is poison, it tells nothing
    /// of what it was computed from.
    fn select(&mut self, state: &mut State, id: ValueId, condition: ValueId, operands: [ValueId; 2]) -> Term {
        let Some(block) = self.program.values[id].block else { return Term::TOP };
        let tested = self.get(state, condition);
        let loaded = std::mem::take(&mut self.loaded);
        let arms = [0, 1].map(|child| {
            let arm = self.assuming(state, block, condition, child == 0)?;
            Some((arm.guard, self.get(&arm, operands[child])))
        });
        self.loaded = loaded;
        let doubtful = self.solver.algebra.has(tested, Leaf::MAY_BE_UNWRITTEN);
        let is_open = self.solver.algebra.has(tested, Leaf::VAGUE) || tested == self.solver.algebra.unwritten;
        let symbol = self.body.symbol(Decision::Select(id)).filter(|_| is_open && self.solver.algebra.bounds.depth > 0);
        let (algebra, mut remembered) = (&mut self.solver.algebra, None);
        let result = match (arms, symbol) {
            ([Some(first), Some(second)], Some(symbol)) => {
                let truths = [true, false].map(|truth| algebra.leaf(Leaf::from(Some(truth)).or_unwritten(doubtful)));
                let (decided, leader) = (algebra.store.node(symbol, &truths), self.body.leader(condition));
                remembered = Some((leader, decided))
                    .filter(|_| self.frame.value_ids.contains(leader) && tested != algebra.unwritten);
                if !doubtful && !tested.is_leaf() {
                    let guards = [0, 1].map(|child| {
                        let truth = algebra.truth(Some(child == 0));
                        let allowed = algebra.meet(tested, truth);
                        algebra.store.mask(state.guard, allowed)
                    });
                    let guard = algebra.store.node(symbol, &guards);
                    state.guard = algebra.store.limit(guard, algebra.guard_bounds());
                }
                algebra.store.choice(symbol, &[first.1, second.1])
            }
            _ => arms.into_iter().flatten().fold(Term::BOTTOM, |sum, (guard, term)| algebra.add_case(sum, term, guard)),
        };
        remembered.into_iter().for_each(|(leader, decided)| self.note_refined(state, leader, decided));
        match self.settle(state, result) {
            Term::BOTTOM => self.undefined(),
            result if doubtful => self.solver.algebra.store.join(result, self.solver.algebra.unwritten),
            result => result,
        }
    }
}
