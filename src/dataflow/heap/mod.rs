//! Which links of the heap may still be read, after Khedker, Sanyal and Karkare, "Heap Reference Analysis Using Access
//! Graphs".
//!
//! [`explicit`] finds the paths that the program follows from each pointer. A link may also be read under another
//! name, so the graphs are closed under aliases before one is called dead: every node that any root of any frame on
//! the stack leads to counts for all the memory that its load may read. That covers every later read of a link that
//! exists now, but for the reads that no root accounts for, and those count everywhere. They are reads other than
//! plain loads of a pointer, the nodes of lost graphs, and what follows a link that something other than a plain store
//! may have written. Apart from all this, a link is dead if the analysis of live variables says so of its memory.

mod explicit;
mod graphs;
mod holdings;
mod links;
#[cfg(test)]
mod tests;

pub use links::{Link, Root, Status};

use super::bits::unite;
use super::engine::{ProcedureId, ValueContexts, sweep};
use super::live::Liveness;
use super::slots::{Access, SlotsId};
use super::supergraph::shares_control;
use super::{Step, Supergraph};
use crate::cfg::Adjacency;
use crate::ir::ValueId;
use crate::models::{Content, Model, Role};
use cranelift_entity::SecondaryMap;
use explicit::{Explicit, Roots, moves_link};
use fixedbitset::FixedBitSet;
use graphs::{GraphId, Graphs, Target};
use holdings::{Held, Holdings};
use rustc_hash::{FxHashMap, FxHashSet};
use std::cell::RefCell;
use std::collections::BTreeMap;
use std::rc::Rc;

/// The inputs that one function keeps apart.
const CONTEXT_BUDGET: usize = 12;

pub struct HeapLiveness<'a> {
    supergraph: &'a Supergraph<'a>,
    liveness: Liveness<'a>,
    explicit: Explicit<'a>,
    contexts: ValueContexts<Roots>,
    holdings: ValueContexts<Held>,
    /// The loads of links, by what they may read.
    loads: BTreeMap<SlotsId, Vec<ValueId>>,
    /// By slot, the keys of `loads` that have it.
    readers: Adjacency<SlotsId>,
    /// The graphs of what is loaded from where a store may write.
    after_store: FxHashMap<SlotsId, Rc<[GraphId]>>,
    /// What anything but a load of a link may read.
    read_in_bulk: FixedBitSet,
    /// That, and what the nodes of lost graphs may read.
    read_without_root: FixedBitSet,
    /// The lost graphs, and all that they lead to.
    lost: FxHashSet<GraphId>,
    read_from_graph: FxHashMap<GraphId, Rc<FixedBitSet>>,
    /// What the frames further up the stack may yet read.
    read_by_callers: SecondaryMap<ProcedureId, FixedBitSet>,
    trees: links::Trees,
}

fn writes_no_link(model: &Model) -> bool {
    let mut contents = model.writes.iter().map(|it| &it.content).chain(model.allocates.iter().map(|it| &it.content));
    let is_data = |it: &Content| matches!(it, Content::Data | Content::Zeros | Content::Fill(_) | Content::Unwritten);
    contents.all(is_data)
        && model.tail.is_none()
        && !shares_control(model)
        && !matches!(model.role, Some(Role::VaStart))
}

impl<'a> HeapLiveness<'a> {
    pub fn solve(supergraph: &'a Supergraph<'a>) -> Self {
        let (program, mut liveness) = (supergraph.program, Liveness::solve(supergraph));
        let (mut read_in_bulk, mut written_in_bulk) = (liveness.read_off_path(), liveness.slots().escaped.clone());
        let (mut touched, mut loads) = (FxHashMap::default(), BTreeMap::<_, Vec<_>>::new());
        for (_, step) in supergraph.steps() {
            for (access, bulk) in [(Access::Read, &mut read_in_bulk), (Access::Write, &mut written_in_bulk)] {
                let Some(slots) = liveness.slots().touched(supergraph, step, access) else { continue };
                match step {
                    Step::Instruction(value) if moves_link(program, value) => {
                        touched.insert(value, slots);
                        loads.entry(slots).or_default().extend((access == Access::Read).then_some(value));
                    }
                    Step::Library { callee, .. }
                        if access == Access::Write && writes_no_link(supergraph.model(callee)) => {}
                    _ => bulk.union_with(&liveness.slots()[slots]),
                }
            }
        }
        loads.retain(|_, loads| !loads.is_empty());
        let slots = &*liveness.slots();
        let readers: Vec<_> = loads.keys().flat_map(|&read| slots[read].ones().map(move |slot| (slot, read))).collect();
        let readers = Adjacency::new(slots.len(), &readers);
        let explicit = Explicit { supergraph, graphs: RefCell::new(Graphs::new()), touched, of_global: <_>::default() };
        let mut heap = Self {
            supergraph,
            liveness,
            contexts: ValueContexts::solve(&supergraph.graph, &explicit, CONTEXT_BUDGET),
            holdings: ValueContexts::solve(&supergraph.graph, &Holdings(program), 1),
            explicit,
            loads,
            readers,
            after_store: FxHashMap::default(),
            read_without_root: read_in_bulk.clone(),
            read_in_bulk,
            lost: FxHashSet::default(),
            read_from_graph: FxHashMap::default(),
            read_by_callers: SecondaryMap::new(),
            trees: links::Trees::default(),
        };
        log::debug!("heap liveness: {} contexts", heap.contexts.count());
        heap.close_lost(&written_in_bulk);
        heap.find_reads_by_callers();
        heap
    }

