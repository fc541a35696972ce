//! Constants and initialisers.
//!
//! An address plus a constant offset is exact. Any other expression is opaque, and keeps only the symbols that it
//! names, so that nothing here recurses.

use super::Lowering;
use crate::ir::{Constant, Contents, Op, Piece, Symbol, Type, ValueId};
use crate::llvm::view::{Shape, Value};
use llvm_sys::LLVMOpcode::{LLVMBitCast, LLVMGetElementPtr, LLVMIntToPtr};
use llvm_sys::LLVMValueKind::*;
use rustc_hash::{FxHashMap, FxHashSet};

/// Bitcode can share the parts of an aggregate, and so describe one of any size in a few bytes.
const MOST_PARTS: usize = 1 << 24;

#[derive(Default)]
pub struct Interned {
    lowered: FxHashMap<Value, ValueId>,
    addresses: FxHashMap<(Symbol, i64), ValueId>,
    unwritten: FxHashMap<Type, ValueId>,
}

/// Where a constant's bytes are, which decides what its padding and its `undef` parts hold.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Home {
    /// Zeros, as the object file has them.
    Global,
    /// Nothing that was ever written.
    Register,
}

impl Lowering {
    /// Also for operands that are no values to us: metadata, assembly and the tokens of terminators.
    pub(super) fn constant(&mut self, value: Value) -> ValueId {
        if let Some(&id) = self.constants.lowered.get(&value) {
            return id;
        }
        let ty = self.lower_type(value.ty());
        let id = match self.exact_constant(value, ty) {
            Some(Constant::Unwritten) => self.unwritten(ty),
            Some(Constant::Address { symbol, offset }) => self.address(symbol, offset),
            Some(constant) => self.push_value(Op::Constant(constant), ty),
            None => self.opaque_constant(value, ty),
        };
        self.origins.values[id].get_or_insert(value.raw());
        self.constants.lowered.insert(value, id);
        id
    }

    pub(super) fn unwritten(&mut self, ty: Type) -> ValueId {
        let id = self.constants.unwritten.get(&ty).copied();
        let id = id.unwrap_or_else(|| self.push_value(Op::Constant(Constant::Unwritten), ty));
        *self.constants.unwritten.entry(ty).or_insert(id)
    }

    pub(super) fn address(&mut self, symbol: Symbol, offset: i64) -> ValueId {
        let id = self.constants.addresses.get(&(symbol, offset)).copied();
        let id =
            id.unwrap_or_else(|| self.push_value(Op::Constant(Constant::Address { symbol, offset }), Type::Pointer));
        *self.constants.addresses.entry((symbol, offset)).or_insert(id)
    }

    pub(super) fn unknown(&mut self, ty: Type) -> ValueId {
        self.push_value(Op::Constant(Constant::Opaque([].into())), ty)
    }

    fn exact_constant(&mut self, value: Value, ty: Type) -> Option<Constant> {
        match (value.kind(), ty) {
            (LLVMUndefValueValueKind | LLVMPoisonValueKind, _) => Some(Constant::Unwritten),
            (LLVMConstantIntValueKind, Type::Int(_)) => Some(Constant::Int(value.scalar_bits())),
            (LLVMConstantFPValueKind, Type::F32 | Type::F64) => Some(Constant::Float(value.scalar_bits() as u64)),
            (LLVMConstantPointerNullValueKind, Type::Pointer) => Some(Constant::Null),
            (_, Type::Pointer) => self.symbol_at(value).map(|(symbol, offset)| Constant::Address { symbol, offset }),
            (_, Type::Bytes(1..)) if self.has_known_bytes(value) => {
                self.contents(value, Home::Register).map(Constant::Aggregate)
            }
            _ => None,
        }
    }

    /// The symbol that a constant points into, and how far, whatever the linker does.
    pub(super) fn symbol_at(&self, value: Value) -> Option<(Symbol, i64)> {
        let (base, offset) = self.base_and_offset(value)?;
        Some((*self.symbols.get(&base)?, offset))
    }

