//! Binary operators.
//!
//! Small sets are computed pair by pair. Otherwise the operands are cut into lines of one sign. There the signs
//! alone tell which sums overflow, and products, quotients and remainders are monotone in the magnitudes.

use super::{Int, Pieces, Progression, bitwise, concrete, gcd, mask, sign_bit};
use crate::ir::{BinaryOp, Wrap};

impl Int {
    /// Covers the results that are neither poison nor undefined; `None` if there are none.
    pub fn binary(op: BinaryOp, wrap: Wrap, a: &Self, b: &Self) -> Option<Self> {
        use BinaryOp::*;
        debug_assert_eq!(a.bits, b.bits);
        let bits = a.bits;
        if let (Some(a), Some(b)) = (a.as_constant(), b.as_constant()) {
            return concrete::binary(op, wrap, bits, a, b).map(|result| Self::constant(bits, result));
        }
        let amounts;
        let b = if matches!(op, Shl | LShr | AShr) {
            amounts = b.meet(&Self::unsigned_range(bits, 0, u128::from(bits) - 1))?;
            &amounts
        } else {
            b
        };
        if let (Some(left), Some(right)) = (a.as_set(), b.as_set()) {
            let row = |&a| right.iter().filter_map(move |&b| concrete::binary(op, wrap, bits, a, b));
            return Self::from_values(bits, left.iter().flat_map(row));
        }
        match op {
            Add | Sub if cannot_poison(op, wrap, a, b) => {
                Some(Self::from_progression(bits, wrapping_sum(op, bits, a.hull(), b.hull())))
            }
            Mul | Shl if wrap.no_signed && wrap.no_unsigned => {
                let signed = by_pieces(op, Wrap { no_unsigned: false, ..wrap }, a, b)?;
                signed.meet(&by_pieces(op, Wrap { no_signed: false, ..wrap }, a, b)?)
            }
            _ => by_pieces(op, wrap, a, b),
        }
    }

    /// Whether an addition, subtraction, multiplication or left shift overflows, if that is the same for all pairs.
    pub fn overflows(op: BinaryOp, signed: bool, a: &Self, b: &Self) -> Option<bool> {
        if !may_overflow(op, signed, a, b) {
            return Some(false);
        }
        Self::binary(op, Wrap { no_signed: signed, no_unsigned: !signed }, a, b).is_none().then_some(true)
    }
}

/// The pairs of bounds, at which the mathematical result of `+`, `-`, `*` or `<<` has its extremes.
pub(super) fn corners(op: BinaryOp, signed: bool, a: &Int, b: &Int) -> [(u128, u128); 4] {
    let bounds = |int: &Int, signed: bool| {
        let origin = if signed { sign_bit(int.bits) } else { 0 };
        let (lo, hi) = int.bounds_from(origin);
        (lo ^ origin, hi ^ origin)
    };
    let (a, b) = (bounds(a, signed), bounds(b, signed && op != BinaryOp::Shl));
    [(a.0, b.0), (a.0, b.1), (a.1, b.0), (a.1, b.1)]
}

fn may_overflow(op: BinaryOp, signed: bool, a: &Int, b: &Int) -> bool {
    corners(op, signed, a, b).into_iter().any(|(left, right)| concrete::overflows(op, signed, a.bits, left, right))
}

fn cannot_poison(op: BinaryOp, wrap: Wrap, a: &Int, b: &Int) -> bool {
    !(wrap.no_signed && may_overflow(op, true, a, b) || wrap.no_unsigned && may_overflow(op, false, a, b))
}

fn by_pieces(op: BinaryOp, wrap: Wrap, a: &Int, b: &Int) -> Option<Int> {
    use BinaryOp::*;
    let bits = a.bits;
    let mut results = Pieces::new();
    let right = b.one_signed_pieces();
    for &a in &a.one_signed_pieces() {
        for &b in &right {
            results.extend(match op {
                Add | Sub => sum(op, wrap, bits, a, b),
                Mul | Shl => product(op, wrap, bits, a, b),
                UDiv => quotient(a, b),
                URem => remainder(a, b),
                SDiv | SRem => signed_division(op, bits, a, b),
                AShr if a.start >= sign_bit(bits) => powers_of_two(bits, b)
                    .and_then(|divisors| quotient(a.complemented(bits), divisors))
                    .map(|line| line.complemented(bits)),
                LShr | AShr => powers_of_two(bits, b).and_then(|divisors| quotient(a, divisors)),
                And => Some(bitwise::and(bits, a, b)),
                Or => Some(bitwise::or(a, b)),
                Xor => Some(bitwise::xor(bits, a, b)),
            });
        }
    }
    Int::from_pieces(bits, &results)
}

