//! The constraint solver, which knows nothing of instructions.
//!
//! A node holds a set of places. An edge makes one node's set part of another's, and a [`Use`] does something for each
//! member, such as adding an edge from a memory cell. Constraints may be added at any time, also between runs, which
//! is how the call graph grows. The result is the least solution but for four liberties, each of which only adds:
//! offsets are widened (see [`places`]), cells are joined (see [`memory`]), wide sets escape (see [`budget`]), and a
//! set with [`OUTSIDE`] drops the escaped objects that it stands for (Krogstie et al., "PIP: Making Andersen's
//! Points-to Analysis Sound and Practical for Incomplete C Programs").

mod budget;
mod copies;
mod memory;
pub(super) mod places;
mod propagate;
#[cfg(test)]
mod tests;
mod uses;

pub(super) use memory::{Access, Cells, Shape};

use super::sets::{Builder, SetId, Sets};
use super::{Location, ObjectId, Offsets};
use crate::limits::{Allowance, Limit};
use places::{OUTSIDE, Place, Places};
use smallvec::SmallVec;
use uses::Use;

pub(super) type Node = u32;

/// What the solver found, and its client must act on.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Event {
    /// A watched node has gained the location. [`Location::OUTSIDE`] may be reported several times.
    Reached {
        tag: u32,
        location: Location,
    },
    /// A watched node may hold an address that is no object's.
    Absolute {
        tag: u32,
    },
    CodeEscaped(ObjectId),
}

#[derive(Default)]
struct NodeState {
    /// What its edges and uses have been told.
    set: SetId,
    /// What has arrived since.
    pending: SmallVec<[SetId; 4]>,
    edges: SmallVec<[Node; 4]>,
    uses: Vec<Use>,
}

pub(super) struct Graph {
    nodes: Vec<NodeState>,
    /// Union-find over the nodes that cycles have merged.
    parents: Vec<Node>,
    schedule: propagate::Schedule,
    budget: budget::Budget,
    /// Uses with the sets that they have yet to see.
    tasks: Vec<(Use, SetId)>,
    shared: uses::Shared,
    memory: memory::Memory,
    copies: copies::Copies,
    events: Vec<Event>,
    builder: Builder,
    pub sets: Sets,
    pub places: Places,
    /// Outside code gets whatever flows here.
    pub escaping: Node,
    /// The same, for values that outside code takes for pointers even if they were computed as numbers.
    pub escaping_pointers: Node,
    /// Whatever flows here may come back from any integer.
    pub exposing: Node,
    /// All that is exposed, at any offset.
    pub exposed: Node,
}

/// The solution.
pub(super) struct Solved {
    pub sets: Sets,
    pub places: Places,
    pub cells: Cells,
    /// If the budget ran out: wider sets than this were given up.
    pub widest_set: Option<usize>,
    pub reached_limit: Option<Limit>,
    set_of_node: Vec<SetId>,
}

impl Solved {
    pub fn set(&self, node: Node) -> SetId {
        self.set_of_node[node as usize]
    }
}

impl Graph {
    /// After so many steps, the answer starts to get coarser.
    pub fn new(pointer_size: u64, steps: usize, allowance: Allowance) -> Self {
        let mut graph = Self {
            nodes: Vec::new(),
            parents: Vec::new(),
            schedule: propagate::Schedule::default(),
            budget: budget::Budget::new(steps, allowance),
            tasks: Vec::new(),
            shared: uses::Shared::default(),
            memory: memory::Memory::new(pointer_size),
            copies: copies::Copies::default(),
            events: Vec::new(),
            builder: Builder::default(),
            sets: Sets::default(),
            places: Places::default(),
            escaping: 0,
            escaping_pointers: 0,
            exposing: 0,
            exposed: 0,
        };
        [graph.escaping, graph.escaping_pointers, graph.exposing, graph.exposed] = [(); 4].map(|()| graph.node());
        for node in [graph.escaping, graph.escaping_pointers, graph.exposed] {
            graph.add_place(node, OUTSIDE);
        }
        graph.add_use(graph.escaping, Use::Escape { numbers_too: false });
        graph.add_use(graph.escaping_pointers, Use::Escape { numbers_too: true });
        graph.add_use(graph.exposing, Use::Expose);
        graph
    }

    pub fn node(&mut self) -> Node {
        let node = self.nodes.len() as Node;
        self.nodes.push(NodeState::default());
        self.parents.push(node);
        self.schedule.add_node();
        node
    }

    pub fn add_place(&mut self, node: Node, place: Place) {
        let set = self.sets.single(place);
        self.send(set, node);
    }

    pub fn add_location(&mut self, node: Node, location: Location) {
        let place = self.places.of(location);
        self.add_place(node, place);
    }

    /// `to ⊇ from`.
    pub fn copy(&mut self, from: Node, to: Node) {
        let (from, to) = (self.find(from), self.find(to));
        let state = &mut self.nodes[from as usize];
        if from != to && state.edges.last() != Some(&to) {
            state.edges.push(to);
            let set = state.set;
            self.budget.spend(1);
            self.send(set, to);
        }
    }

    /// `to ⊇ from + by`.
    pub fn shift(&mut self, from: Node, by: Offsets, to: Node) {
        let step = self.shared.number(Access { offsets: by, size: 0 });
        self.add_use(from, Use::Shift { step, to });
    }

    /// `to ⊇ *pointer`.
    pub fn load(&mut self, pointer: Node, access: Access, to: Node) {
        let access = self.shared.number(access);
        self.add_use(pointer, Use::Load { access, to });
    }

    /// `*pointer ⊇ from`.
    pub fn store(&mut self, pointer: Node, access: Access, from: Node) {
        let access = self.shared.number(access);
        self.add_use(pointer, Use::Store { access, from });
    }

    /// Exposes `from`, and gives `to` a [`places::NUMBER`] if there is anything to expose.
    pub fn launder(&mut self, from: Node, to: Node) {
        self.copy(from, self.exposing);
        self.add_use(from, Use::Launder { to });
    }

    /// Reports each of the node's locations.
    pub fn watch(&mut self, node: Node, tag: u32) {
        self.add_use(node, Use::Watch { tag, only_code: false });
    }

    /// Reports each function that the node points to, and whether it may point outside.
    pub fn watch_code(&mut self, node: Node, tag: u32) {
        self.add_use(node, Use::Watch { tag, only_code: true });
    }

    fn add_use(&mut self, node: Node, usage: Use) {
        let node = self.find(node);
        let state = &mut self.nodes[node as usize];
        state.uses.push(usage);
        if state.set != SetId::EMPTY {
            self.tasks.push((usage, state.set));
        }
    }

    fn find(&mut self, mut node: Node) -> Node {
        while self.parents[node as usize] != node {
            let grandparent = self.parents[self.parents[node as usize] as usize];
            self.parents[node as usize] = grandparent;
            node = grandparent;
        }
        node
    }

    /// Only once [`Self::run`] has nothing left to report.
    pub fn finish(mut self) -> Solved {
        let nodes = 0..self.nodes.len() as Node;
        let set_of_node = nodes
            .map(|node| {
                let node = self.find(node);
                self.nodes[node as usize].set
            })
            .collect();
        self.memory.cells.sort();
        Solved {
            sets: self.sets,
            places: self.places,
            cells: self.memory.cells,
            widest_set: self.budget.widest_set,
            reached_limit: self.budget.reached_limit,
            set_of_node,
        }
    }
}
