//! Modelled calls that allocate and free.

use super::Evaluation;
use super::access::Written;
use super::library::Modelled;
use super::strings::ENDLESS;
use crate::chi::Term;
use crate::domain::{Leaf, Offsets, Pointer, Storage};
use crate::ir::{Call, Constant, Predicate, Type};
use crate::models::{Allocation, Certainty, Content, Delivery, Family, Size, Source};
use crate::solve::leaves::Step;
use crate::solve::state::{Arm, State};
use crate::solve::world::fresh_contents;

impl Evaluation<'_, '_> {
    /// An allocation decides between a block and null.
    pub(super) fn allocate(
        &mut self,
        before: &State,
        state: State,
        modelled: Modelled,
        allocation: &Allocation,
        result: Term,
    ) -> Option<Arm> {
        let Modelled { site, call, model } = modelled;
        let mut success = state.clone();
        let size = self.modelled_size(before, call, allocation.size);
        let contents = match allocation.content {
            Content::Copy(_) if matches!(allocation.size, Size::String(_)) => Leaf::UNKNOWN,
            _ => fresh_contents(allocation),
        };
        self.free_as_modelled(&mut success, modelled, true);
        let Some(object) = self.world.pointers.object_of(site) else { return Some(Arm::new(success, result)) };
        // The block is followed only where one known pointer is all that can point to it.
        let is_result = model.returns.contains(&Source::Fresh)
            && model.returns.iter().all(|it| matches!(it, Source::Fresh | Source::Null));
        let storage = if is_result || model.delivers.is_some() {
            self.create(&mut success, site, object, size, contents)
        } else {
            self.note_size(object, size);
            Storage::any_of(object)
        };
        if allocation.family != Family::EXCEPTION {
            self.answer_allocation(&success, storage);
        }
        if let Some(delivery) = model.delivers {
            let mut arms = vec![self.deliver(before, success, modelled, delivery, Some(storage))];
            if allocation.size != Size::Unknown && self.algebra().flat(size).int(64).contains(0) {
                arms.push(self.deliver(before, state.clone(), modelled, delivery, None));
            }
            // Even if allocations succeed, it may refuse its other arguments.
            arms.push(Arm::new(state, self.result_within(before, modelled, delivery.failure)));
            return self.one_of(site, arms);
        }
        if !is_result {
            return Some(Arm::new(success, result));
        }
        if let (Size::String(_), (1.., most @ ..ENDLESS)) =
            (allocation.size, self.algebra().flat(size).int(64).unsigned_bounds())
        {
            let least = self.algebra().flat(size).int(64).unsigned_bounds().0;
            if matches!(allocation.content, Content::Copy(_)) {
                self.terminate(&mut success, storage, Offsets::between(least as i128 - 1, most as i128 - 1, 1));
            }
        }
        self.note_size_is_possible(&mut success, call, allocation.size);
        let mut arms = vec![Arm::new(success, self.start_of(storage))];
        // `realloc(p, 0)` may free the block and yield null, which is no failure.
        let may_be_empty = model.frees.is_some() && self.algebra().flat(size).int(64).contains(0);
        let may_fail = allocation.may_fail && !self.world.config.allocations_succeed;
        if may_fail || may_be_empty || !allocation.may_fail && model.returns.contains(&Source::Null) {
            let mut failure = state;
            if may_be_empty || model.frees.is_some_and(|free| free.certainty != Certainty::OnSuccess) {
                self.free_as_modelled(&mut failure, modelled, false);
            }
            arms.push(Arm::new(failure, self.algebra().leaf(Pointer::null())));
        }
        self.one_of(site, arms)
    }

    /// The call succeeds, and stores the block's address or null.
    fn deliver(
        &mut self,
        before: &State,
        mut state: State,
        modelled @ Modelled { site, call, .. }: Modelled,
        delivery: Delivery,
        block: Option<Storage>,
    ) -> Arm {
        let value = self.algebra().leaf(block.map_or(Pointer::null(), |it| Pointer::to(it, Offsets::ZERO)));
        let (ty, size) = (Type::Pointer, self.program.size_of(Type::Pointer));
        let written = Written { beyond: Offsets::ZERO, size, ty, value, certain: true, nullable: false };
        self.write(&mut state, site, call.args[delivery.to], written, self.world.pointers.call_writes(site));
        Arm::new(state, self.result_within(before, modelled, delivery.success))
    }

    /// No block takes half the address space.
    fn note_size_is_possible(&mut self, state: &mut State, call: &Call, size: Size) {
        let is_positive = |index: usize| matches!(self.program.constant(call.args[index]), Some(Constant::Int(1..)));
        let count = match size {
            Size::Argument(count) => call.args[count],
            Size::Product(count, each) if is_positive(each) => call.args[count],
            Size::Product(each, count) if is_positive(each) => call.args[count],
            _ => return,
        };
        let ty = Type::Int(64);
        if self.program.values[count].ty == ty {
            let (old, zero) = (self.get(state, count), self.algebra().number(0));
            let possible = self.algebra().apply(Step::Refine { predicate: Predicate::Sge, ty, live: false }, old, zero);
            self.strengthen(state, count, possible);
        }
    }

    pub(super) fn free_as_modelled(
        &mut self,
        state: &mut State,
        Modelled { site, call, model }: Modelled,
        succeeded: bool,
    ) {
        let Some(free) = model.frees else { return };
        let certain = free.certainty == Certainty::Always || free.certainty == Certainty::OnSuccess && succeeded;
        match free.pointer {
            Source::Argument(index) => {
                self.end_life(state, site, call.args[index], certain);
                if certain {
                    self.note_freed(state, site, call.args[index]);
                }
            }
            _ => self.forget_effects(state, site),
        }
    }
}
