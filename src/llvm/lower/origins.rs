//! The way back from a program's ids to the module that it was lowered from.

use crate::ir::{BlockId, FuncId, GlobalId, Symbol, ValueId};
use cranelift_entity::{PrimaryMap, SecondaryMap};
use llvm_sys::prelude::{LLVMBasicBlockRef, LLVMValueRef};
use rustc_hash::FxHashMap;

/// What each id stands for in the module. An entry is valid for as long as what it names is.
#[derive(Default)]
pub struct Origins {
    pub(super) values: SecondaryMap<ValueId, Option<LLVMValueRef>>,
    pub(super) slots: FxHashMap<ValueId, LLVMValueRef>,
    pub(super) blocks: PrimaryMap<BlockId, LLVMBasicBlockRef>,
    pub(super) functions: PrimaryMap<FuncId, LLVMValueRef>,
    pub(super) globals: PrimaryMap<GlobalId, LLVMValueRef>,
}

impl Origins {
    /// The parameter, instruction or constant; for a `Read` or a `Write`, the load or the store. No two ids have the
    /// same origin. `None` for what lowering made up: a `Bind`, a promoted variable's phi, a step before a call.
    pub fn value(&self, value: ValueId) -> Option<LLVMValueRef> {
        self.values[value]
    }

    /// For a promoted variable's phi, the `alloca` that holds the phi's value at the start of its block.
    pub fn slot(&self, phi: ValueId) -> Option<LLVMValueRef> {
        self.slots.get(&phi).copied()
    }

    pub fn block(&self, block: BlockId) -> LLVMBasicBlockRef {
        self.blocks[block]
    }

    pub fn function(&self, function: FuncId) -> LLVMValueRef {
        self.functions[function]
    }

    pub fn global(&self, global: GlobalId) -> LLVMValueRef {
        self.globals[global]
    }

    pub fn symbol(&self, symbol: Symbol) -> LLVMValueRef {
        match symbol {
            Symbol::Global(global) => self.global(global),
            Symbol::Function(function) => self.function(function),
        }
    }
}
