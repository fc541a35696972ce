//! What each step and each call does to the live bits.
//!
//! A fact has a bit for each slot, and then its function's own bits, which calls pass by: one for each promoted
//! variable, and a second one for each slot of the function's frame. The second bit speaks of this call's instance of
//! the slot and the first of any instance. So a store to a local is seen to replace it even in a recursion, while a
//! store through a pointer replaces only what exists once.

use crate::dataflow::address::split;
use crate::dataflow::bits::{copy_shared, resized, unite};
use crate::dataflow::engine::{BitProblem, Call, Direction, Problem, ProcedureId};
use crate::dataflow::slots::{Access, Slots, SlotsId, access_of, frame_of};
use crate::dataflow::supergraph::{Step, Supergraph, shares_control};
use crate::ir::{Constant, Op, Ordering, Program, ValueId, VariableId};
use crate::models::{Role, Size, Source};
use cranelift_entity::{EntityRef, SecondaryMap};
use fixedbitset::FixedBitSet;
use rustc_hash::FxHashMap;
use smallvec::SmallVec;
use std::ops::Range;

type Bits = SmallVec<[u32; 4]>;

#[derive(Default)]
struct Effect {
    kills: Bits,
    reads: Bits,
    reads_slots: Option<SlotsId>,
}

/// The bits of one procedure that follow those of the slots.
#[derive(Clone, Default)]
pub(super) struct Locals {
    pub(super) frame: Range<usize>,
    pub(super) variables: Box<[VariableId]>,
    /// The slots of the frame that have no other instance.
    single: Box<[usize]>,
}

pub struct LiveProblem<'a> {
    pub slots: Slots<'a>,
    pub(super) locals: SecondaryMap<ProcedureId, Locals>,
    pub(super) variable_bits: SecondaryMap<VariableId, u32>,
    effects: FxHashMap<Step, Effect>,
    /// By instruction, whether one of its steps has an effect. Most have none.
    has_effect: FixedBitSet,
    /// For a call, the slots of the caller's frame that it may read.
    frame_reads: FxHashMap<ValueId, Bits>,
    pub(super) read_outside: FixedBitSet,
}

/// Whether an address is plainly in the frame of the call that computes it.
pub(super) fn is_direct(program: &Program, address: ValueId) -> bool {
    frame_of(program, split(program, address).0).is_some()
}

impl<'a> LiveProblem<'a> {
    pub fn new(supergraph: &Supergraph<'a>) -> Self {
        let Supergraph { program, pointers, .. } = *supergraph;
        let slots = Slots::new(supergraph);
        let (mut locals, mut variable_bits) = (SecondaryMap::new(), SecondaryMap::new());
        for (procedure, function) in supergraph.functions.iter().filter_map(|(id, it)| Some((id, (*it)?))) {
            let (frame, mut variables) = (slots.of_frame(function), Vec::new());
            for value in program.functions[function].values.iter() {
                if let Op::Read { variable, .. } | Op::Write { variable, .. } = program.values[value].op
                    && variable_bits[variable] == 0
                {
                    variable_bits[variable] = (slots.len() + frame.len() + variables.len()) as u32;
                    variables.push(variable);
                }
            }
            let single = frame.clone().filter(|&slot| slots.is_single(slot)).collect();
            locals[procedure] = Locals { frame, variables: variables.into(), single };
        }
        let (effects, frame_reads, read_outside) = (<_>::default(), <_>::default(), slots.escaped.clone());
        let has_effect = FixedBitSet::with_capacity(program.values.len());
        let mut problem = Self { slots, locals, variable_bits, effects, has_effect, frame_reads, read_outside };
        for (procedure, step) in supergraph.steps() {
            let effect = problem.effect_of(supergraph, procedure, step);
            if !effect.kills.is_empty() || !effect.reads.is_empty() || effect.reads_slots.is_some() {
                problem.effects.insert(step, effect);
                problem.has_effect.extend(step.value().map(ValueId::index));
            }
        }
        for call in supergraph.graph.procedures.values().flat_map(|procedure| procedure.calls()) {
            if let Some(site) = call.site.value().filter(|_| !problem.locals[call.caller].frame.is_empty()) {
                let read = problem.slots.in_region(pointers.call_reads(site), Access::Read);
                let is_read = |&slot: &usize| problem.slots[read][slot] || problem.slots.published[slot];
                let frame = problem.locals[call.caller].frame.clone();
                let slots = frame.filter(|slot| is_read(slot) || problem.read_outside[*slot]);
                problem.frame_reads.insert(site, slots.map(|slot| slot as u32).collect());
            }
        }
        problem
    }

    /// The second bit of a slot of the procedure's frame.
    pub(super) fn own_bit(&self, procedure: ProcedureId, slot: usize) -> Option<usize> {
        let frame = &self.locals[procedure].frame;
        frame.contains(&slot).then(|| self.slots.len() + slot - frame.start)
    }

