//! Live variables: those that some path may read before it replaces them.
//!
//! Another thread goes on from one of its synchronisations when ours reaches one. So what is live after any of them,
//! and is shared, is live before all of them. That takes a second round, which makes nothing more live after one.

mod problem;
mod stores;

pub use stores::{Store, Usage};

use super::bits::unite;
use super::engine::{ProcedureId, RestrictedContexts};
use super::lines::{Line, Lines};
use super::slots::{Access, Slots, UNFOLLOWED};
use super::{Step, Supergraph};
use crate::ir::{FuncId, VariableId};
use crate::pointer::{ObjectId, ObjectKind};
use fixedbitset::FixedBitSet;
use problem::{LiveProblem, Locals};

/// What a variable of the source has become.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Holder {
    Promoted(VariableId),
    Memory(ObjectId),
}

/// What is live at one point.
pub struct Live {
    /// The function's own variables.
    pub own: Vec<Holder>,
    /// Of any instance of their objects.
    pub(super) slots: FixedBitSet,
}

pub struct Liveness<'a> {
    supergraph: &'a Supergraph<'a>,
    pub(super) problem: LiveProblem<'a>,
    pub(super) solution: RestrictedContexts,
    /// What a function that may run on another thread touches, and can share.
    concurrent: FixedBitSet,
}

impl<'a> Liveness<'a> {
    pub fn solve(supergraph: &'a Supergraph<'a>) -> Self {
        let (mut problem, pointers) = (LiveProblem::new(supergraph), supergraph.pointers);
        let mut concurrent = problem.slots.empty();
        for region in
            supergraph.callbacks.iter().flat_map(|&it| [pointers.function_reads(it), pointers.function_writes(it)])
        {
            let touched = problem.slots.in_region(region, Access::Read);
            concurrent.union_with(&problem.slots[touched]);
        }
        concurrent.intersect_with(&problem.slots.published);
        let solution = RestrictedContexts::solve(&supergraph.graph, &problem);
        let mut liveness = Self { supergraph, problem, solution, concurrent };
        let awaited = liveness.awaited_by_other_threads();
        if unite(&mut liveness.problem.read_outside, &awaited) {
            liveness.solution.update(&supergraph.graph, &liveness.problem);
        }
        liveness
    }

    fn awaited_by_other_threads(&self) -> FixedBitSet {
        let mut awaited = self.problem.slots.empty();
        for (procedure, body) in &self.supergraph.graph.procedures {
            if !self.concurrent.is_clear() && body.steps().any(|step| *step == Step::Outside) {
                self.for_each_step(procedure, |step, _, after| {
                    if *step == Step::Outside {
                        awaited.union_with(&self.problem.live_slots(procedure, after, awaited.len()));
                    }
                });
            }
        }
        &awaited & &self.concurrent
    }

    fn for_each_step(&self, procedure: ProcedureId, visit: impl FnMut(&Step, &FixedBitSet, &FixedBitSet)) {
        let graph = &self.supergraph.graph;
        self.solution.frame(graph, &self.problem, procedure).for_each_step(graph, &self.problem, visit);
    }

    pub(super) fn slots(&mut self) -> &mut Slots<'a> {
        &mut self.problem.slots
    }

    pub(super) fn is_promoted(&self, variable: VariableId) -> bool {
        self.problem.variable_bits[variable] != 0
    }

    /// What may be read by other code than that on the path: outside code, other threads and signal handlers.
    pub(super) fn read_off_path(&self) -> FixedBitSet {
        &(&self.problem.slots.escaped | &self.concurrent) | &self.problem.slots.always_live
    }

    /// What is live before each line that is reached.
    pub fn by_line(&self, function: FuncId) -> Vec<(Line, Live)> {
        let Some(procedure) = self.supergraph.procedure_of(function) else { return Vec::new() };
        let (mut lines, problem) = (Lines::new(self.supergraph.program, function), &self.problem);
        let Locals { frame, variables, .. } = &problem.locals[procedure];
        self.for_each_step(procedure, |step, before, _| {
            let Some(line) = lines.starting_at(step) else { return };
            let mut slots = problem.live_slots(procedure, before, problem.slots.len());
            slots.union_with(&problem.slots.always_live);
            slots.insert(UNFOLLOWED);
            let promoted = variables.iter().zip(problem.slots.len() + frame.len()..).filter(|&(_, bit)| before[bit]);
            let mut own: Vec<_> = promoted.map(|(&variable, _)| Holder::Promoted(variable)).collect();
            let bits = frame.clone().zip(problem.slots.len()..);
            let in_frame = bits.filter(|&(slot, bit)| before[bit] || problem.slots.asynchronous[slot]);
            own.extend(in_frame.map(|(slot, _)| Holder::Memory(problem.slots.object_of(slot))));
            own.dedup();
            *line = Some(Live { own, slots });
        });
        lines.into_reached().collect()
    }

    /// The live variables, nearest first: the function's own, the globals that it names, other globals, and the locals
    /// of other functions. One may come more than once.
    pub fn variables<'s>(
        &'s self,
        function: FuncId,
        named: &'s [ObjectId],
        live: &'s Live,
    ) -> impl Iterator<Item = Holder> {
        let (slots, pointers) = (&self.problem.slots, self.supergraph.pointers);
        let named = named.iter().copied().filter(|&object| live.slots.contains_any_in_range(slots.of_object(object)));
        let frame = slots.of_frame(function);
        // A volatile local would be live in the whole program.
        let is_other = move |&slot: &usize| match pointers.object(slots.object_of(slot)).kind {
            ObjectKind::Stack(_) => !frame.contains(&slot) && !slots.asynchronous[slot],
            kind => matches!(kind, ObjectKind::Global(_)),
        };
        let others = live.slots.ones().filter(is_other).map(|slot| slots.object_of(slot));
        live.own.iter().copied().chain(named.chain(others).map(Holder::Memory))
    }
}
