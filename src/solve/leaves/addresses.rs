//! Arithmetic and comparisons on pointers.
//!
//! Different blocks have different addresses only while both are alive, and only inside them: the end of one may be
//! the start of the next. Equal addresses never make one pointer take another's targets.

use crate::domain::{Int, Leaf, Offsets, Pointer, Shape, Target};
use crate::ir::Predicate;
use crate::solve::world::World;

/// No object lies in the first page, so a pointer this far before its object has not wrapped around.
const FIRST_PAGE: i64 = 4096;

/// Whether its address is zero.
pub fn nullness(pointer: &Pointer) -> Option<bool> {
    match pointer.null {
        _ if pointer.is_null() => Some(true),
        Some(offsets) if offsets.contains(Offsets::ZERO) => None,
        _ => Some(false),
    }
}

pub fn advance(world: &World, pointer: &Pointer, index: &Int, scale: i64, inbounds: bool) -> Pointer {
    let bits = world.program.pointer_bits;
    let by =
        if index.bits() > bits { Offsets::scaled(&index.trunc(bits), scale) } else { Offsets::scaled(index, scale) };
    if by == Offsets::ZERO {
        return pointer.clone();
    }
    // With `inbounds`, a sum that wraps is poison.
    let moved = |offsets: Offsets| Some(offsets.plus(by)).filter(|sum| inbounds || sum.cannot_wrap(bits));
    let mut may_reach_zero = !inbounds && pointer.targets().is_none();
    let targets = pointer.targets().map(|targets| {
        let advanced = targets.iter().map(|&target| {
            // In a small address space, an object may lie near the top.
            let stays_below_top = |sum: &Offsets| {
                inbounds || bits == 64 || sum.last <= world.size(target.storage.object).unwrap_or(0) as i64
            };
            let offsets = moved(target.offsets).filter(stays_below_top).unwrap_or(Offsets::ANY);
            may_reach_zero |= !inbounds && (offsets.first <= -FIRST_PAGE || !offsets.is_bounded_above());
            Target { offsets, ..target }
        });
        advanced.collect()
    });
    let mut null = pointer.null.map(|offsets| moved(offsets).unwrap_or(Offsets::ANY));
    if may_reach_zero {
        null = Some(null.map_or(Offsets::ZERO, |offsets| offsets.join(Offsets::ZERO)));
    }
    Pointer::new(null, targets).unwrap_or(Pointer::UNKNOWN)
}

fn as_int(offsets: Offsets) -> Int {
    let first = if offsets.is_bounded_below() { offsets.first.into() } else { i64::MIN.into() };
    match offsets.is_bounded_below() && offsets.is_bounded_above() {
        true => Int::signed_strided(64, first, offsets.last.into(), offsets.stride.into()),
        false => Int::signed_range(64, first, i64::MAX.into()),
    }
}

/// Their offsets, if both point into the same single block and their order is that of their offsets.
fn in_one_block(world: &World, a: &Pointer, b: &Pointer) -> Option<(Offsets, Offsets)> {
    let (a, b) = (a.sole_target()?, b.sole_target()?);
    let ordered = a.offsets.first > -FIRST_PAGE && b.offsets.first > -FIRST_PAGE;
    (a.storage == b.storage && world.is_single(a.storage) && ordered).then_some((a.offsets, b.offsets))
}

pub fn distance(world: &World, bits: u8, a: &Pointer, b: &Pointer) -> Leaf {
    match in_one_block(world, a, b) {
        Some((a, b)) if bits == world.program.pointer_bits => as_int(a.plus(b.negated())).trunc(bits).into(),
        _ => Leaf::UNKNOWN,
    }
}

fn is_inside(world: &World, target: Target) -> bool {
    // Allocators give even empty blocks their own address, but `alloca` does not.
    let object = target.storage.object;
    let size = world.size(object).unwrap_or(world.stack_owner(object).is_none().into());
    target.offsets.first >= 0 && (target.offsets.last as u64) < size
}

fn differs_from(world: &World, live: bool, a: Target, other: &Pointer) -> bool {
    let differ = |b: &Target| match a.storage.may_be(b.storage) {
        true => {
            let same_block = a.storage == b.storage && world.is_single(a.storage);
            !a.offsets.overlaps(1, b.offsets, 1) && same_block
        }
        false => is_inside(world, a) && is_inside(world, *b) && world.lie_apart(a.storage, b.storage, live),
    };
    other.null.is_none_or(is_near_zero) && other.targets().is_some_and(|targets| targets.iter().all(differ))
}

/// Null plus such an offset is no address of an object.
fn is_near_zero(offsets: Offsets) -> bool {
    offsets == Offsets::ZERO
}

