//! A call: which functions it enters on which paths, and what is left of the state when little is known of them.

use super::library::Modelled;
use super::{Evaluation, Event};
use crate::chi::Term;
use crate::domain::{Offsets, Storage};
use crate::ir::{Call, FuncId, Linkage, Op, Terminator, ValueId};
use crate::plan::MOST_FOLLOWED;
use crate::pointer::{ObjectKind, Region, TargetsId};
use crate::solve::state::{Arm, State};
use crate::solve::strays::Stray;
use crate::solve::{Decision, OUTCOMES};
use smallvec::SmallVec;

/// The functions that a call may enter on some paths.
struct Choice {
    guard: Term,
    callees: SmallVec<[FuncId; 2]>,
    /// It may also enter code that the module does not declare.
    is_open: bool,
}

impl Evaluation<'_, '_> {
    pub(super) fn call(&mut self, state: &mut State, site: ValueId, call: &Call) -> Term {
        let Some(block) = self.program.values[site].block else { return Term::TOP };
        self.loaded.clear();
        self.prepare_to_unwind(state, site, call);
        let mut arms: SmallVec<[Option<Arm>; 2]> = SmallVec::new();
        for choice in self.choices(state, site, call) {
            let guard = self.algebra().store.mask(state.guard, choice.guard);
            if guard != Term::BOTTOM {
                self.call_one_of(&State { guard, ..state.clone() }, site, call, &choice, &mut arms);
            }
        }
        self.loaded.clear();
        let arm = if arms.len() == 1 { arms.pop().flatten() } else { self.confluence(&arms, None) };
        let arm = arm.filter(|_| !call.promises.never_returns);
        let going_on = arm.as_ref().map_or(Term::BOTTOM, |arm| arm.state.guard);
        // Where a handler takes over, it has the blocks to answer for.
        let ends_paths =
            self.unwinding.is_none() && self.loses_paths(state, going_on, self.body.symbol(Decision::Outcome(site)));
        if ends_paths || self.holds_heap_blocks(state) && self.world.may_stop_in(site) {
            self.stop_in_call(state, site, call, block, ends_paths);
        }
        let Some(arm) = arm else { return Term::BOTTOM };
        *state = arm.state;
        self.note_wrapped_size(state, site, arm.values[0]);
        state.guard = self.solver.algebra.store.limit(state.guard, self.solver.algebra.guard_bounds());
        Some(self.settle(state, arm.values[0])).filter(|&it| it != Term::BOTTOM).unwrap_or_else(|| self.undefined())
    }

    fn prepare_to_unwind(&mut self, state: &State, site: ValueId, call: &Call) {
        let (world, Some(block)) = (self.world, self.program.values[site].block) else { return };
        let instructions = self.program.blocks[block].instructions;
        let is_invoke = matches!(self.program.blocks[block].terminator, Terminator::Invoke { .. })
            && instructions.position(site) + 1 == instructions.len();
        if !is_invoke && !self.solver.asks_for_leaks() {
            return;
        }
        let stays = |&callee: &FuncId| {
            let model = world.models.at_call(self.program, callee, call);
            model
                .is_some_and(|it| !it.may_unwind && it.callbacks.is_empty() && !it.runs_outside_code && !it.is_marker())
                || model.is_some_and(|it| it.is_marker() && !self.program.functions[callee].has_body())
        };
        let may_leave = !world.pointers.is_complete(site) || !world.pointers.callees(site).iter().all(stays);
        let may_unwind = may_leave && !call.promises.never_unwinds;
        if is_invoke && may_unwind {
            let mut unwinding = state.clone();
            self.forget_effects(&mut unwinding, site);
            self.unwinding = Some(unwinding);
        }
        if may_unwind && !is_invoke && !self.body.function.promises.never_unwinds || may_leave && world.has_long_jumps {
            self.abandon(state, block);
        }
    }

    fn choices(&mut self, state: &State, site: ValueId, call: &Call) -> SmallVec<[Choice; 1]> {
        let world = self.world;
        let possible = world.pointers.callees(site);
        let all = |guard| Choice { guard, callees: possible.into(), is_open: !world.pointers.is_complete(site) };
        if self.program.constant(call.callee).is_some() {
            return SmallVec::from_buf([all(Term::REACHED)]);
        }
        let function = |storage: Storage| match world.kind(storage.object) {
            ObjectKind::Function(function) => Some(function),
            _ => None,
        };
        let callee = self.get(state, call.callee);
        let cases = self.algebra().cases(callee, MOST_FOLLOWED);
        let choice = |(leaf, guard): (crate::domain::Leaf, Term)| {
            let listed: Option<SmallVec<_>> =
                leaf.pointer().targets().and_then(|all| all.iter().map(|it| function(it.storage)).collect());
            match listed {
                // The pointer analysis leaves out the functions that do not fit the call, and may count those that
                // have escaped as outside code.
                Some(mut callees) => {
                    let count = callees.len();
                    callees.retain(|callee| possible.binary_search(callee).is_ok());
                    Choice { guard, is_open: callees.len() < count && !world.pointers.is_complete(site), callees }
                }
                None => all(guard),
            }
        };
        cases.into_iter().map(choice).collect()
    }

