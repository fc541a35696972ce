//! χ-terms: ordered, shared decision DAGs, after Hedenborg, Lundberg, Löwe and Trapp, "A Framework for Memory
//! Efficient Context-Sensitive Program Analysis".
//!
//! A term maps each *path*, a choice of one child for every [`Symbol`], to a leaf. Symbols fall from the root to the
//! leaves, no node has only equal children, and nodes and leaves are interned. So two terms are the same map exactly
//! when their ids are equal. The store does not know what a symbol decides; it relies only on the terms of one
//! operation agreeing on each symbol's number of children.
//!
//! [`Term::BOTTOM`] is the leaf of paths that cannot happen. A *guard* is a term of it and [`Term::REACHED`] alone:
//! a set of paths.
//!
//! Operations recurse no deeper than the depths of their operands together, which callers bound with
//! [`Store::limit`].

mod apply;
mod approximate;
mod cache;
mod guard;
mod reclaim;
mod sizes;
#[cfg(test)]
mod tests;

pub use approximate::Bounds;
pub use cache::OpKey;
pub use reclaim::Epoch;

use bumpalo::Bump;
use cache::Cache;
use hashbrown::HashTable;
use rustc_hash::{FxBuildHasher, FxHashSet};
use smallvec::SmallVec;
use std::hash::{BuildHasher, Hash};

/// What terms end in.
pub trait Lattice: Clone + Eq + Hash {
    /// Covers every value.
    fn top() -> Self;
    /// Covers both, whichever is named first.
    fn join(&self, other: &Self) -> Self;
    fn is_within(&self, other: &Self) -> bool;
    /// Bits that [`Store::traits`] unites over a term, so that a caller can pass over terms without a walk.
    fn traits(&self) -> u8 {
        0
    }
}

/// One run-time decision. Greater symbols are more recent and stand nearer the root.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Symbol(pub u32);

/// A node or a leaf of one [`Store`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Term(u32);

impl Term {
    /// No value, on any path.
    pub const BOTTOM: Term = Term(0);
    /// Any value.
    pub const TOP: Term = Term(1);
    /// The guard that allows every path.
    pub const REACHED: Term = Term::TOP;
    const NODE: u32 = 1 << 31;

    /// Whether it is the same on all paths. True of [`Term::BOTTOM`] too.
    pub fn is_leaf(self) -> bool {
        self.0 & Self::NODE == 0
    }

    fn node_index(self) -> usize {
        (self.0 & !Self::NODE) as usize
    }
}

/// The root of a term.
pub enum View<'a, L> {
    Bottom,
    Leaf(&'a L),
    Node(Symbol, &'a [Term]),
}

type Children = SmallVec<[Term; 8]>;

#[derive(Clone, Copy)]
struct Node<'arena> {
    /// Empty in a reclaimed slot.
    children: &'arena [Term],
    symbol: Symbol,
    born: Epoch,
    /// The leaves of the unshared tree, saturating.
    width: u16,
    depth: u8,
    traits: u8,
}

type NodeList<'arena> = Vec<Node<'arena>>;

self_cell::self_cell!(
    /// The nodes, with the arena that holds their children.
    struct Nodes {
        owner: Bump,
        #[covariant]
        dependent: NodeList,
    }
);

/// What a store has done, for `--stats`.
#[derive(Clone, Copy, Debug, Default)]
pub struct Counts {
    pub leaves: usize,
    pub live_nodes: usize,
    pub reclaimed_nodes: usize,
    pub cache_hits: u64,
    pub cache_misses: u64,
    /// The bytes of the live nodes and their children.
    pub node_bytes: usize,
}

pub struct Store<L> {
    nodes: Nodes,
    unique_nodes: HashTable<Term>,
    free_slots: Vec<Term>,
    /// Each with its traits. The first is a stand-in for [`Term::BOTTOM`].
    leaves: Vec<(L, u8)>,
    unique_leaves: HashTable<Term>,
    cache: Cache,
    epoch: Epoch,
    reclaimed: usize,
}

