//! What memory may hold at any time: for each object, its initial contents and everything that is ever stored in it.
//!
//! The values have neither symbols nor names of blocks. They grow during the survey, which is told whom to evaluate
//! again, and are fixed afterwards. A read that does not line up with a write is unknown, since it may mix the bytes of
//! two values. So is all that outside code can reach, where only the module's copies of unwritten bytes are kept.

use super::leaves::{Algebra, Step};
use super::state::Span;
use super::world::related;
use crate::chi::Term;
use crate::domain::{Leaf, Offsets, Part, Shape};
use crate::ir::{FuncId, Type};
use crate::pointer::{ObjectId, ObjectKind, TargetsId};
use cranelift_entity::{PrimaryMap, SecondaryMap, entity_impl};
use rustc_hash::{FxHashMap, FxHashSet};

/// The most elements of a table that one read joins one by one.
const MOST_ELEMENTS: u64 = 1024;
/// An object that is written in more different ways holds unknown values.
const MOST_WRITES: usize = 512;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Place {
    In(ObjectId, Offsets),
    /// Any of the pointer analysis's locations.
    Among(TargetsId),
}

/// What a read may find.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Found {
    /// Where the memory has been written or initialised.
    pub written: Term,
    /// It may also be as a new stack or heap block is.
    pub fresh: bool,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
struct ReadId(u32);
entity_impl!(ReadId);

struct Read {
    offsets: Offsets,
    ty: Type,
    found: Found,
    /// The reads of several places that this one is part of.
    wholes: Vec<ReadId>,
    readers: Vec<FuncId>,
}

#[derive(Clone, Copy)]
struct Write {
    offsets: Offsets,
    size: u32,
    value: Term,
}

#[derive(Clone, Default)]
struct Contents {
    writes: Vec<Write>,
    reads: Vec<ReadId>,
    /// The initial contents are among the writes, or `fresh`.
    begun: bool,
    fresh: bool,
    size: Option<Term>,
}

#[derive(Default)]
pub struct Ambient {
    objects: SecondaryMap<ObjectId, Contents>,
    reads: PrimaryMap<ReadId, Read>,
    read_ids: FxHashMap<(Place, Type), ReadId>,
    subscribed: FxHashSet<(ReadId, FuncId)>,
    /// The functions that have read something which has since grown.
    pub outdated: Vec<FuncId>,
}

impl Ambient {
    /// A `reader` is listed in [`Self::outdated`] when the answer grows.
    pub fn read(&mut self, algebra: &mut Algebra, place: Place, ty: Type, reader: Option<FuncId>) -> Found {
        let id = self.read_id(algebra, place, ty);
        if let Some(reader) = reader.filter(|&reader| self.subscribed.insert((id, reader))) {
            self.reads[id].readers.push(reader);
        }
        self.reads[id].found
    }

    fn read_id(&mut self, algebra: &mut Algebra, place: Place, ty: Type) -> ReadId {
        if let Some(&known) = self.read_ids.get(&(place, ty)) {
            return known;
        }
        let found = Found { written: Term::BOTTOM, fresh: false };
        let id = self.reads.push(Read { offsets: Offsets::ANY, ty, found, wholes: Vec::new(), readers: Vec::new() });
        self.read_ids.insert((place, ty), id);
        match place {
            Place::In(object, offsets) => self.begin_read(algebra, id, object, offsets),
            Place::Among(targets) => {
                for location in algebra.world.pointers.locations(targets) {
                    let part = self.read_id(algebra, Place::In(location.object, location.offsets()), ty);
                    self.reads[part].wholes.push(id);
                    self.grow(algebra, id, self.reads[part].found);
                    if self.reads[id].found == (Found { written: algebra.unknown, fresh: true }) {
                        break;
                    }
                }
            }
        }
        id
    }

