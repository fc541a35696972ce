//! The C++ side's functions and records, as `shim/` defines them.

use super::RemarkKind;
use llvm_sys::prelude::*;
use std::ffi::{c_uint, c_void};
use std::marker::PhantomData;

/// Borrowed bytes.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct Text<'a> {
    start: *const u8,
    length: usize,
    owner: PhantomData<&'a [u8]>,
}

impl<'a> Text<'a> {
    pub fn new(bytes: &'a [u8]) -> Self {
        Self { start: bytes.as_ptr(), length: bytes.len(), owner: PhantomData }
    }

    pub fn bytes(self) -> &'a [u8] {
        // SAFETY: both sides make a `Text` only from live bytes, and never from null.
        unsafe { std::slice::from_raw_parts(self.start, self.length) }
    }

    pub fn to_boxed_str(self) -> Box<str> {
        String::from_utf8_lossy(self.bytes()).into()
    }
}

/// Bytes that the C++ side appends to.
#[derive(Default)]
pub struct Buffer(pub Vec<u8>);

#[unsafe(no_mangle)]
extern "C" fn chi_append(buffer: &mut Buffer, text: Text) {
    buffer.0.extend_from_slice(text.bytes());
}

#[repr(C)]
#[derive(Clone, Copy, PartialEq, Eq)]
#[allow(dead_code, reason = "made by the C++ side")]
pub enum Outcome {
    Done,
    Refused,
    /// The context must not be touched again.
    Crashed,
}

/// What the attributes of a function or a call say.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct Traits {
    pub never_returns: bool,
    pub never_unwinds: bool,
    pub never_calls_back: bool,
    pub reads_nothing: bool,
    pub writes_nothing: bool,
    pub only_arguments: bool,
    /// It touches no memory at all, and returns.
    pub pure: bool,
    pub returns_twice: bool,
    /// It passes an argument `byval`.
    pub copies_arguments: bool,
    pub has_bundles_with_effects: bool,
    /// A bit for each argument that is `noundef`.
    pub defined_arguments: u32,
}

/// Says that a variable as a whole equals `value`, or lives at `address`. Either may be null.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct Record {
    pub variable: LLVMMetadataRef,
    pub location: LLVMMetadataRef,
    pub inlined_at: LLVMMetadataRef,
    pub value: LLVMValueRef,
    pub address: LLVMValueRef,
}

#[repr(C)]
pub struct Position {
    pub file: LLVMMetadataRef,
    pub line: c_uint,
    pub column: c_uint,
}

#[repr(C)]
#[derive(Clone, Copy, PartialEq, Eq)]
#[allow(dead_code, reason = "made by the C++ side")]
pub enum Kind {
    Other,
    Signed,
    Unsigned,
    Pointer,
    Array,
    Dimension,
    Record,
    Member,
    Parameter,
}

/// A file, a variable, a type or a part of a type.
#[repr(C)]
pub struct Description<'a> {
    pub kind: Kind,
    pub artificial: bool,
    pub name: Text<'a>,
    pub directory: Text<'a>,
    /// Of a variable, a member, a pointer's target or an array's elements. May be null.
    pub ty: LLVMMetadataRef,
    pub offset: u64,
    /// In bytes; for a dimension, in elements.
    pub size: u64,
    pub parts: c_uint,
}

pub type Parser = unsafe extern "C" fn(LLVMContextRef, Text, Text, &mut LLVMModuleRef, &mut Buffer) -> Outcome;
pub type CommentSource = extern "C" fn(*const c_void, LLVMValueRef) -> Text<'static>;

