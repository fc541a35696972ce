//! What the solver needs of byte offsets beyond the pointer analysis: tests, widening, and sums that may wrap.

use super::{Int, Offsets};

/// Beyond every bounded offset.
const UNBOUNDED: i128 = 1 << 60;

impl Offsets {
    pub fn count(self) -> u64 {
        self.last.abs_diff(self.first) / self.stride.max(1) + 1
    }

    pub fn iter(self) -> impl Iterator<Item = i64> {
        (self.first..=self.last).step_by(self.stride.max(1) as usize)
    }

    /// Leaves out `offset`, if that shortens the progression.
    pub fn without(self, offset: i64) -> Option<Self> {
        self.within(self.first + i64::from(self.first == offset), self.last - i64::from(self.last == offset))
    }

    /// Covers both. An end that moved jumps to the object's edge, and from beyond it to no bound.
    pub fn widen(self, next: Self, size: Option<u64>) -> Self {
        let joined = self.join(next);
        let (first, last) = (i128::from(joined.first), i128::from(joined.last));
        let low = match first {
            _ if joined.first == self.first => first,
            0.. => 0,
            _ => -UNBOUNDED,
        };
        let edge = size.map(i128::from).filter(|&size| last <= size);
        let high = if joined.last == self.last { last } else { edge.unwrap_or(UNBOUNDED) };
        Self::between(low + (first - low) % i128::from(joined.stride.max(1)), high, joined.stride)
    }

    /// Each member of `index`, read as signed, times `scale`.
    pub fn scaled(index: &Int, scale: i64) -> Self {
        let (first, last, stride) = index.signed_progression();
        let scale = i128::from(scale);
        let ends = first.checked_mul(scale).zip(last.checked_mul(scale)).filter(|(a, b)| a.checked_sub(*b).is_some());
        let stride = stride.checked_mul(scale.unsigned_abs()).and_then(|stride| u64::try_from(stride).ok());
        ends.zip(stride).map_or(Self::ANY, |((a, b), stride)| Self::between(a.min(b), a.max(b), stride))
    }

    /// Whether these offsets are too small to wrap around an address space of this width.
    pub fn cannot_wrap(self, pointer_bits: u8) -> bool {
        let half = 1i128 << (pointer_bits - 1);
        self.is_bounded_below() && self.is_bounded_above() && -half <= self.first.into() && i128::from(self.last) < half
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn small() -> impl Iterator<Item = Offsets> {
        let from =
            |first: i128| (0..12).map(move |n| Offsets::between(first, first + n / 3 * (n % 3 + 1), n as u64 % 3 + 1));
        (-3..4).flat_map(from)
    }

    #[test]
    fn widening_and_removal_keep_the_members() {
        for (a, b) in small().flat_map(|a| small().map(move |b| (a, b))) {
            let widened = a.widen(b, Some(6));
            assert!(widened.contains(a) && widened.contains(b));
            let rest = a.without(b.first);
            assert!(a.iter().all(|n| n == b.first || rest.is_some_and(|rest| rest.contains(Offsets::exactly(n)))));
        }
    }

    #[test]
    fn a_growing_offset_stops_at_the_end_of_its_object_first() {
        let at_the_end = Offsets::ZERO.widen(Offsets::exactly(4), Some(40));
        assert_eq!(at_the_end, Offsets::between(0, 40, 4));
        assert!(!at_the_end.widen(Offsets::exactly(44), Some(40)).is_bounded_above());
    }

    #[test]
    fn a_scaled_index_may_wrap_on_a_narrow_target() {
        let offsets = Offsets::scaled(&Int::top(32), -12);
        assert!(offsets.cannot_wrap(64) && !offsets.cannot_wrap(32));
        assert_eq!(Offsets::scaled(&Int::signed_range(32, -1, 2), -12), Offsets::between(-24, 12, 12));
    }
}
