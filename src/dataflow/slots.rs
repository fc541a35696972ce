//! Memory, cut into slots: the ranges of bytes that the program's accesses treat as one.
//!
//! Any cuts are sound. A read counts for every slot that it may overlap, and a write replaces only the slots that it
//! covers whole. One slot stands for all memory that we do not follow, and constants have none. A heap block may go by
//! several names, one in each wrapper of its allocator, so a read counts under them all and a write under its own.

use super::{Step, Supergraph};
use crate::ir::{FuncId, Op, Program, Type, ValueId};
use crate::pointer::{Location, ObjectId, ObjectKind, Offsets, Pointers, Region, TargetsId};
use cranelift_entity::{PrimaryMap, SecondaryMap, entity_impl};
use fixedbitset::FixedBitSet;
use rustc_hash::{FxHashMap, FxHashSet};
use std::collections::BTreeSet;
use std::ops::Range;

/// Memory outside the module, the library's, variadic arguments and escaped heap blocks.
pub const UNFOLLOWED: usize = 0;

const MOST_CUTS: usize = 48;

/// A set of slots. Equal sets have equal ids.
#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct SlotsId(u32);
entity_impl!(SlotsId, "slots");

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Access {
    Read,
    Write,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Query {
    Bytes(TargetsId, u64),
    Region(Region),
}

pub struct Slots<'a> {
    program: &'a Program,
    pointers: &'a Pointers,
    /// By slot.
    parts: Vec<(ObjectId, Range<i64>)>,
    of_object: SecondaryMap<ObjectId, Range<usize>>,
    /// Those of the stack objects that a call of the function has exactly one of.
    of_frame: SecondaryMap<FuncId, Range<usize>>,
    /// The other names that a heap block may have had, or may get.
    other_names: SecondaryMap<ObjectId, Vec<ObjectId>>,
    sets: PrimaryMap<SlotsId, FixedBitSet>,
    ids: FxHashMap<FixedBitSet, SlotsId>,
    answers: FxHashMap<(Query, Access), SlotsId>,
    /// What outside code may touch.
    pub escaped: FixedBitSet,
    /// What a second thread of the module's code could get a pointer to. Empty if there can be none.
    pub published: FixedBitSet,
    /// What may be read or written between any two instructions.
    pub asynchronous: FixedBitSet,
    /// That, and what else may be read where no step shows it: a block that a wrapper returns to outside code.
    pub always_live: FixedBitSet,
}

/// The address of a load, a store or an atomic update, and the bytes that it touches.
pub fn access_of(program: &Program, value: ValueId) -> Option<(ValueId, u64)> {
    let (address, ty) = match program.values[value].op {
        Op::Load { address, .. } => (address, program.values[value].ty),
        Op::Store { address, value, .. } | Op::AtomicUpdate { address, value, .. } => {
            (address, program.values[value].ty)
        }
        _ => return None,
    };
    Some((address, if ty == Type::Bytes(0) { u64::MAX } else { program.size_of(ty).into() }))
}

/// The function of an `alloca` in an entry block, or of a `byval` parameter.
pub fn frame_of(program: &Program, value: ValueId) -> Option<FuncId> {
    let (function, instruction) = (program.function_of(value)?, &program.values[value]);
    let is_storage = matches!(instruction.op, Op::Alloca { .. } | Op::Param { by_value: Some(_), .. });
    (is_storage && instruction.block == Some(program.functions[function].entry())).then_some(function)
}

