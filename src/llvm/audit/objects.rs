//! The objects whose blocks a run can see come to life, and the records that name them.

use super::tables::{Record, Tables, halves, placed};
use crate::ir::{Call, FuncId, Op, Symbol, ValueId};
use crate::llvm::Results;
use crate::models::{self, Content, Size, Source};
use crate::pointer::{Object, ObjectId, ObjectKind};
use cranelift_entity::SecondaryMap;
use std::collections::BTreeMap;

const SIZED: u32 = 1;
const STRING: u32 = 2;
const FILLS: u32 = 4;
const RESIZES: u32 = 8;
const ROUNDS_UP: u32 = 16;

/// What the module allows: whether code can follow an instruction or parameter, and a table can name a symbol.
pub trait Visibility {
    fn sees_value(&self, value: ValueId) -> bool;
    fn sees_symbol(&self, symbol: Symbol) -> bool;
}

pub struct Objects<'a> {
    results: Results<'a>,
    /// In the order of the objects, and 0 for those that cannot be seen.
    records: SecondaryMap<ObjectId, Record>,
    /// The symbols whose addresses the runtime needs.
    symbols: BTreeMap<Symbol, [u32; 4]>,
}

impl<'a> Objects<'a> {
    pub fn new(results: Results<'a>, visibility: &impl Visibility, tables: &mut Tables) -> Self {
        let mut objects = Self { results, records: SecondaryMap::new(), symbols: BTreeMap::new() };
        for (id, object) in results.pointers.objects() {
            if let Some(name) = objects.name_if_visible(object, visibility) {
                let name = tables.text(&name);
                objects.records[id] = tables.add(&[name, matches!(object.kind, ObjectKind::Heap(_)).into()]);
            }
        }
        while objects.hide_wrappers_of_hidden_blocks() {}
        for (function, _) in results.program.functions.iter().filter(|&(function, _)| is_private(results, function)) {
            objects.record(results.pointers.object_of_symbol(Symbol::Function(function)));
        }
        objects
    }

    fn hide_wrappers_of_hidden_blocks(&mut self) -> bool {
        let mut changed = false;
        for (id, object) in self.results.pointers.objects() {
            if self.records[id] != 0 && object.inherits.iter().any(|&inner| self.records[inner] == 0) {
                (self.records[id], changed) = (0, true);
            }
        }
        changed
    }

    fn name_if_visible(&self, object: &Object, visibility: &impl Visibility) -> Option<String> {
        let program = self.results.program;
        let made_by = |value: ValueId, what: &str| {
            visibility.sees_value(value).then(|| placed(program, what, program.values[value].place))
        };
        match object.kind {
            ObjectKind::Global(id) => {
                let global = &program.globals[id];
                let has_one_extent = !global.thread_local && global.size.is_some();
                (has_one_extent && visibility.sees_symbol(Symbol::Global(id))).then(|| global.name.to_string())
            }
            ObjectKind::Function(id) => {
                visibility.sees_symbol(Symbol::Function(id)).then(|| program.functions[id].source_name.to_string())
            }
            ObjectKind::Stack(value) => match program.values[value].op {
                Op::Alloca { variable: Some(variable), .. } => made_by(value, &program.variables[variable].name),
                _ => made_by(value, "a local"),
            },
            ObjectKind::Heap(call) => match self.allocators(call).as_slice() {
                [] if !object.inherits.is_empty() => made_by(call, "a block"),
                [(_, Some(_))] => made_by(call, "a block"),
                _ => None,
            },
            ObjectKind::Outside | ObjectKind::Library | ObjectKind::VarArgs(_) => None,
        }
    }

