//! Read-only handles on the parts of a module, so that the code which walks one needs no `unsafe`.
//!
//! A handle comes only from a [`ModuleView`], whose maker vouches that the module is valid and outlives it. A getter
//! that exists for one kind of value alone says so, and checks it in debug builds.

use super::shim::{self, Description, Position, Record, Traits};
use llvm_sys::core::*;
use llvm_sys::prelude::*;
use llvm_sys::target::*;
use llvm_sys::{LLVMAtomicOrdering, LLVMAtomicRMWBinOp, LLVMIntPredicate, LLVMLinkage, LLVMOpcode, LLVMRealPredicate};
use llvm_sys::{LLVMTypeKind, LLVMUnnamedAddr, LLVMValueKind};
use rustc_hash::FxHashMap;
use std::ffi::{CStr, c_char, c_void};
use std::mem::MaybeUninit;

/// Defines methods that each make one call into LLVM. `if Test` names the kind of value that the call needs.
macro_rules! getters {
    ($this:ident: $($(#[$doc:meta])* fn $name:ident($($arg:ident: $ty:ty),*) -> $result:ty $(, if $test:ident)? = $call:expr;)*) => {$(
        $(#[$doc])*
        pub fn $name(self, $($arg: $ty),*) -> $result {
            let $this = self.0;
            // SAFETY: the handle is live, and its user knows its kind, as the module's header says.
            unsafe {
                $(debug_assert!(!$test($this).is_null());)?
                $call
            }
        }
    )*};
}

/// # Safety
/// `get` returns null, or as many bytes as it says, which live for `'a`.
unsafe fn counted<'a>(get: impl FnOnce(&mut usize) -> *const c_char) -> &'a [u8] {
    let mut length = 0;
    let start = get(&mut length);
    // SAFETY: by the contract.
    if start.is_null() { &[] } else { unsafe { std::slice::from_raw_parts(start.cast(), length) } }
}

/// # Safety
/// `start` is null, or a C string that lives for `'a`.
unsafe fn terminated<'a>(start: *const c_char) -> &'a [u8] {
    // SAFETY: by the contract.
    if start.is_null() { &[] } else { unsafe { CStr::from_ptr(start) }.to_bytes() }
}

type Next = unsafe extern "C" fn(LLVMValueRef) -> LLVMValueRef;

/// One of LLVM's linked lists.
pub struct List(LLVMValueRef, Next);

impl Iterator for List {
    type Item = Value;

    fn next(&mut self) -> Option<Value> {
        let current = Value::optional(self.0)?;
        // SAFETY: a list is made with the function that steps through its kind of value.
        self.0 = unsafe { self.1(self.0) };
        Some(current)
    }
}

#[derive(Clone, Copy)]
pub struct ModuleView(LLVMModuleRef);

impl ModuleView {
    /// # Safety
    /// The module passes the verifier, and whatever is read through the view outlives the handles on it.
    pub unsafe fn new(module: LLVMModuleRef) -> Self {
        Self(module)
    }

    getters! { module:
        fn functions() -> List = List(LLVMGetFirstFunction(module), LLVMGetNextFunction);
        fn globals() -> List = List(LLVMGetFirstGlobal(module), LLVMGetNextGlobal);
        fn aliases() -> List = List(LLVMGetFirstGlobalAlias(module), LLVMGetNextGlobalAlias);
        fn ifuncs() -> List = List(LLVMGetFirstGlobalIFunc(module), LLVMGetNextGlobalIFunc);
        fn target() -> String = String::from_utf8_lossy(terminated(LLVMGetTarget(module))).into();
        fn has_layout() -> bool = !terminated(LLVMGetDataLayoutStr(module)).is_empty();
        fn assembly() -> &'static [u8] = counted(|length| LLVMGetModuleInlineAsm(module, length));
        fn layout() -> Layout = Layout(LLVMGetModuleDataLayout(module));
        fn index_bits() -> u32 = shim::chi_index_bits(module);
    }
}

#[derive(Clone, Copy)]
pub struct Layout(LLVMTargetDataRef);

impl Layout {
    getters! { layout:
        fn pointer_bits() -> u32 = LLVMPointerSize(layout) * 8;
        fn big_endian() -> bool = LLVMByteOrder(layout) == LLVMByteOrdering::LLVMBigEndian;
        /// The bytes that a store writes; `None` unless that is a constant.
        fn size(ty: Ty) -> Option<u64> = shim::chi_has_fixed_size(ty.0).then(|| LLVMStoreSizeOfType(layout, ty.0));
        /// The distance between the elements of an array.
        fn stride(ty: Ty) -> Option<u64> = shim::chi_has_fixed_size(ty.0).then(|| LLVMABISizeOfType(layout, ty.0));
        fn bits(ty: Ty) -> Option<u64> = shim::chi_has_fixed_size(ty.0).then(|| LLVMSizeOfTypeInBits(layout, ty.0));
        fn field_offset(ty: Ty, field: u32) -> Option<u64> =
            shim::chi_has_fixed_size(ty.0).then(|| LLVMOffsetOfElement(layout, ty.0, field));
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Shape {
    /// Also tokens, labels and metadata.
    Void,
    Int(u32),
    Pointer {
        address_space: u32,
    },
    F32,
    F64,
    Struct {
        fields: u32,
    },
    Array {
        length: u64,
    },
    Vector {
        length: u64,
    },
    /// Two doubles, whose order in memory is not that of the target's integers.
    DoubleDouble,
    Other,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Ty(pub(super) LLVMTypeRef);

impl Ty {
    getters! { ty:
        fn shape() -> Shape = {
            use LLVMTypeKind::*;
            let kind = shim::type_kind(ty);
            let is = |other: LLVMTypeKind| kind == other as u32;
            match () {
                () if is(LLVMIntegerTypeKind) => Shape::Int(LLVMGetIntTypeWidth(ty)),
                () if is(LLVMPointerTypeKind) => Shape::Pointer { address_space: LLVMGetPointerAddressSpace(ty) },
                () if is(LLVMVoidTypeKind) || is(LLVMTokenTypeKind) => Shape::Void,
                () if is(LLVMLabelTypeKind) || is(LLVMMetadataTypeKind) => Shape::Void,
                () if is(LLVMFloatTypeKind) => Shape::F32,
                () if is(LLVMDoubleTypeKind) => Shape::F64,
                () if is(LLVMStructTypeKind) => Shape::Struct { fields: LLVMCountStructElementTypes(ty) },
                () if is(LLVMArrayTypeKind) => Shape::Array { length: LLVMGetArrayLength2(ty) },
                () if is(LLVMVectorTypeKind) => Shape::Vector { length: LLVMGetVectorSize(ty).into() },
                () if is(LLVMPPC_FP128TypeKind) => Shape::DoubleDouble,
                () => Shape::Other,
            }
        };
        /// `void` itself, the one type whose instructions take no number.
        fn is_void() -> bool = shim::type_kind(ty) == LLVMTypeKind::LLVMVoidTypeKind as u32;
        /// Of an array or a vector.
        fn element() -> Ty = Ty(LLVMGetElementType(ty));
        /// Of a struct.
        fn field(index: u32) -> Ty = Ty(LLVMStructGetTypeAtIndex(ty, index));
        /// Of a function type.
        fn result() -> Ty = Ty(LLVMGetReturnType(ty));
        /// Of a function type.
        fn param_count() -> u32 = LLVMCountParamTypes(ty);
        /// Of a function type.
        fn is_variadic() -> bool = LLVMIsFunctionVarArg(ty) != 0;
    }
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Block(pub(super) LLVMBasicBlockRef);

impl Block {
    pub fn raw(self) -> LLVMBasicBlockRef {
        self.0
    }

    getters! { block:
        fn name() -> &'static [u8] = Value(LLVMBasicBlockAsValue(block)).name();
        fn instructions() -> List = List(LLVMGetFirstInstruction(block), LLVMGetNextInstruction);
        fn terminator() -> Value = Value(LLVMGetLastInstruction(block));
        fn next() -> Option<Block> = Self::optional(LLVMGetNextBasicBlock(block));
    }

    fn optional(raw: LLVMBasicBlockRef) -> Option<Self> {
        (!raw.is_null()).then_some(Self(raw))
    }
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Value(pub(super) LLVMValueRef);

impl Value {
    fn optional(raw: LLVMValueRef) -> Option<Self> {
        (!raw.is_null()).then_some(Self(raw))
    }

    pub fn raw(self) -> LLVMValueRef {
        self.0
    }

    getters! { value:
        fn kind() -> LLVMValueKind = LLVMGetValueKind(value);
        fn ty() -> Ty = Ty(LLVMTypeOf(value));
        fn name() -> &'static [u8] = counted(|length| LLVMGetValueName2(value, length));
        fn is_instruction() -> bool = !LLVMIsAInstruction(value).is_null();
        fn is_argument() -> bool = !LLVMIsAArgument(value).is_null();
        fn is_constant() -> bool = !LLVMIsAConstant(value).is_null();
        fn first_use() -> Option<Use> = Use::optional(LLVMGetFirstUse(value));
        fn is_function() -> bool = !LLVMIsAFunction(value).is_null();
        fn operand_count() -> u32, if LLVMIsAUser = LLVMGetNumOperands(value) as u32;
        fn operand(index: u32) -> Value, if LLVMIsAUser = Value(LLVMGetOperand(value, index));
        fn opcode_name() -> &'static [u8], if LLVMIsAUser = shim::chi_opcode_name(value).bytes();
        /// Of an instruction, a function or a global.
        fn debug_node() -> Option<Node> = Node::optional(shim::chi_debug_node(value));
        /// Of a function or a call.
        fn traits() -> Traits = shim::chi_traits(value);
        /// Of a function's parameter or a call's argument.
        fn by_value_type(index: u32) -> Option<Ty> =
            Some(shim::chi_by_value_type(value, index)).filter(|ty| !ty.is_null()).map(Ty);
        /// Of a `getelementptr`, be it an instruction or a constant.
        fn indexed_type() -> Ty = Ty(LLVMGetGEPSourceElementType(value));
        /// As `indexed_type`.
        fn is_inbounds() -> bool = LLVMIsInBounds(value) != 0;
        fn assembly_text() -> &'static [u8], if LLVMIsAInlineAsm = shim::chi_assembly_text(value).bytes();

        fn expression_opcode() -> LLVMOpcode, if LLVMIsAConstantExpr = LLVMGetConstOpcode(value);
        fn sequence_bytes() -> &'static [u8], if LLVMIsAConstantDataSequential = shim::chi_sequence_bytes(value).bytes();
        /// Of a constant integer or float, lowest byte first.
        fn scalar_bytes(bytes: &mut [u8]) -> (), if LLVMIsAConstant =
            shim::chi_scalar_bytes(value, bytes.as_mut_ptr(), bytes.len());

        fn linkage() -> LLVMLinkage, if LLVMIsAGlobalValue = LLVMGetLinkage(value);
        fn is_declaration() -> bool, if LLVMIsAGlobalValue = LLVMIsDeclaration(value) != 0;
        fn is_interposable() -> bool, if LLVMIsAGlobalValue = shim::chi_is_interposable(value);
        fn is_mergeable() -> bool, if LLVMIsAGlobalValue =
            LLVMGetUnnamedAddress(value) != LLVMUnnamedAddr::LLVMNoUnnamedAddr;
        fn value_type() -> Ty, if LLVMIsAGlobalValue = Ty(LLVMGlobalGetValueType(value));
        fn section() -> &'static [u8], if LLVMIsAGlobalObject = terminated(LLVMGetSection(value));
        fn has_comdat() -> bool, if LLVMIsAGlobalObject = !llvm_sys::comdat::LLVMGetComdat(value).is_null();
        fn initializer() -> Option<Value>, if LLVMIsAGlobalVariable = Self::optional(LLVMGetInitializer(value));
        fn is_read_only() -> bool, if LLVMIsAGlobalVariable = LLVMIsGlobalConstant(value) != 0;
        fn is_thread_local() -> bool, if LLVMIsAGlobalVariable = LLVMIsThreadLocal(value) != 0;
        /// As `#pragma clang section` gives it.
        fn has_implicit_section() -> bool, if LLVMIsAGlobalVariable = shim::chi_has_implicit_section(value);
        fn is_initialized_outside() -> bool, if LLVMIsAGlobalVariable = LLVMIsExternallyInitialized(value) != 0;

        fn params() -> List, if LLVMIsAFunction = List(LLVMGetFirstParam(value), LLVMGetNextParam);
        fn entry() -> Option<Block>, if LLVMIsAFunction = Block::optional(LLVMGetFirstBasicBlock(value));
        /// What it is, if its body does not run as it reads.
        fn misleading_kind() -> Option<&'static [u8]>, if LLVMIsAFunction =
            Some(shim::chi_misleading_kind(value).bytes()).filter(|kind| !kind.is_empty());
        fn null_is_valid() -> bool, if LLVMIsAFunction = shim::chi_null_is_valid(value);
        fn has_exact_floats() -> bool, if LLVMIsAFunction = shim::chi_has_exact_floats(value);
        fn dominators() -> Dominators, if LLVMIsAFunction = Dominators(shim::chi_dominators_new(value));

        fn opcode() -> LLVMOpcode, if LLVMIsAInstruction = LLVMGetInstructionOpcode(value);
        fn has_fast_math_flags() -> bool = LLVMCanValueUseFastMathFlags(value) != 0 && LLVMGetFastMathFlags(value) != 0;
        fn no_signed_wrap() -> bool, if LLVMIsABinaryOperator = LLVMGetNSW(value) != 0;
        fn no_unsigned_wrap() -> bool, if LLVMIsABinaryOperator = LLVMGetNUW(value) != 0;
        fn int_predicate() -> LLVMIntPredicate, if LLVMIsAICmpInst = LLVMGetICmpPredicate(value);
        fn float_predicate() -> LLVMRealPredicate, if LLVMIsAFCmpInst = LLVMGetFCmpPredicate(value);
        fn allocated_type() -> Ty, if LLVMIsAAllocaInst = Ty(LLVMGetAllocatedType(value));
        /// Of a load or a store.
        fn is_volatile() -> bool = LLVMGetVolatile(value) != 0;
        /// Of a load or a store.
        fn is_atomic() -> bool = LLVMGetOrdering(value) != LLVMAtomicOrdering::LLVMAtomicOrderingNotAtomic;
        fn is_exchange() -> bool, if LLVMIsAAtomicRMWInst =
            matches!(LLVMGetAtomicRMWBinOp(value), LLVMAtomicRMWBinOp::LLVMAtomicRMWBinOpXchg);
        /// Of an `extractvalue` or an `insertvalue`.
        fn indices() -> &'static [u32] = std::slice::from_raw_parts(LLVMGetIndices(value), LLVMGetNumIndices(value) as usize);
        fn incoming_block(index: u32) -> Block, if LLVMIsAPHINode = Block(LLVMGetIncomingBlock(value, index));
        /// Of a call.
        fn callee() -> Value = Value(LLVMGetCalledValue(value));
        /// Of a call.
        fn called_type() -> Ty = Ty(LLVMGetCalledFunctionType(value));
        /// Of a call.
        fn argument_count() -> u32 = LLVMGetNumArgOperands(value);
        fn successor_count() -> u32, if LLVMIsATerminatorInst = LLVMGetNumSuccessors(value);
        fn successor(index: u32) -> Block, if LLVMIsATerminatorInst = Block(LLVMGetSuccessor(value, index));
        /// The case that leads to successor `index + 1`.
        fn switch_case(index: u32) -> Value, if LLVMIsASwitchInst = Value(shim::chi_switch_case(value, index));
        fn raw_records() -> Vec<Record>, if LLVMIsAInstruction = {
            extern "C" fn keep(records: &mut Vec<Record>, record: &Record) {
                records.push(*record);
            }
            let mut records = Vec::new();
            shim::chi_records(value, keep, &mut records);
            records
        };
    }

    pub fn operands(self) -> impl DoubleEndedIterator<Item = Value> {
        (0..self.operand_count()).map(move |index| self.operand(index))
    }

    pub fn users(self) -> impl Iterator<Item = Value> {
        std::iter::successors(self.first_use(), |current| current.next()).map(Use::user)
    }

    pub fn successors(self) -> impl Iterator<Item = Block> {
        (0..self.successor_count()).map(move |index| self.successor(index))
    }

    pub fn blocks(self) -> impl Iterator<Item = Block> {
        std::iter::successors(self.entry(), |block| block.next())
    }

    /// For each block of a function, the source of each edge to it.
    pub fn edge_sources(self) -> FxHashMap<Block, Vec<Block>> {
        let mut sources: FxHashMap<Block, Vec<Block>> = FxHashMap::default();
        for from in self.blocks() {
            from.terminator().successors().for_each(|to| sources.entry(to).or_default().push(from));
        }
        sources
    }

    pub fn is_call(self) -> bool {
        matches!(self.opcode(), LLVMOpcode::LLVMCall | LLVMOpcode::LLVMInvoke | LLVMOpcode::LLVMCallBr)
    }

    /// Whether an instruction calls a function by a name that starts so.
    pub fn callee_starts_with(self, prefix: &str) -> bool {
        self.is_call() && self.callee().is_function() && self.callee().name().starts_with(prefix.as_bytes())
    }

    /// The low 128 bits of a constant integer or float.
    pub fn scalar_bits(self) -> u128 {
        let mut bytes = [0; 16];
        self.scalar_bytes(&mut bytes);
        u128::from_le_bytes(bytes)
    }

    /// A constant integer, sign-extended or truncated to 64 bits.
    pub fn as_signed(self) -> Option<i64> {
        let (LLVMValueKind::LLVMConstantIntValueKind, Shape::Int(bits)) = (self.kind(), self.ty().shape()) else {
            return None;
        };
        let unused = 64u32.saturating_sub(bits);
        Some((self.scalar_bits() as i64) << unused >> unused)
    }

    /// What debug information says about variables just before this instruction.
    pub fn variable_records(self) -> impl Iterator<Item = VariableRecord> {
        self.raw_records().into_iter().map(|record| VariableRecord {
            variable: Node(record.variable),
            location: Node(record.location),
            inlined_at: Node::optional(record.inlined_at),
            value: Self::optional(record.value),
            address: Self::optional(record.address),
        })
    }
}

#[derive(Clone, Copy)]
pub struct Use(LLVMUseRef);

impl Use {
    fn optional(raw: LLVMUseRef) -> Option<Self> {
        (!raw.is_null()).then_some(Self(raw))
    }

    getters! { current:
        fn next() -> Option<Use> = Self::optional(LLVMGetNextUse(current));
        fn user() -> Value = Value(LLVMGetUser(current));
    }
}

/// Says that a variable as a whole equals `value`, or lives at `address`.
#[derive(Clone, Copy)]
pub struct VariableRecord {
    pub variable: Node,
    pub location: Node,
    pub inlined_at: Option<Node>,
    pub value: Option<Value>,
    pub address: Option<Value>,
}

/// A node of debug information.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Node(LLVMMetadataRef);

impl Node {
    fn optional(raw: LLVMMetadataRef) -> Option<Self> {
        (!raw.is_null()).then_some(Self(raw))
    }

    getters! { node:
        /// The file, line and column of a location, a variable or a function.
        fn position() -> Option<(Node, u32, u32)> = {
            let Position { file, line, column } = shim::chi_position(node);
            Self::optional(file).map(|file| (file, line, column))
        };
        fn describe() -> Description<'static> = {
            let mut description = MaybeUninit::uninit();
            shim::chi_describe(node, description.as_mut_ptr());
            description.assume_init()
        };
        /// One of the `parts` that its description counts.
        fn part(index: u32) -> Option<Node> = Self::optional(shim::chi_type_part(node, index));
    }
}

impl Description<'_> {
    pub fn type_node(&self) -> Option<Node> {
        Node::optional(self.ty)
    }
}

/// LLVM's dominator tree of one function.
pub struct Dominators(*mut c_void);

impl Dominators {
    pub fn dominates(&self, definition: Value, instruction: Value) -> bool {
        // SAFETY: the tree is live until dropped, and so are the handles.
        unsafe { shim::chi_dominates(self.0, definition.0, instruction.0) }
    }
}

impl Drop for Dominators {
    fn drop(&mut self) {
        // SAFETY: this is the tree's only owner.
        unsafe { shim::chi_dominators_free(self.0) }
    }
}