    fn begin_read(&mut self, algebra: &mut Algebra, id: ReadId, object: ObjectId, offsets: Offsets) {
        let world = algebra.world;
        self.reads[id].found = if is_exposed(algebra, object) {
            let fresh = !matches!(world.kind(object), ObjectKind::Global(_) | ObjectKind::Library);
            Found { written: algebra.unknown, fresh }
        } else {
            self.begin(algebra, object);
            Found { written: Term::BOTTOM, fresh: self.objects[object].fresh }
        };
        let Read { ty, mut found, .. } = self.reads[id];
        let Some(offsets) = inside(algebra, object, offsets, world.program.size_of(ty)) else {
            self.reads[id].found.fresh &= found.written != Term::BOTTOM;
            return;
        };
        self.objects[object].reads.push(id);
        for &write in &self.objects[object].writes {
            let seen = seen_by(algebra, write, offsets, ty);
            found.written = algebra.store.join(found.written, seen);
        }
        (self.reads[id].offsets, self.reads[id].found) = (offsets, found);
    }

    /// Enters the initial contents: the object's own, and those of the objects that it inherits from.
    fn begin(&mut self, algebra: &mut Algebra, object: ObjectId) {
        if std::mem::replace(&mut self.objects[object].begun, true) {
            return;
        }
        let world = algebra.world;
        for source in related(object, |it| &world.pointers.object(it).inherits) {
            let Some(initial) = world.initial_contents(source) else { continue };
            self.objects[object].fresh |= initial.unwritten;
            if initial.shape != Shape::Nothing {
                let size = world.size(object).map_or(Span::END, |size| size.min(Span::END.into()) as u32);
                let huge = world.size(object).is_some_and(|size| size > Span::END.into());
                let value = algebra.leaf(if huge { Shape::Unknown } else { initial.shape });
                let offsets = if huge { Offsets::ONWARDS } else { Offsets::ZERO };
                self.objects[object].writes.push(Write { offsets, size, value });
            }
        }
    }

    fn grow(&mut self, algebra: &mut Algebra, id: ReadId, by: Found) {
        let old = self.reads[id].found;
        let written = if algebra.store.is_within(by.written, old.written) {
            old.written
        } else {
            algebra.store.join(old.written, by.written)
        };
        let new = Found { written, fresh: old.fresh || by.fresh };
        if new != old {
            self.reads[id].found = new;
            self.outdated.extend_from_slice(&self.reads[id].readers);
            for index in 0..self.reads[id].wholes.len() {
                self.grow(algebra, self.reads[id].wholes[index], new);
            }
        }
    }

    /// `size` bytes that hold `value` may be written at the offsets.
    pub fn write(&mut self, algebra: &mut Algebra, object: ObjectId, offsets: Offsets, size: u32, value: Term) {
        let world = algebra.world;
        if world.heirs[object].is_empty() {
            return self.write_one(algebra, object, Write { offsets, size, value });
        }
        for object in related(object, |it| &world.heirs[it]) {
            self.write_one(algebra, object, Write { offsets, size, value });
        }
    }

    fn write_one(&mut self, algebra: &mut Algebra, object: ObjectId, mut write: Write) {
        let is_foreign = matches!(algebra.world.kind(object), ObjectKind::Outside | ObjectKind::Library);
        let is_nothing_new = is_exposed(algebra, object) && (is_foreign || !copies_unwritten(algebra, write));
        if is_nothing_new || algebra.world.is_constant(object) {
            return;
        }
        let Some(offsets) = inside(algebra, object, write.offsets, 1) else { return };
        write.offsets = offsets;
        let writes = &mut self.objects[object].writes;
        if writes.len() > MOST_WRITES {
            write = Write { offsets: Offsets::ONWARDS, size: 1, value: Term::TOP };
        }
        match writes.iter_mut().find(|old| {
            (old.offsets, old.size) == (write.offsets, write.size) && same_sort(algebra, old.value, write.value)
        }) {
            Some(old) if algebra.store.is_within(write.value, old.value) => return,
            Some(old) => old.value = algebra.store.join(old.value, write.value),
            None => writes.push(write),
        }
        for index in 0..self.objects[object].reads.len() {
            let id = self.objects[object].reads[index];
            let written = seen_by(algebra, write, self.reads[id].offsets, self.reads[id].ty);
            self.grow(algebra, id, Found { written, fresh: false });
        }
    }

