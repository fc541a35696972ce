//! Loads and stores.
//!
//! An address is taken path by path, so a store through a choice of blocks is a strong update of each on its own
//! paths. Where a leaf lists no targets, the pointer analysis's count. That is right for an access, though not for a
//! comparison: an address without a target cannot be accessed.

use super::{Evaluation, Event};
use crate::chi::Term;
use crate::domain::{Leaf, Offsets, Pointer, Shape, Storage, Target, Targets};
use crate::ir::{Ordering, Type, ValueId};
use crate::pointer::{ObjectId, Region};
use crate::solve::ambient::{Found, Place, inside};
use crate::solve::leaves::Step;
use crate::solve::state::{Cell, Slot, Span, State};
use crate::solve::strays::Stray;
use smallvec::SmallVec;

/// The most leaves of an address that are followed apart.
pub const MOST_ADDRESSES: usize = 6;
/// The most elements that one access visits one by one.
const MOST_OFFSETS: u64 = 16;

/// A value that memory still holds, as nothing has been written since it was loaded.
#[derive(Clone, Copy)]
pub struct Loaded {
    pub leader: ValueId,
    pub pointer: ValueId,
    address: Term,
}

/// What a store or a library function writes.
#[derive(Clone, Copy)]
pub struct Written {
    /// From the address.
    pub beyond: Offsets,
    pub size: u32,
    pub ty: Type,
    pub value: Term,
    /// It is sure to be written, and nothing else writes there at the same time.
    pub certain: bool,
    /// Through null, nothing is written and the run goes on.
    pub nullable: bool,
}

impl Evaluation<'_, '_> {
    /// What an access through the leaf may touch; `None` if that is too much to list.
    pub(super) fn accessible(&self, leaf: &Leaf, pointer: ValueId) -> Option<Targets> {
        if leaf.shape == Shape::Nothing {
            return Some(Targets::new());
        }
        leaf.pointer().targets().map(Targets::from_slice).or_else(|| {
            let locations = self.world.pointers.few_locations(self.world.pointers.targets(pointer))?;
            let is_short = locations.len() <= 4 && locations.iter().all(|it| it.object != ObjectId::OUTSIDE);
            is_short.then(|| {
                locations
                    .iter()
                    .map(|it| Target { storage: Storage::any_of(it.object), offsets: it.offsets() })
                    .collect()
            })
        })
    }

    pub(super) fn load(&mut self, state: &mut State, id: ValueId, pointer: ValueId, ordering: Ordering) -> Term {
        let (ty, address) = (self.program.values[id].ty, self.get(state, pointer));
        if ordering != Ordering::Plain {
            self.synchronise(state, id);
        }
        let term = match ordering {
            Ordering::Volatile => self.solver.algebra.unknown,
            Ordering::Atomic => self.read(&State { cells: Default::default(), ..state.clone() }, pointer, address, ty),
            Ordering::Plain if self.body.leader(id) != id => self.get(state, id),
            Ordering::Plain if self.library_room(id).is_some() => self.algebra().leaf(Pointer::NOT_NULL),
            Ordering::Plain => self.read(state, pointer, address, ty),
        };
        if ordering == Ordering::Plain {
            self.loaded.drain(..self.loaded.len().saturating_sub(MOST_OFFSETS as usize));
            self.loaded.push(Loaded { leader: self.body.leader(id), pointer, address });
        }
        if self.solver.has_questions() {
            let contents = if ordering == Ordering::Volatile { self.read(state, pointer, address, ty) } else { term };
            self.answer_read(state, id, contents);
        }
        if ordering != Ordering::Volatile {
            self.note_dereference(state, id, pointer);
        }
        term
    }

    /// The cell that a load has read, if it is sure to be one.
    pub(super) fn cell_of(&self, Loaded { leader, pointer, address }: Loaded) -> Option<Cell> {
        let ty = self.program.values[leader].ty;
        let &[Target { storage, offsets }] =
            &self.accessible(self.solver.algebra.store.as_leaf(address)?, pointer)?[..]
        else {
            return None;
        };
        let span = Span::at(offsets.exact()?, self.program.size_of(ty), ty)?;
        (self.world.is_followed(storage) && !self.body.reentered).then_some(Cell { storage, slot: Slot::Data(span) })
    }