#[allow(improper_ctypes, reason = "a `Buffer` is opaque to the C++ side")]
unsafe extern "C" {
    pub fn chi_parse_text(
        context: LLVMContextRef,
        source: Text,
        name: Text,
        module: &mut LLVMModuleRef,
        message: &mut Buffer,
    ) -> Outcome;
    pub fn chi_parse_bitcode(
        context: LLVMContextRef,
        source: Text,
        name: Text,
        module: &mut LLVMModuleRef,
        message: &mut Buffer,
    ) -> Outcome;
    pub fn chi_bitcode_producer(source: Text, producer: &mut Buffer, message: &mut Buffer) -> Outcome;
    pub fn chi_verify(module: LLVMModuleRef, dropped_debug_info: &mut bool, message: &mut Buffer) -> Outcome;
    pub fn chi_split_coroutines(module: LLVMModuleRef, message: &mut Buffer) -> Outcome;
    pub fn chi_link(
        into: LLVMModuleRef,
        sources: *const LLVMModuleRef,
        count: usize,
        linked: &mut usize,
        message: &mut Buffer,
    ) -> Outcome;
    pub fn chi_write_bitcode(module: LLVMModuleRef, output: &mut Buffer);
    pub fn chi_write_text(module: LLVMModuleRef, comments: CommentSource, state: *const c_void, output: &mut Buffer);
    pub fn chi_set_named_metadata(module: LLVMModuleRef, name: Text, only: LLVMMetadataRef);

    pub fn chi_register(pass_builder: *mut c_void);
    pub fn chi_watch(table: *mut c_void, value: LLVMValueRef, root: c_uint);
    pub fn chi_wants_remarks(module: LLVMModuleRef) -> bool;
    pub fn chi_remark(kind: RemarkKind, name: Text, instruction: LLVMValueRef, message: Text);
    pub fn chi_complain(module: LLVMModuleRef, is_error: bool, message: Text);

    pub fn chi_traits(function_or_call: LLVMValueRef) -> Traits;
    pub fn chi_by_value_type(function_or_call: LLVMValueRef, index: c_uint) -> LLVMTypeRef;
    pub fn chi_misleading_kind(function: LLVMValueRef) -> Text<'static>;
    pub fn chi_has_implicit_section(global: LLVMValueRef) -> bool;
    pub fn chi_null_is_valid(function: LLVMValueRef) -> bool;
    pub fn chi_has_exact_floats(function: LLVMValueRef) -> bool;
    pub fn chi_is_interposable(symbol: LLVMValueRef) -> bool;
    pub fn chi_has_fixed_size(ty: LLVMTypeRef) -> bool;
    pub fn chi_index_bits(module: LLVMModuleRef) -> c_uint;
    pub fn chi_opcode_name(user: LLVMValueRef) -> Text<'static>;
    pub fn chi_assembly_text<'a>(assembly: LLVMValueRef) -> Text<'a>;
    pub fn chi_switch_case(switch: LLVMValueRef, index: c_uint) -> LLVMValueRef;
    pub fn chi_scalar_bytes(constant: LLVMValueRef, bytes: *mut u8, count: usize);
    pub fn chi_sequence_bytes<'a>(constant: LLVMValueRef) -> Text<'a>;
    pub fn chi_dominators_new(function: LLVMValueRef) -> *mut c_void;
    pub fn chi_dominators_free(tree: *mut c_void);
    pub fn chi_dominates(tree: *mut c_void, definition: LLVMValueRef, user: LLVMValueRef) -> bool;
    pub fn chi_records(
        instruction: LLVMValueRef,
        visit: extern "C" fn(&mut Vec<Record>, &Record),
        state: &mut Vec<Record>,
    );
    pub fn chi_debug_node(value: LLVMValueRef) -> LLVMMetadataRef;
    pub fn chi_position(node: LLVMMetadataRef) -> Position;
    pub fn chi_describe(node: LLVMMetadataRef, description: *mut Description);
    pub fn chi_type_part(ty: LLVMMetadataRef, index: c_uint) -> LLVMMetadataRef;

    /// As llvm-sys has it, but for the result: LLVM 19 has a kind that its enumeration lacks.
    #[link_name = "LLVMGetTypeKind"]
    pub fn type_kind(ty: LLVMTypeRef) -> c_uint;
}
