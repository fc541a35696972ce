//! Changes of width, forwards and backwards.

use super::{Int, Pieces, Progression, mask, sign_bit};
use crate::ir::{BinaryOp, Cast, Wrap};

impl Int {
    /// To the same or a smaller width.
    pub fn trunc(&self, bits: u8) -> Self {
        debug_assert!(bits <= self.bits);
        match self.as_set() {
            Some(members) => Self::from_values(bits, members.iter().copied()).expect("an Int has a member"),
            None => {
                let arc = self.hull();
                Self::from_progression(bits, Progression::wrapping(bits, arc.start, Some(arc.span), arc.stride))
            }
        }
    }

    /// To the same or a greater width.
    pub fn zext(&self, bits: u8) -> Self {
        self.extend(bits, 0)
    }

    /// To the same or a greater width.
    pub fn sext(&self, bits: u8) -> Self {
        self.extend(bits, sign_bit(self.bits))
    }

    /// Keeps each member's place in the order that starts at `origin`.
    fn extend(&self, bits: u8, origin: u128) -> Self {
        debug_assert!(bits >= self.bits);
        let extended = match self.as_set() {
            _ if bits == self.bits => return self.clone(),
            Some(members) => {
                Self::from_values(bits, members.iter().map(|member| (member ^ origin).wrapping_sub(origin)))
            }
            None => {
                let lines = self.hull().cut_at(self.bits, origin);
                Self::from_pieces(
                    bits,
                    &lines.map(|line| line.shifted(bits, origin.wrapping_neg())).collect::<Pieces>(),
                )
            }
        };
        extended.expect("an Int has a member")
    }

    /// Covers the members of `source` that the cast takes into `result`.
    pub fn refine_cast(cast: Cast, source: &Self, result: &Self) -> Option<Self> {
        let bits = source.bits;
        match cast {
            Cast::Trunc | Cast::PointerToInt | Cast::IntToPointer if result.bits < bits => source.with_low_bits(result),
            Cast::Trunc | Cast::ZExt | Cast::PointerToInt | Cast::IntToPointer | Cast::Bits => {
                source.with_extension(result, Self::zext)
            }
            Cast::SExt => source.with_extension(result, Self::sext),
            _ => Some(source.clone()),
        }
    }

    fn with_extension(&self, result: &Self, extend: fn(&Self, u8) -> Self) -> Option<Self> {
        // Sign by sign, so that a hole in the result, as in "not 0", is not covered over.
        let sign = sign_bit(self.bits);
        [(0, sign - 1), (sign, mask(self.bits))]
            .into_iter()
            .filter_map(|(lo, hi)| self.meet(&Self::unsigned_range(self.bits, lo, hi)))
            .filter_map(|half| extend(&half, result.bits).meet(result))
            .map(|wide| wide.trunc(self.bits))
            .reduce(|low, high| low.join(&high))?
            .meet(self)
    }

    fn with_low_bits(&self, low: &Self) -> Option<Self> {
        let (bits, low_mask) = (self.bits, mask(low.bits));
        if let Some(members) = self.as_set() {
            return Self::from_values(bits, members.iter().copied().filter(|member| low.contains(member & low_mask)));
        }
        let arc = self.hull();
        if arc.span <= low_mask {
            // The low bits tell the distance from the start.
            let distances = Self::binary(BinaryOp::Sub, Wrap::default(), low, &Self::constant(low.bits, arc.start))?;
            let distances = distances.meet(&Self::unsigned_range(low.bits, 0, arc.span))?.zext(bits);
            return Self::binary(BinaryOp::Add, Wrap::default(), &distances, &Self::constant(bits, arc.start))?
                .meet(self);
        }
        let low_arc = low.hull();
        let class = Progression::residue_class(bits, low_arc.start, low_arc.stride | (low_mask + 1));
        let congruent = self.meet(&Self::from_progression(bits, class))?;
        if low.contains(0) { Some(congruent) } else { congruent.without(0) }
    }
}