    /// The value of a type at an address, which is the term of `pointer`.
    pub(super) fn read(&mut self, state: &State, pointer: ValueId, address: Term, ty: Type) -> Term {
        let (mut sum, mut undefined) = (Term::BOTTOM, Term::BOTTOM);
        for (leaf, guard) in self.algebra().cases(address, MOST_ADDRESSES) {
            let found = match self.accessible(&leaf, pointer) {
                None => self.read_ambient(Place::Among(self.world.pointers.targets(pointer)), ty).0,
                Some(targets) => targets.iter().fold(Term::BOTTOM, |found, &target| {
                    let one = self.read_target(state, target, ty);
                    self.algebra().add_case(found, one, Term::REACHED)
                }),
            };
            match found {
                Term::BOTTOM => undefined = self.algebra().add_case(undefined, Term::REACHED, guard),
                _ => sum = self.algebra().add_case(sum, found, guard),
            }
        }
        // A path on which the access is undefined still needs a value, as it stays in the guard. No run sees that
        // value, so it is one that adds nothing to the others.
        if undefined != Term::BOTTOM && sum != Term::BOTTOM {
            let any = self.algebra().store.collapse(sum);
            sum = self.algebra().add_case(sum, any, undefined);
        }
        match self.settle(state, sum) {
            Term::BOTTOM => self.undefined(),
            term => term,
        }
    }

    /// What may be there at any time, and what may be there once it has been written.
    fn read_ambient(&mut self, place: Place, ty: Type) -> (Term, Term) {
        if self.solver.survey.has_given_up(self.body.id) && self.solver.is_surveying() {
            return (Term::TOP, self.solver.algebra.unknown);
        }
        let solver = &mut *self.solver;
        let reader = solver.is_surveying().then_some(self.body.id);
        let Found { written, fresh } = solver.ambient.read(&mut solver.algebra, place, ty, reader);
        (if fresh { solver.algebra.store.join(written, solver.algebra.unwritten) } else { written }, written)
    }

    fn read_target(&mut self, state: &State, Target { storage, offsets }: Target, ty: Type) -> Term {
        let size = self.program.size_of(ty);
        let Some(offsets) = inside(&self.solver.algebra, storage.object, offsets, size) else { return Term::BOTTOM };
        if state.cells.data(storage).next().is_none() {
            return self.read_ambient(Place::In(storage.object, offsets), ty).0;
        }
        if offsets.count() > MOST_OFFSETS {
            let known = self.read_many(state, storage, offsets, ty);
            return self.complete(known, Place::In(storage.object, offsets), ty);
        }
        offsets.iter().fold(Term::BOTTOM, |sum, offset| {
            let known = Span::at(offset, size, ty).and_then(|span| {
                let may_have_parts = matches!(ty, Type::Bytes(_) | Type::Int(16..));
                self.find_data(&state.cells, storage, span)
                    .or_else(|| self.assemble(state, storage, span).filter(|_| may_have_parts))
            });
            let term = self.complete(known, Place::In(storage.object, Offsets::exactly(offset)), ty);
            self.algebra().add_case(sum, term, Term::REACHED)
        })
    }

    /// Of too many elements to visit: the same bytes all over, or at least that they have been written.
    pub(super) fn read_many(&mut self, state: &State, storage: Storage, offsets: Offsets, ty: Type) -> Option<Term> {
        let size = self.program.size_of(ty);
        let end = offsets.last.saturating_add(size.into()).min(Span::END.into()) as u32;
        let first = Span::at(offsets.first, size, ty)?;
        let (mut reached, mut written) = (first.offset, self.solver.algebra.unknown);
        for (span, term) in state.cells.data(storage).filter(|(span, _)| span.end() > first.offset && span.offset < end)
        {
            let is_uniform = matches!(self.algebra().flat(term).shape, Shape::Filled(_) | Shape::Nothing);
            if span.offset <= first.offset && end <= span.end() && is_uniform {
                return Some(self.part(span, term, first));
            }
            if span.offset <= reached {
                let overwritten = self.algebra().map(Step::Overwritten, term);
                (reached, written) =
                    (reached.max(span.end()), self.algebra().add_case(written, overwritten, Term::REACHED));
            }
        }
        (reached >= end).then_some(written)
    }

