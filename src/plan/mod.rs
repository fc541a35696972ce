//! What is asked about a program, and where precision will pay.
//!
//! A plan only ever withholds precision, so no choice of it can make a result unsound.

mod impact;
mod linear;
mod packs;
mod sites;
#[cfg(test)]
mod tests;

pub use linear::{Forms, Linear, Quantity};
pub use packs::{Room, select as select_packs};
pub use sites::{accesses_at, argument_accesses, is_direct, kinds_at};

use crate::config::{Config, ContextPolicy, FlowPolicy, Kind, Kinds};
use crate::ir::{FuncId, Function, Program, ValueId};
use crate::models::Models;
use crate::pointer::{ObjectId, Pointers};
use cranelift_entity::SecondaryMap;
use impact::Slice;

/// A call with more bodies to choose from gives none of them a context of its own.
pub const MOST_FOLLOWED: usize = 4;
/// The most contexts of one function.
const MOST_CONTEXTS: usize = 256;
/// The instructions that all contexts together may hold: so many, and so many more for each one of the program.
const ROOM: (usize, usize) = (100_000, 1);
/// In a program of fewer instructions, precision costs nothing, so everything is selected.
const SMALL: usize = 5_000;

pub struct Plan {
    /// `None` where there are no queries, or nothing to save: then everything is of interest.
    slice: Option<Slice>,
    flow: FlowPolicy,
    selects_contexts: bool,
    contexts: SecondaryMap<FuncId, u16>,
    pub is_small: bool,
}

/// What a plan selected, each count with the number that there were to choose from.
#[derive(Clone, Copy, Debug, Default)]
pub struct Selection {
    /// Of the sites of checks: those that precision may prove. Only where a pre-analysis ran.
    pub queries: Option<(usize, usize)>,
    pub functions_with_contexts: (usize, usize),
    pub functions_with_deep_terms: (usize, usize),
    pub objects_with_flow: (usize, usize),
    pub packs: usize,
}

impl Plan {
    pub fn new(program: &Program, models: &Models, pointers: &Pointers, config: &Config) -> Self {
        let bodies = || program.functions.iter().filter(|&(id, it)| it.has_body() && pointers.is_reachable(id));
        let total: usize = bodies().map(|(_, function)| function.values.len() + 1).sum();
        let selects_contexts = config.contexts == ContextPolicy::Selective;
        let selects = (selects_contexts || config.flow == FlowPolicy::Selective)
            && config.checks.with(Kind::DeadStore, false) != Kinds::NONE
            && total >= SMALL;
        let slice = selects.then(|| impact::slice(program, models, pointers, config.checks));
        let mut plan =
            Self { slice, flow: config.flow, selects_contexts, contexts: SecondaryMap::new(), is_small: total < SMALL };
        if config.contexts != ContextPolicy::None {
            let gains = |&(id, _): &(FuncId, &Function)| {
                !selects_contexts || plan.slice.as_ref().is_none_or(|it| it.functions.contains(id))
            };
            let gaining: Vec<_> = bodies().filter(gains).map(|(id, function)| (id, function.values.len())).collect();
            // Each function gets the same room, so the small ones, which gain most, get the most contexts.
            let fitting = |room: usize, size: usize| (room / (size + 20)).min(MOST_CONTEXTS);
            let needed = |room| gaining.iter().map(|&(_, size)| fitting(room, size) * size).sum::<usize>();
            let available = if plan.is_small { 10 * ROOM.0 } else { ROOM.0 + ROOM.1 * total };
            let rooms = (12..44).map(|step| (2 + step % 2) << (step / 2 - 1));
            let room = rooms.take_while(|&room| needed(room) <= available).last().unwrap_or(0);
            gaining.iter().for_each(|&(id, size)| plan.contexts[id] = fitting(room, size) as u16);
        }
        plan
    }

    /// How many contexts a function may have beside its general one.
    pub fn contexts(&self, function: FuncId) -> usize {
        self.contexts[function].into()
    }

    /// Whether calls that differ in this parameter are worth telling apart.
    pub fn tells_apart(&self, param: ValueId) -> bool {
        !self.selects_contexts || self.slice.as_ref().is_none_or(|slice| slice.has_value(param))
    }

    /// Whether what the object holds is followed from statement to statement.
    pub fn follows(&self, object: ObjectId) -> bool {
        match self.flow {
            FlowPolicy::None => false,
            FlowPolicy::Selective => self.slice.as_ref().is_none_or(|slice| slice.has_object(object)),
            FlowPolicy::All => true,
        }
    }

    /// Whether a function's terms get the full depth.
    pub fn is_deep(&self, function: FuncId) -> bool {
        self.slice.as_ref().is_none_or(|slice| slice.functions.contains(function))
    }

    pub fn selection(&self, program: &Program, pointers: &Pointers) -> Selection {
        let bodies =
            || program.functions.keys().filter(|&id| program.functions[id].has_body() && pointers.is_reachable(id));
        Selection {
            queries: self.slice.as_ref().map(|slice| (slice.promising, slice.queries)),
            functions_with_contexts: (bodies().filter(|&id| self.contexts(id) > 0).count(), bodies().count()),
            functions_with_deep_terms: (bodies().filter(|&id| self.is_deep(id)).count(), bodies().count()),
            objects_with_flow: (
                pointers.objects().filter(|&(id, _)| self.follows(id)).count(),
                pointers.objects().len(),
            ),
            packs: 0,
        }
    }
}
