//! What each operation does to leaves.
//!
//! An operand that may be unwritten makes the result so, and the result's shape comes from the operand's shape. That is
//! right because whatever does not depend on the unwritten bits equals what the written values give. An operand with no
//! written value counts as any value, and so does every operand of `and` and `or`, which build bit-fields from
//! unwritten words.

use super::{addresses, bytes, fits, nullness, numbers};
use crate::chi::Lattice;
use crate::domain::{Int, Leaf, Offsets, Part, Pointer, Shape, Storage};
use crate::ir::{BinaryOp, Cast, FloatOp, Intrinsic, Predicate, Type, Wrap};
use crate::solve::world::World;

/// A function of one leaf or two.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Step {
    Binary {
        op: BinaryOp,
        wrap: Wrap,
        bits: u8,
    },
    Intrinsic {
        intrinsic: Intrinsic,
        bits: u8,
    },
    Float(FloatOp),
    Cast {
        cast: Cast,
        from: Type,
        to: Type,
    },
    /// `live` says that the named blocks that the operands point to are alive.
    Compare {
        predicate: Predicate,
        ty: Type,
        live: bool,
    },
    /// The part of the first operand for which the comparison can hold.
    Refine {
        predicate: Predicate,
        ty: Type,
        live: bool,
    },
    /// The part of a cast's operand that can give the result that the second operand allows.
    RefineCast {
        cast: Cast,
        from: Type,
        to: Type,
    },
    /// Covers what both cover. The first is preferred where they cannot be combined.
    Meet,
    /// As `Meet`, but it rules out no path.
    Narrow,
    /// A pointer, plus an index of this width times `scale`.
    Advance {
        scale: i64,
        bits: u8,
        inbounds: bool,
    },
    /// The difference of two pointers, as an integer of this width.
    Distance(u8),
    /// What is left of a pointer once it has been used to access memory.
    Dereferenced,
    /// The value of type `ty` at an offset in one of `size` bytes.
    Extract {
        size: u32,
        offset: u32,
        ty: Type,
    },
    /// The first operand, of `size` bytes, with the second in place of `part` bytes at an offset.
    Insert {
        size: u32,
        offset: u32,
        part: u32,
    },
    /// As `Insert`, where both operands are true of the bytes, as two members of a union are: the better known stays.
    Overlay {
        size: u32,
        offset: u32,
        part: u32,
    },
    /// Drops the names of the blocks numbered `first..end`.
    Anonymise {
        first: u32,
        end: u32,
    },
    /// A value that counts as written if nothing else is known of it.
    Stored,
    /// What is still known of memory that may have been written with anything: whether it is written.
    Overwritten,
    /// The bytes that an integer's lowest byte fills.
    Repeat,
    /// A block's life, or the second operand if it is alive.
    MayEnd,
    /// Whether a block's life says that it is alive. Nothing points to one that was not allocated.
    IsAlive,
    /// Whether it has been written.
    IsWritten,
    /// Whether a pointer is not null, or the second operand, a number of bytes, is zero.
    IsNotNull,
    /// Whether the second operand's bytes from these offsets lie inside an object whose size is the first.
    Fits(Offsets),
    /// Whether two pointers point to different bytes.
    NeverAlias,
    /// Whether a block's life says that it is not alive. A block that was not allocated is not.
    IsGone,
    /// A coarse class of the value: its sign, or whether it is null.
    Class,
}

