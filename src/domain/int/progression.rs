//! Arithmetic progressions: on the circle of one width ("arcs"), or on the plain numbers ("lines").

use super::concrete::{mask, sign_bit};
use smallvec::SmallVec;

/// `start`, `start + stride`, ..., `start + span`. An arc goes less than once round; a line does not wrap at all.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Progression {
    pub start: u128,
    /// A multiple of the stride.
    pub span: u128,
    /// Zero exactly if the span is.
    pub stride: u128,
}

/// Room for the results of three pieces of one operand with three of the other.
pub(super) type Pieces = SmallVec<[Progression; 12]>;

pub(super) fn gcd(mut a: u128, mut b: u128) -> u128 {
    if a == 1 || b == 1 {
        return 1;
    }
    while b != 0 {
        (a, b) = (b, remainder(a, b));
    }
    a
}

/// `a % b`, without a 128-bit division for the usual strides.
fn remainder(a: u128, b: u128) -> u128 {
    if b.is_power_of_two() { a & (b - 1) } else { a % b }
}

/// The `x` in `0..modulus` with `value * x ≡ 1`, for coprime arguments below `2^64`.
fn inverse(value: u128, modulus: u128) -> u128 {
    let (mut previous, mut current) = ((modulus as i128, 0), (value as i128, 1));
    while current.0 != 0 {
        let quotient = previous.0 / current.0;
        (previous, current) = (current, (previous.0 - quotient * current.0, previous.1 - quotient * current.1));
    }
    previous.1.rem_euclid(modulus as i128) as u128
}

impl Progression {
    pub fn point(value: u128) -> Self {
        Self { start: value, span: 0, stride: 0 }
    }

    /// The line from `first`, as far as it gets without passing `limit`.
    pub fn between(first: u128, limit: u128, stride: u128) -> Self {
        let room = limit - first;
        if stride == 0 || room < stride {
            return Self::point(first);
        }
        Self { start: first, span: room - remainder(room, stride), stride }
    }

    /// The arc that covers a line's low bits. A span of `None` is too long to count.
    pub fn wrapping(bits: u8, start: u128, span: Option<u128>, stride: u128) -> Self {
        match span {
            Some(0) => Self::point(start & mask(bits)),
            Some(span) if span <= mask(bits) => Self { start: start & mask(bits), span, stride },
            _ => Self::residue_class(bits, start, stride),
        }
    }

    /// All that is reached from `member` by going round and round in steps of `stride`.
    pub fn residue_class(bits: u8, member: u128, stride: u128) -> Self {
        if stride & mask(bits) == 0 {
            return Self::point(member & mask(bits));
        }
        let stride = 1 << stride.trailing_zeros();
        Self::between(member & (stride - 1), mask(bits), stride)
    }

    /// Of an arc, the low bits count.
    pub fn last(self) -> u128 {
        self.start.wrapping_add(self.span)
    }

    /// One less than the number of members.
    pub fn steps(self) -> u128 {
        if self.stride <= 1 { self.span } else { self.span / self.stride }
    }

    pub fn has_at_most(self, members: usize) -> bool {
        self.span <= self.stride.saturating_mul(members as u128 - 1)
    }

    /// Of an arc, the low bits count.
    pub fn members(self) -> impl Iterator<Item = u128> {
        (0..=self.steps()).map(move |step| self.start.wrapping_add(step * self.stride))
    }

    pub fn contains(self, bits: u8, value: u128) -> bool {
        let distance = value.wrapping_sub(self.start) & mask(bits);
        distance == 0 || distance <= self.span && remainder(distance, self.stride) == 0
    }

    pub fn negated(self, bits: u8) -> Self {
        Self { start: self.last().wrapping_neg() & mask(bits), ..self }
    }

    /// With every bit flipped.
    pub fn complemented(self, bits: u8) -> Self {
        Self { start: !self.last() & mask(bits), ..self }
    }

    pub fn shifted(self, bits: u8, distance: u128) -> Self {
        Self { start: self.start.wrapping_add(distance) & mask(bits), ..self }
    }

    /// Whether the arc steps onto or over `origin`.
    pub fn crosses(self, bits: u8, origin: u128) -> bool {
        self.span > !self.start.wrapping_sub(origin) & mask(bits)
    }

    /// The distances from `origin` up to the arc's members, as one or two lines.
    pub fn cut_at(self, bits: u8, origin: u128) -> impl Iterator<Item = Self> {
        let arc = self.shifted(bits, origin.wrapping_neg());
        if !arc.crosses(bits, 0) {
            return [Some(arc), None].into_iter().flatten();
        }
        let high = Self::between(arc.start, mask(bits), arc.stride);
        let resumed = high.last().wrapping_add(arc.stride) & mask(bits);
        [Some(Self::between(resumed, arc.last() & mask(bits), arc.stride)), Some(high)].into_iter().flatten()
    }

