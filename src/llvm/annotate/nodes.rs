//! Makes metadata, and attaches it under the kind `chi`.

use crate::llvm::shim::{self, Text};
use crate::llvm::view::Value;
use llvm_sys::core::*;
use llvm_sys::prelude::*;
use smallvec::SmallVec;

const KIND: &str = "chi";

/// A tuple, a string or a constant. Equal ones are the same.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Node(LLVMMetadataRef);

pub struct Nodes {
    module: LLVMModuleRef,
    context: LLVMContextRef,
    kind: u32,
}

impl Nodes {
    /// # Safety
    /// The module outlives this, and so do the values that are passed to it.
    pub unsafe fn new(module: LLVMModuleRef) -> Self {
        // SAFETY: by the contract.
        unsafe {
            let context = LLVMGetModuleContext(module);
            Self { module, context, kind: LLVMGetMDKindIDInContext(context, KIND.as_ptr().cast(), KIND.len() as u32) }
        }
    }

    pub fn text(&self, text: &str) -> Node {
        // SAFETY: the context is live, and copies the text.
        Node(unsafe { LLVMMDStringInContext2(self.context, text.as_ptr().cast(), text.len()) })
    }

    /// The low bits of `value`.
    pub fn int(&self, bits: u8, value: u128) -> Node {
        let words = [value as u64, (value >> 64) as u64];
        // SAFETY: the context is live, and there are two words.
        Node(unsafe {
            let ty = LLVMIntTypeInContext(self.context, bits.into());
            LLVMValueAsMetadata(LLVMConstIntOfArbitraryPrecision(ty, 2, words.as_ptr()))
        })
    }

    pub fn index(&self, index: u32) -> Node {
        self.int(32, index.into())
    }

    pub fn float(&self, bits: u64, double: bool) -> Node {
        let value = if double { f64::from_bits(bits) } else { f32::from_bits(bits as u32).into() };
        // SAFETY: the context is live.
        Node(unsafe {
            let ty = if double { LLVMDoubleTypeInContext(self.context) } else { LLVMFloatTypeInContext(self.context) };
            LLVMValueAsMetadata(LLVMConstReal(ty, value))
        })
    }

    /// A tuple whose first operand says what it is.
    pub fn tagged(&self, tag: &str, operands: impl IntoIterator<Item = Node>) -> Node {
        let mut all: SmallVec<[_; 8]> = [self.text(tag)].into_iter().chain(operands).map(|node| node.0).collect();
        // SAFETY: the context is live, and made the operands.
        Node(unsafe { LLVMMDNodeInContext2(self.context, all.as_mut_ptr(), all.len()) })
    }

    /// Sets or removes the tuple of an instruction or a function.
    pub fn attach(&self, owner: Value, tuple: Option<Node>) {
        // SAFETY: the owner is live, and each call is for its kind.
        unsafe {
            match (owner.is_instruction(), tuple) {
                (true, Some(tuple)) => {
                    LLVMSetMetadata(owner.raw(), self.kind, LLVMMetadataAsValue(self.context, tuple.0))
                }
                (true, None) => LLVMSetMetadata(owner.raw(), self.kind, std::ptr::null_mut()),
                (false, Some(tuple)) => LLVMGlobalSetMetadata(owner.raw(), self.kind, tuple.0),
                (false, None) => LLVMGlobalEraseMetadata(owner.raw(), self.kind),
            }
        }
    }

    /// Makes the tuple the only operand of the module's `!chi`.
    pub fn set_header(&self, tuple: Node) {
        // SAFETY: the module is live.
        unsafe { shim::chi_set_named_metadata(self.module, Text::new(KIND.as_bytes()), tuple.0) }
    }
}
