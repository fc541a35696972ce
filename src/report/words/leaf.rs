//! Writes what a value is on one path.

use super::names::{Names, displaced};
use crate::domain::{Int, Leaf, Part, Pointer, Shape};
use crate::ir::{FuncId, SourceTypeId, Type, ValueId};
use crate::pointer::{Location, ObjectId, TargetsId};
use serde::Serialize;

/// The most targets that a leaf's text names.
const MOST_NAMED: usize = 6;
const NAMES_LENGTH: usize = 72;
/// A pointer that may go to more places says little, and is written as if it might go anywhere.
const MOST_LISTED: usize = 12;

/// What a leaf does not say of itself, but its value does.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Reading {
    pub signed: bool,
    pub pointee: Option<SourceTypeId>,
    /// For a pointer, its targets where a leaf lists none.
    pub targets: Option<TargetsId>,
    /// The term is a guard.
    pub guard: bool,
}

impl Reading {
    pub const PLAIN: Self = Self { signed: true, pointee: None, targets: None, guard: false };
    pub const GUARD: Self = Self { guard: true, ..Self::PLAIN };
}

/// A leaf, as JSON has it.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize)]
pub struct LeafEntry {
    #[serde(rename = "leaf")]
    pub text: String,
    pub kind: LeafKind,
    /// For an integer, its least and greatest value in decimal: JSON's numbers are too short.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub range: Option<[String; 2]>,
    /// For a pointer, whether it may be null.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub null: Option<bool>,
    /// For a pointer, all its other targets, if they are few.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub targets: Option<Vec<TargetEntry>>,
    /// It tells a reader nothing that the type and the operation do not.
    #[serde(skip)]
    pub vague: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum LeafKind {
    Never,
    Unknown,
    Unwritten,
    Integer,
    Pointer,
    Float,
    Aggregate,
    Reached,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize)]
pub struct TargetEntry {
    pub name: String,
    /// The object's number, which is the same throughout one analysis.
    pub object: u32,
}

impl LeafEntry {
    fn new(kind: LeafKind, text: impl Into<String>) -> Self {
        let vague = matches!(kind, LeafKind::Unknown | LeafKind::Never);
        Self { text: text.into(), kind, range: None, null: None, targets: None, vague }
    }

    pub fn never() -> Self {
        Self::new(LeafKind::Never, "never")
    }

    /// Whether it says no more than that a pointer is not null, or that an integer has a sign or is not zero.
    pub fn is_weak(&self) -> bool {
        let is_wide = |[low, high]: &[String; 2]| low.len().max(high.len()) >= "2147483647".len() && low != high;
        self.vague || (self.null.is_some() && self.targets.is_none()) || self.range.as_ref().is_some_and(is_wide)
    }

    /// Whether it is one number, or a pointer to one place.
    pub fn is_single(&self) -> bool {
        let places = self.targets.as_ref().map(|targets| targets.len() + usize::from(self.null == Some(true)));
        places == Some(1) || self.range.as_ref().is_some_and(|[low, high]| low == high)
    }

    fn unknown() -> Self {
        Self::new(LeafKind::Unknown, "unknown")
    }
}

impl Names<'_> {
    /// How to read the leaves of what an instruction yields or stores.
    pub fn reading(&self, value: ValueId) -> Reading {
        let carried = self.program.carried(value);
        let ty = self.type_of(value);
        let targets = (self.program.values[carried].ty == Type::Pointer).then(|| self.pointers.targets(carried));
        Reading { signed: self.is_signed(ty), pointee: self.pointee(ty), targets, guard: false }
    }

    /// As the promise has it, a leaf speaks of the value only if it was written.
    pub fn leaf(&self, leaf: &Leaf, reading: Reading, from: Option<FuncId>) -> LeafEntry {
        match &leaf.shape {
            _ if reading.guard => LeafEntry::new(LeafKind::Reached, "reached"),
            Shape::Nothing => LeafEntry::new(LeafKind::Unwritten, "unwritten"),
            Shape::Unknown if reading.targets.is_none() => LeafEntry::unknown(),
            Shape::Unknown | Shape::Pointer(_) => self.pointer(leaf.pointer(), reading, from),
            Shape::Int(int) => integer_entry(int, reading.signed),
            &Shape::Float { bits, double } => LeafEntry::new(LeafKind::Float, float(bits, double)),
            Shape::Filled(byte) => LeafEntry::new(LeafKind::Aggregate, format!("all bytes {byte}")),
            &Shape::Image { global, offset } => {
                let start = super::member::plus(&self.global(global), offset as i64);
                LeafEntry::new(LeafKind::Aggregate, format!("a copy of {start}"))
            }
            Shape::Parts(parts) => {
                let entry = |part: &Part| (part.offset, self.leaf(&part.leaf, Reading::PLAIN, from));
                let entries: Vec<_> = parts.iter().map(entry).collect();
                if entries.iter().all(|(_, entry)| entry.kind == LeafKind::Unknown) {
                    return LeafEntry::unknown();
                }
                let texts = entries.iter().map(|(offset, entry)| format!("+{offset}: {}", entry.text));
                LeafEntry::new(LeafKind::Aggregate, format!("({})", super::list(texts, MOST_NAMED)))
            }
        }
    }

    fn pointer(&self, pointer: &Pointer, reading: Reading, from: Option<FuncId>) -> LeafEntry {
        let mut locations: Vec<Location> = match (pointer.targets(), reading.targets) {
            (Some(targets), _) => targets.iter().map(|to| Location::new(to.storage.object, to.offsets)).collect(),
            (None, Some(targets)) => self.pointers.locations(targets).iter().copied().take(MOST_LISTED + 1).collect(),
            (None, None) => vec![Location::OUTSIDE],
        };
        locations.dedup();
        let says_little = locations.len() > MOST_LISTED || locations.iter().any(|it| it.object == ObjectId::OUTSIDE);
        let may_be_null = Some(pointer.null.is_some());
        if says_little || (locations.is_empty() && pointer.targets().is_none()) {
            return match pointer.null {
                Some(_) => LeafEntry::unknown(),
                None => LeafEntry { null: may_be_null, ..LeafEntry::new(LeafKind::Pointer, "not null") },
            };
        }
        let target = |&location: &Location| TargetEntry {
            name: self.location(location, reading.pointee, from),
            object: location.object.as_u32(),
        };
        let targets: Vec<TargetEntry> = locations.iter().map(target).collect();
        let null = pointer.null.map(|offsets| displaced("null", offsets));
        let names: Vec<String> = null.into_iter().chain(targets.iter().map(|target| target.name.clone())).collect();
        let text = match &names[..] {
            [only] => only.clone(),
            _ => {
                let fits = |&count: &usize| names.iter().take(count).map(String::len).sum::<usize>() <= NAMES_LENGTH;
                let named = (2..=MOST_NAMED).rev().find(fits).unwrap_or(2);
                format!("{{{}}}", super::list(names.into_iter(), named))
            }
        };
        LeafEntry { null: may_be_null, targets: Some(targets), ..LeafEntry::new(LeafKind::Pointer, text) }
    }
}

