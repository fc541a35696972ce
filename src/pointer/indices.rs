//! How far each `getelementptr` with variable indices may move a pointer.
//!
//! LLVM lets an index leave its member array, so types say nothing here. The bounds come from the index's own
//! instructions, from the tests that dominate its use, and from counters that only move one way. A 64-bit counter
//! with small steps is taken not to wrap, which would take it decades.

use super::Offsets;
use crate::cfg::Cfg;
use crate::ir::{
    BinaryOp, BlockId, Cast, Constant, Index, Intrinsic, Op, Predicate, Program, Terminator, Type, ValueId, Wrap,
};
use rustc_hash::FxHashMap;
use std::cell::Cell;

/// How many values one index may look at, and how many dominators for each.
const FUEL: u32 = 24;
const DOMINATORS: usize = 16;
const SMALL_STEP: i128 = 8;

/// The steps of the offset instructions that have indices.
pub(super) fn steps(program: &Program) -> FxHashMap<ValueId, Offsets> {
    let mut steps = FxHashMap::default();
    for (id, function) in &program.functions {
        let mut cfg = None;
        for value in function.values.iter() {
            let instruction = &program.values[value];
            if let (Op::Offset { bytes, indices, inbounds, .. }, Some(block)) = (&instruction.op, instruction.block)
                && !indices.is_empty()
            {
                let cfg = cfg.get_or_insert_with(|| Cfg::new(program, id));
                let bounds = Bounds { program, cfg, fuel: Cell::new(0) };
                let moves = indices.iter().map(|&index| bounds.step(index, block, *inbounds));
                steps.insert(value, moves.fold(Offsets::exactly(*bytes), Offsets::plus));
            }
        }
    }
    steps
}

/// The value of an integer constant of up to 64 bits, read as signed.
pub(super) fn signed_constant(program: &Program, value: ValueId) -> Option<i64> {
    let (Constant::Int(bits), Type::Int(width @ 1..=64)) = (program.constant(value)?, program.values[value].ty) else {
        return None;
    };
    Some((*bits as i64) << (64 - width) >> (64 - width))
}

/// Signed values, both ends included.
#[derive(Clone, Copy, PartialEq, Eq)]
struct Range(i128, i128);

impl Range {
    fn of_width(bits: u8) -> Self {
        let half = 1 << (bits.clamp(1, 64) - 1);
        Self(-half, half - 1)
    }

    fn is_within(self, other: Self) -> bool {
        other.0 <= self.0 && self.1 <= other.1
    }

    fn join(self, other: Self) -> Self {
        Self(self.0.min(other.0), self.1.max(other.1))
    }

    /// Where nothing is left the code never runs, and any answer will do.
    fn meet(self, other: Self) -> Self {
        Some(Self(self.0.max(other.0), self.1.min(other.1))).filter(|met| met.0 <= met.1).unwrap_or(self)
    }

    fn times(self, other: Self) -> Self {
        let corners = [self.0 * other.0, self.0 * other.1, self.1 * other.0, self.1 * other.1];
        corners.into_iter().fold(Self(corners[0], corners[0]), |range, corner| range.join(Self(corner, corner)))
    }
}

struct Bounds<'a> {
    program: &'a Program,
    cfg: &'a Cfg,
    fuel: Cell<u32>,
}