fn equality(world: &World, live: bool, a: &Pointer, b: &Pointer) -> Option<bool> {
    match (nullness(a), nullness(b)) {
        (Some(true), other) | (other, Some(true)) => return other,
        _ if a.null.is_some() && b.null.is_some() => return None,
        _ => {}
    }
    if in_one_block(world, a, b).is_some_and(|(a, b)| a == b && a.exact().is_some()) {
        return Some(true);
    }
    let apart = a.null.is_none_or(is_near_zero) && a.targets()?.iter().all(|&it| differs_from(world, live, it, b));
    (apart && b.targets().is_some()).then_some(false)
}

/// The same order on offsets, which are signed, as `predicate` is on addresses.
fn on_offsets(predicate: Predicate) -> Option<Predicate> {
    use Predicate::*;
    Some(match predicate {
        Eq | Ne => predicate,
        Ult => Slt,
        Ule => Sle,
        Ugt => Sgt,
        Uge => Sge,
        Slt | Sle | Sgt | Sge => return None,
    })
}

pub fn compare(world: &World, predicate: Predicate, live: bool, a: &Pointer, b: &Pointer) -> Option<bool> {
    match predicate {
        Predicate::Eq => equality(world, live, a, b),
        Predicate::Ne => equality(world, live, a, b).map(|equal| !equal),
        _ => {
            let (a, b) = in_one_block(world, a, b)?;
            Int::compare(on_offsets(predicate)?, &as_int(a), &as_int(b))
        }
    }
}

pub fn refine(world: &World, predicate: Predicate, live: bool, a: &Pointer, b: &Pointer) -> Option<Pointer> {
    if compare(world, predicate, live, a, b) == Some(false) {
        return None;
    }
    if let Some(((own, other), order)) = in_one_block(world, a, b).zip(on_offsets(predicate)) {
        let offsets = match order {
            Predicate::Eq => own.within(other.first, other.last),
            Predicate::Ne => other.exact().map_or(Some(own), |other| own.without(other)),
            Predicate::Slt | Predicate::Sle => own.within(i64::MIN, other.last - i64::from(order == Predicate::Slt)),
            _ => own.within(other.first + i64::from(order == Predicate::Sgt), i64::MAX),
        }?;
        return a.map_targets(|target| Some(Target { offsets, ..target }));
    }
    let not_zero = || a.with_null(a.null.and_then(|offsets| offsets.without(0)));
    match predicate {
        Predicate::Eq if b.is_null() => Some(Pointer::null()),
        Predicate::Eq => {
            let a = if nullness(b) == Some(false) { not_zero()? } else { a.clone() };
            a.map_targets(|target| (!differs_from(world, live, target, b)).then_some(target))
        }
        Predicate::Ne if b.is_null() => not_zero(),
        Predicate::Ne => match b.sole_target().filter(|it| world.is_single(it.storage) && it.offsets.exact().is_some())
        {
            Some(excluded) => a.map_targets(|target| (target != excluded).then_some(target)),
            None => Some(a.clone()),
        },
        Predicate::Ugt => not_zero(),
        _ => Some(a.clone()),
    }
}

pub fn is_not_null(pointer: &Leaf, extent: &Int) -> Option<bool> {
    match pointer.pointer() {
        _ if extent.as_constant() == Some(0) => Some(true),
        _ if pointer.shape == Shape::Nothing => None,
        address if address.null.is_none() => Some(true).filter(|_| !pointer.is_unknown()),
        address if address.targets().is_some_and(<[_]>::is_empty) && !extent.contains(0) => Some(false),
        _ => None,
    }
}

/// Whether `extent` bytes from each of the offsets lie inside an object of `size` bytes.
pub fn fits(offsets: Offsets, size: &Int, extent: &Int) -> Option<bool> {
    let ((smallest, largest), (least, most)) = (size.unsigned_bounds(), extent.unsigned_bounds());
    if most == 0 || offsets.first >= 0 && offsets.is_bounded_above() && offsets.last as u128 + most <= smallest {
        return Some(true);
    }
    let last_start = largest.checked_sub(least).map(|last| last.min(i64::MAX as u128) as i64);
    (least > 0 && last_start.and_then(|last| offsets.within(0, last)).is_none()).then_some(false)
}

pub fn never_alias(world: &World, a: &Pointer, b: &Pointer) -> Option<bool> {
    if in_one_block(world, a, b).is_some_and(|(a, b)| a == b && a.exact().is_some()) {
        return Some(false);
    }
    let apart = |a: &Target, b: &Target| !a.storage.may_be(b.storage) || !a.offsets.overlaps(1, b.offsets, 1);
    match (a.targets(), b.targets()) {
        (Some([]), _) | (_, Some([])) => Some(true),
        (Some(a), Some(b)) => a.iter().all(|a| b.iter().all(|b| apart(a, b))).then_some(true),
        _ => None,
    }
}
