//! All that a report is made from.

use super::Premises;
use super::words::Names;
use crate::chi::{Lattice, Term};
use crate::config::Config;
use crate::domain::Leaf;
use crate::ir::{FuncId, Op, Program, ValueId};
use crate::memory::{MemorySsa, Reaching, Subject};
use crate::models::Models;
use crate::pointer::{Location, ObjectId, Pointers, Region};
use crate::solve::{Budget, ContextId, Frame, Solution};

/// The results of an analysis, with the means to put them into words.
pub struct Facts<'a> {
    pub program: &'a Program,
    pub models: &'a Models,
    pub pointers: &'a Pointers,
    pub solution: &'a Solution,
    pub config: &'a Config,
    pub premises: Premises<'a>,
    pub names: Names<'a>,
}

impl Facts<'_> {
    /// Where a value may point: the targets of its leaves if they all list them, and else the pointer analysis's.
    pub fn locations(&self, value: ValueId) -> Vec<Location> {
        let solved = self.program.function_of(value).and_then(|function| self.solution.function(function));
        let joined = solved.and_then(|solved| self.joined(solved.merged.value(value)));
        let mut locations: Vec<Location> = match joined.as_ref().and_then(|leaf| leaf.pointer().targets()) {
            Some(targets) => targets.iter().map(|to| Location::new(to.storage.object, to.offsets)).collect(),
            None => self.pointers.locations(self.pointers.targets(self.program.carried(value))).to_vec(),
        };
        locations.dedup();
        locations
    }

    /// What an instruction yields or stores, or what a constant is.
    pub fn term_of(&self, frame: &Frame, value: ValueId) -> Term {
        match self.program.values[value].op {
            Op::Store { .. } if frame.value(value) == Term::BOTTOM => Term::BOTTOM,
            Op::Store { value: stored, .. } => self.solution.term(frame, stored),
            _ => self.solution.term(frame, value),
        }
    }

    /// Memory SSA, which is built when it is first asked for, and what it is of.
    pub fn memory(&self) -> (&MemorySsa, Subject<'_>) {
        let subject = Subject { program: self.program, models: self.models, pointers: self.pointers };
        (self.names.memo.memory.get_or_init(|| MemorySsa::new(subject)), subject)
    }

    /// For each of these loads, where the bytes that it yields may come from.
    pub fn reaching(&self, loads: &[ValueId]) -> Vec<Reaching> {
        let (memory, subject) = self.memory();
        memory.reaching(subject, loads)
    }

    /// What a term is without regard to paths; `None` if it is on no path.
    pub fn joined(&self, term: Term) -> Option<Leaf> {
        self.join_of(self.solution.terms.leaves(term))
    }

    pub fn budgets_exhausted(&self, function: FuncId) -> impl Iterator<Item = Budget> {
        let all = &self.solution.exhausted;
        let own = &all[all.partition_point(|&(other, _)| other < function)..];
        own.iter().take_while(move |&&(other, _)| other == function).map(|&(_, budget)| budget)
    }

    pub fn is_exhausted(&self, function: FuncId, budget: Budget) -> bool {
        self.budgets_exhausted(function).any(|exhausted| exhausted == budget)
    }

    /// What a function gave up, if anything. A limit takes all that a budget would.
    pub fn sacrifice(&self, function: FuncId) -> Option<String> {
        let joined = |nouns: &str| format!("(joined some {nouns} to stay within a budget)");
        if self.is_exhausted(function, Budget::Limit) {
            let limits = self.premises.limits_reached();
            return Some(format!("coarsened by the {limits} limit {}", joined(Budget::Limit.noun())));
        }
        let nouns: Vec<&str> = self.budgets_exhausted(function).map(Budget::noun).collect();
        (!nouns.is_empty()).then(|| joined(&nouns.join(" and ")))
    }

    /// The names of a region's objects. If outside code may touch it, that stands for all that have escaped.
    pub fn objects_in(&self, region: Region, from: FuncId) -> Vec<String> {
        let pointers = self.pointers;
        let is_open = pointers.region_objects(region).next() == Some(ObjectId::OUTSIDE);
        let name = |object| match object {
            ObjectId::OUTSIDE => Some("whatever outside code can reach".to_owned()),
            _ if is_open && pointers.escaped(object) => None,
            _ => Some(self.names.object(object, Some(from))),
        };
        pointers.region_objects(region).filter_map(name).collect()
    }

    pub(super) fn join_of(&self, leaves: impl IntoIterator<Item = Term>) -> Option<Leaf> {
        join_of(self.solution, leaves)
    }
}

pub(super) fn join_of(solution: &Solution, leaves: impl IntoIterator<Item = Term>) -> Option<Leaf> {
    leaves.into_iter().filter_map(|leaf| solution.terms.as_leaf(leaf).cloned()).reduce(|sum, leaf| sum.join(&leaf))
}

impl Budget {
    /// What there was too much of.
    pub fn noun(self) -> &'static str {
        match self {
            Budget::Contexts => "contexts",
            Budget::LoopRounds => "rounds of loops",
            Budget::Cells => "memory cells",
            Budget::Limit => "paths, rounds and contexts",
        }
    }
}

impl Frame {
    /// The contexts that a call may enter.
    pub fn entered_by(&self, call: ValueId) -> impl Iterator<Item = ContextId> {
        let from_it = &self.calls[self.calls.partition_point(|&(other, _)| other < call)..];
        from_it.iter().take_while(move |&&(other, _)| other == call).map(|&(_, context)| context)
    }
}
