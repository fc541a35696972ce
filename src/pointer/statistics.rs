//! Counts for `--stats`.

use super::{ObjectId, Pointers, TargetsId};
use crate::ir::{FuncId, Op, Program};
use crate::models::Models;
use rustc_hash::{FxHashMap, FxHashSet};
use std::cmp::Reverse;

#[derive(Clone, Debug, Default)]
pub struct Statistics {
    pub objects: usize,
    pub escaped_objects: usize,
    /// Objects whose offsets a budget joined.
    pub collapsed_objects: usize,
    /// If the solver ran out of steps: the objects of sets wider than this were taken to escape.
    pub widest_set: Option<usize>,
    /// A budget made some calls and accesses touch all of memory.
    pub has_coarse_effects: bool,
    /// Over the addresses of loads and stores, in objects. Outside memory counts as one.
    pub average_targets: f64,
    pub indirect_calls: usize,
    pub indirect_edges: usize,
    /// Declarations without a model, by the number of objects that are handed to them, most first.
    pub unmodelled: Vec<(FuncId, usize)>,
}

impl Pointers {
    /// Counts what is reachable.
    pub fn statistics(&self, program: &Program, models: &Models) -> Statistics {
        let count =
            |is_counted: &dyn Fn(ObjectId) -> bool| self.objects().skip(2).filter(|&(id, _)| is_counted(id)).count();
        let mut statistics = Statistics {
            objects: count(&|_| true),
            escaped_objects: count(&|object| self.escaped(object)),
            collapsed_objects: count(&|object| self.base.solution.solved.places.is_collapsed(object)),
            widest_set: self.base.solution.solved.widest_set,
            has_coarse_effects: self.effects.get().is_some_and(|effects| effects.is_coarsened),
            unmodelled: self.unmodelled(program, models),
            ..Statistics::default()
        };
        let mut addresses = FxHashMap::<TargetsId, usize>::default();
        for value in self.components().iter().flatten().flat_map(|&function| program.functions[function].values.iter())
        {
            match &program.values[value].op {
                Op::Load { address, .. } | Op::Store { address, .. } => {
                    *addresses.entry(self.targets(*address)).or_default() += 1
                }
                Op::Call(call) if !call.is_assembly && program.direct_callee(call).is_none() => {
                    statistics.indirect_calls += 1;
                    statistics.indirect_edges += self.callees(value).len();
                }
                _ => {}
            }
        }
        let targets: usize = addresses.iter().map(|(&id, accesses)| accesses * self.count_objects([id])).sum();
        statistics.average_targets = targets as f64 / addresses.values().sum::<usize>().max(1) as f64;
        statistics
    }

    fn unmodelled(&self, program: &Program, models: &Models) -> Vec<(FuncId, usize)> {
        let is_unmodelled = |&function: &FuncId| {
            !program.functions[function].has_body() && models.model(function).is_none() && self.is_reachable(function)
        };
        let cost = |function: FuncId| {
            let mut handed = FxHashSet::default();
            for &call in self.callers(function) {
                program.values[call].op.for_each_operand(|operand| handed.extend([self.targets(operand)]));
            }
            // The callee is an operand too.
            (function, self.count_objects(handed).saturating_sub(1))
        };
        let mut ranked: Vec<_> = program.functions.keys().filter(is_unmodelled).map(cost).collect();
        ranked.sort_unstable_by_key(|&(function, objects)| (Reverse(objects), function));
        ranked
    }

    fn count_objects(&self, sets: impl IntoIterator<Item = TargetsId>) -> usize {
        let mut objects = super::sets::Mask::default();
        sets.into_iter()
            .for_each(|id| self.targets.for_each_location(id, |location| objects.insert(location.object.as_u32())));
        objects.len()
    }
}
