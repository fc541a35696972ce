//! `and`, `or` and `xor` of lines: bounds as in Warren's "Hacker's Delight", and a stride from the known bits.

use super::{Progression, mask};

type Bounds = (u128, u128);

fn bounds(line: Progression) -> Bounds {
    (line.start, line.last())
}

/// The highest set bit and all below it.
fn smear(value: u128) -> u128 {
    u128::MAX.checked_shr(value.leading_zeros()).unwrap_or(0)
}

/// The bits in which the members may differ.
fn varying_bits(line: Progression) -> u128 {
    if line.span == 0 { 0 } else { smear(line.start ^ line.last()) & (u128::MAX << line.stride.trailing_zeros()) }
}

fn or_bounds(a: Bounds, b: Bounds) -> Bounds {
    // Below the highest bit in which its bounds differ, an operand is free to trade one bit for all lower ones.
    let (a_free, b_free) = (smear(a.0 ^ a.1), smear(b.0 ^ b.1));
    let (a_gains, b_gains) = (!a.0 & b.0 & a_free, a.0 & !b.0 & b_free);
    let lo = match a_gains > b_gains {
        true => a.0 & !smear(a_gains) | b.0,
        false => a.0 | b.0 & !smear(b_gains),
    };
    (lo, a.1 | b.1 | smear(a.1 & b.1 & (a_free | b_free)))
}

/// The values within the bounds that agree with `sample` below the lowest of the `varying` bits.
fn aligned((lo, hi): Bounds, sample: u128, varying: u128) -> Progression {
    let candidates = Progression::residue_class(128, sample, varying);
    candidates.clip(lo.max(sample & !varying), hi.min(sample | varying)).expect("the sample is a result")
}

pub(super) fn or(a: Progression, b: Progression) -> Progression {
    let (a_varying, b_varying) = (varying_bits(a), varying_bits(b));
    let always_set = a.start & !a_varying | b.start & !b_varying;
    aligned(or_bounds(bounds(a), bounds(b)), a.start | b.start, (a_varying | b_varying) & !always_set)
}

pub(super) fn and(bits: u8, a: Progression, b: Progression) -> Progression {
    or(a.complemented(bits), b.complemented(bits)).complemented(bits)
}

pub(super) fn xor(bits: u8, a: Progression, b: Progression) -> Progression {
    for (line, other) in [(a, b), (b, a)] {
        if other == Progression::point(mask(bits)) {
            return line.complemented(bits);
        }
    }
    let (only_a, only_b) = (and(bits, a, b.complemented(bits)), and(bits, a.complemented(bits), b));
    aligned(or_bounds(bounds(only_a), bounds(only_b)), a.start ^ b.start, varying_bits(a) | varying_bits(b))
}