impl Bounds<'_> {
    fn step(&self, index: Index, block: BlockId, inbounds: bool) -> Offsets {
        self.fuel.set(FUEL);
        let address = Range::of_width(self.program.pointer_bits);
        let is_truncated = self.width(index.value).is_none_or(|bits| bits > self.program.pointer_bits);
        let range = if is_truncated { address } else { self.range(index.value, block) };
        let bytes = range.times(Range(index.scale.into(), index.scale.into()));
        let scale = index.scale.unsigned_abs();
        if bytes.is_within(address) || inbounds {
            Offsets::between(bytes.0, bytes.1, scale)
        } else {
            Offsets::multiples(1 << scale.trailing_zeros())
        }
    }

    fn width(&self, value: ValueId) -> Option<u8> {
        match self.program.values[value].ty {
            Type::Int(bits @ 1..=64) => Some(bits),
            _ => None,
        }
    }

    fn range(&self, value: ValueId, block: BlockId) -> Range {
        if let Some(constant) = signed_constant(self.program, value) {
            return Range(constant.into(), constant.into());
        }
        let (Some(bits), Some(fuel)) = (self.width(value), self.fuel.get().checked_sub(1)) else {
            return Range::of_width(self.width(value).unwrap_or(64));
        };
        self.fuel.set(fuel);
        let range = self.computed(value, bits, block).unwrap_or(Range::of_width(bits));
        self.tested_before(block, value, range)
    }

    fn computed(&self, value: ValueId, bits: u8, block: BlockId) -> Option<Range> {
        let range = |operand| self.range(operand, block);
        let computed = match self.program.values[value].op {
            Op::Copy(operand) | Op::Cast { cast: Cast::SExt, value: operand } => range(operand),
            Op::Cast { cast: Cast::Trunc, value: operand } => self.width(operand).map(|_| range(operand))?,
            Op::Cast { cast: Cast::ZExt, value: operand } => unsigned(range(operand), self.width(operand)?),
            Op::Binary { op, wrap, lhs, rhs } => binary(op, wrap, range(lhs), range(rhs), bits)?,
            Op::Select { if_true, if_false, .. } => range(if_true).join(range(if_false)),
            Op::Intrinsic { intrinsic, ref args } if args.len() == 2 => {
                match (intrinsic, range(args[0]), range(args[1])) {
                    (Intrinsic::SMin, a, b) => Range(a.0.min(b.0), a.1.min(b.1)),
                    (Intrinsic::SMax, a, b) => Range(a.0.max(b.0), a.1.max(b.1)),
                    (Intrinsic::UMin, a, b) => Range(0, unsigned(a, bits).1.min(unsigned(b, bits).1)),
                    _ => return None,
                }
            }
            Op::Phi { ref incoming, .. } => self.merged(value, bits, incoming)?,
            _ => return None,
        };
        Some(computed).filter(|range| range.is_within(Range::of_width(bits)))
    }

    /// The phi's other inputs, extended in the direction of those that add a constant to it.
    fn merged(&self, phi: ValueId, bits: u8, incoming: &[(BlockId, ValueId)]) -> Option<Range> {
        let head = self.program.values[phi].block?;
        let is_start = |&&(_, value): &&(BlockId, ValueId)| value != phi && self.counts(phi, value).is_none();
        let starts = incoming.iter().filter(is_start).map(|&(from, value)| self.range(value, from));
        let start = starts.reduce(Range::join)?;
        let all = Range::of_width(bits);
        let mut range = start;
        for &(from, next) in incoming {
            let Some((step, wrap)) = self.counts(phi, next) else { continue };
            if let Some(end) =
                self.stops_at(from, head, next).filter(|&end| step == 1 && start.1 < end && incoming.len() == 2)
            {
                return Some(Range(start.0, end - 1));
            }
            let before = self.tested_before(self.program.values[next].block?, phi, all);
            let after = Range(before.0 + step, before.1 + step);
            if !(wrap.no_signed
                || after.is_within(all)
                || (bits == 64 && step.abs() <= SMALL_STEP && start.is_within(Range::of_width(48))))
            {
                return None;
            }
            let after = self.tested_on_edge(from, head, next, all.meet(after));
            range = if step > 0 { Range(range.0, range.1.max(after.1)) } else { Range(range.0.min(after.0), range.1) };
        }
        Some(range)
    }

    /// The step, if `next` is the phi plus a constant.
    fn counts(&self, phi: ValueId, next: ValueId) -> Option<(i128, Wrap)> {
        match self.program.values[next].op {
            Op::Binary { op: op @ (BinaryOp::Add | BinaryOp::Sub), wrap, lhs, rhs } if lhs == phi => {
                let step = i128::from(signed_constant(self.program, rhs)?);
                Some((if op == BinaryOp::Add { step } else { -step }, wrap))
            }
            _ => None,
        }
    }

    /// The constant that `value` differs from on the edge.
    fn stops_at(&self, from: BlockId, to: BlockId, value: ValueId) -> Option<i128> {
        let (predicate, other) = self.test(from, to, value)?;
        signed_constant(self.program, other).filter(|_| predicate == Predicate::Ne).map(i128::from)
    }

    fn tested_before(&self, block: BlockId, value: ValueId, mut range: Range) -> Range {
        let dominators = std::iter::successors(Some(block), |&block| self.cfg.idom(block));
        for block in dominators.take_while(|&block| Some(block) != self.program.values[value].block).take(DOMINATORS) {
            if let &[from] = self.cfg.predecessors(block) {
                range = self.tested_on_edge(from, block, value, range);
            }
        }
        range
    }

    fn tested_on_edge(&self, from: BlockId, to: BlockId, value: ValueId, range: Range) -> Range {
        let Some((predicate, other)) = self.test(from, to, value) else { return range };
        let Range(low, high) = self.range(other, from);
        range.meet(match predicate {
            Predicate::Eq => Range(low, high),
            Predicate::Slt => Range(range.0, high - 1),
            Predicate::Sle => Range(range.0, high),
            Predicate::Sgt => Range(low + 1, range.1),
            Predicate::Sge => Range(low, range.1),
            Predicate::Ult if low >= 0 => Range(0, high - 1),
            Predicate::Ule if low >= 0 => Range(0, high),
            _ => range,
        })
    }

    /// How `value` compares with another wherever the edge is taken.
    fn test(&self, from: BlockId, to: BlockId, value: ValueId) -> Option<(Predicate, ValueId)> {
        let Terminator::Branch { condition, if_true, if_false } = self.program.blocks[from].terminator else {
            return None;
        };
        let Op::Compare { predicate, lhs, rhs } = self.program.values[condition].op else { return None };
        let predicate = if to == if_true { predicate } else { predicate.negated() };
        let is_value = |side: ValueId| {
            side == value
                || matches!(self.program.values[side].op, Op::Cast { cast: Cast::SExt, value: narrow } if narrow == value)
        };
        match (is_value(lhs), is_value(rhs)) {
            _ if if_true == if_false || self.width(lhs).is_none() => None,
            (true, false) => Some((predicate, rhs)),
            (false, true) => Some((predicate.swapped(), lhs)),
            _ => None,
        }
    }
}

