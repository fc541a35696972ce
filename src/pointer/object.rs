//! The abstract objects: each stands for all the memory that one place in the program creates.

use crate::ir::{FuncId, GlobalId, Symbol, ValueId};
use cranelift_entity::{PrimaryMap, SecondaryMap, entity_impl, packed_option::PackedOption};
use rustc_hash::FxHashMap;

#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct ObjectId(u32);
entity_impl!(ObjectId, "object");

impl ObjectId {
    /// In a set of targets: memory outside the module, and every escaped object, at any offset.
    pub const OUTSIDE: Self = Self(0);
    /// The C library's own memory (`errno`, a `FILE`, a locale). It counts as escaped.
    pub const LIBRARY: Self = Self(1);
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ObjectKind {
    Outside,
    Library,
    Global(GlobalId),
    Function(FuncId),
    /// Of an `alloca` or a `byval` parameter.
    Stack(ValueId),
    /// The new blocks that this call yields, from an allocator or from a wrapper of one.
    Heap(ValueId),
    /// The variadic arguments of the function's calls.
    VarArgs(FuncId),
}

#[derive(Clone, Debug)]
pub struct Object {
    pub kind: ObjectKind,
    /// In bytes, if all the memory that it stands for has the same.
    pub size: Option<u64>,
    /// For the blocks that a wrapper yields, their names inside it. They start with what those hold at the return.
    pub inherits: Vec<ObjectId>,
}

#[derive(Clone, Debug, Default)]
pub(super) struct Objects {
    pub all: PrimaryMap<ObjectId, Object>,
    pub of_global: SecondaryMap<GlobalId, PackedOption<ObjectId>>,
    pub of_function: SecondaryMap<FuncId, PackedOption<ObjectId>>,
    pub of_value: FxHashMap<ValueId, ObjectId>,
}

impl Objects {
    pub fn of_symbol(&self, symbol: Symbol) -> ObjectId {
        let object = match symbol {
            Symbol::Global(global) => self.of_global[global],
            Symbol::Function(function) => self.of_function[function],
        };
        object.expect("every symbol has an object")
    }
}
