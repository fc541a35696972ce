//! What the state says at the sites of checks. An answer is taken before its instruction has had any effect.

use super::access::MOST_ADDRESSES;
use super::library::Modelled;
use super::{Evaluation, Event};
use crate::chi::Term;
use crate::config::Kind;
use crate::domain::{Int, Leaf, Offsets, Pointer, Shape, Storage, Target};
use crate::ir::{BinaryOp, Constant, Op, Predicate, Symbol, Type, ValueId};
use crate::models::{Access, Family, Free, Role, Size, Source, is_standard_stream};
use crate::plan::accesses_at;
use crate::pointer::{ObjectId, ObjectKind};
use crate::solve::Answer;
use crate::solve::leaves::Step;
use crate::solve::state::State;

/// What is found for one target: whether all is well, and the size or life behind that.
pub type Finding = (Term, Term);

impl Evaluation<'_, '_> {
    pub(super) fn is_asked(&self, site: ValueId, kind: Kind) -> bool {
        self.body.questions(site).contains(kind)
    }

    pub(super) fn answer(
        &mut self,
        state: &State,
        site: ValueId,
        kind: Kind,
        subject: Term,
        extent: Term,
        (holds, object): Finding,
    ) {
        let is_vague = self.solver.algebra.has(holds, Leaf::VAGUE);
        let is_shown = is_vague && self.body.is_shown_by_earlier(site, kind);
        let is_repeat = kind == Kind::Null
            && holds != self.solver.algebra.truth(Some(true))
            && self.body.is_shown_by_earlier(site, kind);
        let holds = if is_shown { self.solver.algebra.truth(Some(true)) } else { holds };
        let store = &mut self.solver.algebra.store;
        let seen = store.under(holds, state.guard);
        // A finding names its path, so it keeps the decisions that lead to the site.
        let holds = match store.as_leaf(seen).and_then(Leaf::truth) {
            Some(true) => seen,
            _ => store.mask(holds, state.guard),
        };
        self.events.push(Event::Answer(Answer {
            site,
            kind,
            holds,
            subject,
            extent,
            object,
            lost_at: None,
            is_repeat,
        }));
    }

    fn answer_plainly(&mut self, state: &State, site: ValueId, kind: Kind, subject: Term, holds: Term) {
        let unknown = self.solver.algebra.unknown;
        self.answer(state, site, kind, subject, unknown, (holds, unknown));
    }

    fn answer_unknown(&mut self, state: &State, site: ValueId, kind: Kind) {
        if self.is_asked(site, kind) {
            self.answer_plainly(state, site, kind, Term::TOP, Term::TOP);
        }
    }

    /// The call may enter another function, so what would go wrong in this one is not sure to.
    pub(super) fn doubt_faults_since(&mut self, first_event: usize) {
        let algebra = &mut self.solver.algebra;
        for event in &mut self.events[first_event..] {
            if let Event::Answer(answer) = event {
                answer.holds = algebra.store.join(answer.holds, algebra.truth(Some(true)));
            }
        }
    }

    pub(super) fn answer_before(&mut self, state: &State, site: ValueId) {
        let type_of = |value: ValueId| self.program.values[value].ty;
        let (pointer, ty) = match self.program.values[site].op {
            Op::Load { address, .. } => (address, type_of(site)),
            Op::Store { address, value, .. } | Op::AtomicUpdate { address, value, .. } => (address, type_of(value)),
            Op::Binary { op: BinaryOp::UDiv | BinaryOp::SDiv | BinaryOp::URem | BinaryOp::SRem, rhs, .. } => {
                return self.answer_not_zero(state, site, Kind::DivZero, rhs);
            }
            Op::Read { value, .. } => {
                let is_doubtful = self.body.may_be_unwritten_variable(self.program, value);
                let term = if is_doubtful { self.get(state, value) } else { self.solver.algebra.unknown };
                return self.answer_read(state, site, term);
            }
            _ => return,
        };
        let extent = match self.program.size_of(ty) {
            0 => self.solver.algebra.unknown,
            size => self.algebra().number(size.into()),
        };
        self.answer_null(state, site, pointer, extent);
        let size =
            if self.program.size_of(ty) == 0 { Size::Unknown } else { Size::Bytes(self.program.size_of(ty).into()) };
        self.answer_bounds(state, site, pointer, extent, (&[], size));
        self.answer_alive(state, site, pointer);
    }

    pub(super) fn answer_read(&mut self, state: &State, site: ValueId, value: Term) {
        if self.is_asked(site, Kind::Uninit) {
            let holds = self.algebra().map(Step::IsWritten, value);
            self.answer_plainly(state, site, Kind::Uninit, value, holds);
        }
    }

    fn answer_not_zero(&mut self, state: &State, site: ValueId, kind: Kind, value: ValueId) {
        if self.is_asked(site, kind) {
            let (ty, term) = (self.program.values[value].ty, self.get(state, value));
            let zero = match ty {
                Type::Int(bits) => self.algebra().leaf(Int::constant(bits, 0)),
                _ => self.algebra().leaf(Pointer::null()),
            };
            let holds = self.algebra().apply(Step::Compare { predicate: Predicate::Ne, ty, live: false }, term, zero);
            self.answer_plainly(state, site, kind, term, holds);
        }
    }

