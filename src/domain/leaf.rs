//! What a value can be on one path.

use super::{Int, Pointer, Storage};
use crate::chi::Lattice;
use crate::ir::GlobalId;
use crate::pointer::ObjectId;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Shape {
    /// No value that was ever written.
    Nothing,
    /// Never the whole range, which is `Unknown`.
    Int(Int),
    /// Never [`Pointer::UNKNOWN`], which is `Unknown`.
    Pointer(Pointer),
    /// The bits of an `f32` or `f64`, which is not a NaN.
    Float {
        bits: u64,
        double: bool,
    },
    /// An aggregate or a stretch of memory whose bytes all have this value.
    Filled(u8),
    /// An aggregate or a stretch of memory that equals a global's initialiser from an offset on.
    Image {
        global: GlobalId,
        offset: u64,
    },
    /// The known parts of an aggregate, sorted by offset. The rest is unknown, and may be unwritten.
    Parts(Box<[Part]>),
    Unknown,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Part {
    pub offset: u32,
    pub size: u32,
    pub leaf: Leaf,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Leaf {
    /// What the value is, if it was written.
    pub shape: Shape,
    /// It may instead be the contents of memory that was never written, or computed from such contents. It can then
    /// have any bits, which the shape does not cover.
    pub unwritten: bool,
}

impl From<Shape> for Leaf {
    fn from(shape: Shape) -> Self {
        let shape = match shape {
            Shape::Int(int) if int.is_top() => Shape::Unknown,
            Shape::Pointer(pointer) if pointer == Pointer::UNKNOWN => Shape::Unknown,
            Shape::Parts(parts) if parts.is_empty() => return Self::top(),
            shape => shape,
        };
        Self { unwritten: shape == Shape::Nothing, shape }
    }
}

impl From<Int> for Leaf {
    fn from(int: Int) -> Self {
        Shape::Int(int).into()
    }
}

impl From<Pointer> for Leaf {
    fn from(pointer: Pointer) -> Self {
        Shape::Pointer(pointer).into()
    }
}

impl From<Option<bool>> for Leaf {
    fn from(truth: Option<bool>) -> Self {
        truth.map_or(Self::UNKNOWN, |truth| Int::constant(1, truth.into()).into())
    }
}

impl Leaf {
    /// Any value that was written.
    pub const UNKNOWN: Self = Self { shape: Shape::Unknown, unwritten: false };
    pub const UNWRITTEN: Self = Self { shape: Shape::Nothing, unwritten: true };

    /// A bit of [`Lattice::traits`]: it points to a named block.
    pub const NAMES_BLOCK: u8 = 1;
    /// A bit of [`Lattice::traits`]: it is unknown, or a pointer without a list of targets.
    pub const VAGUE: u8 = 2;
    /// A bit of [`Lattice::traits`]: see [`Leaf::unwritten`].
    pub const MAY_BE_UNWRITTEN: u8 = 4;
    /// A bit of [`Lattice::traits`]: it is an integer with too many values to list.
    pub const INTERVAL: u8 = 8;

    pub fn is_unknown(&self) -> bool {
        matches!(self.shape, Shape::Unknown | Shape::Nothing)
    }

    /// As an integer of this width. A value that is only ever unwritten has any bits.
    pub fn int(&self, bits: u8) -> Int {
        match &self.shape {
            Shape::Int(int) if int.bits() == bits => int.clone(),
            _ => Int::top(bits),
        }
    }

    pub fn pointer(&self) -> &Pointer {
        static UNKNOWN: Pointer = Pointer::UNKNOWN;
        match &self.shape {
            Shape::Pointer(pointer) => pointer,
            _ => &UNKNOWN,
        }
    }

    pub fn as_constant(&self) -> Option<u128> {
        match &self.shape {
            Shape::Int(int) => int.as_constant(),
            _ => None,
        }
    }

    /// The value of a condition.
    pub fn truth(&self) -> Option<bool> {
        self.as_constant().map(|value| value != 0)
    }

    pub fn or_unwritten(mut self, unwritten: bool) -> Self {
        self.unwritten |= unwritten;
        self
    }

    pub fn may_point(&self) -> bool {
        matches!(self.shape, Shape::Pointer(_) | Shape::Parts(_))
    }

    /// Visits the listed targets' blocks.
    pub fn for_each_storage(&self, visit: &mut impl FnMut(Storage)) {
        match &self.shape {
            Shape::Pointer(pointer) => pointer.targets().unwrap_or_default().iter().for_each(|to| visit(to.storage)),
            Shape::Parts(parts) => parts.iter().for_each(|part| part.leaf.for_each_storage(visit)),
            _ => {}
        }
    }

    /// The same value, with each block under another name.
    pub fn rename(&self, name: &impl Fn(Storage) -> Storage) -> Self {
        let shape = match &self.shape {
            Shape::Pointer(pointer) => pointer
                .map_targets(|target| Some(super::Target { storage: name(target.storage), ..target }))
                .map_or(Shape::Unknown, Shape::Pointer),
            Shape::Parts(parts) => {
                Shape::Parts(parts.iter().map(|part| Part { leaf: part.leaf.rename(name), ..*part }).collect())
            }
            other => other.clone(),
        };
        Self::from(shape).or_unwritten(self.unwritten)
    }

    /// Covers both, in a way that can repeat only a few times. Bounds of integers stop at the `thresholds`, and
    /// offsets at the `size` of their object.
    pub fn widen(&self, next: &Self, thresholds: &[i128], size: &impl Fn(ObjectId) -> Option<u64>) -> Self {
        self.combine(next, &|a, b| a.widen(b, thresholds), &|a, b| a.widen(b, size))
    }

    fn combine(
        &self,
        other: &Self,
        ints: &impl Fn(&Int, &Int) -> Int,
        pointers: &impl Fn(&Pointer, &Pointer) -> Pointer,
    ) -> Self {
        let mut unwritten = self.unwritten || other.unwritten;
        let shape = match (&self.shape, &other.shape) {
            (Shape::Nothing, shape) | (shape, Shape::Nothing) => shape.clone(),
            (a, b) if a == b => a.clone(),
            (Shape::Int(a), Shape::Int(b)) if a.bits() == b.bits() => Shape::Int(ints(a, b)),
            (Shape::Pointer(a), Shape::Pointer(b)) => Shape::Pointer(pointers(a, b)),
            (Shape::Parts(a), Shape::Parts(b)) => {
                let in_both = |part: &Part| {
                    let twin = b.iter().find(|twin| (twin.offset, twin.size) == (part.offset, part.size))?;
                    Some(Part { leaf: part.leaf.combine(&twin.leaf, ints, pointers), ..*part })
                };
                Shape::Parts(a.iter().filter_map(in_both).collect())
            }
            (a, b) => {
                unwritten |= matches!(a, Shape::Parts(_)) || matches!(b, Shape::Parts(_));
                Shape::Unknown
            }
        };
        Self::from(shape).or_unwritten(unwritten)
    }
}

impl Lattice for Leaf {
    fn top() -> Self {
        Self { shape: Shape::Unknown, unwritten: true }
    }

    fn join(&self, other: &Self) -> Self {
        self.combine(other, &Int::join, &Pointer::join)
    }

    fn is_within(&self, other: &Self) -> bool {
        match (&self.shape, &other.shape) {
            (Shape::Int(a), Shape::Int(b)) if a.bits() == b.bits() => {
                a.is_within(b) && (other.unwritten || !self.unwritten)
            }
            _ => self.join(other) == *other,
        }
    }

    fn traits(&self) -> u8 {
        let mut traits = if self.unwritten { Self::MAY_BE_UNWRITTEN } else { 0 };
        self.for_each_storage(&mut |block| traits |= if block.is_named() { Self::NAMES_BLOCK } else { 0 });
        traits |= if matches!(&self.shape, Shape::Int(int) if int.as_set().is_none()) { Self::INTERVAL } else { 0 };
        let unlisted = matches!(&self.shape, Shape::Pointer(pointer) if pointer.targets().is_none());
        traits | if unlisted || self.shape == Shape::Unknown { Self::VAGUE } else { 0 }
    }
}