impl<'a> Slots<'a> {
    pub fn new(supergraph: &Supergraph<'a>) -> Self {
        let Supergraph { program, pointers, .. } = *supergraph;
        let mut slots = Self {
            program,
            pointers,
            parts: vec![(ObjectId::OUTSIDE, 0..i64::MAX)],
            of_object: SecondaryMap::new(),
            of_frame: SecondaryMap::new(),
            other_names: other_names(pointers),
            sets: PrimaryMap::new(),
            ids: FxHashMap::default(),
            answers: FxHashMap::default(),
            escaped: FixedBitSet::new(),
            published: FixedBitSet::new(),
            asynchronous: FixedBitSet::new(),
            always_live: FixedBitSet::new(),
        };
        slots.cut(&cuts(supergraph));
        let objects = || pointers.objects().map(|(id, _)| id);
        slots.escaped = slots.of_objects(objects().filter(|&object| pointers.escaped(object)));
        slots.escaped.insert(UNFOLLOWED);
        slots.published =
            slots.of_objects(objects().filter(|&it| !supergraph.callbacks.is_empty() && pointers.is_shared(it)));
        slots.asynchronous = slots.of_objects(objects().filter(|&object| pointers.is_asynchronous(object)));
        for &handler in supergraph.callbacks.iter().filter(|&&function| pointers.is_signal_handler(function)) {
            let read = slots.in_region(pointers.function_reads(handler), Access::Read);
            let shared = &slots.sets[read] & &slots.published;
            slots.asynchronous.union_with(&shared);
        }
        slots.always_live = &slots.asynchronous | &slots.bequeathed();
        slots
    }

    /// Under the names that those blocks have had so far. The module's own callers give theirs other names.
    fn bequeathed(&self) -> FixedBitSet {
        let mut set = self.empty();
        for (object, _) in self.pointers.objects().filter(|&(object, _)| self.pointers.is_bequeathed(object)) {
            for name in inner_names(self.pointers, object).into_iter().chain([object]) {
                set.insert_range(self.of_object(name));
            }
        }
        set
    }

    fn cut(&mut self, cuts: &SecondaryMap<ObjectId, BTreeSet<i64>>) {
        let (program, pointers) = (self.program, self.pointers);
        let frame = |kind| if let ObjectKind::Stack(value) = kind { frame_of(program, value) } else { None };
        let mut objects: Vec<_> = pointers.objects().collect();
        objects.sort_by_key(|(_, object)| (matches!(object.kind, ObjectKind::Heap(_)), frame(object.kind)));
        for (id, object) in objects {
            let first = self.parts.len();
            self.of_object[id] = match object.kind {
                ObjectKind::Function(_) => continue,
                ObjectKind::Global(global) if program.globals[global].constant => continue,
                ObjectKind::Outside | ObjectKind::Library | ObjectKind::VarArgs(_) => UNFOLLOWED..UNFOLLOWED + 1,
                ObjectKind::Heap(_) if pointers.escaped(id) => UNFOLLOWED..UNFOLLOWED + 1,
                _ => {
                    let size = object.size.and_then(|size| i64::try_from(size).ok()).filter(|&size| size > 0);
                    let inner = cuts[id].range(1..size.unwrap_or(i64::MAX)).copied();
                    let ends = inner.clone().chain([size.unwrap_or(i64::MAX)]);
                    self.parts.extend([0].into_iter().chain(inner).zip(ends).map(|(start, end)| (id, start..end)));
                    first..self.parts.len()
                }
            };
            if let Some(function) = frame(object.kind) {
                let owned = &mut self.of_frame[function];
                *owned = if owned.end == 0 { first } else { owned.start }..self.parts.len();
            }
        }
    }

    /// The length of every set. It is a whole number of words.
    pub fn len(&self) -> usize {
        self.parts.len().next_multiple_of(usize::BITS as usize)
    }

    pub fn empty(&self) -> FixedBitSet {
        FixedBitSet::with_capacity(self.len())
    }

    pub fn object_of(&self, slot: usize) -> ObjectId {
        self.parts[slot].0
    }

    pub fn of_object(&self, object: ObjectId) -> Range<usize> {
        self.of_object[object].clone()
    }

    pub fn of_frame(&self, function: FuncId) -> Range<usize> {
        self.of_frame[function].clone()
    }

    fn of_objects(&self, objects: impl Iterator<Item = ObjectId>) -> FixedBitSet {
        let mut set = self.empty();
        for name in objects.flat_map(|object| self.names(object, Access::Read)) {
            set.insert_range(self.of_object[name].clone());
        }
        set
    }

