//! Which stores may be read.

use super::Liveness;
use super::problem::is_direct;
use crate::dataflow::address::split;
use crate::dataflow::engine::ProcedureId;
use crate::dataflow::lines::is_parameter_spill;
use crate::dataflow::slots::{Access, SlotsId, UNFOLLOWED};
use crate::dataflow::{Step, Supergraph};
use crate::ir::{Op, Ordering, Program, ValueId};
use crate::models::Role;
use cranelift_entity::SecondaryMap;
use fixedbitset::FixedBitSet;
use rustc_hash::{FxHashMap, FxHashSet};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Usage {
    MayBeRead,
    NeverRead,
    Unreachable,
}

/// An `Op::Store` or an `Op::Write`.
#[derive(Clone, Copy, Debug)]
pub struct Store {
    pub site: ValueId,
    pub usage: Usage,
    /// The compiler made it up, as for a parameter or a function's result.
    pub is_implicit: bool,
}

impl Liveness<'_> {
    /// Every store of the program, in order. All that are never read can be removed together.
    pub fn stores(mut self) -> Vec<Store> {
        let Supergraph { program, graph, .. } = self.supergraph;
        let mut usages = SecondaryMap::with_default(Usage::Unreachable);
        for procedure in graph.procedures.keys() {
            let is_store = |&site: &ValueId| matches!(program.values[site].op, Op::Store { .. });
            let sites = graph.procedures[procedure].steps().filter_map(|step| step.value()).filter(is_store);
            let written: FxHashMap<ValueId, SlotsId> = sites
                .filter_map(|site| {
                    Some((site, self.problem.slots.touched(self.supergraph, Step::Instruction(site), Access::Write)?))
                })
                .collect();
            self.for_each_step(procedure, |step, _, after| {
                let Step::Instruction(site) = *step else { return };
                let is_read = match program.values[site].op {
                    Op::Write { variable, .. } => after[self.problem.variable_bits[variable] as usize],
                    Op::Store { address, ordering: Ordering::Plain, .. } => {
                        self.may_be_read(procedure, written[&site], is_direct(program, address), after)
                    }
                    _ => true,
                };
                usages[site] = if is_read { Usage::MayBeRead } else { Usage::NeverRead };
            });
        }
        let stores = program.values.iter().filter(|(_, it)| matches!(it.op, Op::Store { .. } | Op::Write { .. }));
        let lists = argument_lists(self.supergraph);
        stores
            .map(|(site, _)| Store { site, usage: usages[site], is_implicit: is_implicit(program, site, &lists) })
            .collect()
    }

    fn may_be_read(&self, procedure: ProcedureId, written: SlotsId, is_direct: bool, after: &FixedBitSet) -> bool {
        let (slots, written) = (&self.problem.slots, &self.problem.slots[written]);
        let is_unfollowed = written.is_clear() || written[UNFOLLOWED] || !written.is_disjoint(&slots.always_live);
        is_unfollowed
            || self.problem.own_bits(procedure, written).any(|own| after[own])
            || !is_direct && !written.is_disjoint(after)
    }
}

/// The lists of variadic arguments, which the compiler advances by stores.
fn argument_lists(supergraph: &Supergraph) -> FxHashSet<ValueId> {
    let list = |(_, step)| match step {
        Step::Library { call, callee }
            if matches!(supergraph.model(callee).role, Some(Role::VaStart | Role::VaCopy)) =>
        {
            Some(split(supergraph.program, *supergraph.call(call)?.args.first()?).0)
        }
        _ => None,
    };
    supergraph.steps().filter_map(list).collect()
}

fn is_implicit(program: &Program, site: ValueId, argument_lists: &FxHashSet<ValueId>) -> bool {
    let has_lines = program.function_of(site).is_some_and(|function| program.functions[function].place.is_some());
    let is_made_up = match program.values[site].op {
        Op::Write { variable, .. } => {
            program.variables[variable].artificial || program.variables[variable].ty.is_none()
        }
        Op::Store { address, .. } => argument_lists.contains(&split(program, address).0),
        _ => false,
    };
    has_lines && (is_made_up || program.values[site].place.is_none() || is_parameter_spill(program, site))
}
