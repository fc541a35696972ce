//! Blocks of memory come and go.
//!
//! A new block gets a name, which stands for it alone, so that it can be updated strongly although its object is a
//! whole site's. Names behave as symbols do: a round of a loop and a call each have their own. So a term from before
//! never holds a name that is given again, and an allocation need not visit the pointers that exist.

use super::access::MOST_ADDRESSES;
use super::{Evaluation, Event};
use crate::chi::Term;
use crate::domain::{Int, Leaf, Offsets, Pointer, Storage};
use crate::ir::{BinaryOp, Cast, Type, ValueId, Wrap};
use crate::pointer::{ObjectId, ObjectKind};
use crate::solve::Budget;
use crate::solve::leaves::Step;
use crate::solve::state::{Cell, Slot, Span, State};
use crate::solve::strays::Stray;
use crate::solve::world::ended_by;

/// The most named blocks of a state.
const MOST_NAMED: usize = 56;

impl<'p> Evaluation<'_, 'p> {
    /// Whether so many more blocks can have names.
    pub(super) fn can_name(&mut self, state: &State, count: usize) -> bool {
        let has_room = state.cells.len() + count <= MOST_NAMED || state.cells.lives().count() + count <= MOST_NAMED;
        if !has_room {
            self.note_exhausted(Budget::Cells);
        }
        self.body.names_blocks && has_room
    }

    /// A new block of the object, of `size` bytes.
    pub(super) fn create(
        &mut self,
        state: &mut State,
        site: ValueId,
        object: ObjectId,
        size: Term,
        contents: Leaf,
    ) -> Storage {
        let fixed = self.world.size(object);
        self.note_size(object, size);
        if !self.can_name(state, 1) {
            return Storage::any_of(object);
        }
        let storage = Storage { object, instance: self.body.name(self.program, site, 0) };
        // A wrapper's caller knows the block under an object that need not have a fixed size.
        if fixed.is_none() || !self.world.heirs[object].is_empty() {
            state.cells.set(Cell { storage, slot: Slot::Size }, size);
        }
        self.begin_life(state, storage, contents);
        storage
    }

    pub(super) fn note_size(&mut self, object: ObjectId, size: Term) {
        if self.world.size(object).is_none() && self.solver.records_memory() {
            let size = self.algebra().timeless(size);
            self.events.push(Event::Allocation { object, size });
        }
    }

    /// The sizes of the blocks that a call of a wrapper has yielded.
    pub(super) fn note_wrapped_size(&mut self, state: &State, site: ValueId, result: Term) {
        let pointers = self.world.pointers;
        let is_wanted = self.solver.records_memory() && !self.solver.is_surveying();
        let Some(object) = pointers.object_of(site).filter(|&it| is_wanted && !pointers.object(it).inherits.is_empty())
        else {
            return;
        };
        for (leaf, guard) in self.algebra().cases(result, MOST_ADDRESSES) {
            let listed = leaf
                .pointer()
                .targets()
                .map(|all| all.iter().map(|it| it.storage).filter(|it| it.object == object).collect());
            for storage in listed.unwrap_or_else(|| vec![Storage::any_of(object)]) {
                let size = self.size_of_block(state, storage);
                let size = self.leaf_under(size, guard);
                self.note_size(object, size);
            }
        }
    }

    fn begin_life(&mut self, state: &mut State, storage: Storage, contents: Leaf) {
        let alive = self.algebra().leaf(Int::constant(32, 0));
        state.cells.set(Cell { storage, slot: Slot::Life }, alive);
        let end = self.world.size(storage.object).map_or(Span::END, |size| size.min(Span::END.into()) as u32);
        if end > 0 && self.world.is_followed(storage) {
            let contents = self.algebra().leaf(contents);
            self.overwrite(&mut state.cells, storage, Span::stretch(0..end), contents);
        }
    }

    pub(super) fn start_of(&mut self, storage: Storage) -> Term {
        self.algebra().leaf(Pointer::to(storage, Offsets::ZERO))
    }

    pub(super) fn allocate_on_stack(
        &mut self,
        state: &mut State,
        id: ValueId,
        size: u64,
        count: Option<ValueId>,
    ) -> Term {
        let Some(object) = self.world.pointers.object_of(id) else { return self.algebra().leaf(Pointer::NOT_NULL) };
        let mut size = self.algebra().number(size);
        if let Some(count) = count {
            let count = self.unsigned(state, count);
            size = self.product(state, size, count);
        }
        let storage = self.create(state, id, object, size, Leaf::UNWRITTEN);
        self.start_of(storage)
    }

    /// The pointer that a `byval` parameter is. What it points to is not known.
    pub(super) fn own_copy(&mut self, param: ValueId) -> Term {
        match self.world.pointers.object_of(param) {
            Some(object) => self.start_of(Storage::any_of(object)),
            None => self.algebra().leaf(Pointer::NOT_NULL),
        }
    }

    /// An integer as an unsigned number of 64 bits.
    pub(super) fn unsigned(&mut self, state: &State, value: ValueId) -> Term {
        let term = self.get(state, value);
        match self.program.values[value].ty {
            Type::Int(64) => term,
            from @ Type::Int(..64) => {
                self.algebra().map(Step::Cast { cast: Cast::ZExt, from, to: Type::Int(64) }, term)
            }
            _ => self.solver.algebra.unknown,
        }
    }

    /// Of sizes. One that overflows is no size of anything.
    pub(super) fn product(&mut self, state: &State, a: Term, b: Term) -> Term {
        let wrap = Wrap { no_signed: false, no_unsigned: true };
        let product = self.algebra().apply(Step::Binary { op: BinaryOp::Mul, wrap, bits: 64 }, a, b);
        self.settle(state, product)
    }

    pub(super) fn size_of_block(&mut self, state: &State, storage: Storage) -> Term {
        match state.cells.get(Cell { storage, slot: Slot::Size }) {
            Some(size) => self.seen(state, size),
            // The sizes so far may still grow.
            None if self.solver.is_surveying() && self.world.size(storage.object).is_none() => {
                self.solver.algebra.unknown
            }
            None => self.solver.ambient.size(&mut self.solver.algebra, storage.object),
        }
    }

    /// `site` ends the life of the block that the pointer points to, or may if not `certain`.
    pub(super) fn end_life(&mut self, state: &mut State, site: ValueId, pointer: ValueId, certain: bool) {
        let (address, ended) = (self.get(state, pointer), self.algebra().leaf(ended_by(site)));
        self.loaded.clear();
        for (leaf, guard) in self.algebra().cases(address, MOST_ADDRESSES) {
            let Some(targets) = leaf.pointer().targets() else {
                self.strays.frees.add(Stray::Anywhere);
                let may_be = self.may_point_to(pointer);
                self.may_have_freed(&mut state.cells, site, |storage| may_be(storage.object));
                continue;
            };
            let is_strong = certain && leaf.pointer().sole_target().is_some();
            for target in targets {
                let Some(life) = state.cells.life(target.storage) else {
                    self.strays.frees.add(Stray::In(target.storage.object));
                    self.may_have_freed(&mut state.cells, site, |storage| storage.may_be(target.storage));
                    continue;
                };
                let new = if is_strong { ended } else { self.algebra().apply(Step::MayEnd, life, ended) };
                let new = self.algebra().either(guard, new, life);
                let new = Some(self.settle(state, new)).filter(|&new| new != Term::BOTTOM).unwrap_or(life);
                state.cells.set(Cell { storage: target.storage, slot: Slot::Life }, new);
                if new == ended {
                    let is_kept = |cell: Cell| matches!(cell.slot, Slot::Life | Slot::Size);
                    state.cells.update_range(state.cells.of_storage(target.storage), |cell, term| {
                        is_kept(cell).then_some(term)
                    });
                }
            }
        }
    }

    /// Whether the pointer analysis lets the pointer point to an object.
    fn may_point_to(&self, pointer: ValueId) -> impl Fn(ObjectId) -> bool + use<'p> {
        let pointers = self.world.pointers;
        let locations = pointers.locations(pointers.targets(pointer));
        let has = move |object| locations.binary_search_by_key(&object, |it| it.object).is_ok();
        move |object| has(object) || pointers.escaped(object) && has(ObjectId::OUTSIDE)
    }

    /// `llvm.lifetime.start`: the stack object is alive, and unwritten.
    pub(super) fn restart_life(&mut self, state: &mut State, pointer: ValueId) {
        let address = self.get(state, pointer);
        match self.algebra().flat(address).pointer().sole_target().filter(|it| it.storage.is_named()) {
            Some(target) => {
                self.loaded.clear();
                self.begin_life(state, target.storage, Leaf::UNWRITTEN);
            }
            None => {
                let (may_be, alive) = (self.may_point_to(pointer), Int::constant(32, 0));
                let algebra = &mut self.solver.algebra;
                let alive = algebra.leaf(alive);
                state.cells.update(|cell, term| match cell.slot {
                    _ if !may_be(cell.storage.object) => Some(term),
                    Slot::Life => Some(algebra.store.join(term, alive)),
                    _ => None,
                });
                self.loaded.clear();
            }
        }
    }

    /// `llvm.stackrestore` ends what was put on the stack after the function began.
    pub(super) fn restore_stack(&mut self, state: &mut State, site: ValueId) {
        let (world, function) = (self.world, self.body.id);
        let is_variable = |object| world.stack_owner(object) == Some(function) && world.is_dynamic(object);
        self.may_have_freed(&mut state.cells, site, |storage| is_variable(storage.object));
    }

    pub(super) fn is_heap(&self, storage: Storage) -> bool {
        matches!(self.world.kind(storage.object), ObjectKind::Heap(_))
    }
}
