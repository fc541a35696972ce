//! Sets of machine integers: up to eight constants, or else a strided interval that may wrap.
//!
//! Bits have no sign, so an interval is an arc of the circle of `2^bits` values (Navas, Schachte, Søndergaard and
//! Stuckey, "Signedness-Agnostic Program Analysis"). Operations cut arcs where the order that they need breaks, work
//! on the straight pieces, and cover the results with one arc. The form is canonical: equal sets are equal values.
//! No operation needs the heap. Arcs have no least upper bounds, so `join` is not associative and operations are not
//! monotone; a fixpoint must accumulate with `join` and end by `widen`.

mod arithmetic;
mod bitwise;
mod cast;
mod compare;
mod concrete;
mod display;
mod intrinsic;
mod lattice;
mod progression;
#[cfg(test)]
mod tests;

use concrete::{mask, sign_bit, to_signed};
use progression::{Pieces, Progression, gcd};
use std::hash::{Hash, Hasher};

/// The most constants that are kept apart.
const SET_LIMIT: usize = 8;

/// A set of integers of one width, never empty. Members are zero-extended.
#[derive(Clone)]
pub struct Int {
    bits: u8,
    /// The number of constants, or 0 for an interval.
    len: u8,
    /// The constants in ascending order, or the start, span and stride of an interval with more members.
    words: [u128; SET_LIMIT],
}

impl PartialEq for Int {
    fn eq(&self, other: &Self) -> bool {
        self.bits == other.bits && self.len == other.len && self.used_words() == other.used_words()
    }
}

impl Eq for Int {}

impl Hash for Int {
    fn hash<H: Hasher>(&self, state: &mut H) {
        state.write_u16(u16::from_le_bytes([self.bits, self.len]));
        self.used_words().iter().for_each(|&word| state.write_u128(word));
    }
}

impl Int {
    pub fn top(bits: u8) -> Self {
        Self::from_progression(bits, Progression::between(0, mask(bits), 1))
    }

    /// The low `bits` bits of `value`.
    pub fn constant(bits: u8, value: u128) -> Self {
        let mut words = [0; SET_LIMIT];
        words[0] = value & mask(bits);
        Self { bits, len: 1, words }
    }

    pub fn signed_constant(bits: u8, value: i128) -> Self {
        Self::constant(bits, value as u128)
    }

    /// The low bits of each of `lo..=hi`, which must not be empty.
    pub fn unsigned_range(bits: u8, lo: u128, hi: u128) -> Self {
        debug_assert!(lo <= hi);
        Self::from_progression(bits, Progression::wrapping(bits, lo, Some(hi - lo), 1))
    }

    /// The low bits of each of `lo..=hi`, which must not be empty.
    pub fn signed_range(bits: u8, lo: i128, hi: i128) -> Self {
        Self::signed_strided(bits, lo, hi, 1)
    }

    /// The low bits of `first`, `first + stride` and so on, as far as `last`.
    pub fn signed_strided(bits: u8, first: i128, last: i128, stride: u128) -> Self {
        debug_assert!(first <= last);
        let offsets = Progression::between(0, last.abs_diff(first), stride);
        Self::from_progression(bits, Progression::wrapping(bits, first as u128, Some(offsets.span), offsets.stride))
    }

    /// Covers the low bits of these values; `None` if there are none.
    pub fn from_values(bits: u8, values: impl IntoIterator<Item = u128>) -> Option<Self> {
        let mut sorted = smallvec::SmallVec::<[u128; SET_LIMIT * SET_LIMIT]>::new();
        sorted.extend(values.into_iter().map(|value| value & mask(bits)));
        sorted.sort_unstable();
        sorted.dedup();
        match sorted.len() {
            0 => None,
            len @ 1..=SET_LIMIT => {
                let mut words = [0; SET_LIMIT];
                words[..len].copy_from_slice(&sorted);
                Some(Self { bits, len: len as u8, words })
            }
            _ => Some(Self::from_progression(bits, Progression::cover_sorted(bits, &sorted))),
        }
    }

    pub fn bits(&self) -> u8 {
        self.bits
    }

    pub fn is_top(&self) -> bool {
        match self.len {
            0 => self.words[1] == mask(self.bits) && self.words[2] == 1,
            len => u128::from(len - 1) == mask(self.bits),
        }
    }

    pub fn as_constant(&self) -> Option<u128> {
        (self.len == 1).then_some(self.words[0])
    }

    pub fn as_signed_constant(&self) -> Option<i128> {
        self.as_constant().map(|value| to_signed(self.bits, value))
    }

