//! The program as the analyses see it: compact, immutable, in SSA form, and free of LLVM.
//!
//! Parameters, instructions and constants share one dense space of [`ValueId`]s. A function's values are a
//! contiguous range (parameters, then each block's instructions in order), and so are its blocks, so a side table for
//! one function is a plain vector. Memory is addressed in bytes; types say only how wide a value is.

mod constant;
mod op;
mod source;
mod uses;

pub use constant::{Constant, Contents, Piece, Symbol};
pub use op::{BinaryOp, Call, Cast, FloatOp, Index, Intrinsic, Op, Ordering, Predicate, Terminator, Wrap};
pub use source::{FileId, Member, Place, SourceFile, SourceType, SourceTypeId, Variable, VariableId};
pub use uses::Use;

use cranelift_entity::{EntityRef, PrimaryMap, entity_impl};
use std::marker::PhantomData;

/// A parameter, an instruction (with or without a result) or a constant.
#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct ValueId(u32);
entity_impl!(ValueId, "v");

#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct BlockId(u32);
entity_impl!(BlockId, "block");

#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct FuncId(u32);
entity_impl!(FuncId, "fn");

#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct GlobalId(u32);
entity_impl!(GlobalId, "global");

/// The C library calls a program's own definitions of these.
pub const C_ALLOCATORS: [&str; 11] = [
    "malloc",
    "calloc",
    "realloc",
    "reallocarray",
    "free",
    "aligned_alloc",
    "memalign",
    "posix_memalign",
    "valloc",
    "pvalloc",
    "malloc_usable_size",
];

/// Consecutive ids.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct IdRange<Id> {
    start: u32,
    end: u32,
    id: PhantomData<Id>,
}

impl<Id: EntityRef> IdRange<Id> {
    pub fn new(indices: std::ops::Range<usize>) -> Self {
        Self { start: indices.start as u32, end: indices.end as u32, id: PhantomData }
    }

    pub fn len(self) -> usize {
        (self.end - self.start) as usize
    }

    pub fn is_empty(self) -> bool {
        self.start == self.end
    }

    pub fn iter(self) -> impl DoubleEndedIterator<Item = Id> + ExactSizeIterator + Clone {
        (self.start as usize..self.end as usize).map(Id::new)
    }

    pub fn contains(self, id: Id) -> bool {
        (self.start as usize..self.end as usize).contains(&id.index())
    }

    /// Where a member stands in the range: its index in a side table.
    pub fn position(self, id: Id) -> usize {
        debug_assert!(self.contains(id));
        id.index() - self.start as usize
    }

    pub fn nth(self, position: usize) -> Id {
        debug_assert!(position < self.len());
        Id::new(self.start as usize + position)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Type {
    /// No value: also tokens, labels and metadata.
    Void,
    /// An integer of 1 to 128 bits. Wider ones are [`Type::Bytes`].
    Int(u8),
    /// A pointer of the default address space, [`Program::pointer_bits`] wide. Others are [`Type::Bytes`].
    Pointer,
    F32,
    F64,
    /// Any other value, by its store size: structs, arrays, vectors, other floats. Scalable types have size 0.
    Bytes(u32),
}

#[derive(Debug)]
pub struct Value {
    pub op: Op,
    pub ty: Type,
    /// `None` for constants. A parameter belongs to the entry block.
    pub block: Option<BlockId>,
    pub place: Option<Place>,
    /// The name or number in the input's IR, without its sigil. A `Read` has its load's.
    pub name: Option<Box<str>>,
}

#[derive(Debug)]
pub struct Block {
    pub function: FuncId,
    /// Phis come first. The terminator is not among them, but the call of an `invoke` or `callbr` is, as the last.
    pub instructions: IdRange<ValueId>,
    pub terminator: Terminator,
    pub terminator_place: Option<Place>,
    /// The label in the input's IR, or its number there.
    pub label: Box<str>,
}

/// Who can name a symbol, and whose definition runs.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Linkage {
    /// Only this module.
    Internal,
    /// Other modules too, and this definition, if there is one, is the one that counts.
    Visible,
    /// The linker may take an equivalent definition, optimised differently (`linkonce_odr`, `weak_odr`,
    /// `available_externally`).
    Equivalent,
    /// The linker or loader may take any other definition (`weak`, `linkonce`, `common`, semantic interposition).
    Replaceable,
    /// A declaration whose address may be null (`extern_weak`).
    Optional,
}

/// What LLVM's attributes promise about a function or a call. The default promises nothing.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Promises {
    pub never_returns: bool,
    pub never_unwinds: bool,
    pub never_calls_back: bool,
    /// It reads no memory that the module can address.
    pub reads_nothing: bool,
    /// It writes no memory that the module can address.
    pub writes_nothing: bool,
    /// Of the memory that the module can address, it touches only what its pointer arguments point into.
    pub only_arguments: bool,
}

#[derive(Debug)]
pub struct Function {
    /// The symbol, as the linker sees it.
    pub name: Box<str>,
    /// The demangled name, without parameters or hash; the symbol if it is not mangled.
    pub source_name: Box<str>,
    pub place: Option<Place>,
    pub linkage: Linkage,
    /// Code that the module does not show may refer to it in any world: `llvm.used`, a named section, module
    /// assembly, an ifunc's resolver, a personality.
    pub pinned: bool,
    /// Its address may equal another function's (`unnamed_addr`).
    pub mergeable: bool,
    pub result: Type,
    pub variadic: bool,
    /// It is `setjmp` or one of its kind.
    pub returns_twice: bool,
    /// Null may be the address of an object here (`null_pointer_is_valid`).
    pub null_is_valid: bool,
    pub promises: Promises,
    /// Declarations have parameters too.
    pub params: IdRange<ValueId>,
    /// The parameters, then all instructions.
    pub values: IdRange<ValueId>,
    /// Empty for a declaration, and for a body that does not run as it reads. The first is the entry, and no edge leads to it.
    pub blocks: IdRange<BlockId>,
}