    fn names(&self, object: ObjectId, access: Access) -> impl Iterator<Item = ObjectId> {
        let others = if access == Access::Read { &self.other_names[object][..] } else { &[] };
        others.iter().copied().chain([object])
    }

    /// Adds the object's slots whose bytes pass the test.
    fn add(&self, set: &mut FixedBitSet, object: ObjectId, access: Access, test: impl Fn(&Range<i64>) -> bool) {
        if object == ObjectId::OUTSIDE {
            return set.union_with(&self.escaped);
        }
        let slots = self.names(object, access).flat_map(|name| self.of_object[name].clone());
        set.extend(slots.filter(|&slot| slot == UNFOLLOWED || test(&self.parts[slot].1)));
    }

    fn intern(&mut self, set: FixedBitSet) -> SlotsId {
        *self.ids.entry(set).or_insert_with_key(|set| self.sets.push(set.clone()))
    }

    /// What so many bytes from one of the locations may overlap.
    pub fn at(&mut self, locations: &[Location], size: u64, access: Access) -> SlotsId {
        let mut set = self.empty();
        for location in locations {
            self.add(&mut set, location.object, access, |bytes| {
                location.offsets().overlaps(size, Offsets::exactly(bytes.start), (bytes.end - bytes.start) as u64)
            });
        }
        self.intern(set)
    }

    /// What so many bytes from a pointer may overlap.
    fn through(&mut self, pointer: ValueId, size: u64, access: Access) -> SlotsId {
        self.answer(Query::Bytes(self.pointers.targets(pointer), size), access)
    }

    fn through_any(&mut self, pointers: impl Iterator<Item = (ValueId, u64)>, access: Access) -> Option<SlotsId> {
        let sets: Vec<_> = pointers.map(|(pointer, size)| self.through(pointer, size, access)).collect();
        sets.into_iter().reduce(|all, set| self.intern(&self.sets[all] | &self.sets[set]))
    }

    pub fn in_region(&mut self, region: Region, access: Access) -> SlotsId {
        self.answer(Query::Region(region), access)
    }

    fn answer(&mut self, query: Query, access: Access) -> SlotsId {
        if let Some(&known) = self.answers.get(&(query, access)) {
            return known;
        }
        let pointers = self.pointers;
        let id = match query {
            Query::Bytes(targets, size) => self.at(pointers.locations(targets), size, access),
            Query::Region(region) => {
                let mut set = self.empty();
                for object in pointers.region_objects(region) {
                    let test = |bytes: &Range<i64>| pointers.region_touches(region, object, bytes.start, bytes.end);
                    self.add(&mut set, object, access, test);
                }
                self.intern(set)
            }
        };
        self.answers.insert((query, access), id);
        id
    }

    /// What a step may read or write by itself. The sets of a call's step leave out the procedures that it enters.
    pub fn touched(&mut self, supergraph: &Supergraph, step: Step, access: Access) -> Option<SlotsId> {
        let (program, pointers) = (self.program, self.pointers);
        let effects =
            |call| if access == Access::Read { pointers.call_reads(call) } else { pointers.call_writes(call) };
        let region = match step {
            // The effects of such a call are those of its whole function, which the graph has paths for.
            Step::Library { call, callee } if supergraph.model(callee).returns_twice => {
                return self
                    .through_any(supergraph.call(call)?.args.iter().map(|&argument| (argument, u64::MAX)), access);
            }
            Step::Library { call, .. } => effects(call),
            Step::Foreign(call) if supergraph.has_own_effects(call) => effects(call),
            Step::Instruction(value) => match (&program.values[value].op, access) {
                (Op::NextArgument { .. }, _) => effects(value),
                (Op::Load { .. }, Access::Write) | (Op::Store { .. }, Access::Read) => return None,
                (Op::Call(_), Access::Read) => return self.through_any(supergraph.copied_arguments(value), access),
                _ => match access_of(program, value)? {
                    (address, _) if pointers.few_locations(pointers.targets(address)).is_none() => {
                        pointers.accessed(value)
                    }
                    (address, size) => return Some(self.through(address, size, access)),
                },
            },
            _ => return None,
        };
        Some(self.in_region(region, access))
    }