    /// The members in unsigned order, if there are at most eight.
    pub fn as_set(&self) -> Option<&[u128]> {
        (self.len > 0).then(|| &self.words[..usize::from(self.len)])
    }

    /// Start, end and stride, if there are more than eight members. In wrapping arithmetic, `x` is a member exactly
    /// if `x - start` is at most `end - start` and a multiple of the stride.
    pub fn as_interval(&self) -> Option<(u128, u128, u128)> {
        (self.len == 0).then(|| self.hull()).map(|arc| (arc.start, arc.last() & mask(self.bits), arc.stride))
    }

    pub fn contains(&self, value: u128) -> bool {
        match self.as_set() {
            Some(members) => members.contains(&value),
            None => value <= mask(self.bits) && self.hull().contains(self.bits, value),
        }
    }

    pub fn unsigned_bounds(&self) -> (u128, u128) {
        self.bounds_from(0)
    }

    pub fn signed_bounds(&self) -> (i128, i128) {
        let origin = sign_bit(self.bits);
        let (lo, hi) = self.bounds_from(origin);
        (to_signed(self.bits, lo ^ origin), to_signed(self.bits, hi ^ origin))
    }

    /// First, last and stride of the least signed progression that covers this. A constant has stride 0.
    pub fn signed_progression(&self) -> (i128, i128, u128) {
        let origin = sign_bit(self.bits);
        let line = self.line_from(origin);
        (to_signed(self.bits, line.start ^ origin), to_signed(self.bits, line.last() ^ origin), line.stride)
    }

    fn used_words(&self) -> &[u128] {
        self.as_set().unwrap_or(&self.words[..3])
    }

    fn from_progression(bits: u8, mut arc: Progression) -> Self {
        if arc.has_at_most(SET_LIMIT) {
            return Self::from_values(bits, arc.members()).expect("a progression has a member");
        }
        if mask(bits) - arc.span == arc.stride - 1 {
            // It closes the circle evenly, so any member could be its start.
            arc.start &= arc.stride - 1;
        }
        let mut words = [0; SET_LIMIT];
        words[..3].copy_from_slice(&[arc.start, arc.span, arc.stride]);
        Self { bits, len: 0, words }
    }

    /// Covers the union of arcs; `None` if there are none.
    fn from_pieces(bits: u8, pieces: &[Progression]) -> Option<Self> {
        match pieces {
            [only] => Some(Self::from_progression(bits, *only)),
            _ if pieces.len() <= SET_LIMIT && pieces.iter().all(|piece| piece.has_at_most(SET_LIMIT)) => {
                Self::from_values(bits, pieces.iter().flat_map(|piece| piece.members()))
            }
            _ => Some(Self::from_progression(bits, Progression::cover(bits, pieces))),
        }
    }

    /// One arc that covers this: exact for an interval.
    fn hull(&self) -> Progression {
        match self.as_set() {
            Some(members) => Progression::cover_sorted(self.bits, members),
            None => Progression { start: self.words[0], span: self.words[1], stride: self.words[2] },
        }
    }

    /// The least and greatest distance from `origin` up to a member.
    fn bounds_from(&self, origin: u128) -> (u128, u128) {
        let extend = |(lo, hi): (u128, u128), (first, last): (u128, u128)| (lo.min(first), hi.max(last));
        match self.as_set() {
            Some(members) => {
                let distances = members.iter().map(|member| member.wrapping_sub(origin) & mask(self.bits));
                distances.map(|distance| (distance, distance)).fold((u128::MAX, 0), extend)
            }
            None => {
                let lines = self.hull().cut_at(self.bits, origin);
                lines.map(|line| (line.start, line.last())).fold((u128::MAX, 0), extend)
            }
        }
    }

    /// The least progression that covers the distances from `origin` up to each member.
    fn line_from(&self, origin: u128) -> Progression {
        let line = match self.as_set() {
            Some(members) => {
                Progression::line_through(members.iter().map(|member| member.wrapping_sub(origin) & mask(self.bits)))
            }
            None => self.hull().cut_at(self.bits, origin).reduce(Progression::line_with),
        };
        line.expect("an Int has a member")
    }

    /// Progressions that cover this, each of one sign, and so in order both as signed and as unsigned numbers.
    fn one_signed_pieces(&self) -> Pieces {
        match self.as_set() {
            Some(members) => {
                let (low, high) = members.split_at(members.partition_point(|&member| member < sign_bit(self.bits)));
                [low, high].into_iter().filter_map(|half| Progression::line_through(half.iter().copied())).collect()
            }
            None => self.hull().cut_by_sign(self.bits).collect(),
        }
    }
}
