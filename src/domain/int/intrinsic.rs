//! LLVM's integer intrinsics. Arguments that a flag would make poison count like any other.

use super::arithmetic::{corners, sign_and_magnitude};
use super::{Int, Pieces, Progression, concrete, mask, sign_bit};
use crate::ir::{BinaryOp, Intrinsic, Predicate, Wrap};

impl Int {
    /// Covers the results. For `WithOverflow` that is the wrapped result; [`Int::overflows`] gives the flag.
    pub fn intrinsic(intrinsic: Intrinsic, args: &[&Self]) -> Self {
        use Intrinsic::*;
        let bits = args[0].bits;
        let result = match (intrinsic, args) {
            (SMin, [a, b]) => choose(Predicate::Sle, a, b),
            (SMax, [a, b]) => choose(Predicate::Sge, a, b),
            (UMin, [a, b]) => choose(Predicate::Ule, a, b),
            (UMax, [a, b]) => choose(Predicate::Uge, a, b),
            (Abs | CountOnes | LeadingZeros | TrailingZeros | ByteSwap, [a, ..]) => unary(intrinsic, a),
            (FunnelLeft | FunnelRight, [high, low, amount]) => funnel(intrinsic == FunnelLeft, high, low, amount),
            (Saturating { op, signed }, [a, b]) => saturating(op, signed, a, b),
            (WithOverflow { op, .. }, [a, b]) => Self::binary(op, Wrap::default(), a, b),
            _ => None,
        };
        result.unwrap_or_else(|| Self::top(bits))
    }
}

/// The operand that stands in the relation to the other.
fn choose(predicate: Predicate, a: &Int, b: &Int) -> Option<Int> {
    let chosen = [Int::refine(predicate, a, b), Int::refine(predicate, b, a)];
    let either = chosen.into_iter().flatten().reduce(|a, b| a.join(&b))?;
    Int::refine(predicate, &Int::refine(predicate, &either, a)?, b)
}

fn unary(intrinsic: Intrinsic, a: &Int) -> Option<Int> {
    let bits = a.bits;
    let length = |value: u128| u128::from(128 - value.leading_zeros());
    if let Some(members) = a.as_set() {
        let results = members.iter().map(|&value| match intrinsic {
            Intrinsic::Abs => concrete::to_signed(bits, value).unsigned_abs(),
            Intrinsic::CountOnes => value.count_ones().into(),
            Intrinsic::LeadingZeros => u128::from(bits) - length(value),
            Intrinsic::TrailingZeros => value.trailing_zeros().min(bits.into()).into(),
            _ => value.swap_bytes() >> (128 - bits),
        });
        return Int::from_values(bits, results);
    }
    let (lo, hi) = a.unsigned_bounds();
    let (least, most) = match intrinsic {
        Intrinsic::Abs => {
            let lines: Pieces = a.hull().cut_by_sign(bits).map(|line| sign_and_magnitude(bits, line).1).collect();
            return Int::from_pieces(bits, &lines);
        }
        Intrinsic::CountOnes => (u128::from(lo != 0), length(hi)),
        Intrinsic::LeadingZeros => (u128::from(bits) - length(hi), u128::from(bits) - length(lo)),
        Intrinsic::TrailingZeros => {
            let arc = a.hull();
            ((arc.start | arc.stride).trailing_zeros().into(), if lo == 0 { bits.into() } else { length(hi) - 1 })
        }
        _ => (u128::from(lo != 0), mask(bits)),
    };
    Some(Int::unsigned_range(bits, least, most))
}

fn funnel(left: bool, high: &Int, low: &Int, amounts: &Int) -> Option<Int> {
    let (bits, width) = (high.bits, u128::from(high.bits));
    let shift = |op, value, amount| Int::binary(op, Wrap::default(), value, &Int::constant(bits, amount));
    let mut results = amounts.as_set()?.iter().map(|amount| match amount % width {
        0 => Some(if left { high.clone() } else { low.clone() }),
        amount => {
            let up = if left { amount } else { width - amount };
            let (upper, lower) = (shift(BinaryOp::Shl, high, up)?, shift(BinaryOp::LShr, low, width - up)?);
            Int::binary(BinaryOp::Or, Wrap::default(), &upper, &lower)
        }
    });
    let first = results.next()??;
    results.try_fold(first, |all, result| Some(all.join(&result?)))
}

fn saturating(op: BinaryOp, signed: bool, a: &Int, b: &Int) -> Option<Int> {
    let bits = a.bits;
    let exact = Int::binary(op, Wrap { no_signed: signed, no_unsigned: !signed }, a, b);
    let extremes = corners(op, signed, a, b).map(|(a, b)| concrete::saturating(op, signed, bits, a, b));
    let origin = if signed { sign_bit(bits) } else { 0 };
    let line = Progression::line_through(extremes.iter().map(|extreme| extreme ^ origin))?;
    let bounds = Int::from_progression(bits, Progression::between(line.start, line.last(), 1).shifted(bits, origin));
    let extremes = Int::from_values(bits, extremes)?;
    exact.map_or_else(|| extremes.clone(), |exact| exact.join(&extremes)).meet(&bounds)
}
