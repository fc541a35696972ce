//! What the source calls things, as far as debug information tells.

use super::FuncId;
use cranelift_entity::entity_impl;

#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct FileId(u32);
entity_impl!(FileId, "file");

#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct VariableId(u32);
entity_impl!(VariableId, "var");

#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct SourceTypeId(u32);
entity_impl!(SourceTypeId, "type");

#[derive(Debug)]
pub struct SourceFile {
    /// As the compiler was given it; relative to `directory` unless absolute.
    pub name: Box<str>,
    pub directory: Box<str>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Place {
    pub file: FileId,
    /// From 1.
    pub line: u32,
    /// From 1, or 0 if unknown.
    pub column: u32,
}

/// A variable of the source. Without debug information, a promoted stack slot under its name in the IR.
#[derive(Debug)]
pub struct Variable {
    pub name: Box<str>,
    /// The function whose body holds it, perhaps by inlining; `None` for a global.
    pub function: Option<FuncId>,
    pub place: Option<Place>,
    pub ty: Option<SourceTypeId>,
    /// The compiler made it up, or it has no name but a number.
    pub artificial: bool,
}

/// A source type, with typedefs and qualifiers seen through.
#[derive(Debug)]
pub enum SourceType {
    Integer {
        signed: bool,
    },
    Pointer {
        pointee: Option<SourceTypeId>,
    },
    Array {
        element: SourceTypeId,
        element_size: u64,
    },
    /// A struct, class or union. A base class is a member with an empty name.
    Record {
        members: Box<[Member]>,
    },
    Other,
}

#[derive(Debug)]
pub struct Member {
    pub name: Box<str>,
    pub offset: u64,
    pub size: u64,
    pub ty: SourceTypeId,
}