impl<L: Lattice> Default for Store<L> {
    fn default() -> Self {
        let mut store = Self {
            nodes: Nodes::new(Bump::new(), |_| Vec::new()),
            unique_nodes: HashTable::new(),
            free_slots: Vec::new(),
            leaves: vec![(L::top(), 0)],
            unique_leaves: HashTable::new(),
            cache: Cache::default(),
            epoch: Epoch::default(),
            reclaimed: 0,
        };
        store.leaf(L::top());
        store
    }
}

fn node_hash(symbol: Symbol, children: &[Term]) -> u64 {
    FxBuildHasher.hash_one((symbol, children))
}

impl<L: Lattice> Store<L> {
    pub fn leaf(&mut self, leaf: L) -> Term {
        let hash = FxBuildHasher.hash_one(&leaf);
        let leaves = &mut self.leaves;
        if let Some(&known) = self.unique_leaves.find(hash, |term| leaves[term.0 as usize].0 == leaf) {
            return known;
        }
        let term = Term(leaves.len() as u32);
        let traits = leaf.traits();
        leaves.push((leaf, traits));
        self.unique_leaves.insert_unique(hash, term, |term| FxBuildHasher.hash_one(&leaves[term.0 as usize].0));
        term
    }

    /// The leaf, or [`Term::BOTTOM`] for none.
    pub fn leaf_or_bottom(&mut self, leaf: Option<L>) -> Term {
        leaf.map_or(Term::BOTTOM, |leaf| self.leaf(leaf))
    }

    /// `χ_symbol(children)`. The symbol must be greater than every symbol of the children.
    pub fn node(&mut self, symbol: Symbol, children: &[Term]) -> Term {
        if children.iter().all(|&child| child == children[0]) {
            return children[0];
        }
        debug_assert!(children.iter().all(|&child| self.root_symbol(child) < Some(symbol)));
        let hash = node_hash(symbol, children);
        let nodes = self.nodes.borrow_dependent();
        let same = |term: &Term| {
            let node = &nodes[term.node_index()];
            node.symbol == symbol && node.children == children
        };
        match self.unique_nodes.find(hash, same) {
            Some(&known) => known,
            None => self.add_node(symbol, children, hash),
        }
    }

    fn add_node(&mut self, symbol: Symbol, children: &[Term], hash: u64) -> Term {
        let (mut width, mut depth, mut traits) = (0u16, 0u8, 0u8);
        for &child in children {
            width = width.saturating_add(self.width(child));
            depth = depth.max(self.depth(child) + 1);
            traits |= self.traits(child);
        }
        let (slot, born) = (self.free_slots.pop(), self.epoch);
        let term = self.nodes.with_dependent_mut(|arena, nodes| {
            let node = Node { children: arena.alloc_slice_copy(children), symbol, born, width, depth, traits };
            let term = slot.unwrap_or(Term(nodes.len() as u32 | Term::NODE));
            match nodes.get_mut(term.node_index()) {
                Some(vacant) => *vacant = node,
                None => nodes.push(node),
            }
            term
        });
        let nodes = self.nodes.borrow_dependent();
        self.unique_nodes.insert_unique(hash, term, |term| {
            let node = &nodes[term.node_index()];
            node_hash(node.symbol, node.children)
        });
        term
    }

    /// As [`Store::node`], but children that cannot happen do not keep it from being redundant. For values, whose
    /// guard knows which paths cannot happen.
    pub fn choice(&mut self, symbol: Symbol, children: &[Term]) -> Term {
        let mut possible = children.iter().copied().filter(|&child| child != Term::BOTTOM);
        match possible.next() {
            None => Term::BOTTOM,
            Some(first) if possible.all(|child| child == first) => first,
            Some(_) => self.node(symbol, children),
        }
    }

