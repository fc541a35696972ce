//! From an LLVM module to a [`Program`], without changing the module.
//!
//! The rule throughout: an operation gets its exact meaning, or else one that covers all it may do (`Opaque` if it
//! touches no memory, `Unknown` if it may), and is counted. Stack slots are promoted while lowering, so no copy of the
//! module is needed, and each id leads straight back to the original.

mod body;
mod call;
mod constant;
mod function;
mod instruction;
mod origins;
mod promote;
mod reserved;
mod source;
mod symbols;
#[cfg(test)]
mod tests;

pub use origins::Origins;

use super::stack::on_deep_stack;
use super::view::{Layout, ModuleView, Shape, Ty, Value};
use crate::ir::{self, Op, Program, Symbol, Type, ValueId};
use llvm_sys::prelude::LLVMModuleRef;
use rustc_hash::{FxHashMap, FxHashSet};

/// Lowers a module that someone else owns. The origins are valid until that module changes.
///
/// # Safety
/// The module is live and passes the verifier.
pub unsafe fn lower(module: LLVMModuleRef) -> (Program, Origins) {
    // SAFETY: by the contract.
    let module = unsafe { ModuleView::new(module) };
    on_deep_stack(|| {
        let mut lowering = Lowering::new(module);
        lowering.declare_symbols();
        lowering.lower_initializers();
        for function in module.functions() {
            function::lower(&mut lowering, function);
        }
        lowering.link_up_symbols();
        lowering.finish()
    })
}

/// What the lowering of all functions shares.
struct Lowering {
    module: ModuleView,
    layout: Layout,
    program: Program,
    origins: Origins,
    symbols: FxHashMap<Value, Symbol>,
    constants: constant::Interned,
    source: source::Interned,
    /// The identifiers in all assembly code, any of which may name a symbol.
    assembly_words: FxHashSet<&'static [u8]>,
    not_understood: FxHashMap<&'static [u8], u32>,
}

impl Lowering {
    fn new(module: ModuleView) -> Self {
        let layout = module.layout();
        let program = Program {
            pointer_bits: layout.pointer_bits() as u8,
            big_endian: layout.big_endian(),
            target: module.target().into(),
            ..Program::default()
        };
        Self {
            module,
            layout,
            program,
            origins: Origins::default(),
            symbols: <_>::default(),
            constants: <_>::default(),
            source: <_>::default(),
            assembly_words: <_>::default(),
            not_understood: <_>::default(),
        }
    }

    fn finish(mut self) -> (Program, Origins) {
        self.program.not_understood = self.not_understood.iter().map(|(name, &count)| (text(name), count)).collect();
        self.program.not_understood.sort();
        (self.program, self.origins)
    }

    fn count_unknown(&mut self, what: &'static [u8]) {
        *self.not_understood.entry(what).or_default() += 1;
    }

    fn lower_type(&self, ty: Ty) -> Type {
        match ty.shape() {
            Shape::Void => Type::Void,
            Shape::Int(bits @ ..=128) => Type::Int(bits as u8),
            Shape::Pointer { address_space: 0 } => Type::Pointer,
            Shape::F32 => Type::F32,
            Shape::F64 => Type::F64,
            _ => Type::Bytes(self.value_size(ty).unwrap_or(0)),
        }
    }

    /// `None` for a type that [`Type::Bytes`] cannot measure: a scalable one, or one of 4 GiB.
    fn value_size(&self, ty: Ty) -> Option<u32> {
        self.layout.size(ty)?.try_into().ok()
    }

    /// Where a member of a struct, an array or a vector starts, and its type. `None` unless that is at a fixed byte.
    fn member(&self, ty: Ty, index: u64) -> Option<(u64, Ty)> {
        match ty.shape() {
            Shape::Struct { .. } => Some((self.layout.field_offset(ty, index as u32)?, ty.field(index as u32))),
            Shape::Array { .. } => Some((self.layout.stride(ty.element())?.checked_mul(index)?, ty.element())),
            Shape::Vector { length } if index < length => {
                let bits = self.layout.bits(ty.element()).filter(|bits| bits % 8 == 0)?;
                Some((bits / 8 * index, ty.element()))
            }
            _ => None,
        }
    }

    /// The bytes that a `getelementptr` adds, apart from those of its variable indices, which go to `variable` with
    /// their scales. `None` if it steps over a scalable type.
    fn offset(&self, gep: Value, mut variable: impl FnMut(Value, i64)) -> Option<i64> {
        let (mut ty, mut bytes) = (gep.indexed_type(), 0i64);
        for (position, index) in gep.operands().skip(1).enumerate() {
            if position > 0 && matches!(ty.shape(), Shape::Struct { .. }) {
                let (offset, field) = self.member(ty, index.as_signed()? as u64)?;
                (ty, bytes) = (field, bytes.wrapping_add(offset as i64));
                continue;
            }
            let scale = match ty.shape() {
                _ if position == 0 => self.layout.stride(ty)?,
                Shape::Vector { .. } => self.layout.size(ty.element())?,
                _ => self.layout.stride(ty.element())?,
            } as i64;
            ty = if position == 0 { ty } else { ty.element() };
            match index.as_signed() {
                Some(index) => bytes = bytes.wrapping_add(index.wrapping_mul(scale)),
                None => variable(index, scale),
            }
        }
        Some(self.wrap_offset(bytes))
    }

    fn wrap_offset(&self, bytes: i64) -> i64 {
        let unused = 64u32.saturating_sub(self.program.pointer_bits.into());
        bytes << unused >> unused
    }

    fn push_value(&mut self, op: Op, ty: Type) -> ValueId {
        self.program.values.push(ir::Value { op, ty, block: None, place: None, name: None })
    }
}

fn text(bytes: &[u8]) -> Box<str> {
    String::from_utf8_lossy(bytes).into()
}
