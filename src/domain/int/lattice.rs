//! Order, join, meet and widening.

use super::{Int, Pieces, Progression, mask, sign_bit};

impl Int {
    /// Exact inclusion.
    pub fn is_within(&self, other: &Self) -> bool {
        debug_assert_eq!(self.bits, other.bits);
        match (self.as_set(), other.as_set()) {
            (Some(members), _) => members.iter().all(|&member| other.contains(member)),
            (None, Some(_)) => false,
            (None, None) => {
                let outer = other.hull();
                self.hull().cut_at(self.bits, outer.start).all(|line| {
                    line.last() <= outer.span
                        && (outer.stride == 1 || line.start % outer.stride == 0 && line.stride % outer.stride == 0)
                })
            }
        }
    }

    pub fn join(&self, other: &Self) -> Self {
        if other.is_within(self) {
            return self.clone();
        }
        if self.is_within(other) {
            return other.clone();
        }
        let joined = match (self.as_set(), other.as_set()) {
            (Some(ours), Some(theirs)) => Self::from_values(self.bits, ours.iter().chain(theirs).copied()),
            _ => {
                let mut pieces = Pieces::new();
                self.push_exact_pieces(&mut pieces);
                other.push_exact_pieces(&mut pieces);
                Self::from_pieces(self.bits, &pieces)
            }
        };
        joined.expect("an Int has a member")
    }

    /// Covers the intersection. Where that falls in two, the cover may lie within only one of the operands.
    pub fn meet(&self, other: &Self) -> Option<Self> {
        if self.is_within(other) {
            return Some(self.clone());
        }
        if other.is_within(self) {
            return Some(other.clone());
        }
        for (set, filter) in [(self, other), (other, self)] {
            if let Some(members) = set.as_set() {
                return Self::from_values(self.bits, members.iter().copied().filter(|&member| filter.contains(member)));
            }
        }
        let mut pieces = Pieces::new();
        for ours in self.hull().cut_at(self.bits, 0) {
            pieces.extend(other.hull().cut_at(self.bits, 0).filter_map(|theirs| ours.intersect(theirs)));
        }
        let cover = Self::from_pieces(self.bits, &pieces)?;
        // A cover of scattered pieces can be larger than an operand.
        [cover, self.clone(), other.clone()].into_iter().min_by_key(Self::steps)
    }

    /// Covers all members but `value`.
    pub fn without(&self, value: u128) -> Option<Self> {
        if !self.contains(value) {
            return Some(self.clone());
        }
        if let Some(members) = self.as_set() {
            return Self::from_values(self.bits, members.iter().copied().filter(|&member| member != value));
        }
        let lines = self.hull().cut_at(self.bits, value).filter_map(|line| line.clip(1, u128::MAX));
        let cover =
            Self::from_pieces(self.bits, &lines.map(|line| line.shifted(self.bits, value)).collect::<Pieces>())?;
        Some(if cover.steps() <= self.steps() { cover } else { self.clone() })
    }

    /// Covers both. A bound that moved jumps to the next threshold, or else to the extreme of the signed order; if
    /// the values do not keep to that order, of the unsigned one; and if to neither, only their low bits stay known.
    ///
    /// Chains are finite: each step passes a threshold or an extreme, lowers the stride, or adds to a small set.
    pub fn widen(&self, next: &Self, thresholds: &[i128]) -> Self {
        let bits = self.bits;
        let joined = self.join(next);
        if joined == *self {
            return joined;
        }
        let hull = joined.hull();
        let closes_circle = joined.len == 0 && hull == Progression::residue_class(bits, hull.start, hull.stride);
        let in_order = |&origin: &u128| joined.len > 0 || !hull.crosses(bits, origin);
        let Some(origin) = [sign_bit(bits), 0].into_iter().find(in_order).filter(|_| !closes_circle) else {
            return Self::from_progression(bits, Progression::residue_class(bits, hull.start, hull.stride));
        };
        let (old_lo, old_hi) = self.bounds_from(origin);
        let line = joined.line_from(origin);
        let (mut lo, mut hi) = (line.start, line.last());
        if (lo, hi) == (old_lo, old_hi) {
            return joined;
        }
        let stops = thresholds
            .iter()
            .filter(|&&stop| if stop < 0 { stop.unsigned_abs() <= sign_bit(bits) } else { stop as u128 <= mask(bits) })
            .map(|&stop| (stop as u128 ^ origin) & mask(bits));
        if lo < old_lo {
            let stop = stops.clone().filter(|&stop| stop <= lo).max().unwrap_or(0);
            lo -= Progression::between(stop, lo, line.stride).span;
        }
        if hi > old_hi {
            hi = stops.filter(|&stop| stop >= hi).min().unwrap_or(mask(bits));
        }
        Self::from_progression(bits, Progression::between(lo, hi, line.stride).shifted(bits, origin))
    }

    /// One less than the number of members.
    fn steps(&self) -> u128 {
        self.as_set().map_or_else(|| self.hull().steps(), |members| members.len() as u128 - 1)
    }

    fn push_exact_pieces(&self, pieces: &mut Pieces) {
        match self.as_set() {
            Some(members) => pieces.extend(members.iter().copied().map(Progression::point)),
            None => pieces.push(self.hull()),
        }
    }
}