impl Function {
    pub fn has_body(&self) -> bool {
        !self.blocks.is_empty()
    }

    pub fn entry(&self) -> BlockId {
        self.blocks.nth(0)
    }
}

#[derive(Debug)]
pub struct Global {
    pub name: Box<str>,
    pub variable: Option<VariableId>,
    pub linkage: Linkage,
    /// As [`Function::pinned`]; also `externally_initialized`.
    pub pinned: bool,
    /// Its storage may overlap another constant's (`unnamed_addr`).
    pub mergeable: bool,
    pub constant: bool,
    pub thread_local: bool,
    /// `None` where a declaration does not tell.
    pub size: Option<u64>,
    /// `None` for a declaration.
    pub initializer: Option<Contents>,
}

#[derive(Debug, Default)]
pub struct Program {
    pub pointer_bits: u8,
    pub big_endian: bool,
    pub target: Box<str>,
    pub functions: PrimaryMap<FuncId, Function>,
    pub globals: PrimaryMap<GlobalId, Global>,
    pub blocks: PrimaryMap<BlockId, Block>,
    pub values: PrimaryMap<ValueId, Value>,
    /// Run before `main`, in this order.
    pub constructors: Vec<FuncId>,
    pub destructors: Vec<FuncId>,
    /// Other names of symbols. Uses of an alias are lowered to its target; one that is visible makes its target so.
    pub aliases: Vec<(Box<str>, Linkage, Symbol)>,
    pub files: PrimaryMap<FileId, SourceFile>,
    pub variables: PrimaryMap<VariableId, Variable>,
    pub source_types: PrimaryMap<SourceTypeId, SourceType>,
    /// What was lowered to "unknown", and how often, sorted by name.
    pub not_understood: Vec<(Box<str>, u32)>,
}

impl Program {
    pub fn is_narrower_than_pointer(&self, integer: ValueId) -> bool {
        matches!(self.values[integer].ty, Type::Int(bits) if bits < self.pointer_bits)
    }

    /// The bytes that a load or store of the type touches.
    pub fn size_of(&self, ty: Type) -> u32 {
        match ty {
            Type::Void => 0,
            Type::Int(bits) => u32::from(bits).div_ceil(8),
            Type::Pointer => u32::from(self.pointer_bits) / 8,
            Type::F32 => 4,
            Type::F64 => 8,
            Type::Bytes(size) => size,
        }
    }

    /// The function of a parameter or an instruction of a body.
    pub fn function_of(&self, value: ValueId) -> Option<FuncId> {
        self.values[value].block.map(|block| self.blocks[block].function)
    }

    pub fn constant(&self, value: ValueId) -> Option<&Constant> {
        match &self.values[value].op {
            Op::Constant(constant) => Some(constant),
            _ => None,
        }
    }

    /// The value that a store or the record of a variable carries; for any other instruction, its own.
    pub fn carried(&self, instruction: ValueId) -> ValueId {
        match self.values[instruction].op {
            Op::Read { value, .. } | Op::Write { value, .. } | Op::Bind { value, .. } | Op::Store { value, .. } => {
                value
            }
            _ => instruction,
        }
    }

    /// The function that a call names directly.
    pub fn direct_callee(&self, call: &Call) -> Option<FuncId> {
        match self.constant(call.callee)? {
            Constant::Address { symbol: Symbol::Function(function), offset: 0 } => Some(*function),
            _ => None,
        }
    }

    /// The functions with this symbol or source name, with or without its qualifiers.
    pub fn functions_called(&self, name: &str) -> impl Iterator<Item = FuncId> {
        self.functions.keys().filter(move |&id| {
            let qualifiers = self.functions[id].source_name.strip_suffix(name);
            &*self.functions[id].name == name || qualifiers.is_some_and(|it| it.is_empty() || it.ends_with("::"))
        })
    }

    /// The functions that have a body, in the order of the source, or else of the module.
    pub fn bodies_in_source_order(&self) -> Vec<FuncId> {
        let mut bodies: Vec<FuncId> = self.functions.keys().filter(|&id| self.functions[id].has_body()).collect();
        bodies.sort_by_key(|&id| {
            let place = self.functions[id].place;
            (place.is_none(), place.map(|place| (&self.files[place.file].name, place.line)))
        });
        bodies
    }

    /// With several stacks, a call may return after code that it never called.
    pub fn switches_stacks(&self) -> bool {
        ["swapcontext", "setcontext"].iter().any(|name| self.function_named(name).is_some())
    }

    pub fn instruction_count(&self) -> usize {
        self.blocks.values().map(|block| block.instructions.len() + 1).sum()
    }

    /// By its symbol, or by an alias.
    pub fn function_named(&self, name: &str) -> Option<FuncId> {
        let aliased = || match self.aliases.iter().find(|(alias, ..)| &**alias == name)? {
            &(.., Symbol::Function(function)) => Some(function),
            _ => None,
        };
        self.functions.keys().find(|&id| &*self.functions[id].name == name).or_else(aliased)
    }
}
