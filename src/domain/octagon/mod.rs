//! Octagons over the mathematical integers: conjunctions of `±x ± y ≤ c` on a small pack of variables.
//!
//! The form is Miné's difference-bound matrix ("The Octagon Abstract Domain"), kept tightly closed as in Bagnara, Hill
//! and Zaffanella, "An Improved Tight Closure Algorithm for Integer Octagonal Constraints". So every bound is reached
//! by an integer point, and equal sets are equal values. Only a widened octagon is left unclosed, as closing it could
//! undo the widening; operations close a copy. Nothing here wraps: the caller must show that its arithmetic does not.

#[cfg(test)]
mod tests;

use std::borrow::Cow;
use std::ops::Neg;

const UNBOUNDED: i128 = i128::MAX;

/// Bounds beyond this are weakened, so that sums of bounds cannot overflow.
const LIMIT: i128 = 1 << 120;

fn weakened(bound: i128) -> i128 {
    if bound > LIMIT { UNBOUNDED } else { bound.max(-LIMIT) }
}

fn add(a: i128, b: i128) -> i128 {
    if a == UNBOUNDED || b == UNBOUNDED { UNBOUNDED } else { weakened(a + b) }
}

/// A variable of the pack or, after `-`, its negation.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Signed(usize);

impl Signed {
    pub fn plus(variable: usize) -> Self {
        Self(2 * variable)
    }
}

impl Neg for Signed {
    type Output = Self;

    fn neg(self) -> Self {
        Self(self.0 ^ 1)
    }
}

/// A set of integer points, never empty.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Octagon {
    /// Twice the number of variables.
    side: usize,
    /// Row `i`, column `j` bounds `Signed(i) - Signed(j)` from above.
    bounds: Box<[i128]>,
    is_closed: bool,
}

impl Octagon {
    pub fn top(variables: usize) -> Self {
        Self::from_fn(2 * variables, |i, j| if i == j { 0 } else { UNBOUNDED })
    }

    /// The greatest value of `a`, or of `a + b`; `None` if there is none.
    pub fn maximum(&self, a: Signed, b: Option<Signed>) -> Option<i128> {
        let bound = self.closed().at(a.0, (-b.unwrap_or(a)).0);
        (bound != UNBOUNDED).then_some(if b.is_some() { bound } else { bound >> 1 })
    }

    /// The least and the greatest value of `a`, or of `a + b`.
    pub fn range(&self, a: Signed, b: Option<Signed>) -> (Option<i128>, Option<i128>) {
        let closed = self.closed();
        (closed.maximum(-a, b.map(Neg::neg)).map(Neg::neg), closed.maximum(a, b))
    }

    /// The part in which `a`, or `a + b`, is at most `bound`. It takes quadratic time.
    pub fn constrain(self, a: Signed, b: Option<Signed>, bound: i128) -> Option<Self> {
        let mut result = self.into_closed();
        let bound = add(weakened(bound), if b.is_some() { 0 } else { weakened(bound) });
        let b = b.unwrap_or(a);
        if bound >= result.at(a.0, (-b).0) {
            return Some(result);
        }
        result.shorten_paths(a.0, (-b).0, bound);
        result.shorten_paths(b.0, (-a).0, bound);
        result.tighten()
    }

    /// Whether nothing constrains the variable.
    pub fn is_free(&self, variable: usize) -> bool {
        let rows = [2 * variable, 2 * variable + 1];
        rows.into_iter().all(|i| (0..self.side).all(|j| i == j || self.at(i, j) == UNBOUNDED))
    }

    /// The variable may now be anything.
    pub fn forget(self, variable: usize) -> Self {
        let mut result = self.into_closed();
        result.loosen(variable, UNBOUNDED, UNBOUNDED);
        result
    }

    /// `variable := source + [lo, hi]`, or `variable := [lo, hi]`. The extremes of `i128` stand for no bound.
    pub fn assign(self, variable: usize, source: Option<Signed>, lo: i128, hi: i128) -> Self {
        debug_assert!(lo <= hi);
        let (target, rise, fall) = (Signed::plus(variable), weakened(hi), weakened(lo.saturating_neg()));
        let Some(own) = source.filter(|source| source.0 / 2 == variable) else {
            let below = self.forget(variable).constrain(target, source.map(Neg::neg), rise);
            return below.and_then(|below| below.constrain(-target, source, fall)).expect("the variable was free");
        };
        let closed = self.into_closed();
        let old = |index: usize| if index / 2 == variable { index ^ own.0 & 1 } else { index };
        let mut result = Self::from_fn(closed.side, |i, j| closed.at(old(i), old(j)));
        result.loosen(variable, rise, fall);
        result
    }