    /// The number that a pointer is, if it is made of nothing else.
    fn plain_address(&self, value: Value) -> Option<i64> {
        let (base, offset) = self.base_and_offset(value)?;
        let start = match base.kind() {
            LLVMConstantPointerNullValueKind => 0,
            LLVMConstantExprValueKind if base.expression_opcode() == LLVMIntToPtr => {
                base.operand(0).as_signed().map(|_| base.operand(0).scalar_bits() as i64)?
            }
            _ => return None,
        };
        Some(start.wrapping_add(offset))
    }

    fn base_and_offset(&self, mut value: Value) -> Option<(Value, i64)> {
        let mut offset = 0i64;
        loop {
            match value.kind() {
                LLVMGlobalAliasValueKind if !value.is_interposable() => {}
                LLVMConstantExprValueKind if value.expression_opcode() == LLVMBitCast => {}
                LLVMConstantExprValueKind if value.expression_opcode() == LLVMGetElementPtr => {
                    let mut is_constant = true;
                    offset = offset.wrapping_add(self.offset(value, |_, _| is_constant = false)?);
                    is_constant.then_some(())?;
                }
                _ => return Some((value, self.wrap_offset(offset))),
            }
            value = value.operand(0);
        }
    }

    fn opaque_constant(&mut self, value: Value, ty: Type) -> ValueId {
        if ty == Type::Pointer
            && let Some(address) = self.plain_address(value)
        {
            let bits = self.program.pointer_bits;
            let number = Constant::Int(u128::from(address as u64) & ((1 << bits) - 1));
            let number = self.push_value(Op::Constant(number), Type::Int(bits));
            return self.push_value(Op::Constant(Constant::Opaque([number].into())), ty);
        }
        if value.is_constant() && ty != Type::Void {
            self.count_unknown(match value.kind() {
                LLVMConstantExprValueKind => b"constant expression",
                LLVMBlockAddressValueKind => b"blockaddress",
                LLVMGlobalIFuncValueKind => b"ifunc",
                LLVMGlobalAliasValueKind => b"replaceable alias",
                _ => b"constant",
            });
        }
        let addresses = self.symbols_in(value).into_iter().map(|symbol| self.address(symbol, 0)).collect();
        self.push_value(Op::Constant(Constant::Opaque(addresses)), ty)
    }

    /// The symbols whose addresses a constant may be computed from.
    pub(super) fn symbols_in(&self, value: Value) -> Vec<Symbol> {
        let (mut found, mut seen, mut pending) = (Vec::new(), FxHashSet::default(), vec![value]);
        while let Some(value) = pending.pop() {
            if !value.is_constant() || !seen.insert(value) {
                continue;
            }
            match (self.symbols.get(&value), value.kind()) {
                (Some(&symbol), _) => found.push(symbol),
                // A label is no way to call its function, and an ifunc is not its resolver.
                (None, LLVMBlockAddressValueKind | LLVMGlobalIFuncValueKind) => {}
                (None, _) => pending.extend(value.operands().rev()),
            }
        }
        found
    }

    /// Whether [`Self::contents`] takes the constant apart, rather than keep it as one piece.
    fn has_known_bytes(&self, value: Value) -> bool {
        match (value.kind(), value.ty().shape()) {
            (LLVMConstantIntValueKind | LLVMConstantFPValueKind, shape) => {
                !matches!(shape, Shape::Vector { .. } | Shape::DoubleDouble) && self.layout.size(value.ty()).is_some()
            }
            (LLVMConstantPointerNullValueKind, shape) => shape == Shape::Pointer { address_space: 0 },
            (LLVMConstantVectorValueKind, _) => self.member(value.ty(), 0).is_some(),
            (LLVMConstantAggregateZeroValueKind | LLVMConstantArrayValueKind | LLVMConstantStructValueKind, _)
            | (LLVMConstantDataArrayValueKind | LLVMConstantDataVectorValueKind, _) => {
                self.layout.size(value.ty()).is_some()
            }
            _ => false,
        }
    }

