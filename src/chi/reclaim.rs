//! Frees the nodes that no result needs.
//!
//! The paper counts references. We mark and sweep instead, which costs nothing between collections and lets ids be
//! plain numbers. Ids do not move. A caller that is in the middle of its work need not list its terms: it starts an
//! epoch before it calls others, and they reclaim only what was born since.

use super::{Lattice, Node, Nodes, Store, Term};
use bumpalo::Bump;
use fixedbitset::FixedBitSet;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Epoch(u32);

impl<L: Lattice> Store<L> {
    /// Nodes made from now on belong to the returned epoch or a later one.
    pub fn start_epoch(&mut self) -> Epoch {
        self.epoch.0 += 1;
        self.epoch
    }

    pub fn live_nodes(&self) -> usize {
        self.unique_nodes.len()
    }

    /// Frees the nodes born in `since` or later that no root reaches. Leaves stay.
    pub fn reclaim(&mut self, since: Epoch, roots: impl Iterator<Item = Term>) {
        let nodes = self.nodes.borrow_dependent();
        let mut needed = FixedBitSet::with_capacity(nodes.len());
        let mut pending = Vec::new();
        for root in roots {
            pending.push(root);
            while let Some(term) = pending.pop() {
                if !term.is_leaf() && !needed.put(term.node_index()) {
                    pending.extend_from_slice(nodes[term.node_index()].children);
                }
            }
        }
        // A node is younger than its children, so those of an old node are kept too.
        let is_kept = |index: usize| needed.contains(index) || nodes[index].born < since;
        let free_before = self.free_slots.len();
        self.free_slots.extend(self.unique_nodes.extract_if(|term| !is_kept(term.node_index())));
        self.reclaimed += self.free_slots.len() - free_before;
        self.nodes = Nodes::new(Bump::new(), |arena| {
            let moved = |(index, node): (usize, &Node)| {
                let children = arena.alloc_slice_copy(if is_kept(index) { node.children } else { &[] });
                let Node { symbol, born, width, depth, traits, .. } = *node;
                Node { children, symbol, born, width, depth, traits }
            };
            nodes.iter().enumerate().map(moved).collect()
        });
        self.cache.clear();
    }
}
