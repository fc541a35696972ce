//! Arithmetic and conversions on leaves.

use super::addresses::nullness;
use crate::domain::{Int, Leaf, Part, Pointer, Shape};
use crate::ir::{BinaryOp, Cast, FloatOp, Intrinsic, Type, Wrap};
use crate::solve::world::World;

pub fn binary(op: BinaryOp, wrap: Wrap, bits: u8, a: &Leaf, b: &Leaf) -> Option<Leaf> {
    use BinaryOp::*;
    if matches!(op, Add | Sub | Xor) && (a.shape == Shape::Nothing || b.shape == Shape::Nothing) {
        return Some(Leaf::UNWRITTEN);
    }
    let masks = matches!(op, And | Or);
    let operand = |leaf: &Leaf| if masks && leaf.unwritten { Int::top(bits) } else { leaf.int(bits) };
    let result = match Int::binary(op, wrap, &operand(a), &operand(b)) {
        Some(result) => result.into(),
        // Such a division is undefined behaviour, which ends the path. Anything else is only poison, which does not.
        None if matches!(op, UDiv | SDiv | URem | SRem) => return None,
        None => Leaf::UNKNOWN,
    };
    Some(result.or_unwritten(!masks && (a.unwritten || b.unwritten)))
}

/// For an intrinsic of one operand, `b` is not looked at.
pub fn intrinsic(intrinsic: Intrinsic, bits: u8, a: &Leaf, b: &Leaf) -> Leaf {
    use Intrinsic::*;
    let (a, b) = (a.int(bits), b.int(bits));
    match intrinsic {
        Abs | CountOnes | LeadingZeros | TrailingZeros | ByteSwap => Int::intrinsic(intrinsic, &[&a]).into(),
        FunnelLeft | FunnelRight => Leaf::UNKNOWN,
        SMin | SMax | UMin | UMax | Saturating { .. } => Int::intrinsic(intrinsic, &[&a, &b]).into(),
        WithOverflow { op, signed, flag_offset } => {
            let result = Int::intrinsic(intrinsic, &[&a, &b]).into();
            let flag = Int::overflows(op, signed, &a, &b).into();
            let parts = [
                Part { offset: 0, size: u32::from(bits).div_ceil(8), leaf: result },
                Part { offset: flag_offset.into(), size: 1, leaf: flag },
            ];
            Shape::Parts(parts.into()).into()
        }
    }
}

/// The value, and whether it is an `f64`. Subnormal numbers are left out, as a function may flush them to zero.
fn as_float(leaf: &Leaf) -> Option<(f64, bool)> {
    match leaf.shape {
        Shape::Float { bits, double: true } => Some(f64::from_bits(bits)).filter(|x| !x.is_subnormal()).zip(Some(true)),
        Shape::Float { bits, double: false } => {
            Some(f32::from_bits(bits as u32)).filter(|x| !x.is_subnormal()).map(|x| (x.into(), false))
        }
        _ => None,
    }
}

/// A NaN is unknown, as its bits are not fixed.
pub fn float_from_bits(bits: u64, double: bool) -> Leaf {
    let is_nan = if double { f64::from_bits(bits).is_nan() } else { f32::from_bits(bits as u32).is_nan() };
    if is_nan { Leaf::UNKNOWN } else { Shape::Float { bits, double }.into() }
}

/// Rounding an `f64` sum, product or quotient of two `f32` once more gives the `f32` result.
fn rounded(value: f64, double: bool) -> Leaf {
    let leaf = float_from_bits(if double { value.to_bits() } else { (value as f32).to_bits().into() }, double);
    if as_float(&leaf).is_some() { leaf } else { Leaf::UNKNOWN }
}

pub fn float(op: FloatOp, a: &Leaf, b: &Leaf) -> Leaf {
    let Some(((a, double), (b, _))) = as_float(a).zip(as_float(b)) else { return Leaf::UNKNOWN };
    match op {
        FloatOp::Add => rounded(a + b, double),
        FloatOp::Sub => rounded(a - b, double),
        FloatOp::Mul => rounded(a * b, double),
        FloatOp::Div => rounded(a / b, double),
        FloatOp::Compare(outcomes) => {
            Some(outcomes & (u8::from(a == b) | u8::from(a > b) << 1 | u8::from(a < b) << 2) != 0).into()
        }
    }
}

pub fn cast(world: &World, cast: Cast, from: Type, to: Type, value: &Leaf) -> Leaf {
    let pointer_bits = world.program.pointer_bits;
    match (cast, from, to) {
        (Cast::Trunc, ..) if value.shape == Shape::Nothing => Leaf::UNWRITTEN,
        (Cast::Trunc, Type::Int(from), Type::Int(to)) => value.int(from).trunc(to).into(),
        (Cast::ZExt, Type::Int(from), Type::Int(to)) => value.int(from).zext(to).into(),
        (Cast::SExt, Type::Int(from), Type::Int(to)) => value.int(from).sext(to).into(),
        (Cast::PointerToInt, Type::Pointer, Type::Int(bits)) => match nullness(value.pointer()) {
            Some(true) => Int::constant(bits, 0).into(),
            Some(false) if bits >= pointer_bits => Int::top(bits).without(0).map_or(Leaf::UNKNOWN, Leaf::from),
            _ => Leaf::UNKNOWN,
        },
        (Cast::IntToPointer, Type::Int(bits), Type::Pointer) => match value.int(bits) {
            int if int.as_constant() == Some(0) => Pointer::null().into(),
            int if bits <= pointer_bits && !int.contains(0) => Pointer::NOT_NULL.into(),
            _ => Leaf::UNKNOWN,
        },
        (Cast::Bits, ..) if world.program.size_of(from) == world.program.size_of(to) => {
            super::bytes::extract(world, value, world.program.size_of(from), 0, to)
        }
        (_, _, Type::F32 | Type::F64) => to_float(cast, value, to == Type::F64).unwrap_or(Leaf::UNKNOWN),
        (Cast::FloatToSigned | Cast::FloatToUnsigned, _, Type::Int(bits)) => {
            let whole = as_float(value).map(|(value, _)| value.trunc()).filter(|value| value.abs() < 1e30);
            whole.map_or(Leaf::UNKNOWN, |whole| Int::signed_constant(128, whole as i128).trunc(bits).into())
        }
        _ => Leaf::UNKNOWN,
    }
}

fn to_float(cast: Cast, value: &Leaf, double: bool) -> Option<Leaf> {
    let whole = match (cast, &value.shape) {
        (Cast::FloatToFloat, _) => return Some(rounded(as_float(value)?.0, double)),
        (Cast::SignedToFloat, Shape::Int(int)) => int.as_signed_constant()?,
        (Cast::UnsignedToFloat, Shape::Int(int)) => int.as_constant()?.try_into().ok()?,
        _ => return None,
    };
    Some(rounded(if double { whole as f64 } else { (whole as f32).into() }, double))
}

pub fn refine_cast(cast: Cast, from: Type, to: Type, source: &Leaf, result: &Leaf) -> Option<Leaf> {
    Some(match (cast, from, to) {
        (Cast::Trunc | Cast::ZExt | Cast::SExt, Type::Int(from), Type::Int(to)) => {
            Int::refine_cast(cast, &source.int(from), &result.int(to))?.into()
        }
        (Cast::PointerToInt, Type::Pointer, Type::Int(bits)) if !result.int(bits).contains(0) => {
            let pointer = source.pointer();
            pointer.with_null(pointer.null.and_then(|offsets| offsets.without(0)))?.into()
        }
        _ => source.clone(),
    })
}
