//! What terms take, against two other ways to hold the same maps from paths to leaves.

use super::{Lattice, Store, Symbol, Term};
use rustc_hash::FxHashMap;
use std::collections::BTreeMap;

/// In bytes, without the leaves, which all three would share. An id or a symbol takes 4, and so does a count.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Sizes {
    /// Each node once: its symbol, its number of children, and those.
    pub shared: u64,
    /// The same nodes, but each term has a tree of its own.
    pub trees: u64,
    /// Each term lists its symbols, and a leaf for each choice of their children.
    pub tables: u64,
}

/// Of one term: the bytes of its tree, and its symbols with their numbers of children.
type Measured = (u64, BTreeMap<Symbol, u64>);

impl<L: Lattice> Store<L> {
    pub fn sizes(&self, terms: impl Iterator<Item = Term>) -> Sizes {
        let (mut sizes, mut known) = (Sizes::default(), FxHashMap::default());
        for term in terms.filter(|term| !term.is_leaf()) {
            self.measure(term, &mut known, &mut sizes.shared);
            let (tree, symbols) = &known[&term];
            let rows = symbols.values().fold(1u64, |rows, &children| rows.saturating_mul(children));
            sizes.trees = sizes.trees.saturating_add(*tree);
            sizes.tables = sizes.tables.saturating_add(rows.saturating_add(symbols.len() as u64).saturating_mul(4));
        }
        sizes
    }

    fn measure(&self, term: Term, known: &mut FxHashMap<Term, Measured>, shared: &mut u64) {
        let Some(node) = self.as_node(term).filter(|_| !known.contains_key(&term)) else { return };
        let children = node.children.len() as u64;
        let (mut tree, mut symbols) = (8 + 4 * children, BTreeMap::from([(node.symbol, children)]));
        *shared += tree;
        for child in node.children.iter().filter(|child| !child.is_leaf()) {
            self.measure(*child, known, shared);
            tree = tree.saturating_add(known[child].0);
            symbols.extend(&known[child].1);
        }
        known.insert(term, (tree, symbols));
    }
}
