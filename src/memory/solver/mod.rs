//! Propagation of targets along SSA and memory SSA.
//!
//! A node is a value or a version of a cell. Loads, stores and indirect calls add edges as their operand gains
//! targets. A store passes on the version before it only once it has a target other than that very cell, so it blocks
//! while it has none, and is a strong update for as long as it has just that one. Edges are only ever added, which
//! makes the whole monotone.
//!
//! For valid paths, a node also knows the entries of its function whose targets it has (abstract targets), and the
//! targets that it has in every context. Only the latter return to all callers. For each abstract target of an exit, a
//! summary edge leads from what a call passed to what it gets back.

mod cells;
mod lattice;
mod sites;
mod values;

use super::accesses::{Accesses, ReadId, WriteId};
use super::{Budget, Statistics, Subject};
use crate::ir::ValueId;
use crate::pointer::sets::SetId;
use crate::pointer::{Location, TargetsId};
use cranelift_entity::{PrimaryMap, SecondaryMap, entity_impl, packed_option::PackedOption};
use lattice::{Bound, Lattice, Step};
use rustc_hash::{FxHashMap, FxHashSet};
use sites::{Link, LinkId, Load, Store};
use std::collections::VecDeque;
use std::ops::Range;

#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Node(u32);
entity_impl!(Node, "node");

#[derive(Clone, Copy, PartialEq, Eq)]
struct EdgeId(u32);
entity_impl!(EdgeId, "edge");

#[derive(Clone, Copy, Default, PartialEq, Eq)]
struct Fact {
    /// Its targets in all contexts.
    all: SetId,
    /// Those that do not come from an entry.
    own: SetId,
    origins: SetId,
}

impl Fact {
    fn in_every_context(targets: SetId) -> Self {
        Self { all: targets, own: targets, origins: SetId::EMPTY }
    }

    fn from_callers(targets: SetId) -> Self {
        Self { all: targets, ..Self::default() }
    }
}

/// What happens when a node's fact grows.
#[derive(Clone, Copy)]
enum Edge {
    Flow(Node, Step),
    /// From a call to its callee's entry.
    Enter(Node),
    /// From a callee's exit to a call.
    Leave(Node, LinkId),
    Load(ReadId),
    Store(WriteId),
    Call(ValueId),
}

#[derive(Clone, Copy, Default)]
struct State {
    fact: Fact,
    /// Only a value has one.
    bound: Option<Bound>,
    /// In the run for valid paths, what the run for all paths found.
    on_all_paths: SetId,
    edges: PackedOption<EdgeId>,
    is_queued: bool,
}

pub struct Solver<'a> {
    subject: Subject<'a>,
    accesses: &'a Accesses,
    budget: Budget,
    lattice: Lattice<'a>,
    nodes: PrimaryMap<Node, State>,
    edges: PrimaryMap<EdgeId, (Edge, PackedOption<EdgeId>)>,
    seeds: Vec<(Node, Fact)>,
    entries: Vec<Node>,
    of_value: SecondaryMap<ValueId, PackedOption<Node>>,
    constants: FxHashMap<SetId, Node>,
    given_constants: FxHashMap<TargetsId, Node>,
    loads: FxHashMap<ReadId, Load>,
    stores: FxHashMap<WriteId, Store>,
    links: PrimaryMap<LinkId, Link>,
    links_of_call: FxHashMap<ValueId, Range<u32>>,
    start: cells::Start,
    births: cells::Births,
    queue: VecDeque<Node>,
    summaries: FxHashSet<(Node, Node, Step)>,
    valid_paths: bool,
}

impl<'a> Solver<'a> {
    /// A solver for the values, to which the webs of memory are then added.
    pub fn new(subject: Subject<'a>, accesses: &'a Accesses, budget: Budget, whole_program: bool) -> Self {
        let mut solver = Self {
            subject,
            accesses,
            budget,
            lattice: Lattice::new(subject.pointers, budget.targets),
            nodes: PrimaryMap::new(),
            edges: PrimaryMap::new(),
            seeds: Vec::new(),
            entries: Vec::new(),
            of_value: SecondaryMap::new(),
            constants: FxHashMap::default(),
            given_constants: FxHashMap::default(),
            loads: FxHashMap::default(),
            stores: FxHashMap::default(),
            links: PrimaryMap::new(),
            links_of_call: FxHashMap::default(),
            start: cells::Start::new(subject, whole_program),
            births: cells::Births::default(),
            queue: VecDeque::new(),
            summaries: FxHashSet::default(),
            valid_paths: false,
        };
        solver.add_values();
        solver
    }

    fn node(&mut self) -> Node {
        self.nodes.push(State::default())
    }

    /// A node that holds just these targets.
    fn constant(&mut self, targets: SetId) -> Node {
        *self.constants.entry(targets).or_insert_with(|| {
            let node = self.nodes.push(State::default());
            self.seeds.push((node, Fact::in_every_context(targets)));
            node
        })
    }