    /// The arc as up to three lines, each of one sign.
    pub fn cut_by_sign(self, bits: u8) -> impl Iterator<Item = Self> {
        let sign = sign_bit(bits);
        self.cut_at(bits, 0).flat_map(move |line| line.clip(0, sign - 1).into_iter().chain(line.clip(sign, mask(bits))))
    }

    /// The part of a line within `lo..=hi`.
    pub fn clip(self, lo: u128, hi: u128) -> Option<Self> {
        let limit = hi.min(self.last());
        if lo > limit {
            return None;
        }
        let first = if lo <= self.start { self.start } else { lo + remainder(self.last() - lo, self.stride) };
        (first <= limit).then(|| Self::between(first, limit, self.stride))
    }

    /// The common members of two lines. With strides of `2^64` and more it may keep others of one line.
    pub fn intersect(self, other: Self) -> Option<Self> {
        let (a, b) = (self.clip(other.start, other.last())?, other.clip(self.start, self.last())?);
        let (coarse, fine) = if a.span == 0 || (b.span != 0 && a.stride >= b.stride) { (a, b) } else { (b, a) };
        if coarse.span == 0 {
            return fine.contains(128, coarse.start).then_some(coarse);
        }
        let common = gcd(coarse.stride, fine.stride);
        if remainder(coarse.start.abs_diff(fine.start), common) != 0 {
            return None;
        }
        if common == fine.stride || coarse.stride > u128::from(u64::MAX) {
            return Some(coarse);
        }
        // The Chinese remainder theorem tells after how many coarse steps the two first meet.
        let period = fine.stride / common;
        let lag = (fine.start % fine.stride + fine.stride - coarse.start % fine.stride) / common % period;
        let distance = lag * inverse(coarse.stride / common % period, period) % period * coarse.stride;
        (distance <= coarse.span).then(|| Self::between(coarse.start + distance, coarse.last(), coarse.stride * period))
    }

    /// The least line that covers two lines.
    pub fn line_with(self, other: Self) -> Self {
        let start = self.start.min(other.start);
        let stride = gcd(gcd(self.stride, other.stride), self.start.abs_diff(other.start));
        Self { start, span: self.last().max(other.last()) - start, stride }
    }

    pub fn line_through(values: impl Iterator<Item = u128>) -> Option<Self> {
        values.map(Self::point).reduce(Self::line_with)
    }

    /// Lower is better: fewer members, then in signed order, then in unsigned order.
    fn rank(self, bits: u8) -> impl Ord {
        (self.steps(), self.crosses(bits, sign_bit(bits)), self.crosses(bits, 0), self.span, self.start)
    }

    /// The arc from `start` that covers the arcs, unless one of them crosses `start`.
    fn cover_from(bits: u8, start: u128, mut arcs: impl Iterator<Item = Self>) -> Option<Self> {
        arcs.try_fold(Self::point(start), |cover, arc| {
            let distance = arc.start.wrapping_sub(start) & mask(bits);
            let reach = distance.checked_add(arc.span).filter(|&reach| reach <= mask(bits))?;
            Some(Self { start, span: cover.span.max(reach), stride: gcd(gcd(cover.stride, arc.stride), distance) })
        })
    }

    /// A small arc that covers one or more arcs.
    pub fn cover(bits: u8, arcs: &[Self]) -> Self {
        let member = arcs[0].start;
        let varying = arcs.iter().fold(0, |varying, arc| varying | arc.stride | (arc.start ^ member));
        let covers = arcs.iter().filter_map(|arc| Self::cover_from(bits, arc.start, arcs.iter().copied()));
        let whole = Self::residue_class(bits, member, varying);
        covers.fold(whole, |best, cover| if cover.rank(bits) < best.rank(bits) { cover } else { best })
    }

    /// A small arc that covers one or more ascending values. It starts at the signed or unsigned minimum, or after
    /// the widest gap.
    pub fn cover_sorted(bits: u8, values: &[u128]) -> Self {
        if let [only] = values {
            return Self::point(*only);
        }
        let least_signed = values.iter().find(|&&value| value >= sign_bit(bits));
        let after_gap = values.windows(2).max_by_key(|pair| pair[1] - pair[0]).map(|pair| &pair[1]);
        [values.first(), least_signed, after_gap]
            .into_iter()
            .flatten()
            .filter_map(|&start| Self::cover_from(bits, start, values.iter().copied().map(Self::point)))
            .min_by_key(|cover| cover.rank(bits))
            .expect("a point crosses nothing")
    }
}