    /// A block of this size may be allocated.
    pub fn allocate(&mut self, algebra: &mut Algebra, object: ObjectId, size: Term, for_heirs: bool) {
        let world = algebra.world;
        for object in if for_heirs { related(object, |it| &world.heirs[it]) } else { vec![object] } {
            let known = self.objects[object].size.unwrap_or(Term::BOTTOM);
            self.objects[object].size = Some(algebra.store.join(known, size));
        }
    }

    /// The sizes of an object's blocks. Only once the survey is over.
    pub fn size(&self, algebra: &mut Algebra, object: ObjectId) -> Term {
        match algebra.world.size(object) {
            Some(fixed) => algebra.number(fixed),
            None => self.objects[object].size.unwrap_or(algebra.unknown),
        }
    }
}

fn is_exposed(algebra: &Algebra, object: ObjectId) -> bool {
    let world = algebra.world;
    matches!(world.kind(object), ObjectKind::Outside | ObjectKind::Library)
        || world.pointers.escaped(object) && !world.is_constant(object)
}

fn copies_unwritten(algebra: &Algebra, write: Write) -> bool {
    let is_scalar = |leaf: &Leaf| matches!(leaf.shape, Shape::Int(_) | Shape::Pointer(_));
    has_unwritten_bytes(algebra, write) && !algebra.store.as_leaf(write.value).is_some_and(is_scalar)
}

/// An aggregate's gaps may be.
fn has_unwritten_bytes(algebra: &Algebra, Write { size, value, .. }: Write) -> bool {
    let written = |parts: &[Part]| parts.iter().filter(|part| !part.leaf.unwritten).map(|part| part.size).sum::<u32>();
    let has_gaps = |leaf: &Leaf| matches!(&leaf.shape, Shape::Parts(parts) if written(parts) < size);
    algebra.has(value, Leaf::MAY_BE_UNWRITTEN) || algebra.store.as_leaf(value).is_some_and(has_gaps)
}

/// Whether their join loses nothing that a read of either could have used.
fn same_sort(algebra: &Algebra, a: Term, b: Term) -> bool {
    match algebra.store.as_leaf(a).zip(algebra.store.as_leaf(b)).map(|(a, b)| (&a.shape, &b.shape)) {
        Some((Shape::Int(_), Shape::Int(_)) | (Shape::Pointer(_), Shape::Pointer(_))) => true,
        Some((a, b)) => a == b || *a == Shape::Unknown,
        None => true,
    }
}

/// The offsets at which an access of `size` bytes is defined.
pub fn inside(algebra: &Algebra, object: ObjectId, offsets: Offsets, size: u32) -> Option<Offsets> {
    let end = algebra.world.size(object).map_or(i64::MAX, |end| end.min(i64::MAX as u64) as i64);
    offsets.within(0, end - i64::from(size))
}

/// What a read may find of a write.
fn seen_by(algebra: &mut Algebra, write: Write, offsets: Offsets, ty: Type) -> Term {
    let size = i64::from(algebra.world.program.size_of(ty));
    let Some(distances) = offsets.plus(write.offsets.negated()).within(1 - size, i64::from(write.size) - 1) else {
        return Term::BOTTOM;
    };
    let leaf = algebra.store.as_leaf(write.value);
    let is_uniform = matches!(leaf.map(|leaf| &leaf.shape), Some(Shape::Filled(_) | Shape::Unknown | Shape::Nothing));
    let mixed = if has_unwritten_bytes(algebra, write) { Term::TOP } else { algebra.unknown };
    let sticks_out = distances.last + size > write.size.into() && write.size != Span::END;
    if distances.first < 0 || sticks_out || !is_uniform && distances.count() > MOST_ELEMENTS {
        return mixed;
    }
    let mut seen = Term::BOTTOM;
    for distance in distances.iter().take(if is_uniform { 1 } else { usize::MAX }) {
        let offset = if is_uniform { 0 } else { distance as u32 };
        let part = algebra.map(Step::Extract { size: write.size, offset, ty }, write.value);
        seen = algebra.store.join(seen, part);
    }
    seen
}
