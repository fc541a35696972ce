//! What the source calls places, functions, variables and objects.

use super::source::Sources;
use super::{FAR, member};
use crate::domain::Offsets;
use crate::escape::printable;
use crate::ir::{
    BlockId, FuncId, Global, GlobalId, Op, Piece, Place, Program, SourceType, SourceTypeId, ValueId, VariableId,
};
use crate::pointer::{Location, ObjectId, ObjectKind, Pointers};
use crate::report::Memo;
use cranelift_entity::{EntityRef, SecondaryMap, packed_option::PackedOption};
use serde::Serialize;

/// The most characters of a string literal that name it.
const LITERAL_LENGTH: usize = 24;
/// How far after an instruction without a place one with a place is sought.
const LOOK_AHEAD: usize = 32;

pub struct Names<'a> {
    pub program: &'a Program,
    pub pointers: &'a Pointers,
    pub sources: Sources<'a>,
    pub memo: &'a Memo,
}

/// A place as JSON has it. Without debug information, all three are null.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Serialize)]
pub struct Position<'a> {
    pub file: Option<&'a str>,
    pub line: Option<u32>,
    pub column: Option<u32>,
}

impl<'a> Names<'a> {
    pub fn new(program: &'a Program, pointers: &'a Pointers, memo: &'a Memo) -> Self {
        Self { program, pointers, sources: Sources::new(program, memo), memo }
    }