    /// The modelled allocators that a call may enter, each with its allocation if it returns a block of a known size.
    fn allocators(&self, site: ValueId) -> Vec<(FuncId, Option<&'a models::Allocation>)> {
        let Results { program, models, pointers, .. } = self.results;
        let Op::Call(call) = &program.values[site].op else { return Vec::new() };
        let of_callee = |&callee: &FuncId| {
            let model = models.at_call(program, callee, call)?;
            let allocation = model.allocates.as_ref()?;
            let returns_only_it = model.returns.iter().all(|source| matches!(source, Source::Fresh | Source::Null));
            let is_measurable = returns_only_it && !model.returns.is_empty() && allocation.size != Size::Unknown;
            Some((callee, is_measurable.then_some(allocation)))
        };
        pointers.callees(site).iter().filter_map(of_callee).collect()
    }

    /// `None` for an object that cannot be seen.
    pub fn record(&mut self, id: ObjectId) -> Option<Record> {
        let record = Some(self.records[id]).filter(|&record| record != 0)?;
        let (symbol, is_private, size) = match self.results.pointers.object(id).kind {
            ObjectKind::Global(global) => (Symbol::Global(global), false, self.results.program.globals[global].size),
            ObjectKind::Function(function) => (Symbol::Function(function), is_private(self.results, function), None),
            _ => return Some(record),
        };
        let [low, high] = halves(size.unwrap_or(0));
        self.symbols.insert(symbol, [record, is_private.into(), low, high]);
        Some(record)
    }

    pub fn of_function(&mut self, function: FuncId) -> Option<Record> {
        self.record(self.results.pointers.object_of_symbol(Symbol::Function(function)))
    }

    pub fn of_value(&mut self, value: ValueId) -> Option<Record> {
        self.record(self.results.pointers.object_of(value)?)
    }

    /// The record of a call that yields a new block, and the size that it asks an allocator for.
    pub fn allocation(&mut self, site: ValueId, call: &Call, tables: &mut Tables) -> Option<(Record, Size)> {
        let id = self.results.pointers.object_of(site)?;
        let mut words = vec![self.record(id)?, 0, 0, 0];
        let mut size = Size::Unknown;
        if let [(allocator, Some(allocation))] = self.allocators(site)[..] {
            size = allocation.size;
            let is_string = matches!(size, Size::String(_) | Size::StringWithin { .. });
            words[1] = match allocation.content {
                _ if is_string => STRING,
                Content::Unwritten => SIZED | FILLS,
                Content::Copy(_) if self.freed(site, call).is_some() => SIZED | FILLS | RESIZES,
                _ => SIZED,
            };
            let is_malloc = ["malloc", "calloc", "realloc"].contains(&&*self.results.program.functions[allocator].name);
            if is_malloc && self.results.program.function_named("malloc_usable_size").is_some() {
                words[1] |= ROUNDS_UP;
            }
            if self.results.program.direct_callee(call).is_none() {
                words[2] = self.of_function(allocator)?;
            }
        }
        words.extend(self.results.pointers.object(id).inherits.iter().map(|&inner| self.records[inner]));
        words[3] = words.len() as u32 - 4;
        Some((tables.add(&words), size))
    }

    /// The argument that a direct call frees, unless it fails.
    pub fn freed(&self, site: ValueId, call: &Call) -> Option<usize> {
        let Results { program, models, .. } = self.results;
        let frees = models.at_direct_call(program, call)?.frees?;
        let revives = self.results.pointers.object_of(site).is_some_and(|id| self.records[id] != 0);
        match (frees.pointer, frees.certainty) {
            (Source::Argument(index), models::Certainty::Always) => Some(index),
            (Source::Argument(index), models::Certainty::OnSuccess) if revives => Some(index),
            _ => None,
        }
    }

    pub fn into_symbols(self) -> (Vec<Symbol>, Vec<[u32; 4]>) {
        self.symbols.into_iter().unzip()
    }
}

/// Whether outside code is said never to get the function's address.
fn is_private(results: Results, function: FuncId) -> bool {
    let definition = &results.program.functions[function];
    let object = results.pointers.object_of_symbol(Symbol::Function(function));
    definition.has_body() && definition.linkage == crate::ir::Linkage::Internal && !results.pointers.escaped(object)
}
