//! LLVM's arithmetic on single integers, held zero-extended.

use crate::ir::{BinaryOp, Wrap};

pub(super) fn mask(bits: u8) -> u128 {
    u128::MAX >> (128 - bits)
}

pub(super) fn sign_bit(bits: u8) -> u128 {
    1 << (bits - 1)
}

pub(super) fn to_signed(bits: u8, value: u128) -> i128 {
    ((value << (128 - bits)) as i128) >> (128 - bits)
}

/// `None` for poison and for undefined behaviour.
pub(super) fn binary(op: BinaryOp, wrap: Wrap, bits: u8, a: u128, b: u128) -> Option<u128> {
    use BinaryOp::*;
    let (signed_a, signed_b) = (to_signed(bits, a), to_signed(bits, b));
    let result = match op {
        Shl | LShr | AShr if b >= u128::from(bits) => return None,
        SDiv | SRem if a == sign_bit(bits) && signed_b == -1 => return None,
        Add => a.wrapping_add(b),
        Sub => a.wrapping_sub(b),
        Mul => a.wrapping_mul(b),
        UDiv => a.checked_div(b)?,
        URem => a.checked_rem(b)?,
        SDiv => signed_a.checked_div(signed_b)? as u128,
        SRem => signed_a.checked_rem(signed_b)? as u128,
        Shl => a << b,
        LShr => a >> b,
        AShr => (signed_a >> b) as u128,
        And => a & b,
        Or => a | b,
        Xor => a ^ b,
    };
    let poison =
        wrap.no_signed && overflows(op, true, bits, a, b) || wrap.no_unsigned && overflows(op, false, bits, a, b);
    (!poison).then_some(result & mask(bits))
}

/// Whether the mathematical result lies outside the type.
pub(super) fn overflows(op: BinaryOp, signed: bool, bits: u8, a: u128, b: u128) -> bool {
    let (signed_a, signed_b) = (to_signed(bits, a), to_signed(bits, b));
    let misfits_signed = |result: Option<i128>| result.is_none_or(|result| to_signed(bits, result as u128) != result);
    let misfits_unsigned = |result: Option<u128>| result.is_none_or(|result| result > mask(bits));
    match (op, signed) {
        (BinaryOp::Add, true) => misfits_signed(signed_a.checked_add(signed_b)),
        (BinaryOp::Sub, true) => misfits_signed(signed_a.checked_sub(signed_b)),
        (BinaryOp::Mul, true) => misfits_signed(signed_a.checked_mul(signed_b)),
        (BinaryOp::Add, false) => misfits_unsigned(a.checked_add(b)),
        (BinaryOp::Sub, false) => a < b,
        (BinaryOp::Mul, false) => misfits_unsigned(a.checked_mul(b)),
        (BinaryOp::Shl, _) if b >= u128::from(bits) => a != 0,
        (BinaryOp::Shl, true) => to_signed(bits, a << b) >> b != signed_a,
        (BinaryOp::Shl, false) => (a << b & mask(bits)) >> b != a,
        _ => false,
    }
}

/// The member of the type that is nearest to the mathematical result.
pub(super) fn saturating(op: BinaryOp, signed: bool, bits: u8, a: u128, b: u128) -> u128 {
    if !overflows(op, signed, bits, a, b) {
        return binary(op, Wrap::default(), bits, a, b).unwrap_or(0);
    }
    if !signed {
        return if op == BinaryOp::Sub { 0 } else { mask(bits) };
    }
    let negative = (if op == BinaryOp::Mul { a ^ b } else { a }) >= sign_bit(bits);
    sign_bit(bits) - u128::from(!negative)
}