    pub(super) fn answer_call(&mut self, state: &State, Modelled { site, call, model }: Modelled) {
        match (model.role, &call.args[..]) {
            (Some(Role::Assert), &[condition, ..]) => self.answer_not_zero(state, site, Kind::Assert, condition),
            (Some(Role::Alias), &[a, b, ..]) if self.is_asked(site, Kind::Alias) => {
                let (first, second) = (self.narrowest(state, a), self.narrowest(state, b));
                let holds = match self.world.pointers.may_alias(a, 1, b, 1) {
                    true => self.algebra().apply(Step::NeverAlias, first, second),
                    false => self.algebra().truth(Some(true)),
                };
                self.answer_plainly(state, site, Kind::Alias, first, holds);
            }
            _ => {}
        }
        for (index, access) in accesses_at(self.program, call, model) {
            self.answer_modelled_access(state, Modelled { site, call, model }, call.args[index], access);
        }
        // Pointers that the function finds in a list, in memory or from an earlier call are not followed.
        let mut accesses = model.reads.iter().map(|it| it.access).chain(model.writes.iter().map(|it| it.access));
        let is_indirect = |it: Access| matches!(it.pointer, Source::Held(_) | Source::Kept(_) | Source::Around(_));
        if model.tail.is_some_and(|tail| tail.follows_others(self.program, call, model.parameters))
            || accesses.any(is_indirect)
        {
            for kind in [Kind::Bounds, Kind::Null, Kind::UseAfterFree] {
                self.answer_unknown(state, site, kind);
            }
        }
        // What the program has put in the library's variables may be gone by now.
        let surroundings = self.world.models.surroundings;
        let reads_outside = model.reads.iter().any(|it| it.access.pointer == Source::Outside);
        if reads_outside && surroundings.sets_library_variables || !model.keeps_errno && surroundings.sets_streams {
            self.answer_unknown(state, site, Kind::UseAfterFree);
        }
        match model.frees.filter(|it| it.family != Family::EXCEPTION && self.is_asked(site, Kind::DoubleFree)) {
            Some(Free { pointer: Source::Argument(index), family, .. }) => {
                self.answer_free(state, site, call.args[index], family)
            }
            Some(_) => self.answer_unknown(state, site, Kind::DoubleFree),
            None => {}
        }
    }

    /// A pointer, with the pointer analysis's targets where it has none of its own.
    fn narrowest(&mut self, state: &State, pointer: ValueId) -> Term {
        let term = self.get(state, pointer);
        let mut replacements = Vec::new();
        for leaf in self.solver.algebra.store.leaves(term) {
            let value = self.algebra().flat(leaf);
            let listed = Pointer::new(value.pointer().null, self.accessible(&value, pointer));
            replacements.push((leaf, listed.map_or(leaf, |listed| self.algebra().leaf(listed))));
        }
        self.algebra().store.substitute(term, &replacements)
    }

    fn answer_modelled_access(
        &mut self,
        state: &State,
        modelled @ Modelled { site, call, .. }: Modelled,
        pointer: ValueId,
        access: Access,
    ) {
        let is_handle = access.size == Size::Bytes(0);
        let mut extent = self.extent_of(state, modelled, access);
        let (whole, none) = (extent, self.algebra().number(0));
        if !access.exact {
            extent = self.algebra().store.join(extent, none);
        }
        let is_standard = is_handle && self.is_standard_stream(pointer);
        let is_given = is_standard && self.world.config.whole_program && !self.world.models.surroundings.sets_streams;
        if is_given {
            self.answer_null(state, site, pointer, none);
        } else if !access.nullable {
            let is_sure = is_handle || access.exact && matches!(access.size, Size::String(_));
            let is_output = modelled.model.terminates.map(Source::Argument) == Some(access.pointer)
                && modelled.model.tail.is_some();
            let touched = if is_sure {
                self.algebra().number(1)
            } else if is_output {
                whole
            } else {
                extent
            };
            self.answer_null(state, site, pointer, touched);
        }
        if is_handle {
            // A stream may have been closed. Only the standard ones, which the library's globals hold, outlast that.
            if !is_standard {
                self.answer_unknown(state, site, Kind::UseAfterFree);
            }
            return;
        }
        if whole != none {
            self.answer_alive(state, site, pointer);
        } else if self.is_asked(site, Kind::UseAfterFree) {
            self.answer_plainly(state, site, Kind::UseAfterFree, none, self.solver.algebra.truth(Some(true)));
        }
        match access.size {
            Size::String(string) if call.args[string] == pointer => {
                self.answer_terminated(state, site, pointer, extent)
            }
            size => self.answer_bounds(state, site, pointer, extent, (&call.args, size)),
        }
    }

    fn is_standard_stream(&self, pointer: ValueId) -> bool {
        let Op::Load { address, .. } = self.program.values[pointer].op else { return false };
        matches!(self.program.constant(address), Some(&Constant::Address { symbol: Symbol::Global(it), offset: 0 })
            if is_standard_stream(self.program, it))
    }

