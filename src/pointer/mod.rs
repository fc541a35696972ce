//! Andersen's analysis: objects, first targets, the call graph, and what calls read and write.

#![allow(unused_variables)]

mod location;
mod object;

pub use location::{Location, Offsets};
pub use object::{Object, ObjectId, ObjectKind};

use crate::config::Config;
use crate::ir::{FuncId, Program, Symbol, ValueId};
use crate::models::Models;
use cranelift_entity::entity_impl;

/// A set of locations. Equal ids have equal sets.
#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct TargetsId(u32);
entity_impl!(TargetsId, "targets");

impl TargetsId {
    pub const EMPTY: Self = Self(0);
    /// Just [`Location::OUTSIDE`].
    pub const OUTSIDE: Self = Self(1);
}

/// A set of bytes of objects. Equal regions have equal ids.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Region(u32);

impl Region {
    pub const EMPTY: Self = Self(0);
}

/// Counts for `--stats`.
#[derive(Clone, Debug, Default)]
pub struct Statistics {
    pub objects: usize,
    pub escaped_objects: usize,
    /// Objects whose offsets a budget joined.
    pub collapsed_objects: usize,
    /// Over the addresses of loads and stores, in objects.
    pub average_targets: f64,
    pub indirect_calls: usize,
    pub indirect_edges: usize,
    /// Declarations without a model, by the number of objects that are handed to them, most first.
    pub unmodelled: Vec<(FuncId, usize)>,
}

/// The result of a pointer analysis.
pub struct Pointers {}

pub fn analyse(program: &Program, models: &Models, config: &Config) -> Pointers {
    todo!()
}

impl Pointers {
    pub fn objects(&self) -> impl ExactSizeIterator<Item = (ObjectId, &Object)> {
        std::iter::empty()
    }
    pub fn object(&self, id: ObjectId) -> &Object {
        todo!()
    }
    pub fn object_of_symbol(&self, symbol: Symbol) -> ObjectId {
        todo!()
    }
    /// The object of an `alloca`, a `byval` parameter, or a call of an allocator or of a wrapper.
    pub fn object_of(&self, value: ValueId) -> Option<ObjectId> {
        todo!()
    }
    /// The name that a callee's object has in the caller once this call returns.
    pub fn renamed(&self, call: ValueId, object: ObjectId) -> ObjectId {
        todo!()
    }
    /// Outside code may read it and, unless it is constant, write it.
    pub fn escaped(&self, object: ObjectId) -> bool {
        todo!()
    }
    /// A signal handler may write it, or it is accessed as volatile.
    pub fn is_asynchronous(&self, object: ObjectId) -> bool {
        todo!()
    }
    pub fn may_be_freed(&self, object: ObjectId) -> bool {
        todo!()
    }

    /// Where a value of any type may point. Null is not a target.
    pub fn targets(&self, value: ValueId) -> TargetsId {
        todo!()
    }
    /// Sorted by object; one object may have several.
    pub fn locations(&self, targets: TargetsId) -> &[Location] {
        todo!()
    }
    /// The targets of a pointer that is loaded from the location.
    pub fn contents(&self, location: Location) -> Vec<Location> {
        todo!()
    }
    /// Whether so many bytes from the two pointers may overlap. `u64::MAX` is "to the end".
    pub fn may_alias(&self, a: ValueId, a_size: u64, b: ValueId, b_size: u64) -> bool {
        todo!()
    }

    /// The functions that a call may enter, sorted, declarations included.
    pub fn callees(&self, call: ValueId) -> &[FuncId] {
        todo!()
    }
    /// False if the call may also enter code that the module does not even declare.
    pub fn is_complete(&self, call: ValueId) -> bool {
        todo!()
    }
    /// Whether the call may run outside code: it is incomplete, or a callee has no model and no final body.
    pub fn calls_outside(&self, call: ValueId) -> bool {
        todo!()
    }
    /// The functions that a modelled call runs or registers.
    pub fn callbacks(&self, call: ValueId) -> &[FuncId] {
        todo!()
    }
    /// The calls in reachable functions that have it among their callees.
    pub fn callers(&self, function: FuncId) -> &[ValueId] {
        todo!()
    }
    /// Outside code, the loader or a library function may call it.
    pub fn is_entry(&self, function: FuncId) -> bool {
        todo!()
    }
    pub fn is_reachable(&self, function: FuncId) -> bool {
        todo!()
    }
    /// It may be entered while it is running: through outside code, as a signal handler or by another thread too.
    pub fn is_recursive(&self, function: FuncId) -> bool {
        todo!()
    }
    pub fn is_signal_handler(&self, function: FuncId) -> bool {
        todo!()
    }
    /// It may be the first function of a new thread.
    pub fn is_thread_start(&self, function: FuncId) -> bool {
        todo!()
    }
    /// The strongly connected components of the reachable bodies under callees and callbacks, callees first.
    pub fn components(&self) -> &[Vec<FuncId>] {
        todo!()
    }

    /// What a load, store or atomic update may touch.
    pub fn accessed(&self, access: ValueId) -> Region {
        todo!()
    }
    /// These three also answer for `Op::Unknown` and `Op::NextArgument`.
    pub fn call_reads(&self, call: ValueId) -> Region {
        todo!()
    }
    pub fn call_writes(&self, call: ValueId) -> Region {
        todo!()
    }
    pub fn call_frees(&self, call: ValueId) -> Region {
        todo!()
    }
    pub fn function_reads(&self, function: FuncId) -> Region {
        todo!()
    }
    pub fn function_writes(&self, function: FuncId) -> Region {
        todo!()
    }
    pub fn function_frees(&self, function: FuncId) -> Region {
        todo!()
    }
    /// What other threads may write.
    pub fn synchronised(&self) -> Region {
        todo!()
    }
    /// Whether it may hold one of the bytes `start..end`. Regions name escaped objects one by one.
    pub fn region_touches(&self, region: Region, object: ObjectId, start: i64, end: i64) -> bool {
        todo!()
    }
    pub fn regions_overlap(&self, a: Region, b: Region) -> bool {
        todo!()
    }
    /// In ascending order.
    pub fn region_objects(&self, region: Region) -> impl Iterator<Item = ObjectId> {
        std::iter::empty()
    }

    /// The same objects, with smaller sets for these values, and the call graph and effects that follow.
    pub fn refined(
        &self,
        program: &Program,
        models: &Models,
        smaller: impl IntoIterator<Item = (ValueId, Vec<Location>)>,
    ) -> Self {
        todo!()
    }
    pub fn statistics(&self, program: &Program, models: &Models) -> Statistics {
        todo!()
    }
}
