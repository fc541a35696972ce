//! The dominator tree, by Lengauer and Tarjan, "A Fast Algorithm for Finding Dominators in a Flowgraph".

use super::{Adjacency, NONE, Search};
use crate::ir::{BlockId, IdRange};
use smallvec::SmallVec;
use std::ops::Range;

/// Each table is indexed by a block's place in its function.
#[derive(Debug)]
pub(super) struct Dominators {
    pub parents: Vec<Option<BlockId>>,
    pub children: Adjacency<BlockId>,
    /// The numbers, in a preorder of the tree, of all that a block dominates.
    pub subtrees: Vec<Range<u32>>,
}

impl Dominators {
    /// In `order`, a block comes after its dominators.
    pub fn new(blocks: IdRange<BlockId>, search: &Search, order: &[BlockId]) -> Self {
        let mut parents = vec![None; blocks.len()];
        for (node, parent) in immediate_dominators(search).into_iter().enumerate().skip(1) {
            parents[blocks.position(search.blocks[node])] = Some(search.blocks[parent as usize]);
        }
        let edge = |&block: &BlockId| Some((blocks.position(parents[blocks.position(block)]?), block));
        let edges: Vec<_> = order.iter().filter_map(edge).collect();
        let mut sizes = vec![1; blocks.len()];
        edges.iter().rev().for_each(|&(parent, child)| sizes[parent] += sizes[blocks.position(child)]);
        // A range grows to its full size as the children are numbered.
        let mut subtrees = vec![NONE..NONE; blocks.len()];
        if let Some(entry) = subtrees.first_mut() {
            *entry = 0..1;
        }
        for &(parent, child) in &edges {
            let (child, start) = (blocks.position(child), subtrees[parent].end);
            subtrees[child] = start..start + 1;
            subtrees[parent].end += sizes[child];
        }
        Self { parents, children: Adjacency::new(blocks.len(), &edges), subtrees }
    }
}

/// The part of the search tree that has been dealt with, with its paths compressed.
struct Forest {
    ancestors: Vec<u32>,
    /// The node of least semidominator on the compressed path above each node.
    best: Vec<u32>,
    semidominators: Vec<u32>,
    path: Vec<usize>,
}

impl Forest {
    /// The node of least semidominator between `node` and its root, the root aside.
    fn best_above(&mut self, node: u32) -> usize {
        let mut above = node as usize;
        while self.ancestors[above] != NONE && self.ancestors[self.ancestors[above] as usize] != NONE {
            self.path.push(above);
            above = self.ancestors[above] as usize;
        }
        while let Some(below) = self.path.pop() {
            if self.semidominators[self.best[above] as usize] < self.semidominators[self.best[below] as usize] {
                self.best[below] = self.best[above];
            }
            self.ancestors[below] = self.ancestors[above];
            above = below;
        }
        self.best[node as usize] as usize
    }
}

fn immediate_dominators(search: &Search) -> Vec<u32> {
    let count = search.blocks.len();
    let nodes: Vec<u32> = (0..count as u32).collect();
    let mut forest = Forest { ancestors: vec![NONE; count], best: nodes.clone(), semidominators: nodes, path: vec![] };
    let incoming = search.edges_by(|edge| edge.to);
    let mut semidominated = vec![SmallVec::<[u32; 4]>::new(); count];
    let mut dominators = vec![0; count];
    for node in (1..count).rev() {
        for edge in &incoming[node] {
            let best = forest.best_above(edge.from);
            forest.semidominators[node] = forest.semidominators[node].min(forest.semidominators[best]);
        }
        semidominated[forest.semidominators[node] as usize].push(node as u32);
        let parent = search.parents[node];
        forest.ancestors[node] = parent;
        for waiting in semidominated[parent as usize].drain(..) {
            let best = forest.best_above(waiting);
            dominators[waiting as usize] = if forest.semidominators[best] < parent { best as u32 } else { parent };
        }
    }
    for node in 1..count {
        if dominators[node] != forest.semidominators[node] {
            dominators[node] = dominators[dominators[node] as usize];
        }
    }
    dominators
}