pub(super) fn evaluate(world: &World, step: Step, a: &Leaf, b: &Leaf) -> Option<Leaf> {
    let tainted = |result: Leaf| result.or_unwritten(a.unwritten || b.unwritten);
    Some(match step {
        Step::Binary { op, wrap, bits } => return numbers::binary(op, wrap, bits, a, b),
        Step::Intrinsic { intrinsic, bits } => tainted(numbers::intrinsic(intrinsic, bits, a, b)),
        Step::Float(op) => tainted(numbers::float(op, a, b)),
        Step::Cast { cast, from, to } => tainted(numbers::cast(world, cast, from, to, a)),
        Step::Compare { predicate, ty: Type::Int(bits), .. } => {
            tainted(Int::compare(predicate, &a.int(bits), &b.int(bits)).into())
        }
        Step::Compare { predicate, live, .. } => {
            tainted(addresses::compare(world, predicate, live, a.pointer(), b.pointer()).into())
        }
        Step::Refine { .. } | Step::RefineCast { .. } if a.shape == Shape::Nothing => a.clone(),
        Step::Refine { predicate, ty: Type::Int(bits), .. } => {
            Leaf::from(Int::refine(predicate, &a.int(bits), &b.int(bits))?).or_unwritten(a.unwritten)
        }
        Step::Refine { predicate, live, .. } => {
            Leaf::from(addresses::refine(world, predicate, live, a.pointer(), b.pointer())?).or_unwritten(a.unwritten)
        }
        Step::RefineCast { cast, from, to } => numbers::refine_cast(cast, from, to, a, b)?.or_unwritten(a.unwritten),
        Step::Meet => return meet(a, b),
        Step::Narrow => meet(a, b).filter(|both| both.is_within(a)).unwrap_or_else(|| a.clone()),
        Step::Advance { .. } | Step::Dereferenced if a.shape == Shape::Nothing => a.clone(),
        Step::Advance { scale, bits, inbounds } => {
            tainted(addresses::advance(world, a.pointer(), &b.int(bits), scale, inbounds).into())
        }
        Step::Distance(bits) => tainted(addresses::distance(world, bits, a.pointer(), b.pointer())),
        Step::Dereferenced => Leaf::from(a.pointer().with_null(None)?).or_unwritten(a.unwritten),
        Step::Extract { size, offset, ty } => bytes::extract(world, a, size, offset, ty),
        Step::Overlay { offset, part, .. } if b.shape == Shape::Unknown && knows_any(a, offset, part) => a.clone(),
        Step::Insert { size, offset, part } | Step::Overlay { size, offset, part } => {
            bytes::insert(world, a, size, offset, part, b)
        }
        Step::Anonymise { first, end } => {
            a.rename(&|it| if (first..end).contains(&it.instance.0) { Storage::any_of(it.object) } else { it })
        }
        Step::Stored if a.shape == Shape::Unknown => Leaf::UNKNOWN,
        Step::Stored => a.clone(),
        Step::Overwritten => Leaf::UNKNOWN.or_unwritten(!bytes::is_wholly_written(a)),
        Step::Repeat => tainted(a.as_constant().map_or(Leaf::UNKNOWN, |byte| Shape::Filled(byte as u8).into())),
        Step::MayEnd if a.shape == Shape::Nothing || !a.int(32).contains(0) => a.clone(),
        Step::MayEnd => a.join(b),
        Step::IsAlive if a.shape == Shape::Nothing => Some(true).into(),
        Step::IsAlive => Int::compare(Predicate::Eq, &a.int(32), &Int::constant(32, 0)).into(),
        Step::IsWritten => match a.shape {
            Shape::Nothing => Some(false),
            _ => bytes::is_wholly_written(a).then_some(true),
        }
        .into(),
        Step::IsNotNull => addresses::is_not_null(a, &b.int(64)).into(),
        Step::Fits(offsets) => fits(offsets, &a.int(64), &b.int(64)).into(),
        Step::NeverAlias => addresses::never_alias(world, a.pointer(), b.pointer()).into(),
        Step::IsGone if a.shape == Shape::Nothing => Some(true).into(),
        Step::IsGone => {
            let gone = Int::compare(Predicate::Ne, &a.int(32), &Int::constant(32, 0));
            gone.filter(|&gone| gone || !a.unwritten).into()
        }
        Step::Class => Int::constant(8, class(a)).into(),
    })
}

fn knows_any(aggregate: &Leaf, offset: u32, size: u32) -> bool {
    let is_known =
        |part: &Part| part.offset < offset + size && offset < part.offset + part.size && !part.leaf.is_unknown();
    matches!(&aggregate.shape, Shape::Parts(parts) if parts.iter().any(is_known))
}

fn meet(a: &Leaf, b: &Leaf) -> Option<Leaf> {
    let shape = match (&a.shape, &b.shape) {
        (Shape::Nothing, _) => return Some(a.clone()),
        (Shape::Unknown, Shape::Nothing) => Some(Shape::Unknown),
        (Shape::Unknown, shape) => Some(shape.clone()),
        (Shape::Int(a), Shape::Int(b)) if a.bits() == b.bits() => a.meet(b).map(Shape::Int),
        (Shape::Pointer(a), Shape::Pointer(b)) => meet_pointers(a, b).map(Shape::Pointer),
        (shape, _) => Some(shape.clone()),
    };
    // A shape that came from a leaf that may be unwritten does not cover the unwritten bits.
    Some(Leaf::from(shape?).or_unwritten(a.unwritten || b.unwritten && shape_depends_on(a, b)))
}

fn shape_depends_on(a: &Leaf, b: &Leaf) -> bool {
    !b.is_unknown() && a.shape != b.shape
}

fn meet_pointers(a: &Pointer, b: &Pointer) -> Option<Pointer> {
    let (listed, other) = if a.targets().is_some() { (a, b) } else { (b, a) };
    let null = match other.null {
        None if other.targets().is_some() => None,
        None => listed.null.and_then(|offsets| offsets.without(0)),
        Some(_) if other.is_null() => return (nullness(listed) != Some(false)).then(Pointer::null),
        Some(_) => listed.null,
    };
    listed.with_null(null)
}

fn class(leaf: &Leaf) -> u128 {
    match &leaf.shape {
        Shape::Int(int) => match int.signed_bounds() {
            (0, 0) => 0,
            (_, ..0) => 1,
            _ if int.contains(0) => 3,
            _ => 2,
        },
        Shape::Pointer(pointer) => nullness(pointer).map_or(3, |null| if null { 0 } else { 2 }),
        Shape::Nothing => 4,
        _ => 3,
    }
}
