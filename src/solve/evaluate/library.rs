//! Calls of functions that have a model.

use super::access::Written;
use super::strings::ENDLESS;
use super::{Evaluation, Event};
use crate::chi::Term;
use crate::domain::{Int, Offsets, Pointer, Shape};
use crate::ir::{Call, Type, ValueId};
use crate::models::{Bound, Content, Model, Range, Read, Role, Size, Source, Write};
use crate::solve::leaves::Step;
use crate::solve::state::{Arm, Span, State};
use smallvec::SmallVec;

/// A call, with its model.
#[derive(Clone, Copy)]
pub struct Modelled<'a> {
    pub site: ValueId,
    pub call: &'a Call,
    pub model: &'a Model,
}

impl Evaluation<'_, '_> {
    /// The state after the call, with its result. `None` if it does not return.
    pub(super) fn call_model(&mut self, mut state: State, modelled: Modelled) -> Option<Arm> {
        let Modelled { site, call, model } = modelled;
        match model.role {
            Some(Role::Assume) => {
                let guard = state.guard;
                state = self.assuming(&state, self.program.values[site].block?, call.args[0], true)?;
                self.end_paths(&state, guard, site);
            }
            Some(Role::LifetimeStart) => self.restart_life(&mut state, *call.args.last()?),
            Some(Role::LifetimeEnd) => self.end_life(&mut state, site, *call.args.last()?, true),
            Some(Role::StackRestore) => self.restore_stack(&mut state, site),
            _ => {}
        }
        // Sizes, copied bytes and the result all come from memory as it was before the call.
        let before = state.clone();
        if has_other_effects(model) {
            self.forget_effects(&mut state, site);
        } else if !model.keeps_errno && model.allocates.is_none() && model.frees.is_none() {
            // It may have rewritten a string of the library's own.
            self.forget_lengths(&mut state, self.world.pointers.call_writes(site));
        }
        if let Some(assigned) = model.assignments(self.program, call) {
            return self.scan(&state, modelled, &assigned);
        }
        self.write_as_modelled(&before, &mut state, modelled);
        if model.never_returns {
            return None;
        }
        let result = self.modelled_result(&before, modelled);
        match &model.allocates {
            Some(allocation) => self.allocate(&before, state, modelled, allocation, result),
            None => {
                self.free_as_modelled(&mut state, modelled, true);
                self.end_string(&before, Arm::new(state, result), modelled)
            }
        }
    }

    fn write_as_modelled(&mut self, before: &State, state: &mut State, modelled: Modelled) {
        let Modelled { site, call, model } = modelled;
        let (region, unknown) = (self.world.pointers.call_writes(site), self.solver.algebra.unknown);
        let mut anywhere_in: SmallVec<[ValueId; 2]> = SmallVec::new();
        let mut is_indirect = false;
        for write in &model.writes {
            match write.access.pointer {
                Source::Argument(index) => self.write_argument(before, state, modelled, call.args[index], write),
                Source::Inside(index) | Source::Around(index) => anywhere_in.push(call.args[index]),
                Source::Held(_) | Source::Kept(_) => is_indirect = true,
                Source::Outside => self.clobber(state, region),
                _ => {}
            }
        }
        if matches!(model.role, Some(Role::VaStart | Role::VaCopy)) {
            anywhere_in.push(call.args[0]);
        }
        if let Some(tail) = model.tail {
            let writes = tail.writes(self.program, call).is_some();
            anywhere_in.extend(tail.list.map(|list| call.args[list]));
            is_indirect |= writes && tail.list.is_some();
            let is_pointer = |&it: &ValueId| self.program.values[it].ty == Type::Pointer;
            for pointer in call.args[model.parameters..].iter().copied().filter(is_pointer).filter(|_| writes) {
                self.write(state, site, pointer, self.bytes_written(Offsets::ONWARDS, unknown), region);
            }
        }
        for pointer in anywhere_in {
            self.write(state, site, pointer, self.bytes_written(Offsets::ANY, unknown), region);
        }
        if is_indirect {
            self.clobber(state, region);
            self.events.extend(self.solver.records_memory().then_some(Event::Scribble(region)));
        }
    }

    fn write_argument(
        &mut self,
        before: &State,
        state: &mut State,
        modelled: Modelled,
        pointer: ValueId,
        write: &Write,
    ) {
        let Modelled { site, model, .. } = modelled;
        let region = self.world.pointers.call_writes(site);
        let extent = self.extent_of(before, modelled, write.access);
        let extent = self.algebra().flat(extent).int(64);
        let (least, most) = extent.unsigned_bounds();
        // A callback may write there after the function itself has.
        let certain = write.access.exact && model.callbacks.is_empty() && model.writes.len() == 1;
        let nullable = write.access.nullable;
        let whole = |size: u32, ty, value| Written { beyond: Offsets::ZERO, size, ty, value, certain, nullable };
        if let Some(size) = extent.as_constant().filter(|&it| write.access.exact && it < Span::END.into()) {
            if size > 0 {
                let (ty, value) = self.modelled_content(before, modelled, &write.content, size as u32);
                self.write(state, site, pointer, whole(size as u32, ty, value), region);
            }
            return;
        }
        // Every length is a multiple of this, so what is filled is filled in whole chunks.
        let is_fill = write.access.exact && matches!(write.content, Content::Zeros | Content::Fill(_));
        let (first, _, stride) = extent.signed_progression();
        let chunk = if is_fill { 1 << (first as u128 | stride | 16).trailing_zeros() } else { 1 };
        let (ty, value) = match write.content {
            Content::Zeros | Content::Fill(_) if is_fill => {
                self.modelled_content(before, modelled, &write.content, chunk)
            }
            Content::Copy(_) | Content::Mixed(_)
                if !matches!(write.access.size, Size::String(_) | Size::Joined { .. }) =>
            {
                (Type::Bytes(1), Term::TOP)
            }
            _ => (Type::Bytes(1), self.solver.algebra.unknown),
        };
        let beyond = Offsets::between(0, (most.min(ENDLESS) as i128 - i128::from(chunk)).max(0), chunk.into());
        self.write(state, site, pointer, Written { beyond, size: chunk, ty, value, certain: false, nullable }, region);
        if certain && (1..Span::END.into()).contains(&least) && value != Term::TOP {
            self.write(state, site, pointer, whole(least as u32, Type::Bytes(least as u32), value), region);
        }
        if let (true, &Content::Copy(source), Size::String(measured)) = (certain, &write.content, write.access.size) {
            let address = self.get(state, pointer);
            let target = self.algebra().flat(address).pointer().sole_target();
            if let Some(target) = target.filter(|_| source == measured && least > 0 && most < ENDLESS) {
                let last = Offsets::between(least as i128 - 1, most as i128 - 1, 1);
                self.terminate(state, target.storage, target.offsets.plus(last));
            }
        }
    }

