//! Pointers: a few targets with byte offsets, or else whatever the pointer analysis allows.

use super::Offsets;
use crate::pointer::ObjectId;
use smallvec::SmallVec;

/// The most targets that a pointer lists.
const MOST_TARGETS: usize = 8;

/// Which of the real blocks that an object stands for. Any number but [`Instance::ANY`] names one block, in one frame
/// of one function, and different numbers name different blocks.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Instance(pub u32);

impl Instance {
    pub const ANY: Self = Self(0);
}

/// One block of memory, or any of an object's.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Storage {
    pub object: ObjectId,
    pub instance: Instance,
}

impl Storage {
    pub fn any_of(object: ObjectId) -> Self {
        Self { object, instance: Instance::ANY }
    }

    pub fn is_named(self) -> bool {
        self.instance != Instance::ANY
    }

    pub fn may_be(self, other: Self) -> bool {
        self.object == other.object && (self.instance == other.instance || !self.is_named() || !other.is_named())
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Target {
    pub storage: Storage,
    pub offsets: Offsets,
}

pub type Targets = SmallVec<[Target; 2]>;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Pointer {
    /// It may be null, plus one of these offsets.
    pub null: Option<Offsets>,
    /// Sorted, each block once. `None`: any address but zero.
    targets: Option<Targets>,
}

impl Pointer {
    pub const UNKNOWN: Self = Self { null: Some(Offsets::ZERO), targets: None };
    pub const NOT_NULL: Self = Self { null: None, targets: None };

    pub fn null() -> Self {
        Self { null: Some(Offsets::ZERO), targets: Some(Targets::new()) }
    }

    pub fn to(storage: Storage, offsets: Offsets) -> Self {
        Self { null: None, targets: Some(Targets::from_slice(&[Target { storage, offsets }])) }
    }

    /// `None` if there is no such pointer. The targets may come in any order, and repeat.
    pub fn new(null: Option<Offsets>, targets: Option<Targets>) -> Option<Self> {
        let targets = targets.map(merged).filter(|targets| targets.len() <= MOST_TARGETS);
        // Without a list, every address but zero is covered already.
        let null = if targets.is_none() { null.map(|_| Offsets::ZERO) } else { null };
        (null.is_some() || targets.as_ref().is_none_or(|targets| !targets.is_empty())).then_some(Self { null, targets })
    }

    /// `None` where only the pointer analysis knows them.
    pub fn targets(&self) -> Option<&[Target]> {
        self.targets.as_deref()
    }

    /// Whether it is the null pointer and nothing else.
    pub fn is_null(&self) -> bool {
        self.null == Some(Offsets::ZERO) && self.targets().is_some_and(<[_]>::is_empty)
    }

    /// Its target, if it has one and is not null.
    pub fn sole_target(&self) -> Option<Target> {
        match (self.null, self.targets()) {
            (None, Some(&[target])) => Some(target),
            _ => None,
        }
    }

    pub fn with_null(&self, null: Option<Offsets>) -> Option<Self> {
        Self::new(null, self.targets.clone())
    }

    /// Changes or drops each listed target.
    pub fn map_targets(&self, change: impl FnMut(Target) -> Option<Target>) -> Option<Self> {
        Self::new(self.null, self.targets().map(|targets| targets.iter().copied().filter_map(change).collect()))
    }

    pub fn join(&self, other: &Self) -> Self {
        let null = match (self.null, other.null) {
            (Some(a), Some(b)) => Some(a.join(b)),
            (a, b) => a.or(b),
        };
        let targets = self.targets().zip(other.targets()).map(|(a, b)| a.iter().chain(b).copied().collect());
        Self::new(null, targets).unwrap_or(Self::UNKNOWN)
    }

    /// Covers both, in a way that can repeat only a few times. `size` tells an object's size.
    pub fn widen(&self, next: &Self, size: &impl Fn(ObjectId) -> Option<u64>) -> Self {
        let mut joined = self.join(next);
        for target in joined.targets.iter_mut().flatten() {
            if let Some(old) = self.targets().unwrap_or_default().iter().find(|old| old.storage == target.storage) {
                target.offsets = old.offsets.widen(target.offsets, size(target.storage.object));
            }
        }
        if let (Some(old), Some(new), Some(_)) = (self.null, joined.null, &joined.targets) {
            joined.null = Some(old.widen(new, None));
        }
        joined
    }
}

/// Sorts the targets and joins those of one block. "Any block" of an object absorbs its named ones.
fn merged(mut targets: Targets) -> Targets {
    targets.sort_unstable();
    targets.dedup_by(|next, kept| {
        let same = kept.storage.may_be(next.storage);
        if same {
            kept.offsets = kept.offsets.join(next.offsets);
        }
        same
    });
    targets
}
