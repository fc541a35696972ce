//! Access graphs, interned.
//!
//! A node is a load of a pointer: a field, and the statement that follows it. What leaves a node is the graph of the
//! loaded value, which is the same in whichever graph the node stands, so it is kept once. A root's graph is then just
//! the edges that leave the root.

use crate::dataflow::address::Field;
use crate::dataflow::slots::SlotsId;
use crate::ir::ValueId;
use cranelift_entity::{PrimaryMap, entity_impl};
use rustc_hash::{FxHashMap, FxHashSet};
use std::rc::Rc;

/// A root with more edges may be followed anywhere.
const MOST_EDGES: usize = 64;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(super) enum Target {
    /// The link at the field is read by this instruction.
    Load(ValueId),
    /// The field's address is stored in these slots, and goes on as whatever is loaded from them.
    Stored(SlotsId),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(super) struct Edge {
    pub target: Target,
    pub field: Field,
    /// It has been moved to another pointer into its object. A second move forgets the field, which bounds loops.
    pub is_shifted: bool,
}

#[derive(Clone, Copy, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(super) struct GraphId(u32);
entity_impl!(GraphId, "graph");

impl GraphId {
    pub const EMPTY: Self = Self(0);
    /// Every path.
    pub const ANYTHING: Self = Self(1);
}

pub(super) struct Graphs {
    edges: PrimaryMap<GraphId, Rc<[Edge]>>,
    ids: FxHashMap<Rc<[Edge]>, GraphId>,
    unions: FxHashMap<(GraphId, GraphId), GraphId>,
    /// The graph of each load's result.
    pub successors: FxHashMap<ValueId, GraphId>,
    /// Graphs that no root accounts for.
    pub lost: FxHashSet<GraphId>,
}

impl Graphs {
    pub fn new() -> Self {
        let none: Rc<[Edge]> = Rc::new([]);
        Self {
            edges: PrimaryMap::from_iter([none.clone(), none.clone()]),
            ids: FxHashMap::from_iter([(none, GraphId::EMPTY)]),
            unions: FxHashMap::default(),
            successors: FxHashMap::default(),
            lost: FxHashSet::default(),
        }
    }

    pub fn edges(&self, graph: GraphId) -> Rc<[Edge]> {
        self.edges[graph].clone()
    }

    pub fn successor(&self, load: ValueId) -> GraphId {
        self.successors.get(&load).copied().unwrap_or_default()
    }

    pub fn of(&mut self, edges: impl IntoIterator<Item = Edge>) -> GraphId {
        let mut edges: Vec<Edge> = edges.into_iter().collect();
        edges.sort_unstable();
        edges.dedup();
        let id = *self.ids.entry(edges.into()).or_insert_with_key(|edges| self.edges.push(edges.clone()));
        if self.edges[id].len() <= MOST_EDGES {
            return id;
        }
        self.lost.insert(id);
        GraphId::ANYTHING
    }

    pub fn union(&mut self, a: GraphId, b: GraphId) -> GraphId {
        let (low, high) = (a.min(b), a.max(b));
        if low == high || low == GraphId::EMPTY {
            return high;
        }
        if low == GraphId::ANYTHING {
            self.lost.insert(high);
            return low;
        }
        if let Some(&known) = self.unions.get(&(low, high)) {
            return known;
        }
        let union = self.of([self.edges(low), self.edges(high)].concat());
        self.unions.insert((low, high), union);
        union
    }

    /// The graph of a pointer that lies `distance` before the graph's root.
    pub fn shifted(&mut self, graph: GraphId, distance: Field) -> GraphId {
        if distance == Field::START || graph <= GraphId::ANYTHING {
            return graph;
        }
        let shift = |edge: &Edge| {
            let field = if edge.is_shifted { Field::Anywhere } else { edge.field.plus(distance) };
            Edge { field, is_shifted: true, ..*edge }
        };
        self.of(self.edges(graph).iter().map(shift))
    }

    /// What is left when the link at an offset is replaced.
    pub fn without_link(&mut self, graph: GraphId, offset: i64) -> GraphId {
        let is_replaced = |edge: &Edge| edge.field == Field::At(offset) && matches!(edge.target, Target::Load(_));
        if !self.edges[graph].iter().any(is_replaced) {
            return graph;
        }
        self.of(self.edges(graph).iter().copied().filter(|edge| !is_replaced(edge)))
    }
}
