//! Constants, and the contents of initialised memory.

use super::{FuncId, GlobalId, Linkage, Program, ValueId};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Symbol {
    Global(GlobalId),
    Function(FuncId),
}

#[derive(Debug)]
pub enum Constant {
    /// Zero-extended.
    Int(u128),
    /// The bits of an `f32` or `f64`, zero-extended.
    Float(u64),
    Null,
    /// `undef`, `poison`, or a promoted variable before its first write.
    Unwritten,
    /// Always of pointer type.
    Address {
        symbol: Symbol,
        offset: i64,
    },
    /// A value of type [`super::Type::Bytes`].
    Aggregate(Contents),
    /// Any other expression: an unknown value, which may be computed from the addresses in these constants.
    /// A pointer whose one operand is a [`Constant::Int`] has exactly that address.
    Opaque(Box<[ValueId]>),
}

/// Bytes of memory, as pieces that are sorted by offset and do not overlap. Gaps are zero.
#[derive(Debug, Default)]
pub struct Contents {
    pub pieces: Vec<(u64, Piece)>,
}

#[derive(Debug)]
pub enum Piece {
    /// Integers and floats, in the target's byte order.
    Bytes(Box<[u8]>),
    /// An [`Constant::Address`], [`Constant::Opaque`] or [`Constant::Unwritten`], as wide as its type.
    Value(ValueId),
}

impl Program {
    /// The string that a constant points to, without its terminator, if no execution can change it.
    pub fn constant_string(&self, pointer: ValueId) -> Option<&[u8]> {
        let Constant::Address { symbol: Symbol::Global(global), offset } = self.constant(pointer)? else { return None };
        let global = &self.globals[*global];
        if !global.constant || global.linkage == Linkage::Replaceable {
            return None;
        }
        let (offset, size) = (usize::try_from(*offset).ok()?, usize::try_from(global.size?).ok()?);
        let bytes: &[u8] = match global.initializer.as_ref()?.pieces.as_slice() {
            [] => &[],
            [(0, Piece::Bytes(bytes))] => bytes,
            _ => return None,
        };
        let rest = bytes.get(offset..)?;
        match rest.iter().position(|&byte| byte == 0) {
            Some(length) => Some(&rest[..length]),
            None => (bytes.len() < size).then_some(rest),
        }
    }
}