    fn as_node(&self, term: Term) -> Option<&Node<'_>> {
        (!term.is_leaf()).then(|| &self.nodes.borrow_dependent()[term.node_index()])
    }

    pub fn view(&self, term: Term) -> View<'_, L> {
        match self.as_node(term) {
            Some(node) => View::Node(node.symbol, node.children),
            None => self.as_leaf(term).map_or(View::Bottom, View::Leaf),
        }
    }

    /// `None` for a node and for [`Term::BOTTOM`].
    pub fn as_leaf(&self, term: Term) -> Option<&L> {
        (term.is_leaf() && term != Term::BOTTOM).then(|| &self.leaves[term.0 as usize].0)
    }

    pub fn root_symbol(&self, term: Term) -> Option<Symbol> {
        self.as_node(term).map(|node| node.symbol)
    }

    /// The most symbols on one way from the root to a leaf.
    pub fn depth(&self, term: Term) -> u8 {
        self.as_node(term).map_or(0, |node| node.depth)
    }

    /// The number of leaves that the term would have as a tree, saturating.
    pub fn width(&self, term: Term) -> u16 {
        self.as_node(term).map_or(1, |node| node.width)
    }

    /// The union of [`Lattice::traits`] over the term's leaves.
    pub fn traits(&self, term: Term) -> u8 {
        self.as_node(term).map_or_else(|| self.leaves[term.0 as usize].1, |node| node.traits)
    }

    /// The distinct leaves other than [`Term::BOTTOM`], from left to right.
    pub fn leaves(&self, term: Term) -> SmallVec<[Term; 8]> {
        /// Up to this width, a walk of the tree costs less than a set of visited nodes.
        const NARROW: u16 = 64;
        let mut visited = (self.width(term) > NARROW).then(FxHashSet::default);
        let mut leaves = SmallVec::new();
        let mut pending: SmallVec<[Term; 16]> = SmallVec::from_slice(&[term]);
        while let Some(term) = pending.pop() {
            match self.as_node(term) {
                Some(node) if visited.as_mut().is_none_or(|visited| visited.insert(term)) => {
                    pending.extend(node.children.iter().rev().copied());
                }
                None if term != Term::BOTTOM && !leaves.contains(&term) => leaves.push(term),
                _ => {}
            }
        }
        leaves
    }

    /// About what the nodes, the leaves and their tables take.
    pub fn bytes(&self) -> usize {
        let (nodes, entry) = (self.nodes.borrow_dependent().len(), 2 * size_of::<Term>());
        let children = self.nodes.borrow_owner().allocated_bytes();
        nodes * (size_of::<Node>() + entry) + children + self.leaves.len() * (size_of::<(L, u8)>() + entry)
    }

    pub fn counts(&self) -> Counts {
        let live = self.nodes.borrow_dependent().iter().filter(|node| !node.children.is_empty());
        Counts {
            leaves: self.leaves.len() - 1,
            live_nodes: self.unique_nodes.len(),
            reclaimed_nodes: self.reclaimed,
            cache_hits: self.cache.hits,
            cache_misses: self.cache.misses,
            node_bytes: live.map(|node| size_of::<Node>() + size_of_val(node.children)).sum(),
        }
    }

    /// The root's symbol and a copy of its children, which leaves the store free to grow.
    fn split(&self, term: Term) -> Option<(Symbol, Children)> {
        self.as_node(term).map(|node| (node.symbol, Children::from_slice(node.children)))
    }

    /// The greater root symbol of two terms, and its number of children.
    fn top_decision(&self, a: Term, b: Term) -> Option<(Symbol, usize)> {
        let root = |term| self.as_node(term).map(|node| (node.symbol, node.children.len()));
        root(a).max(root(b))
    }

    /// The restriction to one child of a symbol that is not below the term's root.
    fn cofactor(&self, term: Term, symbol: Symbol, child: usize) -> Term {
        match self.as_node(term) {
            Some(node) if node.symbol == symbol => node.children[child],
            _ => term,
        }
    }
}