fn integer_entry(int: &Int, signed: bool) -> LeafEntry {
    let ((low, high), (least, greatest)) = (int.signed_bounds(), int.unsigned_bounds());
    let range = match signed && int.bits() > 1 {
        true => [low.to_string(), high.to_string()],
        false => [least.to_string(), greatest.to_string()],
    };
    // What "no overflow" leaves of an unknown value.
    let quarter = 1u128 << int.bits().saturating_sub(2);
    let is_wide = low.unsigned_abs() >= quarter && high.unsigned_abs() >= quarter && low < 0 && high > 0;
    let vague = int.bits() > 8 && is_wide && int.as_interval().is_some() && int.contains(0) && int.contains(1 << 4);
    let vague = vague && (int.contains(1) == int.contains(u128::MAX >> (128 - int.bits())) || !signed);
    LeafEntry { range: Some(range), vague, ..LeafEntry::new(LeafKind::Integer, integer(int, signed)) }
}

/// As the domain writes it, but with truth values by name, a run of constants as a range, and the extremes of wide
/// types as `min` and `max`.
pub fn integer(int: &Int, signed: bool) -> String {
    const SHORTEST_RUN: usize = 4;
    let (bits, (low, high)) = (int.bits(), int.signed_bounds());
    let (min, max) = (i128::MIN >> (128 - bits), i128::MAX >> (128 - bits));
    let is_run = match (int.as_set(), int.as_interval()) {
        (Some(members), _) => members.len() >= SHORTEST_RUN && high.abs_diff(low) == members.len() as u128 - 1,
        (_, interval) => interval.is_some_and(|(.., stride)| stride == 1) && *int == Int::signed_range(bits, low, high),
    };
    match int.as_constant() {
        Some(truth) if bits == 1 => (truth != 0).to_string(),
        _ if is_run && (signed || low >= 0) && !int.is_top() => {
            let end = |value: i128| {
                near_extreme(value, min, max).filter(|_| signed && bits >= 32).unwrap_or(value.to_string())
            };
            format!("[{}, {}]", end(low), end(high))
        }
        None if is_run && bits >= 32 && !signed && high >= 0 && low > -i128::from(super::FAR) => {
            format!("[0, {high}] or [{}, max]", super::member::plus("max", low as i64 + 1))
        }
        None if bits >= 32 => {
            let greatest = u128::MAX >> (128 - bits + u8::from(signed));
            int.display(signed).to_string().replace(&format!(" {greatest}]"), " max]")
        }
        _ => int.display(signed).to_string(),
    }
}

/// As in `max` and `min + 2`.
fn near_extreme(value: i128, min: i128, max: i128) -> Option<String> {
    const NEAR: u128 = 1 << 12;
    let (name, extreme) = [("min", min), ("max", max)].into_iter().find(|&(_, it)| it.abs_diff(value) <= NEAR)?;
    Some(super::member::plus(name, (value - extreme) as i64))
}

pub fn float(bits: u64, double: bool) -> String {
    if double { format!("{:?}", f64::from_bits(bits)) } else { format!("{:?}", f32::from_bits(bits as u32)) }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn integers_read_as_their_source_type() {
        let max = i128::from(i32::MAX);
        for (int, signed, text) in [
            (Int::constant(1, 1), true, "true"),
            (Int::constant(8, 200), true, "-56"),
            (Int::constant(8, 200), false, "200"),
            (Int::signed_range(32, 1, 3), true, "{1, 2, 3}"),
            (Int::signed_range(32, -2, 3), true, "[-2, 3]"),
            (Int::signed_range(32, 0, max), true, "[0, max]"),
            (Int::signed_range(32, 0, max), false, "[0, 2147483647]"),
            (Int::signed_range(32, -max, max - 2), true, "[min + 1, max - 2]"),
            (Int::unsigned_range(32, 5, u32::MAX.into()), false, "[5, max]"),
            (Int::signed_range(64, -176, 79), false, "[0, 79] or [max - 175, max]"),
            (Int::unsigned_range(64, 1, u64::MAX.into()), true, "not 0"),
            (Int::signed_range(128, 7, i128::MAX), true, "[7, max]"),
        ] {
            assert_eq!(integer(&int, signed), text);
        }
    }
}