    pub fn position(&self, place: Option<Place>) -> Position<'a> {
        let file = place.map(|place| &*self.program.files[place.file].name);
        Position { file, line: place.map(|it| it.line), column: place.map(|it| it.column).filter(|&it| it > 0) }
    }

    /// `parse.c:40`, without the file's folders.
    pub fn place(&self, place: Place) -> String {
        let name = &self.program.files[place.file].name;
        format!("{}:{}", printable(name.rsplit(['/', '\\']).next().unwrap_or(name)), place.line)
    }

    /// `src/parse.c:40`, as the compiler was given it.
    pub fn full_place(&self, place: Place) -> String {
        format!("{}:{}", printable(&self.program.files[place.file].name), place.line)
    }

    /// The first line of what a text says of a function.
    pub fn heading(&self, function: FuncId) -> String {
        let place = self.program.functions[function].place.map(|place| format!("  {}", self.full_place(place)));
        self.function(function) + &place.unwrap_or_default()
    }

    /// The line number; with its file if the code was inlined from another; the block if there is no source.
    pub fn margin(&self, place: Option<Place>, block: BlockId) -> String {
        let home = self.program.functions[self.program.blocks[block].function].place;
        match place {
            Some(place) if home.is_some_and(|home| home.file == place.file) => place.line.to_string(),
            Some(place) => self.place(place),
            None => self.block(block),
        }
    }

    /// The places of a function's instructions and terminators.
    pub fn places_in(&self, function: FuncId) -> impl Iterator<Item = Place> {
        let (program, function) = (self.program, &self.program.functions[function]);
        let of_blocks = function.blocks.iter().filter_map(|block| program.blocks[block].terminator_place);
        function.values.iter().filter_map(|value| program.values[value].place).chain(of_blocks)
    }

    /// Whether a function came in with a generic or a header of Rust's or C++'s standard library.
    pub fn is_standard(&self, function: FuncId) -> bool {
        self.program.functions[function].place.is_some_and(|place| {
            let path = self.sources.path(place.file);
            let path = path.to_string_lossy();
            path.starts_with("/rustc/") || path.contains("/rustlib/src/") || path.contains("/include/c++/")
        })
    }

    /// Where an instruction stands in the source, or else in the IR.
    pub fn site(&self, value: ValueId) -> String {
        let instruction = &self.program.values[value];
        match (instruction.place, instruction.block) {
            (Some(place), _) => self.place(place),
            (None, Some(block)) => {
                format!("{}:{}", self.function(self.program.blocks[block].function), self.block(block))
            }
            (None, None) => self.in_ir(value),
        }
    }

    /// The place of an instruction, or else of the next one in its block that has one.
    pub fn place_from(&self, value: ValueId) -> Option<Place> {
        let block = &self.program.blocks[self.program.values[value].block?];
        let following =
            (value.index()..).take(LOOK_AHEAD).map(ValueId::new).take_while(|&next| block.instructions.contains(next));
        let mut places = [value].into_iter().chain(following).filter_map(|next| self.program.values[next].place);
        places.next().or(block.terminator_place)
    }

    pub fn block(&self, block: BlockId) -> String {
        format!("%{}", printable(&self.program.blocks[block].label))
    }

    pub fn function(&self, function: FuncId) -> String {
        let name = &*self.program.functions[function].source_name;
        // `llvm.memcpy.p0.p0.i64` is `memcpy` in the source.
        let intrinsic = name.strip_prefix("llvm.").and_then(|name| name.split_once(".p0")).map(|(name, _)| name);
        printable(intrinsic.unwrap_or(name)).into_owned()
    }

    /// The function that a call names, or else those that it may enter.
    pub fn callee(&self, call: ValueId) -> String {
        match self.pointers.callees(call) {
            [] => "a call".to_owned(),
            callees => super::list(callees.iter().map(|&callee| self.function(callee)), 2).replace(", ", " or "),
        }
    }

    /// `%12`, as the input has it.
    pub fn in_ir(&self, value: ValueId) -> String {
        match &self.program.values[value].name {
            Some(name) => format!("%{}", printable(name)),
            None => format!("%({value})"),
        }
    }

    pub fn variable(&self, variable: VariableId) -> String {
        let name = printable(&self.program.variables[variable].name);
        if name.starts_with(|first: char| first.is_ascii_digit()) { format!("%{name}") } else { name.into_owned() }
    }

    /// The variable that an instruction or parameter sets, reads or merges.
    pub fn variable_of(&self, value: ValueId) -> Option<VariableId> {
        match self.program.values[value].op {
            Op::Param { variable, by_value: None } | Op::Phi { variable, .. } => variable,
            Op::Read { variable, .. } | Op::Write { variable, .. } | Op::Bind { variable, .. } => Some(variable),
            _ => None,
        }
    }

    /// Whether the source can write the value itself: a constant, or the address of a local variable.
    pub fn is_fixed(&self, value: ValueId) -> bool {
        matches!(self.program.values[value].op, Op::Constant(_) | Op::Alloca { .. })
    }

    /// The first variable that holds a value that is not fixed.
    pub fn holder(&self, value: ValueId) -> Option<VariableId> {
        let holders = self.memo.holders.get_or_init(|| {
            let mut holders = SecondaryMap::<ValueId, PackedOption<VariableId>>::new();
            for (id, instruction) in self.program.values.iter() {
                let held = match instruction.op {
                    Op::Write { value, .. } | Op::Bind { value, .. } => value,
                    _ => id,
                };
                if holders[held].is_none() && !self.is_fixed(held) {
                    holders[held] = self.variable_of(id).filter(|&variable| self.is_named(variable)).into();
                }
            }
            holders
        });
        holders[value].expand()
    }

    /// Whether a reader can find the variable: in the source, or without debug information in the IR.
    pub fn is_named(&self, variable: VariableId) -> bool {
        let variable = &self.program.variables[variable];
        let described = variable.function.is_some_and(|function| self.program.functions[function].place.is_some());
        !variable.name.is_empty() && (!described || variable.ty.is_some())
    }

    pub fn pointee(&self, ty: Option<SourceTypeId>) -> Option<SourceTypeId> {
        match self.program.source_types[ty?] {
            SourceType::Pointer { pointee } => pointee,
            _ => None,
        }
    }

    pub fn global(&self, id: GlobalId) -> String {
        let global = &self.program.globals[id];
        let name = global
            .variable
            .map(|variable| &self.program.variables[variable].name)
            .filter(|it| !it.is_empty() && !it.starts_with("_vtable$"));
        let is_made_up = |name: &str| name.starts_with(['.', '_']) || name.starts_with("alloc_") || name.contains('.');
        let literal = literal(global).filter(|_| name.is_none_or(|name| is_made_up(name)));
        let demangled = || cpp_demangle::Symbol::new(global.name.as_bytes()).ok()?.demangle(&<_>::default()).ok();
        let name = || match name {
            Some(name) => name.to_string(),
            None => global.name.starts_with("_Z").then(demangled).flatten().unwrap_or_else(|| global.name.to_string()),
        };
        literal.unwrap_or_else(|| printable(&name()).into_owned())
    }

    /// The variable whose storage an object is.
    pub fn variable_in(&self, object: ObjectId) -> Option<VariableId> {
        match self.pointers.object(object).kind {
            ObjectKind::Global(global) => self.program.globals[global].variable,
            ObjectKind::Stack(value) => self.variable_stored_at(value),
            _ => None,
        }
    }

    /// The variable of an `alloca` or of a `byval` parameter.
    pub fn variable_stored_at(&self, value: ValueId) -> Option<VariableId> {
        match self.program.values[value].op {
            Op::Alloca { variable, .. } | Op::Param { variable, by_value: Some(_) } => variable,
            _ => None,
        }
    }

    /// An object, as seen from a function: another's local variable is `other::name`.
    pub fn object(&self, object: ObjectId, from: Option<FuncId>) -> String {
        match self.pointers.object(object).kind {
            ObjectKind::Outside => "outside memory".to_owned(),
            ObjectKind::Library => "library memory".to_owned(),
            ObjectKind::Global(global) => self.global(global),
            ObjectKind::Function(function) => self.function(function),
            ObjectKind::VarArgs(function) => format!("the variadic arguments of {}", self.function(function)),
            ObjectKind::Heap(call) => self.heap_object(object, call),
            ObjectKind::Stack(value) => {
                let name = self.variable_stored_at(value).map_or_else(|| self.in_ir(value), |it| self.variable(it));
                match self.program.function_of(value) {
                    Some(owner) if from != Some(owner) => format!("{}::{name}", self.function(owner)),
                    _ => name,
                }
            }
        }
    }

    fn heap_object(&self, object: ObjectId, call: ValueId) -> String {
        const MOST_WRAPPERS: usize = 16;
        let at = |call: ValueId| format!("{} at {}", self.callee(call), self.site(call));
        let inside = |&outer: &ObjectId| self.pointers.object(outer).inherits.first().copied();
        let innermost = std::iter::successors(Some(object), inside).take(MOST_WRAPPERS).last().unwrap_or(object);
        match self.pointers.object(innermost).kind {
            ObjectKind::Heap(allocation) if allocation != call => format!("{} via {}", at(allocation), at(call)),
            _ => at(call),
        }
    }

    /// A pointer to a location, such as `&config.handlers[2]`. Offsets that name no part are added in bytes.
    pub fn location(&self, location: Location, pointee: Option<SourceTypeId>, from: Option<FuncId>) -> String {
        let (name, offsets) = (self.object(location.object, from), location.offsets());
        let start = match self.pointers.object(location.object).kind {
            ObjectKind::Outside | ObjectKind::Library | ObjectKind::VarArgs(_) => return name,
            ObjectKind::Heap(_) if offsets == Offsets::ZERO => return name,
            ObjectKind::Heap(_) => format!("({name})"),
            _ if name.starts_with('"') => name,
            _ => {
                let ty = self.variable_in(location.object).and_then(|variable| self.program.variables[variable].ty);
                match ty.and_then(|ty| member::part_at(self.program, ty, offsets, pointee)) {
                    Some(path) => return format!("&{name}{path}"),
                    None => format!("&{name}"),
                }
            }
        };
        displaced(&start, offsets)
    }
}