    pub(super) fn own_bits<'s>(
        &'s self,
        procedure: ProcedureId,
        set: &'s FixedBitSet,
    ) -> impl Iterator<Item = usize> + 's {
        let frame = self.locals[procedure].frame.clone();
        frame.filter(|&slot| set[slot]).filter_map(move |slot| self.own_bit(procedure, slot))
    }

    fn effect_of(&mut self, supergraph: &Supergraph, procedure: ProcedureId, step: Step) -> Effect {
        let program = supergraph.program;
        let mut effect =
            Effect { reads_slots: self.slots.touched(supergraph, step, Access::Read), ..Effect::default() };
        if let Some(read) = effect.reads_slots {
            effect.reads.extend(self.own_bits(procedure, &self.slots[read]).map(|bit| bit as u32));
        }
        if let Step::Instruction(value) = step {
            match program.values[value].op {
                Op::Read { variable, .. } => effect.reads.push(self.variable_bits[variable]),
                Op::Write { variable, .. } => effect.kills.push(self.variable_bits[variable]),
                Op::Load { address, .. } if is_direct(program, address) => effect.reads_slots = None,
                _ => {}
            }
        }
        let null_is_valid = supergraph.functions[procedure].is_some_and(|it| program.functions[it].null_is_valid);
        for (address, size) in replaced_by(supergraph, step).into_iter().filter(|_| !null_is_valid) {
            for slot in self.slots.covered(address, size) {
                let is_single = self.slots.is_single(slot);
                let own = self.own_bit(procedure, slot).filter(|_| is_single || is_direct(program, address));
                effect.kills.extend(own.into_iter().chain(is_single.then_some(slot)).map(|bit| bit as u32));
            }
        }
        effect
    }

    /// The slots of which some instance is live, in a set of `len` bits.
    pub(super) fn live_slots(&self, procedure: ProcedureId, fact: &FixedBitSet, len: usize) -> FixedBitSet {
        let mut live = resized(fact, self.slots.len(), len);
        let frame = self.locals[procedure].frame.clone();
        live.extend(frame.zip(self.slots.len()..).filter_map(|(slot, own)| fact[own].then_some(slot)));
        live
    }

    fn len(&self, procedure: ProcedureId) -> usize {
        self.slots.len() + self.locals[procedure].frame.len() + self.locals[procedure].variables.len()
    }

    /// What exists only in one call of a function is dead before its start and after its end.
    fn drop_frame(&self, callee: ProcedureId, fact: &mut FixedBitSet) {
        self.locals[callee].single.iter().for_each(|&slot| fact.remove(slot));
    }
}

/// The addresses and sizes of the bytes whose old contents are surely gone after the step.
fn replaced_by(supergraph: &Supergraph, step: Step) -> SmallVec<[(ValueId, u64); 1]> {
    let program = supergraph.program;
    match step {
        Step::Instruction(value) if matches!(program.values[value].op, Op::Store { ordering: Ordering::Plain, .. }) => {
            access_of(program, value).into_iter().filter(|&(_, size)| size != u64::MAX).collect()
        }
        Step::Library { call, callee } if !shares_control(supergraph.model(callee)) => {
            let (model, args) = (supergraph.model(callee), supergraph.call(call).map_or(&[][..], |call| &call.args));
            if matches!(model.role, Some(Role::LifetimeStart | Role::LifetimeEnd)) {
                let objects = args.last().filter(|&&object| frame_of(program, object).is_some());
                return objects.map(|&object| (object, u64::MAX)).into_iter().collect();
            }
            let sure = model.writes.iter().map(|write| write.access).filter(|access| access.exact && !access.nullable);
            sure.filter_map(|access| match (access.pointer, access.size) {
                (Source::Argument(pointer), Size::Bytes(size)) => Some((args[pointer], size)),
                (Source::Argument(pointer), Size::Argument(size)) => match program.constant(args[size])? {
                    &Constant::Int(size) => Some((args[pointer], size.try_into().ok()?)),
                    _ => None,
                },
                _ => None,
            })
            .collect()
        }
        _ => SmallVec::new(),
    }
}

impl Problem<Step> for LiveProblem<'_> {
    type Fact = FixedBitSet;
    const DIRECTION: Direction = Direction::Backward;

    fn bottom(&self, procedure: ProcedureId) -> FixedBitSet {
        FixedBitSet::with_capacity(self.len(procedure))
    }

    fn boundary(&self) -> FixedBitSet {
        self.bottom(ProcedureId::ROOT)
    }

    fn join(&self, fact: &mut FixedBitSet, other: &FixedBitSet) -> bool {
        unite(fact, other)
    }

    fn transfer(&self, procedure: ProcedureId, step: &Step, fact: &mut FixedBitSet) {
        if *step == Step::Outside {
            fact.union_with(&self.read_outside);
            fact.extend(self.own_bits(procedure, &self.read_outside));
        } else if step.value().is_some_and(|value| self.has_effect[value.index()])
            && let Some(effect) = self.effects.get(step)
        {
            effect.kills.iter().for_each(|&bit| fact.remove(bit as usize));
            effect.reads.iter().for_each(|&bit| fact.insert(bit as usize));
            effect.reads_slots.into_iter().for_each(|read| fact.union_with(&self.slots[read]));
        }
    }

    fn enter(&self, call: &Call<Step>, outer: &FixedBitSet) -> FixedBitSet {
        let mut inner = self.live_slots(call.caller, outer, self.len(call.callee));
        self.drop_frame(call.callee, &mut inner);
        inner
    }

    fn leave(&self, call: &Call<Step>, outer: &FixedBitSet, inner: &FixedBitSet) -> FixedBitSet {
        let mut fact = outer.clone();
        copy_shared(&mut fact, inner, self.slots.len());
        let reads = call.site.value().and_then(|site| self.frame_reads.get(&site)).map_or(&[][..], |reads| reads);
        for (slot, own) in self.locals[call.caller].frame.clone().zip(self.slots.len()..) {
            // The callee tells of all instances at once. One that it cannot read is live only if it was.
            let is_read = inner[slot] && reads.binary_search(&(slot as u32)).is_ok();
            [slot, own].into_iter().for_each(|bit| fact.set(bit, is_read || inner[slot] && outer[bit]));
        }
        self.drop_frame(call.callee, &mut fact);
        fact
    }
}

impl BitProblem<Step> for LiveProblem<'_> {
    fn shared_bits(&self) -> usize {
        self.slots.len()
    }
}