    /// The octagon whose variable `n` is this one's `variables[n]`, or free.
    pub fn select(&self, variables: &[Option<usize>]) -> Self {
        let closed = self.closed();
        let old = |index: usize| variables[index / 2].map(|variable| 2 * variable + index % 2);
        Self::from_fn(2 * variables.len(), |i, j| match (old(i), old(j)) {
            (Some(i), Some(j)) => closed.at(i, j),
            _ if i == j => 0,
            _ => UNBOUNDED,
        })
    }

    pub fn is_within(&self, other: &Self) -> bool {
        self.closed().bounds.iter().zip(&other.bounds).all(|(ours, theirs)| ours <= theirs)
    }

    /// The least octagon that covers both.
    pub fn join(&self, other: &Self) -> Self {
        self.closed().combine(&other.closed(), i128::max)
    }

    /// Raises the bounds that `next` breaks to -1 or 0, where `<` and `≤` hold, or else drops them.
    /// Chains are finite if each result is the next call's `self` unchanged.
    pub fn widen(&self, next: &Self) -> Self {
        let raised = |new: i128| if new <= 0 { new.max(-1) } else { UNBOUNDED };
        let widened = self.combine(&next.closed(), |old, new| if new <= old { old } else { raised(new) });
        Self { is_closed: self.is_closed && widened.bounds == self.bounds, ..widened }
    }

    fn from_fn(side: usize, bound: impl Fn(usize, usize) -> i128) -> Self {
        let mut bounds = Vec::with_capacity(side * side);
        (0..side).for_each(|i| bounds.extend((0..side).map(|j| bound(i, j))));
        Self { side, bounds: bounds.into(), is_closed: true }
    }

    fn combine(&self, other: &Self, choose: impl Fn(i128, i128) -> i128) -> Self {
        debug_assert_eq!(self.side, other.side);
        Self::from_fn(self.side, |i, j| choose(self.at(i, j), other.at(i, j)))
    }

    fn at(&self, i: usize, j: usize) -> i128 {
        self.bounds[i * self.side + j]
    }

    fn lower(&mut self, i: usize, j: usize, bound: i128) {
        let entry = &mut self.bounds[i * self.side + j];
        *entry = bound.min(*entry);
    }

    /// Lets a variable rise and fall by at most these amounts. A closed matrix stays closed.
    fn loosen(&mut self, variable: usize, rise: i128, fall: i128) {
        for (index, up, down) in [(2 * variable, rise, fall), (2 * variable + 1, fall, rise)] {
            for other in (0..self.side).filter(|&other| other != index) {
                self.bounds[index * self.side + other] = add(self.at(index, other), up);
                self.bounds[other * self.side + index] = add(self.at(other, index), down);
            }
        }
    }

    /// Lowers every bound that a path over the edge `from → to` improves.
    fn shorten_paths(&mut self, from: usize, to: usize, length: i128) {
        for i in 0..self.side {
            let so_far = add(self.at(i, from), length);
            if so_far != UNBOUNDED {
                (0..self.side).for_each(|j| self.lower(i, j, add(so_far, self.at(to, j))));
            }
        }
    }

    /// Given shortest paths, rounds the bounds of single variables to integers and combines them in pairs.
    fn tighten(mut self) -> Option<Self> {
        let halves: smallvec::SmallVec<[i128; 32]> = (0..self.side)
            .map(|i| self.at(i, i ^ 1))
            .map(|twice| if twice == UNBOUNDED { twice } else { twice >> 1 })
            .collect();
        for i in 0..self.side {
            (0..self.side).for_each(|j| self.lower(i, j, add(halves[i], halves[j ^ 1])));
        }
        self.is_closed = true;
        (0..self.side).all(|i| self.at(i, i) >= 0).then_some(self)
    }

    fn close(mut self) -> Option<Self> {
        (0..self.side).for_each(|via| self.shorten_paths(via, via, 0));
        self.tighten()
    }

    fn into_closed(self) -> Self {
        if self.is_closed { self } else { self.close().expect("widening only adds points") }
    }

    fn closed(&self) -> Cow<'_, Self> {
        if self.is_closed { Cow::Borrowed(self) } else { Cow::Owned(self.clone().into_closed()) }
    }
}