fn wrapping_sum(op: BinaryOp, bits: u8, a: Progression, b: Progression) -> Progression {
    let b = if op == BinaryOp::Sub { b.negated(bits) } else { b };
    Progression::wrapping(bits, a.start.wrapping_add(b.start), a.span.checked_add(b.span), gcd(a.stride, b.stride))
}

fn sum(op: BinaryOp, wrap: Wrap, bits: u8, a: Progression, b: Progression) -> Option<Progression> {
    let sign = sign_bit(bits);
    let (a_negative, b_negative, adds) = (a.start >= sign, b.start >= sign, op == BinaryOp::Add);
    let is_allowed = |negative: bool| {
        let signed_overflow = (a_negative == b_negative) == adds && negative != a_negative;
        let carry = match adds {
            true => a_negative && b_negative || (a_negative || b_negative) && !negative,
            false => !a_negative && b_negative || a_negative == b_negative && negative,
        };
        !(wrap.no_signed && signed_overflow || wrap.no_unsigned && carry)
    };
    let all = wrapping_sum(op, bits, a, b);
    if is_allowed(false) && is_allowed(true) {
        return Some(all);
    }
    all.cut_by_sign(bits).filter(|line| is_allowed(line.start >= sign)).reduce(Progression::line_with)
}

/// Whether a line of one sign is negative, and its absolute values.
pub(super) fn sign_and_magnitude(bits: u8, line: Progression) -> (bool, Progression) {
    if line.start >= sign_bit(bits) { (true, line.negated(bits)) } else { (false, line) }
}

/// The arc with this sign and those of the magnitudes that fit the signed type.
fn with_sign(bits: u8, negative: bool, magnitudes: Progression) -> Option<Progression> {
    let fitting = magnitudes.clip(0, sign_bit(bits) - u128::from(!negative))?;
    Some(if negative { fitting.negated(bits) } else { fitting })
}

/// Covers `2^amount` for the amounts that are not poison.
fn powers_of_two(bits: u8, amounts: Progression) -> Option<Progression> {
    let amounts = amounts.clip(0, u128::from(bits) - 1)?;
    Some(Progression::between(1 << amounts.start, 1 << amounts.last(), 1 << amounts.start))
}

/// With at most one of `nsw` and `nuw`.
fn product(op: BinaryOp, wrap: Wrap, bits: u8, a: Progression, b: Progression) -> Option<Progression> {
    let split = |line| if wrap.no_unsigned { (false, line) } else { sign_and_magnitude(bits, line) };
    let (a_negative, a) = split(a);
    let (b_negative, b) = if op == BinaryOp::Shl { (false, powers_of_two(bits, b)?) } else { split(b) };
    let negative = a_negative != b_negative;
    // Any divisor of a term serves where the term itself is too large.
    let term = |x: u128, y: u128| x.checked_mul(y).unwrap_or(1 << (x.trailing_zeros() + y.trailing_zeros()).min(127));
    let stride = gcd(gcd(term(a.stride, b.start), term(b.stride, a.start)), term(a.stride, b.stride));
    let last = a.last().checked_mul(b.last());
    if wrap == Wrap::default() {
        let first = a.start.wrapping_mul(b.start);
        let arc = Progression::wrapping(bits, first, last.map(|last| last - first), stride);
        return Some(if negative { arc.negated(bits) } else { arc });
    }
    let line = Progression::between(a.start.checked_mul(b.start)?, last.unwrap_or(u128::MAX), stride);
    if wrap.no_unsigned { line.clip(0, mask(bits)) } else { with_sign(bits, negative, line) }
}

fn quotient(a: Progression, b: Progression) -> Option<Progression> {
    let b = b.clip(1, u128::MAX)?;
    let stride = if b.span == 0 && a.stride.is_multiple_of(b.start) { a.stride / b.start } else { 1 };
    Some(Progression::between(a.start / b.last(), a.last() / b.start, stride))
}

fn remainder(a: Progression, b: Progression) -> Option<Progression> {
    let b = b.clip(1, u128::MAX)?;
    if a.last() < b.start || b.span == 0 && a.start / b.start == a.last() / b.start {
        return Some(Progression { start: a.start % b.start, ..a });
    }
    let stride = gcd(gcd(a.stride, b.stride), b.start);
    Some(Progression::between(a.start % stride, a.last().min(b.last() - 1), stride))
}

fn signed_division(op: BinaryOp, bits: u8, a: Progression, b: Progression) -> Option<Progression> {
    let ((a_negative, a), (b_negative, b)) = (sign_and_magnitude(bits, a), sign_and_magnitude(bits, b));
    match op {
        BinaryOp::SDiv => with_sign(bits, a_negative != b_negative, quotient(a, b)?),
        _ => with_sign(bits, a_negative, remainder(a, b)?),
    }
}
