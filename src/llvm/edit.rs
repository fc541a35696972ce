//! Changes to a module, on the handles of [`super::view`], so that the code which makes them needs no `unsafe`.
//!
//! An [`Editor`]'s maker vouches for the module. Its user keeps to LLVM's rules for operands, and drops a handle once
//! its value is erased.

use super::view::{Block, ModuleView, Shape, Ty, Value};
use llvm_sys::core::*;
use llvm_sys::prelude::*;
use llvm_sys::{LLVMIntPredicate, LLVMLinkage, LLVMOpcode, LLVMTailCallKind};
use std::ffi::{CStr, c_char};

const NAMELESS: *const c_char = c"".as_ptr();

/// Where an attribute stands on a function or a call.
#[derive(Clone, Copy)]
pub enum Slot {
    Function,
    Result,
    Parameter(u32),
}

impl Slot {
    fn index(self) -> u32 {
        match self {
            Self::Function => u32::MAX,
            Self::Result => 0,
            Self::Parameter(position) => position + 1,
        }
    }
}

pub struct Editor {
    module: LLVMModuleRef,
    context: LLVMContextRef,
    builder: LLVMBuilderRef,
}

/// Defines methods whose bodies are calls into LLVM.
macro_rules! edits {
    ($this:ident: $($(#[$doc:meta])* fn $name:ident($($arg:ident: $ty:ty),*) $(-> $result:ty)? = $body:expr;)*) => {$(
        $(#[$doc])*
        pub fn $name(&self, $($arg: $ty),*) $(-> $result)? {
            #[allow(unused_variables)]
            let $this = self;
            // SAFETY: the module and the handles are live, as the header says.
            unsafe { $body }
        }
    )*};
}

fn raw(values: &[Value]) -> Vec<LLVMValueRef> {
    values.iter().map(|value| value.0).collect()
}

impl Editor {
    /// # Safety
    /// The module passes the verifier and outlives the editor.
    pub unsafe fn new(module: LLVMModuleRef) -> Self {
        // SAFETY: by the contract.
        unsafe {
            let context = LLVMGetModuleContext(module);
            Self { module, context, builder: LLVMCreateBuilderInContext(context) }
        }
    }

    // Types and constants.
    edits! { it:
        fn view() -> ModuleView = ModuleView::new(it.module);
        fn void_type() -> Ty = Ty(LLVMVoidTypeInContext(it.context));
        fn int_type(bits: u32) -> Ty = Ty(LLVMIntTypeInContext(it.context, bits));
        fn pointer_type() -> Ty = Ty(LLVMPointerTypeInContext(it.context, 0));
        fn array_type(element: Ty, length: u64) -> Ty = Ty(LLVMArrayType2(element.0, length));
        /// The low bits of `number`, as an integer or a float.
        fn number(ty: Ty, number: u128) -> Value = {
            let bits = it.view().layout().bits(ty).unwrap_or(1) as u32;
            let words = [number as u64, (number >> 64) as u64];
            Value(LLVMConstBitCast(LLVMConstIntOfArbitraryPrecision(it.int_type(bits).0, 2, words.as_ptr()), ty.0))
        };
        fn zero(ty: Ty) -> Value = Value(LLVMConstNull(ty.0));
        fn poison(ty: Ty) -> Value = Value(LLVMGetPoison(ty.0));
        /// `undef` or `poison`.
        fn is_undefined(value: Value) -> bool = LLVMIsUndef(value.0) != 0;
        fn address(number: u128) -> Value =
            Value(LLVMConstIntToPtr(it.number(it.int_type(64), number).0, it.pointer_type().0));
        fn offset_from(symbol: Value, bytes: i64) -> Value =
            Value(LLVMConstGEP2(it.int_type(8).0, symbol.0, &mut it.number(it.int_type(64), bytes as u128).0, 1));
        fn bytes(bytes: &[u8]) -> Value = Value(LLVMConstStringInContext2(it.context, bytes.as_ptr().cast(), bytes.len(), 1));
        fn array(element: Ty, members: &[Value]) -> Value =
            Value(LLVMConstArray2(element.0, raw(members).as_mut_ptr(), members.len() as u64));
        fn record(ty: Ty, fields: &[Value]) -> Value =
            Value(LLVMConstNamedStruct(ty.0, raw(fields).as_mut_ptr(), fields.len() as u32));
    }

    // Symbols.
    edits! { it:
        fn define_global(name: &CStr, contents: Value, constant: bool) = {
            let global = LLVMAddGlobal(it.module, contents.ty().0, name.as_ptr());
            LLVMSetInitializer(global, contents.0);
            LLVMSetGlobalConstant(global, constant.into());
            LLVMSetAlignment(global, 8);
        };
        fn declare(name: &CStr, result: Ty, parameters: &[Ty]) -> Value = {
            let mut parameters: Vec<_> = parameters.iter().map(|ty| ty.0).collect();
            let ty = LLVMFunctionType(result.0, parameters.as_mut_ptr(), parameters.len() as u32, 0);
            Value(LLVMAddFunction(it.module, name.as_ptr(), ty))
        };
        fn intrinsic(name: &str, ty: Ty) -> Value = {
            let id = LLVMLookupIntrinsicID(name.as_ptr().cast(), name.len());
            Value(LLVMGetIntrinsicDeclaration(it.module, id, [ty.0].as_mut_ptr(), 1))
        };
        fn make_internal(symbol: Value) = LLVMSetLinkage(symbol.0, LLVMLinkage::LLVMInternalLinkage);
    }

    // New instructions, which go where the last `place_…` says.
    edits! { it:
        fn place_before(instruction: Value) = LLVMPositionBuilderBefore(it.builder, instruction.0);
        /// The instruction is no terminator.
        fn place_after(instruction: Value) = it.place_before(Value(LLVMGetNextInstruction(instruction.0)));
        fn place_at_start(block: Block) =
            LLVMPositionBuilderBeforeInstrAndDbgRecords(it.builder, LLVMGetFirstInstruction(block.raw()));
        fn place_at_end(block: Block) = LLVMPositionBuilderAtEnd(it.builder, block.raw());
        fn call(function: Value, arguments: &[Value]) -> Value = {
            let (ty, count) = (function.value_type().0, arguments.len() as u32);
            Value(LLVMBuildCall2(it.builder, ty, function.0, raw(arguments).as_mut_ptr(), count, NAMELESS))
        };
        fn binary(opcode: LLVMOpcode, lhs: Value, rhs: Value) -> Value =
            Value(LLVMBuildBinOp(it.builder, opcode, lhs.0, rhs.0, NAMELESS));
        fn compare(predicate: LLVMIntPredicate, lhs: Value, rhs: Value) -> Value =
            Value(LLVMBuildICmp(it.builder, predicate, lhs.0, rhs.0, NAMELESS));
        /// The bits of an integer, a pointer or a float, zero-extended or truncated.
        fn to_bits(value: Value, bits: u32) -> Value = {
            let (builder, wanted) = (it.builder, it.int_type(bits).0);
            Value(match value.ty().shape() {
                Shape::Pointer { .. } => LLVMBuildPtrToInt(builder, value.0, wanted, NAMELESS),
                _ => {
                    let own = it.int_type(it.view().layout().bits(value.ty()).unwrap_or(1) as u32);
                    LLVMBuildIntCast2(builder, LLVMBuildBitCast(builder, value.0, own.0, NAMELESS), wanted, 0, NAMELESS)
                }
            })
        };
        fn extract(aggregate: Value, index: u32) -> Value = Value(LLVMBuildExtractValue(it.builder, aggregate.0, index, NAMELESS));
        fn alloca(ty: Ty) -> Value = Value(LLVMBuildAlloca(it.builder, ty.0, NAMELESS));
        fn load(ty: Ty, address: Value) -> Value = {
            let load = LLVMBuildLoad2(it.builder, ty.0, address.0, NAMELESS);
            LLVMSetAlignment(load, 1);
            Value(load)
        };
        fn store(value: Value, address: Value) = LLVMSetAlignment(LLVMBuildStore(it.builder, value.0, address.0), 1);
        fn phi(ty: Ty) -> Value = Value(LLVMBuildPhi(it.builder, ty.0, NAMELESS));
        fn add_incoming(phi: Value, value: Value, from: Block) =
            LLVMAddIncoming(phi.0, [value.0].as_mut_ptr(), [from.raw()].as_mut_ptr(), 1);
        fn jump(to: Block) -> Value = Value(LLVMBuildBr(it.builder, to.raw()));
        fn unreachable() -> Value = Value(LLVMBuildUnreachable(it.builder));
    }

    // Changes to instructions.
    edits! { it:
        fn is_used(value: Value) -> bool = !LLVMGetFirstUse(value.0).is_null();
        fn is_block_used(block: Block) -> bool = it.is_used(Value(LLVMBasicBlockAsValue(block.raw())));
        /// Nothing may come between such a call and its function's return.
        fn is_forced_tail_call(value: Value) -> bool = !LLVMIsACallInst(value.0).is_null()
            && LLVMGetTailCallKind(value.0) == LLVMTailCallKind::LLVMTailCallKindMustTail;
        fn set_operand(user: Value, index: u32, operand: Value) = LLVMSetOperand(user.0, index, operand.0);
        fn replace_uses(old: Value, new: Value) = LLVMReplaceAllUsesWith(old.0, new.0);
        fn erase(instruction: Value) = LLVMInstructionEraseFromParent(instruction.0);
        fn erase_block(block: Block) = LLVMDeleteBasicBlock(block.raw());
        fn set_name(value: Value, name: &[u8]) = LLVMSetValueName2(value.0, name.as_ptr().cast(), name.len());
        /// Takes away the flags by which an instruction yields poison, as far as the C interface reaches them.
        fn drop_poison_flags(instruction: Value) = {
            use LLVMOpcode::*;
            match instruction.opcode() {
                LLVMAdd | LLVMSub | LLVMMul | LLVMShl | LLVMTrunc => {
                    LLVMSetNSW(instruction.0, 0);
                    LLVMSetNUW(instruction.0, 0);
                }
                LLVMUDiv | LLVMSDiv | LLVMLShr | LLVMAShr => LLVMSetExact(instruction.0, 0),
                LLVMOr => LLVMSetIsDisjoint(instruction.0, 0),
                LLVMZExt => LLVMSetNNeg(instruction.0, 0),
                LLVMGetElementPtr => LLVMGEPSetNoWrapFlags(instruction.0, 0),
                _ => {}
            }
        };
    }

    // Attributes of functions and calls, and metadata of instructions.
    edits! { it:
        fn has_attribute(owner: Value, slot: Slot, name: &str) -> bool = {
            let get = if owner.is_function() { LLVMGetEnumAttributeAtIndex } else { LLVMGetCallSiteEnumAttribute };
            !get(owner.0, slot.index(), attribute_kind(name)).is_null()
        };
        fn remove_attribute(owner: Value, slot: Slot, name: &str) = {
            let remove = if owner.is_function() { LLVMRemoveEnumAttributeAtIndex } else { LLVMRemoveCallSiteEnumAttribute };
            remove(owner.0, slot.index(), attribute_kind(name))
        };
        fn add_attribute(owner: Value, slot: Slot, name: &str) =
            attach(owner, slot, LLVMCreateEnumAttribute(it.context, attribute_kind(name), 0));
        /// From `start` to before `end`, which may wrap.
        fn add_range_attribute(owner: Value, slot: Slot, bits: u32, ends: [u128; 2]) = {
            let [start, end] = ends.map(|number| [number as u64, (number >> 64) as u64]);
            let kind = attribute_kind("range");
            attach(owner, slot, LLVMCreateConstantRangeAttribute(it.context, kind, bits, start.as_ptr(), end.as_ptr()))
        };
        fn has_metadata(instruction: Value, name: &str) -> bool = !LLVMGetMetadata(instruction.0, it.metadata_kind(name)).is_null();
        fn set_metadata(instruction: Value, name: &str, constants: &[Value]) = {
            let mut operands: Vec<_> = constants.iter().map(|constant| LLVMValueAsMetadata(constant.0)).collect();
            let node = LLVMMDNodeInContext2(it.context, operands.as_mut_ptr(), operands.len());
            LLVMSetMetadata(instruction.0, it.metadata_kind(name), LLVMMetadataAsValue(it.context, node))
        };
        fn metadata_kind(name: &str) -> u32 = LLVMGetMDKindIDInContext(it.context, name.as_ptr().cast(), name.len() as u32);
    }

    /// Whether code or data anywhere in the module may name the symbol. The linker may discard a local member of a
    /// comdat, and no definition of an `available_externally` one need exist.
    pub fn can_name(&self, symbol: Value) -> bool {
        use LLVMLinkage::*;
        let is_discardable = match symbol.linkage() {
            LLVMInternalLinkage | LLVMPrivateLinkage => symbol.has_comdat(),
            linkage => matches!(linkage, LLVMAvailableExternallyLinkage | LLVMAppendingLinkage),
        };
        let is_plain =
            symbol.ty().shape() == Shape::Pointer { address_space: 0 } && !symbol.name().starts_with(b"llvm.");
        is_plain && !is_discardable
    }

    /// Whether the function's blocks are bound by tokens, which forbid new calls and changes to its edges.
    pub fn has_funclets(&self, function: Value) -> bool {
        use LLVMOpcode::*;
        let mut instructions = function.blocks().flat_map(Block::instructions);
        instructions.any(|instruction| matches!(instruction.opcode(), LLVMCatchSwitch | LLVMCatchPad | LLVMCleanupPad))
    }
}

impl Drop for Editor {
    fn drop(&mut self) {
        // SAFETY: this is the builder's only owner.
        unsafe { LLVMDisposeBuilder(self.builder) }
    }
}

fn attribute_kind(name: &str) -> u32 {
    // SAFETY: the name's bytes are live.
    unsafe { LLVMGetEnumAttributeKindForName(name.as_ptr().cast(), name.len()) }
}

/// # Safety
/// The owner is a live function or call, and the attribute is of its context.
unsafe fn attach(owner: Value, slot: Slot, attribute: LLVMAttributeRef) {
    let add = if owner.is_function() { LLVMAddAttributeAtIndex } else { LLVMAddCallSiteAttribute };
    // SAFETY: by the contract.
    unsafe { add(owner.0, slot.index(), attribute) }
}
