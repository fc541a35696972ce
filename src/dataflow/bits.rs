//! Bit vectors whose first words all procedures share, and whose other bits are one procedure's.

use fixedbitset::FixedBitSet;

/// A set of `len` bits that begins with the first `shared` of another, a whole number of words.
pub(super) fn resized(set: &FixedBitSet, shared: usize, len: usize) -> FixedBitSet {
    let mut result = FixedBitSet::with_capacity(len);
    copy_shared(&mut result, set, shared);
    result
}

pub(super) fn copy_shared(to: &mut FixedBitSet, from: &FixedBitSet, shared: usize) {
    let words = shared / usize::BITS as usize;
    to.as_mut_slice()[..words].copy_from_slice(&from.as_slice()[..words]);
}

/// Tells whether the set grew.
pub(super) fn unite(set: &mut FixedBitSet, other: &FixedBitSet) -> bool {
    let words = set.as_mut_slice().iter_mut().zip(other.as_slice());
    words.fold(0, |new, (word, more)| new | (more & !std::mem::replace(word, *word | more))) != 0
}
