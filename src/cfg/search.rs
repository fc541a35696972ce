//! The depth-first search that dominators and loops share. A "node" is a reachable block's number in preorder.

use super::{Adjacency, NONE};
use crate::ir::{BlockId, IdRange};

#[derive(Clone, Copy)]
pub(super) struct Edge {
    pub from: u32,
    pub to: u32,
    /// The nearest common ancestor of its ends. It is `to` exactly for a back edge.
    pub ancestor: u32,
}

#[derive(Default)]
pub(super) struct Search {
    /// By node.
    pub blocks: Vec<BlockId>,
    /// By node. The entry is its own parent.
    pub parents: Vec<u32>,
    pub edges: Vec<Edge>,
}

impl Search {
    pub fn new(blocks: IdRange<BlockId>, successors: &Adjacency<BlockId>) -> Self {
        if blocks.is_empty() {
            return Self::default();
        }
        let mut search = Self { blocks: vec![blocks.nth(0)], parents: vec![0], edges: Vec::new() };
        let mut nodes = vec![NONE; blocks.len()];
        nodes[0] = 0;
        let mut path = vec![(0, successors[0].iter())];
        while let Some((from, targets)) = path.last_mut() {
            let (from, Some(&target)) = (*from, targets.next()) else {
                path.pop();
                continue;
            };
            let index = blocks.position(target);
            let ancestor = if nodes[index] == NONE {
                nodes[index] = search.blocks.len() as u32;
                search.blocks.push(target);
                search.parents.push(from);
                path.push((nodes[index], successors[index].iter()));
                from
            } else {
                path[path.partition_point(|&(node, _)| node <= nodes[index]) - 1].0
            };
            search.edges.push(Edge { from, to: nodes[index], ancestor });
        }
        search
    }

    /// The edges, listed under one node each.
    pub fn edges_by(&self, node: impl Fn(&Edge) -> u32) -> Adjacency<Edge> {
        let pairs: Vec<_> = self.edges.iter().map(|edge| (node(edge) as usize, *edge)).collect();
        Adjacency::new(self.blocks.len(), &pairs)
    }
}
