//! Places in memory: an object, and an arithmetic progression of byte offsets into it.
//!
//! Offsets are never cut to the object's size, for a pointer may leave its object and come back. An end that lies
//! further out than [`NEAR`] is moved to [`FAR`], where it means "no bound"; that keeps all arithmetic within an
//! `i64`, and makes the progressions with the same members equal.

use super::ObjectId;

const NEAR: i64 = 1 << 40;
const FAR: i64 = 1 << 60;

/// `first`, `first + stride`, ..., `last`. The stride of a single offset is 0.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Offsets {
    pub first: i64,
    pub last: i64,
    pub stride: u64,
}

impl Offsets {
    pub const ZERO: Self = Self { first: 0, last: 0, stride: 0 };
    pub const ANY: Self = Self { first: -FAR, last: FAR, stride: 1 };
    /// Zero or more.
    pub const ONWARDS: Self = Self { first: 0, last: FAR, stride: 1 };

    pub fn exactly(offset: i64) -> Self {
        if (-NEAR..=NEAR).contains(&offset) { Self { first: offset, last: offset, stride: 0 } } else { Self::ANY }
    }

    /// At least `first`, `first + stride`, ... up to `last`.
    pub fn between(first: i128, last: i128, stride: u64) -> Self {
        debug_assert!(first <= last);
        let near = i128::from(NEAR);
        if first > near || last < -near || (stride > NEAR as u64 && first != last) {
            return Self::ANY;
        }
        if stride == 0 || last - first < i128::from(stride) {
            return i64::try_from(first).map_or(Self::ANY, Self::exactly);
        }
        if stride == 1 {
            let first = if first < -near { -FAR } else { first as i64 };
            return Self { first, last: if last > near { FAR } else { last as i64 }, stride };
        }
        let step = i128::from(stride);
        let far = i128::from(FAR);
        let low = if first < -near { -far + (first + far).rem_euclid(step) } else { first };
        let high = if last > near { far } else { last };
        Self { first: low as i64, last: (high - (high - first).rem_euclid(step)) as i64, stride }
    }

    /// The multiples of `stride`, of either sign.
    pub fn multiples(stride: u64) -> Self {
        let span = i128::from(stride) << 60;
        Self::between(-span, span, stride)
    }

    pub fn exact(self) -> Option<i64> {
        (self.first == self.last).then_some(self.first)
    }

    pub fn is_bounded_below(self) -> bool {
        self.first >= -NEAR
    }

    pub fn is_bounded_above(self) -> bool {
        self.last <= NEAR
    }

    /// Every sum of one of these and one of the others.
    pub fn plus(self, other: Self) -> Self {
        if other == Self::ZERO {
            return self;
        }
        if self.stride | other.stride == 0 {
            return Self::exactly(self.first + other.first);
        }
        let first = i128::from(self.first) + i128::from(other.first);
        let last = i128::from(self.last) + i128::from(other.last);
        Self::between(first, last, gcd(self.stride, other.stride))
    }

    pub fn times(self, factor: i64) -> Self {
        let [a, b] = [self.first, self.last].map(|end| i128::from(end) * i128::from(factor));
        Self::between(a.min(b), a.max(b), self.stride.saturating_mul(factor.unsigned_abs()))
    }

    pub fn negated(self) -> Self {
        Self::between((-self.last).into(), (-self.first).into(), self.stride)
    }

    /// A progression that holds both.
    pub fn join(self, other: Self) -> Self {
        let stride = gcd(gcd(self.stride, other.stride), self.first.abs_diff(other.first));
        Self::between(self.first.min(other.first).into(), self.last.max(other.last).into(), stride)
    }

    /// These, plus any number of `steps`. Doing it again changes nothing.
    pub fn repeated(self, steps: Self) -> Self {
        let step = gcd(steps.stride, steps.first.unsigned_abs());
        if step == 0 {
            return self;
        }
        let stride = gcd(self.stride, step);
        let span = i128::from(FAR) / i128::from(stride) * i128::from(stride);
        let first = i128::from(self.first) - if steps.first < 0 { span } else { 0 };
        let last = i128::from(self.last) + if steps.last > 0 { span } else { 0 };
        Self::between(first, last, stride)
    }

    pub fn contains(self, other: Self) -> bool {
        self.join(other) == self
    }