    /// The slots that so many bytes from a pointer surely cover, in whichever instance of their object.
    pub fn covered(&self, pointer: ValueId, size: u64) -> impl Iterator<Item = usize> {
        let exact = match self.pointers.few_locations(self.pointers.targets(pointer)) {
            Some(&[only]) if only.first == only.last => Some(only),
            _ => None,
        };
        exact.into_iter().flat_map(move |Location { object, first, .. }| {
            self.of_object[object].clone().filter(move |&slot| {
                let bytes = &self.parts[slot].1;
                slot != UNFOLLOWED && first <= bytes.start && bytes.end <= first.saturating_add_unsigned(size)
            })
        })
    }

    /// The object that so many bytes from a pointer surely replace, all of it.
    pub fn replaced_object(&self, pointer: ValueId, size: u64) -> Option<ObjectId> {
        let object = self.object_of(self.covered(pointer, size).find(|&slot| self.is_single(slot))?);
        self.covered(pointer, size).eq(self.of_object[object].clone()).then_some(object)
    }

    /// Whether there is only ever one piece of memory for the slot at a time.
    pub fn is_single(&self, slot: usize) -> bool {
        let (pointers, object) = (self.pointers, self.object_of(slot));
        let runs_alone = |it| !(pointers.is_recursive(it) || pointers.is_concurrent(it) && pointers.is_shared(object));
        match pointers.object(object).kind {
            ObjectKind::Global(global) => !self.program.globals[global].thread_local,
            ObjectKind::Stack(value) => frame_of(self.program, value).is_some_and(runs_alone),
            _ => false,
        }
    }
}

impl std::ops::Index<SlotsId> for Slots<'_> {
    type Output = FixedBitSet;

    fn index(&self, id: SlotsId) -> &FixedBitSet {
        &self.sets[id]
    }
}

fn cuts(supergraph: &Supergraph) -> SecondaryMap<ObjectId, BTreeSet<i64>> {
    let Supergraph { program, pointers, .. } = *supergraph;
    let (mut cuts, mut seen) = (SecondaryMap::<ObjectId, BTreeSet<i64>>::new(), FxHashSet::default());
    for (address, size) in supergraph.steps().filter_map(|(_, step)| access_of(program, step.value()?)) {
        let targets = pointers.targets(address);
        if let Some(locations) = pointers.few_locations(targets).filter(|_| seen.insert((targets, size))) {
            for location in locations.iter().filter(|location| location.first == location.last) {
                if cuts[location.object].len() < MOST_CUTS {
                    cuts[location.object].extend([location.first, location.first.saturating_add_unsigned(size)]);
                }
            }
        }
    }
    cuts
}

fn other_names(pointers: &Pointers) -> SecondaryMap<ObjectId, Vec<ObjectId>> {
    let mut names = SecondaryMap::<ObjectId, Vec<ObjectId>>::new();
    for (outer, _) in pointers.objects().filter(|(_, object)| !object.inherits.is_empty()) {
        for inner in inner_names(pointers, outer) {
            names[outer].push(inner);
            names[inner].push(outer);
        }
    }
    names
}

/// The names that a block has had in wrappers, to any depth.
fn inner_names(pointers: &Pointers, outer: ObjectId) -> Vec<ObjectId> {
    let (mut names, mut seen) = (Vec::new(), FxHashSet::from_iter([outer]));
    let mut pending = pointers.object(outer).inherits.clone();
    while let Some(inner) = pending.pop() {
        if seen.insert(inner) {
            names.push(inner);
            pending.extend(&pointers.object(inner).inherits);
        }
    }
    names
}