    /// The graphs of the links that may be loaded from the slots.
    fn loaded_from(&self, written: &FixedBitSet) -> Vec<GraphId> {
        let classes: FxHashSet<_> = written.ones().flat_map(|slot| &self.readers[slot]).collect();
        let (loads, graphs) = (classes.into_iter().flat_map(|class| &self.loads[class]), self.explicit.graphs.borrow());
        let mut successors: Vec<_> = loads.map(|&load| graphs.successor(load)).collect();
        successors.sort_unstable();
        successors.dedup();
        successors
    }

    fn after_store(&mut self, written: SlotsId) -> Rc<[GraphId]> {
        if !self.after_store.contains_key(&written) {
            let slots = self.liveness.slots()[written].clone();
            let graphs = self.loaded_from(&slots);
            self.after_store.insert(written, graphs.into());
        }
        self.after_store[&written].clone()
    }

    /// The graphs that these lead to, the lost ones aside, and what their nodes may read.
    fn explore(&mut self, mut pending: Vec<GraphId>) -> (FxHashSet<GraphId>, FixedBitSet) {
        let (mut seen, mut targets, mut read) =
            (FxHashSet::default(), FxHashSet::default(), self.liveness.slots().empty());
        while let Some(graph) = pending.pop() {
            if self.lost.contains(&graph) || !seen.insert(graph) {
                continue;
            }
            let edges = self.explicit.graphs.borrow().edges(graph);
            for edge in edges.iter().filter(|edge| targets.insert(edge.target)) {
                match edge.target {
                    Target::Load(load) => {
                        read.union_with(&self.liveness.slots()[self.explicit.touched[&load]]);
                        pending.push(self.explicit.graphs.borrow().successor(load));
                    }
                    Target::Stored(written) => pending.extend_from_slice(&self.after_store(written)),
                }
            }
        }
        (seen, read)
    }

    fn close_lost(&mut self, written_in_bulk: &FixedBitSet) {
        let mut lost = self.loaded_from(written_in_bulk);
        lost.extend(&self.explicit.graphs.borrow().lost);
        let (lost, read) = self.explore(lost);
        self.lost = lost;
        self.read_without_root.union_with(&read);
    }

    /// Adds what the nodes of these graphs may read.
    fn add_reads(&mut self, roots: &Roots, read: &mut FixedBitSet) {
        for &(_, graph) in &roots.0 {
            if self.lost.contains(&graph) {
                continue;
            }
            if !self.read_from_graph.contains_key(&graph) {
                let (_, read) = self.explore(vec![graph]);
                self.read_from_graph.insert(graph, Rc::new(read));
            }
            read.union_with(&self.read_from_graph[&graph]);
        }
    }

    fn find_reads_by_callers(&mut self) {
        let graph = &self.supergraph.graph;
        let mut reads = SecondaryMap::with_default(self.liveness.slots().empty());
        for &caller in &graph.bottom_up {
            let mut waiting = Vec::new();
            for frame in self.contexts.frames(caller) {
                frame.for_each_call(graph, &self.explicit, |call, after| {
                    let mut left = after.clone();
                    self.explicit.hand_over(call, &mut left);
                    waiting.push((call.callee, left));
                });
            }
            waiting.into_iter().for_each(|(callee, roots)| self.add_reads(&roots, &mut reads[callee]));
        }
        sweep(&graph.top_down(), |caller, revisit| {
            let inherited = reads[caller].clone();
            let callees = graph.procedures[caller].calls().map(|call| call.callee);
            revisit.extend(callees.filter(|&callee| unite(&mut reads[callee], &inherited)));
        });
        self.read_by_callers = reads;
    }
}
