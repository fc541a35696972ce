//! Comparisons, forwards and backwards.

use super::{Int, Progression, mask, sign_bit};
use crate::ir::Predicate::{self, *};

/// Where the order of a predicate starts.
fn origin(predicate: Predicate, bits: u8) -> u128 {
    if matches!(predicate, Slt | Sle | Sgt | Sge) { sign_bit(bits) } else { 0 }
}

impl Int {
    /// The outcome, if it is the same for all pairs.
    pub fn compare(predicate: Predicate, a: &Self, b: &Self) -> Option<bool> {
        match predicate {
            Eq => match (a.as_constant(), b.as_constant()) {
                (Some(a), Some(b)) => Some(a == b),
                _ => a.meet(b).is_none().then_some(false),
            },
            Ult | Slt => {
                let origin = origin(predicate, a.bits);
                let ((a_lo, a_hi), (b_lo, b_hi)) = (a.bounds_from(origin), b.bounds_from(origin));
                if a_hi < b_lo { Some(true) } else { (a_lo >= b_hi).then_some(false) }
            }
            Ugt | Sgt => Self::compare(predicate.swapped(), b, a),
            Ne | Ule | Uge | Sle | Sge => Self::compare(predicate.negated(), a, b).map(|holds| !holds),
        }
    }

    /// Covers the members of `a` that satisfy the predicate with some member of `b`.
    pub fn refine(predicate: Predicate, a: &Self, b: &Self) -> Option<Self> {
        let bits = a.bits;
        let origin = origin(predicate, bits);
        let (b_lo, b_hi) = b.bounds_from(origin);
        let (lo, hi) = match predicate {
            Eq => return a.meet(b),
            Ne => return b.as_constant().map_or_else(|| Some(a.clone()), |value| a.without(value)),
            Ult | Slt => (0, b_hi.checked_sub(1)?),
            Ule | Sle => (0, b_hi),
            Ugt | Sgt => ((b_lo < mask(bits)).then(|| b_lo + 1)?, mask(bits)),
            Uge | Sge => (b_lo, mask(bits)),
        };
        a.meet(&Self::from_progression(bits, Progression::between(lo, hi, 1).shifted(bits, origin)))
    }
}