    fn call_one_of(
        &mut self,
        state: &State,
        site: ValueId,
        call: &Call,
        choice: &Choice,
        arms: &mut SmallVec<[Option<Arm>; 2]>,
    ) {
        let (mut is_open, records) = (choice.is_open, self.solver.records_memory());
        let mut bodies: SmallVec<[FuncId; 2]> = SmallVec::new();
        for &callee in &choice.callees {
            let function = &self.program.functions[callee];
            if let Some(model) = self.world.models.at_call(self.program, callee, call) {
                let modelled = Modelled { site, call, model };
                if self.solver.has_questions() {
                    let first = self.events.len();
                    self.answer_call(state, modelled);
                    if choice.is_open || choice.callees.len() > 1 {
                        self.doubt_faults_since(first);
                    }
                }
                if !model.is_marker() || !function.has_body() {
                    arms.push(self.call_model(state.clone(), modelled));
                    continue;
                }
            }
            is_open |= !function.has_body() || function.linkage == Linkage::Replaceable;
            is_open |= self.world.pointers.yields_outside_blocks(site, callee);
            bodies.extend(self.solver.body(callee).map(|_| callee));
        }
        for &callee in bodies.iter().filter(|_| records) {
            let mut args = self.arguments(state, call, callee);
            args.iter_mut().for_each(|term| *term = self.solver.algebra.timeless(*term));
            self.solver.meet_callee(self.body.id, site, callee, &args);
            self.events.push(Event::Call { site, callee, args });
        }
        if bodies.len() > MOST_FOLLOWED || self.solver.is_surveying() && !bodies.is_empty() {
            arms.push(self.call_unfollowed(state, site, &bodies));
        } else {
            bodies.iter().for_each(|&callee| self.call_in_context(state, site, call, callee, arms));
        }
        if is_open {
            let mut after = state.clone();
            let result = self.call_outside(&mut after, site, &call.args);
            arms.push(Some(Arm::new(after, result)));
        }
    }

    /// A call of which only what holds for all calls of these functions is used.
    fn call_unfollowed(&mut self, state: &State, site: ValueId, callees: &[FuncId]) -> Option<Arm> {
        for &callee in callees {
            let context = (!self.solver.is_surveying()).then(|| self.solver.general_context(callee)).flatten();
            self.events.extend(context.map(|context| Event::Link { site, context, followed: false }));
        }
        self.return_as_surveyed(state.clone(), site, callees)
    }

    pub(super) fn return_as_surveyed(&mut self, mut state: State, site: ValueId, callees: &[FuncId]) -> Option<Arm> {
        let mut result = Term::BOTTOM;
        for &callee in callees {
            let returned = self.solver.surveyed_result(self.body.id, callee);
            let returned = self.received(site, callee, returned, &|storage| storage);
            result = self.algebra().store.join(result, returned);
        }
        self.forget_effects(&mut state, site);
        (result != Term::BOTTOM).then(|| Arm::new(state, result))
    }

    /// A callee's result as the caller sees it. `name` translates the named blocks.
    pub(super) fn received(
        &mut self,
        site: ValueId,
        callee: FuncId,
        result: Term,
        name: &impl Fn(Storage) -> Storage,
    ) -> Term {
        if result != Term::BOTTOM && self.program.functions[callee].result != self.program.values[site].ty {
            return self.solver.algebra.unknown;
        }
        let pointers = self.world.pointers;
        self.algebra().rename(result, &|it| {
            if it.is_named() { name(it) } else { Storage::any_of(pointers.renamed(site, it.object)) }
        })
    }

    /// A term for each of the callee's parameters.
    pub(super) fn arguments(&mut self, state: &State, call: &Call, callee: FuncId) -> Box<[Term]> {
        let params = self.program.functions[callee].params.iter().enumerate();
        let argument = |(index, param)| match self.passed(call, index, param) {
            Some(argument) => self.get(state, argument),
            None => self.solver.algebra.unknown,
        };
        params.map(argument).collect()
    }

    /// The argument that a parameter equals. A call through a pointer need not fit its callee.
    pub(super) fn passed(&self, call: &Call, index: usize, param: ValueId) -> Option<ValueId> {
        let param = &self.program.values[param];
        let is_copied = matches!(param.op, Op::Param { by_value: Some(_), .. });
        call.args.get(index).copied().filter(|&it| !is_copied && self.program.values[it].ty == param.ty)
    }

    pub(super) fn call_outside(&mut self, state: &mut State, site: ValueId, args: &[ValueId]) -> Term {
        self.forget_effects(state, site);
        let (pointers, unknown) = (self.world.pointers, self.solver.algebra.unknown);
        if self.solver.records_memory() && pointers.call_writes(site) != Region::EMPTY {
            // What an argument points to may be written without having escaped.
            for &pointer in args.iter().filter(|&&it| pointers.targets(it) != TargetsId::EMPTY) {
                self.events.push(Event::Write {
                    site,
                    pointer,
                    address: unknown,
                    beyond: Offsets::ANY,
                    size: 1,
                    value: unknown,
                });
            }
        }
        unknown
    }

    /// Drops what the call may change.
    pub(super) fn forget_effects(&mut self, state: &mut State, site: ValueId) {
        let pointers = self.world.pointers;
        self.clobber(state, pointers.call_writes(site));
        self.strays.frees.add(Stray::Within(pointers.call_frees(site)));
        self.free_blocks(state, site, pointers.call_frees(site), |_| true);
    }

    /// The join of the ways in which a call can end, under the call's own symbol.
    pub(super) fn one_of(&mut self, site: ValueId, mut arms: Vec<Arm>) -> Option<Arm> {
        if arms.len() <= 1 {
            return arms.pop();
        }
        let children: [_; OUTCOMES] = std::array::from_fn(|child| Some(arms[child.min(arms.len() - 1)].clone()));
        self.confluence(&children, self.body.symbol(Decision::Outcome(site)))
    }
}
