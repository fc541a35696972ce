//! Places, variables and types from debug information.

use super::Lowering;
use crate::ir::{FileId, FuncId, Member, Place, SourceFile, SourceType, SourceTypeId, Variable, VariableId};
use crate::llvm::shim::{Description, Kind};
use crate::llvm::view::Node;
use rustc_hash::FxHashMap;

#[derive(Default)]
pub struct Interned {
    files: FxHashMap<Node, FileId>,
    /// Several nodes may name one file, with and without a checksum.
    paths: FxHashMap<(&'static [u8], &'static [u8]), FileId>,
    types: FxHashMap<Node, SourceTypeId>,
    /// Types refer to each other in cycles, so each gets its id first and its description later.
    undescribed: Vec<(Node, SourceTypeId)>,
}

impl Lowering {
    pub(super) fn place(&mut self, node: Option<Node>) -> Option<Place> {
        let (file, line, column) = node?.position().filter(|&(_, line, _)| line > 0)?;
        let file = *self.source.files.entry(file).or_insert_with(|| {
            let Description { name, directory, .. } = file.describe();
            *self.source.paths.entry((name.bytes(), directory.bytes())).or_insert_with(|| {
                self.program.files.push(SourceFile { name: name.to_boxed_str(), directory: directory.to_boxed_str() })
            })
        });
        Some(Place { file, line, column })
    }

    /// A new variable. `name_in_ir` stands in if the source gives it no name.
    pub(super) fn variable(&mut self, node: Node, function: Option<FuncId>, name_in_ir: &[u8]) -> VariableId {
        let description = node.describe();
        let unnamed = description.name.bytes().is_empty();
        let variable = Variable {
            name: super::text(if unnamed { name_in_ir } else { description.name.bytes() }),
            function,
            place: self.place(Some(node)),
            ty: description.type_node().map(|ty| self.type_id(ty)),
            artificial: description.artificial || unnamed,
        };
        while let Some((ty, id)) = self.source.undescribed.pop() {
            self.program.source_types[id] = self.source_type(ty).unwrap_or(SourceType::Other);
        }
        self.program.variables.push(variable)
    }

    fn type_id(&mut self, ty: Node) -> SourceTypeId {
        *self.source.types.entry(ty).or_insert_with(|| {
            let id = self.program.source_types.push(SourceType::Other);
            self.source.undescribed.push((ty, id));
            id
        })
    }

    fn source_type(&mut self, ty: Node) -> Option<SourceType> {
        let description = ty.describe();
        let parts = (0..description.parts).filter_map(|index| ty.part(index)).map(Node::describe);
        Some(match description.kind {
            Kind::Signed | Kind::Unsigned => SourceType::Integer { signed: description.kind == Kind::Signed },
            Kind::Pointer => SourceType::Pointer { pointee: description.type_node().map(|ty| self.type_id(ty)) },
            Kind::Array => {
                self.array(description.type_node()?, parts.skip(1).map(|dimension| dimension.size).collect())?
            }
            Kind::Record => {
                let members = parts.filter(|part| part.kind == Kind::Member).filter_map(|part| self.member_of(&part));
                SourceType::Record { members: members.collect() }
            }
            _ => return None,
        })
    }

    fn member_of(&mut self, part: &Description) -> Option<Member> {
        let ty = part.type_node()?;
        // A base class has no size of its own.
        let size = if part.size > 0 { part.size } else { ty.describe().size };
        Some(Member { name: part.name.to_boxed_str(), offset: part.offset, size, ty: self.type_id(ty) })
    }

    /// One node describes all dimensions of an array. `None` if an element has no fixed size.
    fn array(&mut self, innermost: Node, inner_lengths: Vec<u64>) -> Option<SourceType> {
        let (mut element, mut element_size) = (self.type_id(innermost), innermost.describe().size);
        if element_size == 0 && innermost.describe().kind == Kind::Pointer {
            element_size = u64::from(self.program.pointer_bits / 8);
        }
        for &length in inner_lengths.iter().rev() {
            let row_size = element_size.checked_mul(length).filter(|&size| size > 0)?;
            (element, element_size) =
                (self.program.source_types.push(SourceType::Array { element, element_size }), row_size);
        }
        (element_size > 0).then_some(SourceType::Array { element, element_size })
    }
}
