//! Whether an access lies inside its object.

use super::Evaluation;
use super::extents::LibraryRoom;
use super::strings::ENDLESS;
use crate::chi::Term;
use crate::config::Kind;
use crate::domain::{Int, Leaf, Offsets, Storage, Target};
use crate::ir::{Op, Type, ValueId};
use crate::models::Size;
use crate::solve::leaves::{Step, fits};
use crate::solve::state::State;

impl Evaluation<'_, '_> {
    /// `size` is the extent again, in terms of some arguments.
    pub(super) fn answer_bounds(
        &mut self,
        state: &State,
        site: ValueId,
        pointer: ValueId,
        extent: Term,
        size: (&[ValueId], Size),
    ) {
        if !self.is_asked(site, Kind::Bounds) {
            return;
        }
        let ask = |this: &mut Self, target: Target| {
            let size = this.size_of_block(state, target.storage);
            (this.algebra().apply(Step::Fits(target.offsets), size, extent), size)
        };
        let (address, found) =
            self.for_targets(state, pointer, ask, |this| this.fits_every_location(state, pointer, extent));
        let holds = self.algebra().truth(Some(true));
        let is_shown = self.solver.algebra.has(found.0, Leaf::VAGUE)
            && !self.body.is_shown_by_earlier(site, Kind::Bounds)
            && self.fits_by_relations(state, pointer, size.0, size.1);
        self.answer(state, site, Kind::Bounds, address, extent, if is_shown { (holds, found.1) } else { found });
    }

    /// By the pointer analysis's targets of the address's base, and what is known here of the distance from it.
    fn fits_every_location(&mut self, state: &State, pointer: ValueId, extent: Term) -> bool {
        let (mut base, mut distance) = (self.body.leader(pointer), Offsets::ZERO);
        while let Op::Offset { base: inner, bytes, ref indices, .. } = self.program.values[base].op {
            distance = distance.plus(Offsets::exactly(bytes));
            for index in indices {
                let Type::Int(bits) = self.program.values[index.value].ty else { return false };
                let steps = self.get(state, index.value);
                distance = distance.plus(Offsets::scaled(&self.algebra().flat(steps).int(bits), index.scale));
            }
            base = self.body.leader(inner);
        }
        let extent = self.algebra().flat(extent).int(64);
        if let Some(LibraryRoom { before, after, .. }) = self.library_room(base) {
            let size = Int::constant(64, u128::from(before) + u128::from(after));
            return fits(distance.plus(Offsets::exactly(before.into())), &size, &extent) == Some(true);
        }
        let locations = self.world.pointers.locations(self.world.pointers.targets(base));
        !locations.is_empty()
            && locations.iter().all(|location| {
                let size = self.size_of_block(state, Storage::any_of(location.object));
                let size = self.algebra().flat(size).int(64);
                fits(location.offsets().plus(distance), &size, &extent) == Some(true)
            })
    }

    /// A read up to the terminator stays inside if a terminator is known, as that was written inside.
    pub(super) fn answer_terminated(&mut self, state: &State, site: ValueId, pointer: ValueId, extent: Term) {
        if !self.is_asked(site, Kind::Bounds) {
            return;
        }
        let is_terminated = |this: &mut Self, target: Target| {
            this.length_at(state, target).is_some_and(|length| length.unsigned_bounds().1 < ENDLESS)
        };
        let ask = |this: &mut Self, target: Target| {
            let (size, one) = (this.size_of_block(state, target.storage), this.algebra().number(1));
            let starts_inside = this.algebra().apply(Step::Fits(target.offsets), size, one);
            let algebra = &this.solver.algebra;
            let doubt = [(algebra.truth(Some(true)), algebra.unknown)];
            (
                if is_terminated(this, target) {
                    starts_inside
                } else {
                    this.algebra().store.substitute(starts_inside, &doubt)
                },
                size,
            )
        };
        let unlisted = |this: &mut Self| {
            let locations = this.world.pointers.locations(this.world.pointers.targets(pointer));
            let target =
                |it: &crate::pointer::Location| Target { storage: Storage::any_of(it.object), offsets: it.offsets() };
            !locations.is_empty()
                && locations.iter().all(|it| this.world.is_constant(it.object) && is_terminated(this, target(it)))
        };
        let (address, mut found) = self.for_targets(state, pointer, ask, unlisted);
        if self.solver.algebra.has(found.0, Leaf::VAGUE)
            && self.fits_by_relations(state, pointer, &[pointer], Size::String(0))
        {
            found.0 = self.algebra().truth(Some(true));
        }
        self.answer(state, site, Kind::Bounds, address, extent, found);
    }
}