    /// Widening may take a cell beyond all that is ever stored in it.
    fn within_ambient(&mut self, known: Term, place: Place, ty: Type) -> Term {
        let algebra = &self.solver.algebra;
        if self.solver.is_surveying()
            || !algebra.has(known, Leaf::INTERVAL)
            || algebra.has(known, Leaf::MAY_BE_UNWRITTEN)
        {
            return known;
        }
        let written = self.read_ambient(place, ty).1;
        let is_usable = written != Term::BOTTOM && !self.solver.algebra.has(written, Leaf::MAY_BE_UNWRITTEN);
        if is_usable { self.algebra().apply(Step::Narrow, known, written) } else { known }
    }

    /// Fills in what a cell does not know.
    pub(super) fn complete(&mut self, known: Option<Term>, place: Place, ty: Type) -> Term {
        let known = known.unwrap_or(Term::TOP);
        if !self.solver.algebra.has(known, Leaf::VAGUE) {
            return self.within_ambient(known, place, ty);
        }
        let (anything, written) = self.read_ambient(place, ty);
        let written = if written == Term::BOTTOM { self.undefined() } else { written };
        let anything = if anything == Term::BOTTOM { written } else { anything };
        let algebra = self.algebra();
        algebra.store.substitute(known, &[(Term::TOP, anything), (algebra.unknown, written)])
    }

    pub(super) fn store(
        &mut self,
        state: &mut State,
        id: ValueId,
        pointer: ValueId,
        value: ValueId,
        ordering: Ordering,
    ) {
        if ordering != Ordering::Plain {
            self.synchronise(state, id);
        }
        let (ty, mut term) = (self.program.values[value].ty, self.get(state, value));
        if self.solver.algebra.has(term, Leaf::MAY_BE_UNWRITTEN) && !matches!(ty, Type::Bytes(_)) {
            term = self.algebra().map(Step::Stored, term);
        }
        let size = self.program.size_of(ty);
        let written = match size {
            // A scalable vector.
            0 => self.bytes_written(Offsets::ONWARDS, Term::TOP),
            _ => Written {
                beyond: Offsets::ZERO,
                size,
                ty,
                value: term,
                certain: ordering == Ordering::Plain,
                nullable: false,
            },
        };
        self.write(state, id, pointer, written, self.world.pointers.accessed(id));
        if ordering != Ordering::Volatile {
            self.note_dereference(state, id, pointer);
        }
    }

    pub(super) fn update_atomically(
        &mut self,
        state: &mut State,
        id: ValueId,
        pointer: ValueId,
        value: ValueId,
        exchanges: bool,
    ) -> Term {
        self.synchronise(state, id);
        let (ty, unknown) = (self.program.values[value].ty, self.solver.algebra.unknown);
        let value = if exchanges { self.get(state, value) } else { unknown };
        let written = Written {
            beyond: Offsets::ZERO,
            size: self.program.size_of(ty),
            ty,
            value,
            certain: false,
            nullable: false,
        };
        self.write(state, id, pointer, written, self.world.pointers.accessed(id));
        unknown
    }

    /// Other threads' writes and frees may show from here on.
    pub(super) fn synchronise(&mut self, state: &mut State, site: ValueId) {
        let world = self.world;
        self.clobber(state, world.pointers.synchronised_in(self.body.id));
        let freed = world.pointers.freed_by_others_in(self.body.id);
        self.strays.frees.add(Stray::Within(freed));
        self.free_blocks(state, site, freed, |_| true);
    }

    /// Any of the bytes at these distances from an address may get a value of which nothing more is known.
    pub(super) fn bytes_written(&self, beyond: Offsets, value: Term) -> Written {
        Written { beyond, size: 1, ty: Type::Bytes(1), value, certain: false, nullable: true }
    }