/// A pointer plus so many bytes.
pub fn displaced(start: &str, offsets: Offsets) -> String {
    match offsets.exact() {
        Some(offset) => member::plus(start, offset),
        None => format!("{start} + {}", range(offsets)),
    }
}

/// As an integer leaf is written.
pub fn range(offsets: Offsets) -> String {
    let step = if offsets.stride > 1 { format!(" step {}", offsets.stride) } else { String::new() };
    let Offsets { first, last, .. } = offsets;
    match (first > -FAR, last < FAR) {
        _ if first == last => first.to_string(),
        (true, true) if offsets.count() == 2 => format!("{{{first}, {last}}}"),
        (true, true) => format!("[{first}, {last}]{step}"),
        (true, false) => format!("[{first}, max]{step}"),
        (false, true) => format!("[min, {last}]{step}"),
        (false, false) => "unknown".to_owned(),
    }
}

/// A constant that holds text, in quotes.
fn literal(global: &Global) -> Option<String> {
    let bytes: &[u8] = match global.initializer.as_ref().filter(|_| global.constant && global.mergeable)?.pieces[..] {
        [(0, Piece::Bytes(ref bytes))] => bytes.strip_suffix(&[0]).unwrap_or(bytes),
        [] if global.size == Some(1) => &[],
        _ => return None,
    };
    let text = std::str::from_utf8(bytes).ok().filter(|text| !text.contains('\0'))?;
    let start: String = text.chars().take(LITERAL_LENGTH).collect();
    let more = if start.len() < text.len() { "…" } else { "" };
    Some(format!("\"{}{more}\"", printable(&start.replace('\\', r"\\").replace('"', "\\\""))))
}