    fn answer_null(&mut self, state: &State, site: ValueId, pointer: ValueId, extent: Term) {
        if self.is_asked(site, Kind::Null) {
            // A field of null is accessed through null, although its address is not zero.
            let address = self.get(state, self.body.base_of(pointer));
            let holds = self.algebra().apply(Step::IsNotNull, address, extent);
            self.answer(state, site, Kind::Null, address, extent, (holds, self.solver.algebra.unknown));
        }
    }

    /// Asks about each target on each path. Null is not this question's concern.
    pub(super) fn for_targets(
        &mut self,
        state: &State,
        pointer: ValueId,
        mut ask: impl FnMut(&mut Self, Target) -> Finding,
        mut unlisted: impl FnMut(&mut Self) -> bool,
    ) -> (Term, Finding) {
        let address = self.get(state, pointer);
        let (mut holds, mut object) = (Term::BOTTOM, Term::BOTTOM);
        let (yes, unknown) = (self.algebra().truth(Some(true)), self.solver.algebra.unknown);
        for (leaf, guard) in self.algebra().cases(address, MOST_ADDRESSES) {
            let mut add = |this: &mut Self, found: Finding| {
                (holds, object) =
                    (this.algebra().add_case(holds, found.0, guard), this.algebra().add_case(object, found.1, guard));
            };
            match leaf.pointer().targets() {
                None => {
                    let is_well = leaf.shape != Shape::Nothing && unlisted(self);
                    add(self, (if is_well { yes } else { unknown }, unknown));
                }
                Some(targets) => {
                    if leaf.pointer().null.is_some() {
                        add(self, (yes, Term::BOTTOM));
                    }
                    for &target in targets {
                        let found = ask(self, target);
                        add(self, found);
                    }
                }
            }
        }
        (address, (holds, object))
    }

    fn is_alive(&mut self, state: &State, storage: Storage) -> Finding {
        let Some(life) = state.cells.life(storage) else {
            return (
                self.solver.algebra.truth(self.world.is_always_live(storage.object).then_some(true)),
                self.solver.algebra.unknown,
            );
        };
        let (mut is_alive, pointers) = (self.algebra().map(Step::IsAlive, life), self.world.pointers);
        if pointers.region_touches(pointers.freed_by_handlers(), storage.object, 0, i64::MAX) {
            let algebra = self.algebra();
            is_alive = algebra.store.substitute(is_alive, &[(algebra.truth(Some(true)), algebra.unknown)]);
        }
        (is_alive, life)
    }

    fn answer_alive(&mut self, state: &State, site: ValueId, pointer: ValueId) {
        if self.is_asked(site, Kind::UseAfterFree) {
            let unlisted = |this: &mut Self| {
                let base = this.body.base_of(pointer);
                this.library_room(base).is_some_and(|room| room.is_lasting)
                    || this.world.command_line.is_some_and(|(_, argv)| argv == base)
                    || this.all_objects(pointer, |world, object| world.is_always_live(object))
            };
            let (address, found) =
                self.for_targets(state, pointer, |this, it| this.is_alive(state, it.storage), unlisted);
            self.answer(state, site, Kind::UseAfterFree, address, self.solver.algebra.unknown, found);
            self.answer_if_freed(state, site, Kind::UseAfterFree, pointer, found.0);
        }
    }

    fn all_objects(&self, pointer: ValueId, holds: impl Fn(&crate::solve::world::World, ObjectId) -> bool) -> bool {
        let locations = self.world.pointers.locations(self.world.pointers.targets(pointer));
        !locations.is_empty() && locations.iter().all(|location| holds(self.world, location.object))
    }

    fn answer_free(&mut self, state: &State, site: ValueId, pointer: ValueId, family: Family) {
        let ask = |this: &mut Self, target: Target| {
            let (is_heap, unknown) =
                (matches!(this.world.kind(target.storage.object), ObjectKind::Heap(_)), this.solver.algebra.unknown);
            match target.offsets {
                _ if is_heap && !this.world.is_of_family(target.storage.object, family) => (unknown, unknown),
                Offsets::ZERO if is_heap && target.storage.is_named() => this.is_alive(state, target.storage),
                offsets if is_heap && offsets.contains(Offsets::ZERO) => (unknown, unknown),
                // A test against a small buffer's address, as in `std::string`, cannot rule out a block without a name.
                _ if !is_heap && !this.world.is_single(target.storage) => (unknown, unknown),
                _ => (this.solver.algebra.truth(Some(false)), unknown),
            }
        };
        let (address, (mut holds, life)) = self.for_targets(state, pointer, ask, |_| false);
        if self.algebra().flat(address).pointer().null.is_some_and(|offsets| offsets != Offsets::ZERO) {
            holds = self.solver.algebra.unknown;
        }
        self.answer(state, site, Kind::DoubleFree, address, self.solver.algebra.unknown, (holds, life));
        self.answer_if_freed(state, site, Kind::DoubleFree, pointer, holds);
    }
}