    /// Those from `low` to `high`, both included.
    pub fn within(self, low: i64, high: i64) -> Option<Self> {
        if low <= self.first && self.last <= high {
            return Some(self);
        }
        let step = self.stride.max(1) as i64;
        let (low, high) = (low.clamp(-FAR, FAR), high.clamp(-FAR, FAR));
        let first = if self.first >= low { self.first } else { low + (self.first - low).rem_euclid(step) };
        let last = self.last.min(high);
        (first <= last).then(|| Self::between(first.into(), last.into(), self.stride))
    }

    /// Whether `size` bytes from one of these may share a byte with `other_size` bytes from one of the others.
    pub fn overlaps(self, size: u64, other: Self, other_size: u64) -> bool {
        let reach = |size: u64| size.min(FAR as u64) as i64 - 1;
        size > 0 && other_size > 0 && {
            let (reach, other_reach) = (reach(size), reach(other_size));
            let hulls_meet = self.first <= other.last + other_reach && other.first <= self.last + reach;
            let step = gcd(self.stride, other.stride) as i64;
            // The least distance from one of the others to one of these that is not too far back.
            hulls_meet && (step <= 1 || (self.first - other.first + reach).rem_euclid(step) - reach <= other_reach)
        }
    }
}

pub(super) fn gcd(mut a: u64, mut b: u64) -> u64 {
    while b != 0 {
        (a, b) = (b, a % b);
    }
    a
}

/// The bytes `first`, `first + stride`, ..., `last` of an object, as in [`Offsets`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Location {
    pub object: ObjectId,
    pub first: i64,
    pub last: i64,
    pub stride: u64,
}

impl Location {
    pub const OUTSIDE: Self = Self::anywhere_in(ObjectId::OUTSIDE);

    pub const fn new(object: ObjectId, offsets: Offsets) -> Self {
        Self { object, first: offsets.first, last: offsets.last, stride: offsets.stride }
    }

    pub const fn anywhere_in(object: ObjectId) -> Self {
        Self::new(object, Offsets::ANY)
    }

    pub fn offsets(self) -> Offsets {
        Offsets { first: self.first, last: self.last, stride: self.stride }
    }

    pub fn shifted(self, by: Offsets) -> Self {
        Self::new(self.object, self.offsets().plus(by))
    }
}

#[cfg(test)]
mod tests {
    use super::Offsets;

    fn small() -> impl Iterator<Item = Offsets> + Clone {
        let progression = |first: i128, stride: u64| {
            (0..3).map(move |more| Offsets::between(first, first + more * i128::from(stride), stride))
        };
        (-4..5).flat_map(move |first| [1, 2, 3, 8].into_iter().flat_map(move |stride| progression(first, stride)))
    }

    fn members(offsets: Offsets) -> impl Iterator<Item = i64> + Clone {
        (offsets.first..=offsets.last).step_by(offsets.stride.max(1) as usize)
    }

    #[test]
    fn operations_keep_every_member() {
        let has = |offsets: Offsets, member| offsets.contains(Offsets::exactly(member));
        for (a, b) in small().flat_map(|a| small().map(move |b| (a, b))) {
            for (x, y) in members(a).flat_map(|x| members(b).map(move |y| (x, y))) {
                assert!(has(a.plus(b), x + y) && has(a.times(y), x * y) && has(a.join(b), x) && has(a.join(b), y));
                assert!(has(a.repeated(b), x + 1000 * y));
                assert!(!(-1..3).contains(&(x - y)) || a.overlaps(2, b, 3), "{a:?} {b:?}");
            }
            assert_eq!(a.repeated(b).repeated(b), a.repeated(b));
            let cut: Vec<_> = members(a).filter(|x| (b.first..=b.last).contains(x)).collect();
            assert_eq!(a.within(b.first, b.last).into_iter().flat_map(members).collect::<Vec<_>>(), cut);
        }
    }

    #[test]
    fn the_fields_of_an_array_of_records_do_not_overlap() {
        let field = |offset| Offsets::multiples(24).plus(Offsets::exactly(offset));
        assert!(!field(0).overlaps(8, field(8), 16));
        assert!(field(0).overlaps(9, field(8), 16));
        assert!(field(0).overlaps(8, field(8), 17));
    }
}
