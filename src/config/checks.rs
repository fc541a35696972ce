//! The kinds of check.

/// What a check asks.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
#[non_exhaustive]
pub enum Kind {
    /// The asserted condition is true.
    Assert,
    /// The marker's two pointers never alias.
    Alias,
    /// The access is inside its object.
    Bounds,
    /// The access is not through null.
    Null,
    /// The divisor is not zero.
    DivZero,
    /// The access is to a live object.
    UseAfterFree,
    /// The call frees null, or the start of a live heap block.
    DoubleFree,
    /// None of the call's blocks becomes unreachable before it is freed.
    Leak,
    /// What is read has been written.
    Uninit,
    /// Some path may read what is stored.
    DeadStore,
}

impl Kind {
    /// Every kind, in the order of reports.
    pub const ALL: &[Kind] = &[
        Kind::Assert,
        Kind::Alias,
        Kind::Bounds,
        Kind::Null,
        Kind::DivZero,
        Kind::UseAfterFree,
        Kind::DoubleFree,
        Kind::Leak,
        Kind::Uninit,
        Kind::DeadStore,
    ];

    /// Its name in flags and in JSON.
    pub fn name(self) -> &'static str {
        match self {
            Kind::Assert => "assert",
            Kind::Alias => "alias",
            Kind::Bounds => "bounds",
            Kind::Null => "null",
            Kind::DivZero => "div-zero",
            Kind::UseAfterFree => "use-after-free",
            Kind::DoubleFree => "double-free",
            Kind::Leak => "leak",
            Kind::Uninit => "uninit",
            Kind::DeadStore => "dead-store",
        }
    }
}

/// A set of [`Kind`]s. Collect one from an iterator.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Kinds(u16);

impl Kinds {
    /// No checks.
    pub const NONE: Self = Self(0);

    /// Whether the kind is in the set.
    pub fn contains(self, kind: Kind) -> bool {
        self.0 >> kind as u16 & 1 == 1
    }

    /// The members, in the order of reports.
    pub fn iter(self) -> impl Iterator<Item = Kind> {
        Kind::ALL.iter().copied().filter(move |&kind| self.contains(kind))
    }

    pub(crate) fn with(self, kind: Kind, wanted: bool) -> Self {
        Self(self.0 | u16::from(wanted) << kind as u16)
    }

    pub(crate) fn intersection(self, other: Self) -> Self {
        Self(self.0 & other.0)
    }
}

/// All but [`Kind::DeadStore`].
impl Default for Kinds {
    fn default() -> Self {
        Kind::ALL.iter().copied().filter(|&kind| kind != Kind::DeadStore).collect()
    }
}

impl FromIterator<Kind> for Kinds {
    fn from_iter<I: IntoIterator<Item = Kind>>(kinds: I) -> Self {
        kinds.into_iter().fold(Self::NONE, |set, kind| set.with(kind, true))
    }
}