    fn attach(&mut self, from: Node, edge: Edge) {
        let next = self.nodes[from].edges;
        self.nodes[from].edges = self.edges.push((edge, next)).into();
    }

    /// Adds an edge during a run.
    fn connect(&mut self, from: Node, edge: Edge) {
        self.attach(from, edge);
        self.follow(edge, self.nodes[from].fact);
    }

    /// Solves once for all paths and, if asked, again for the valid ones within that result.
    pub fn solve(&mut self, valid_paths: bool, statistics: &mut Statistics) {
        self.add_births();
        self.sort_sites();
        let (fixed_edges, heads) = (self.edges.len(), self.nodes.values().map(|state| state.edges).collect::<Vec<_>>());
        self.run(statistics);
        if valid_paths {
            self.edges = self.edges.values().take(fixed_edges).copied().collect();
            for (state, edges) in self.nodes.values_mut().zip(heads) {
                *state = State { bound: state.bound, on_all_paths: state.fact.all, edges, ..State::default() };
            }
            self.reset_sites();
            self.valid_paths = true;
            self.run(statistics);
        }
        statistics.nodes = self.nodes.len();
    }

    fn run(&mut self, statistics: &mut Statistics) {
        (self.lattice.work, self.lattice.limit) = (0, self.budget.targets);
        self.open_direct_links();
        for index in 0..self.seeds.len() {
            let (node, fact) = self.seeds[index];
            self.merge(node, fact, Step::ZERO);
        }
        for index in 0..if self.valid_paths { self.entries.len() } else { 0 } {
            let origins = self.lattice.origin(self.entries[index]);
            self.merge(self.entries[index], Fact { origins, ..Fact::default() }, Step::ZERO);
        }
        while let Some(node) = self.queue.pop_front().filter(|_| self.budget.reached_limit().is_none()) {
            self.nodes[node].is_queued = false;
            let State { fact, edges: mut next, .. } = self.nodes[node];
            while let Some(id) = next.expand() {
                let edge;
                (edge, next) = self.edges[id];
                self.lattice.work += 1;
                self.follow(edge, fact);
            }
            if self.lattice.work > self.budget.steps {
                // Whatever still grows now goes to its bound at once.
                (self.lattice.limit, statistics.ran_out_of_steps) = (0, true);
            }
        }
        log::debug!("memory: {} nodes, {} edges, {} steps", self.nodes.len(), self.edges.len(), self.lattice.work);
        self.tighten_bounds(statistics);
    }

    fn tighten_bounds(&mut self, statistics: &mut Statistics) {
        let mut saturated = 0;
        for state in self.nodes.values_mut().filter(|state| state.bound.is_some()) {
            match state.fact.all == self.lattice.anything {
                true => saturated += 1,
                false => state.bound = Some(self.lattice.found_bound(state.fact.all)),
            }
        }
        statistics.saturated_values =
            if self.valid_paths { saturated.min(statistics.saturated_values) } else { saturated };
    }

    fn follow(&mut self, edge: Edge, fact: Fact) {
        match edge {
            _ if fact == Fact::default() => {}
            Edge::Flow(to, step) => self.merge(to, fact, step),
            Edge::Enter(to) => self.merge(to, Fact::from_callers(fact.all), Step::ZERO),
            Edge::Leave(to, link) => self.leave(fact, link, to),
            Edge::Load(read) => self.load(read, fact.all),
            Edge::Store(write) => self.store(write, fact.all),
            Edge::Call(call) => self.call(call, fact.all),
        }
    }

    /// Adds `fact + step` to the node's. A version of a cell takes a step other than zero only from a summary edge.
    fn merge(&mut self, node: Node, fact: Fact, step: Step) {
        let (state, lattice) = (&mut self.nodes[node], &mut self.lattice);
        let mut grown = |old, new| {
            let new = match state.bound {
                Some(bound) => lattice.fit(new, step, bound),
                None if step == Step::ZERO => new,
                None => lattice.fit_into(new, step, state.on_all_paths),
            };
            lattice.union(old, new)
        };
        let mut merged = Fact { all: grown(state.fact.all, fact.all), ..state.fact };
        if self.valid_paths {
            merged.own = grown(state.fact.own, fact.own);
            merged.origins = lattice.join_origins(state.fact.origins, fact.origins, step);
        }
        if std::mem::replace(&mut state.fact, merged) != merged && !std::mem::replace(&mut state.is_queued, true) {
            self.queue.push_back(node);
        }
    }

    /// The values whose targets are fewer than Andersen's.
    pub fn smaller_targets(&self) -> impl Iterator<Item = (ValueId, Vec<Location>)> {
        let pointers = self.subject.pointers;
        self.of_value.iter().filter_map(move |(value, node)| {
            let found = self.lattice.bound(self.nodes[node.expand()?].bound?);
            let given = pointers.locations(pointers.targets(value));
            (!std::ptr::eq(found, given) && found != given).then(|| (value, found.to_vec()))
        })
    }
}