/// The same bits, read as unsigned.
fn unsigned(range: Range, bits: u8) -> Range {
    if range.0 >= 0 { range } else { Range(0, (1 << bits) - 1) }
}

/// The result, which may not fit the width if the operation may wrap.
fn binary(op: BinaryOp, wrap: Wrap, a: Range, b: Range, bits: u8) -> Option<Range> {
    let shift = Some(b.0).filter(|&count| count == b.1 && (0..bits.into()).contains(&count));
    let unwrapped = |range: Range| if wrap.no_signed { Range::of_width(bits).meet(range) } else { range };
    Some(match op {
        BinaryOp::Add => unwrapped(Range(a.0 + b.0, a.1 + b.1)),
        BinaryOp::Sub => unwrapped(Range(a.0 - b.1, a.1 - b.0)),
        BinaryOp::Mul => unwrapped(a.times(b)),
        BinaryOp::Shl => unwrapped(a.times(Range(1 << shift?, 1 << shift?))),
        BinaryOp::LShr => Range(0, unsigned(a, bits).1 >> shift?),
        BinaryOp::AShr => Range(a.0 >> shift?, a.1 >> shift?),
        BinaryOp::And => Range(0, unsigned(a, bits).1.min(unsigned(b, bits).1)),
        BinaryOp::URem => Range(0, (unsigned(b, bits).1 - 1).max(0)),
        BinaryOp::UDiv if b.0 > 0 => Range(0, unsigned(a, bits).1 / b.0),
        BinaryOp::SDiv if b.0 > 0 => Range(a.0.min(0) / b.0, a.1.max(0) / b.0),
        BinaryOp::SRem if b.0 > 0 => Range(if a.0 >= 0 { 0 } else { 1 - b.1 }, b.1 - 1),
        _ => return None,
    })
}