    /// What so many bytes hold after a write.
    fn modelled_content(&mut self, before: &State, modelled: Modelled, content: &Content, size: u32) -> (Type, Term) {
        let (ty, call) = (Type::Bytes(size), modelled.call);
        let value = match content {
            Content::Zeros => self.algebra().leaf(Shape::Filled(0)),
            &Content::Fill(index) => {
                let byte = self.get(before, call.args[index]);
                self.algebra().map(Step::Repeat, byte)
            }
            &Content::Copy(index) => {
                let source = self.get(before, call.args[index]);
                self.read(before, call.args[index], source, ty)
            }
            Content::Pointers(sources) if size == self.program.size_of(Type::Pointer) => {
                return (Type::Pointer, self.pointer_from(before, modelled, sources));
            }
            Content::Mixed(_) | Content::Unwritten => Term::TOP,
            _ => self.solver.algebra.unknown,
        };
        (ty, value)
    }

    /// One of the sources. A fresh block is known only to the pointer analysis here.
    fn pointer_from(&mut self, state: &State, Modelled { call, model, .. }: Modelled, sources: &[Source]) -> Term {
        let mut sum = Term::BOTTOM;
        for &source in sources {
            let term = match source {
                Source::Null => self.algebra().leaf(Pointer::null()),
                Source::Argument(index) => self.get(state, call.args[index]),
                Source::Inside(index) | Source::Around(index) => {
                    let least = if matches!(source, Source::Inside(_)) { 0 } else { -(ENDLESS as i128) };
                    let is_string = |read: &Read| read.access.size == Size::String(index) && least == 0;
                    let most = if model.reads.iter().any(is_string) {
                        self.bound(state, call, Bound::Length(index)).1
                    } else {
                        ENDLESS as i128
                    };
                    let distance = self.algebra().leaf(Int::signed_range(64, least, most));
                    let base = self.get(state, call.args[index]);
                    self.algebra().apply(Step::Advance { scale: 1, bits: 64, inbounds: true }, base, distance)
                }
                Source::Library { .. } | Source::Fresh => self.algebra().leaf(Pointer::NOT_NULL),
                Source::Held(_) | Source::Kept(_) | Source::Outside => self.solver.algebra.unknown,
            };
            sum = self.algebra().add_case(sum, term, Term::REACHED);
        }
        Some(self.settle(state, sum)).filter(|&sum| sum != Term::BOTTOM).unwrap_or(self.solver.algebra.unknown)
    }

    fn modelled_result(&mut self, before: &State, Modelled { site, call, model }: Modelled) -> Term {
        let ty = self.program.values[site].ty;
        match (ty, &model.returns[..], model.range) {
            (Type::Pointer, sources, _) => self.pointer_from(before, Modelled { site, call, model }, sources),
            (_, &[Source::Argument(index)], _) if self.program.values[call.args[index]].ty == ty => {
                self.get(before, call.args[index])
            }
            (Type::Int(64), ..) if model.role == Some(Role::StringLength) => self.string_length(before, call.args[0]),
            (Type::Int(64), ..) if model.role == Some(Role::WideStringLength) => self.wide_length(before, call.args[0]),
            (_, _, Some(range)) => self.result_within(before, Modelled { site, call, model }, range),
            _ => self.solver.algebra.unknown,
        }
    }

    pub(super) fn result_within(
        &mut self,
        before: &State,
        Modelled { site, call, .. }: Modelled,
        range: Range,
    ) -> Term {
        let Type::Int(bits @ ..=64) = self.program.values[site].ty else { return self.solver.algebra.unknown };
        let (low, high) = (self.bound(before, call, range.low).0, self.bound(before, call, range.high).1);
        let fits =
            low <= high && if low < 0 { low >= -(1 << (bits - 1)) && high < 1 << (bits - 1) } else { high < 1 << bits };
        match (fits, low < 0) {
            (true, true) => self.algebra().leaf(Int::signed_range(bits, low, high)),
            (true, false) => self.algebra().leaf(Int::unsigned_range(bits, low as u128, high as u128)),
            (false, true) if low > -(1 << (bits - 1)) => {
                self.algebra().leaf(Int::signed_range(bits, low, (1 << (bits - 1)) - 1))
            }
            _ => self.solver.algebra.unknown,
        }
    }
}

/// Whether code other than the function's own may run, or be seen to have run.
fn has_other_effects(model: &Model) -> bool {
    !model.callbacks.is_empty() || model.synchronises || model.runs_outside_code
}