    /// `None` if there are too many parts to list.
    pub(super) fn contents(&mut self, whole: Value, home: Home) -> Option<Contents> {
        let mut writer = Writer::default();
        let (mut pending, mut budget) = (vec![(0, Part::Value(whole))], MOST_PARTS);
        while let Some((offset, part)) = pending.pop() {
            budget = budget.checked_sub(1)?;
            let value = match part {
                Part::Value(value) => value,
                Part::Padding(size) => {
                    writer.piece(offset, self.unwritten(Type::Bytes(size)));
                    continue;
                }
            };
            match value.kind() {
                LLVMUndefValueValueKind | LLVMPoisonValueKind if home == Home::Global => {}
                _ if self.layout.size(value.ty()) == Some(0) => {}
                _ if !self.has_known_bytes(value) => writer.piece(offset, self.constant(value)),
                LLVMConstantAggregateZeroValueKind | LLVMConstantPointerNullValueKind => {}
                LLVMConstantIntValueKind | LLVMConstantFPValueKind => self.scalar_bytes(value, writer.bytes(offset))?,
                LLVMConstantDataArrayValueKind | LLVMConstantDataVectorValueKind => {
                    self.sequence_bytes(value, writer.bytes(offset))?
                }
                _ => self.push_members(value, offset, home, &mut pending)?,
            }
        }
        Some(writer.finish())
    }

    /// The last first, so that they come off the stack in order.
    fn push_members(&self, whole: Value, offset: u64, home: Home, pending: &mut Vec<(u64, Part)>) -> Option<()> {
        let mut end = self.layout.size(whole.ty())?;
        for index in (0..whole.operand_count()).rev() {
            let (start, ty) = self.member(whole.ty(), index.into())?;
            let used = start.checked_add(self.layout.size(ty)?)?;
            if home == Home::Register && used < end {
                pending.push((offset + used, Part::Padding((end - used) as u32)));
            }
            pending.push((offset.checked_add(start)?, Part::Value(whole.operand(index))));
            end = start;
        }
        Some(())
    }

    fn scalar_bytes(&self, scalar: Value, output: &mut Vec<u8>) -> Option<()> {
        let start = output.len();
        output.resize(start + self.layout.size(scalar.ty())? as usize, 0);
        scalar.scalar_bytes(&mut output[start..]);
        if self.program.big_endian {
            output[start..].reverse();
        }
        Some(())
    }

    fn sequence_bytes(&self, sequence: Value, output: &mut Vec<u8>) -> Option<()> {
        let size = self.layout.size(sequence.ty().element())? as usize;
        let stride = self.member(sequence.ty(), 1).map_or(size, |(second, _)| second as usize);
        for element in sequence.sequence_bytes().chunks(size) {
            match self.program.big_endian == cfg!(target_endian = "big") {
                true => output.extend_from_slice(element),
                false => output.extend(element.iter().rev()),
            }
            output.resize(output.len() + stride - size, 0);
        }
        Some(())
    }
}

enum Part {
    Value(Value),
    Padding(u32),
}

/// Collects pieces in the order of their offsets, and joins bytes that touch.
#[derive(Default)]
struct Writer {
    contents: Contents,
    run_start: u64,
    run: Vec<u8>,
}

impl Writer {
    /// What is appended to the result stands at `offset`.
    fn bytes(&mut self, offset: u64) -> &mut Vec<u8> {
        if self.run.is_empty() || self.run_start + self.run.len() as u64 != offset {
            self.end_run();
            self.run_start = offset;
        }
        &mut self.run
    }

    fn piece(&mut self, offset: u64, value: ValueId) {
        self.end_run();
        self.contents.pieces.push((offset, Piece::Value(value)));
    }

    fn end_run(&mut self) {
        if !self.run.is_empty() {
            self.contents.pieces.push((self.run_start, Piece::Bytes(std::mem::take(&mut self.run).into())));
        }
    }

    fn finish(mut self) -> Contents {
        self.end_run();
        self.contents
    }
}