    /// `region` covers the write, for an address without a list of targets.
    pub(super) fn write(
        &mut self,
        state: &mut State,
        site: ValueId,
        pointer: ValueId,
        written: Written,
        region: Region,
    ) {
        let address = self.get(state, pointer);
        self.loaded.clear();
        self.forget_lengths(state, region);
        if self.solver.records_memory() {
            let (address, value) = (self.algebra().timeless(address), self.algebra().timeless(written.value));
            self.events.push(Event::Write {
                site,
                pointer,
                address,
                beyond: written.beyond,
                size: written.size,
                value,
            });
        }
        for (leaf, guard) in self.algebra().cases(address, MOST_ADDRESSES) {
            let Some(targets) = self.accessible(&leaf, pointer) else {
                self.clobber(state, region);
                continue;
            };
            for &Target { storage, offsets } in &targets {
                let offsets = offsets.plus(written.beyond);
                let Some(offsets) = inside(&self.solver.algebra, storage.object, offsets, 1) else { continue };
                if self.world.is_followed(storage) {
                    let may_skip = written.nullable && leaf.pointer().null.is_some();
                    let certain = written.certain && targets.len() == 1 && !may_skip;
                    self.write_block(state, storage, offsets, Written { certain, ..written }, guard);
                } else if !storage.is_named() {
                    self.strays.writes.add(Stray::In(storage.object));
                    let of_object = &state.cells[state.cells.of_object(storage.object)];
                    let mut named: SmallVec<[_; 4]> = of_object.iter().map(|(cell, _)| cell.storage).collect();
                    named.dedup();
                    for storage in named {
                        self.write_block(state, storage, offsets, Written { certain: false, ..written }, guard);
                    }
                }
            }
        }
        if written.certain && written.ty == Type::Int(8) && self.algebra().flat(written.value).truth() == Some(false) {
            // Through null, the run would have ended.
            if let Some(&[Target { storage, offsets }]) =
                self.algebra().flat(address).pointer().targets().filter(|_| !written.nullable)
            {
                inside(&self.solver.algebra, storage.object, offsets, 1)
                    .into_iter()
                    .for_each(|it| self.terminate(state, storage, it));
            }
        }
    }

    /// The write happens to this block, if at all, on the paths of `guard`.
    fn write_block(&mut self, state: &mut State, storage: Storage, offsets: Offsets, written: Written, guard: Term) {
        let Written { size, ty, value, certain, .. } = written;
        let is_strong = certain && offsets.exact().is_some();
        let span_at = |offset| Span::at(offset, size, ty);
        let is_spaced = offsets.stride == 0 || offsets.stride >= size.into();
        if offsets.count() > MOST_OFFSETS
            || !is_spaced
            || ty == Type::Bytes(1) && !is_strong
            || span_at(offsets.last).is_none()
        {
            self.damage(&mut state.cells, storage, offsets, size.into(), Some((ty, value)));
        } else {
            for span in offsets.iter().filter_map(span_at) {
                let old = (!is_strong || guard != Term::REACHED).then(|| self.find_data(&state.cells, storage, span));
                let new = match old {
                    None => value,
                    Some(old) if is_strong => self.algebra().either(guard, value, old.unwrap_or(Term::TOP)),
                    Some(Some(old)) => self.algebra().add_case(old, value, guard),
                    Some(None) => {
                        self.damage(&mut state.cells, storage, Offsets::exactly(span.offset.into()), size.into(), None);
                        continue;
                    }
                };
                let new = self.settle(state, new);
                self.overwrite(&mut state.cells, storage, span, new);
            }
        }
    }

    /// After an access, its pointer was not null, or the run has ended.
    fn note_dereference(&mut self, state: &mut State, site: ValueId, pointer: ValueId) {
        let guard = state.guard;
        self.exclude_null(state, pointer);
        self.end_paths(state, guard, site);
    }

    fn exclude_null(&mut self, state: &mut State, pointer: ValueId) {
        let mut pointer = self.body.leader(pointer);
        while self.frame.value_ids.contains(pointer) && !self.body.function.null_is_valid {
            let old = self.get(state, pointer);
            let new = self.algebra().map(Step::Dereferenced, old);
            if new == old || self.refine(state, pointer, new).is_none() {
                return;
            }
            let crate::ir::Op::Offset { base, inbounds: true, .. } = self.program.values[pointer].op else { return };
            pointer = self.body.leader(base);
        }
    }
}
