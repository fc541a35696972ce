//! Pointer values as the translation holds them: a node or an object, plus offsets.
//!
//! Copies and constant offsets thus cost no node, and an address such as `&p->field` never becomes a location unless
//! it is stored or passed on. Equal shifts, unions and loads share their nodes.

use crate::pointer::graph::places::Place;
use crate::pointer::graph::{Access, Graph, Node};
use crate::pointer::{Location, ObjectId, Offsets};
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(in crate::pointer) enum Term {
    #[default]
    Nothing,
    At(ObjectId, Offsets),
    Node(Node, Offsets),
}

impl Term {
    pub fn of(node: Node) -> Self {
        Self::Node(node, Offsets::ZERO)
    }

    pub fn plus(self, step: Offsets) -> Self {
        match self {
            Self::Nothing => self,
            Self::At(object, offsets) => Self::At(object, offsets.plus(step)),
            Self::Node(node, offsets) => Self::Node(node, offsets.plus(step)),
        }
    }

    pub fn anywhere(self) -> Self {
        self.plus(Offsets::ANY)
    }
}

type Terms = SmallVec<[Term; 2]>;

/// The graph, addressed by terms.
pub(super) struct Constraints {
    pub graph: Graph,
    nodes: FxHashMap<Term, Node>,
    tokens: FxHashMap<Place, Node>,
    unions: FxHashMap<Terms, Node>,
    loads: FxHashMap<(Node, Access), Node>,
    stores: FxHashMap<(Node, Access), Node>,
    numbers: FxHashMap<Node, Node>,
    /// The addresses that have left the program as data.
    pub told: Node,
}

impl Constraints {
    pub fn new(mut graph: Graph) -> Self {
        let (nodes, tokens, unions, loads, stores, numbers) = Default::default();
        Self { told: graph.node(), graph, nodes, tokens, unions, loads, stores, numbers }
    }

    pub fn token(&mut self, token: Place) -> Term {
        Term::of(*self.tokens.entry(token).or_insert_with(|| {
            let node = self.graph.node();
            self.graph.add_place(node, token);
            node
        }))
    }

    /// A node with just the term's set.
    pub fn node(&mut self, term: Term) -> Option<Node> {
        match term {
            Term::Nothing => None,
            Term::Node(node, Offsets::ZERO) => Some(node),
            Term::At(object, offsets) => Some(*self.nodes.entry(term).or_insert_with(|| {
                let node = self.graph.node();
                self.graph.add_location(node, Location::new(object, offsets));
                node
            })),
            Term::Node(base, offsets) => Some(*self.nodes.entry(term).or_insert_with(|| {
                let node = self.graph.node();
                self.graph.shift(base, offsets, node);
                node
            })),
        }
    }

    /// A node and offsets that make up the term.
    pub fn split(&mut self, term: Term) -> Option<(Node, Offsets)> {
        match term {
            Term::Node(node, offsets) => Some((node, offsets)),
            _ => Some((self.node(term)?, Offsets::ZERO)),
        }
    }

    pub fn flow(&mut self, from: Term, to: Node) {
        if let Term::At(object, offsets) = from {
            self.graph.add_location(to, Location::new(object, offsets));
        } else if let Some(from) = self.node(from) {
            self.graph.copy(from, to);
        }
    }

    /// For a sink that takes whole objects, and so needs no offsets.
    fn drain(&mut self, from: Term, sink: Node) {
        match from {
            Term::Node(node, _) => self.graph.copy(node, sink),
            _ => self.flow(from, sink),
        }
    }

    pub fn escape(&mut self, term: Term) {
        self.drain(term, self.graph.escaping);
    }

    pub fn escape_as_pointer(&mut self, term: Term) {
        self.drain(term, self.graph.escaping_pointers);
    }

    pub fn expose(&mut self, term: Term) {
        self.drain(term, self.graph.exposing);
    }

    /// Lets the term leave the program as data, which nobody out there follows.
    pub fn tell(&mut self, term: Term) {
        self.expose(term);
        self.drain(term, self.told);
    }

    /// Data from outside, which is a number if any address was told.
    pub fn heard(&mut self) -> Term {
        self.launder(Term::of(self.told))
    }

    pub fn union(&mut self, terms: impl IntoIterator<Item = Term>) -> Term {
        let mut terms: Terms = terms.into_iter().filter(|&term| term != Term::Nothing).collect();
        terms.sort_unstable();
        terms.dedup();
        if terms.len() < 2 {
            return terms.pop().unwrap_or_default();
        }
        if let Some(&node) = self.unions.get(&terms) {
            return Term::of(node);
        }
        let node = self.graph.node();
        terms.iter().for_each(|&term| self.flow(term, node));
        self.unions.insert(terms, node);
        Term::of(node)
    }

    /// A number computed from the term in a way that is not followed.
    pub fn launder(&mut self, term: Term) -> Term {
        let Some((from, _)) = self.split(term) else { return Term::Nothing };
        Term::of(*self.numbers.entry(from).or_insert_with(|| {
            let to = self.graph.node();
            self.graph.launder(from, to);
            to
        }))
    }

    pub fn load(&mut self, pointer: Term, access: Access) -> Term {
        match pointer {
            Term::Nothing => Term::Nothing,
            Term::At(object, offsets) => {
                self.graph.read(object, access.shifted(offsets)).map_or(Term::Nothing, Term::of)
            }
            Term::Node(pointer, offsets) => {
                let access = access.shifted(offsets);
                Term::of(*self.loads.entry((pointer, access)).or_insert_with(|| {
                    let loaded = self.graph.node();
                    self.graph.load(pointer, access, loaded);
                    loaded
                }))
            }
        }
    }

    pub fn store(&mut self, pointer: Term, access: Access, value: Term) {
        let cell = match pointer {
            _ if value == Term::Nothing => None,
            Term::Nothing => None,
            Term::At(object, offsets) => self.graph.written(object, access.shifted(offsets)),
            Term::Node(pointer, offsets) => {
                let access = access.shifted(offsets);
                Some(*self.stores.entry((pointer, access)).or_insert_with(|| {
                    let stored = self.graph.node();
                    self.graph.store(pointer, access, stored);
                    stored
                }))
            }
        };
        cell.into_iter().for_each(|cell| self.flow(value, cell));
    }

    /// Copies `size` bytes, or any number.
    pub fn copy_memory(&mut self, from: Term, to: Term, size: Option<u64>, word: u64) {
        /// Up to so many words, loads and stores are cheaper than a subscription.
        const UNROLLED: u64 = 8;
        if let Some(size) = size.filter(|&size| size <= UNROLLED * word) {
            for start in (0..size).step_by(word as usize) {
                let access = Access::at(start as i64, word.min(size - start));
                let value = self.load(from, access);
                self.store(to, access, value);
            }
        } else if let (Some(from), Some(to)) = (self.split(from), self.split(to)) {
            self.graph.copy_memory(from, to, size);
        }
    }
}
