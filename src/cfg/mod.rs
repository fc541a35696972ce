//! The shape of one function's control flow: order, joins, dominators and loops.
//!
//! A loop is a strongly connected component, and its head is the block of it that a depth-first search meets first.
//! The loops inside it are the components that remain without the head. So irreducible loops are loops too, every
//! cycle takes a back edge, and some path from the entry reaches a head without touching the rest of its loop.
//! Everything takes near-linear time and no recursion. Only edges count here, never the values that choose them.

mod adjacency;
mod dominators;
mod loops;
mod search;
#[cfg(test)]
mod tests;

pub use adjacency::Adjacency;

use crate::ir::{BlockId, FuncId, IdRange, Program};
use cranelift_entity::{PrimaryMap, entity_impl};
use dominators::Dominators;
use loops::Nest;
use search::Search;
use std::ops::Range;

/// Loops are numbered in the order of their heads, so a loop comes before those inside it.
#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct LoopId(u32);
entity_impl!(LoopId, "loop");

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Loop {
    pub head: BlockId,
    pub parent: Option<LoopId>,
    /// 1 for an outermost loop.
    pub depth: u32,
    /// Where its blocks, those of inner loops included, stand in [`Cfg::order`]. The head is the first.
    pub positions: Range<u32>,
    /// It is entered only at its head.
    pub reducible: bool,
}

/// In a table of indices: no such thing.
const NONE: u32 = u32::MAX;

#[derive(Debug)]
pub struct Cfg {
    blocks: IdRange<BlockId>,
    successors: Adjacency<BlockId>,
    predecessors: Adjacency<BlockId>,
    dominators: Dominators,
    nest: Nest,
}

impl Cfg {
    /// A declaration has no blocks.
    pub fn new(program: &Program, function: FuncId) -> Self {
        Self::from_edges(program.functions[function].blocks, |block, targets| {
            program.blocks[block].terminator.for_each_successor(|target| targets.push(target))
        })
    }

    fn from_edges(blocks: IdRange<BlockId>, push_targets: impl Fn(BlockId, &mut Vec<BlockId>)) -> Self {
        let mut edges = Vec::with_capacity(2 * blocks.len());
        let mut latest_source = vec![None; blocks.len()];
        let mut targets = Vec::new();
        for block in blocks.iter() {
            push_targets(block, &mut targets);
            let is_new = |&target: &BlockId| latest_source[blocks.position(target)].replace(block) != Some(block);
            edges.extend(targets.drain(..).filter(is_new).map(|target| (blocks.position(block), target)));
        }
        let successors = Adjacency::new(blocks.len(), &edges);
        let search = Search::new(blocks, &successors);
        let nest = Nest::new(blocks, &search);
        edges.clear();
        for &block in &nest.order {
            edges.extend(successors[blocks.position(block)].iter().map(|&target| (blocks.position(target), block)));
        }
        let predecessors = Adjacency::new(blocks.len(), &edges);
        let dominators = Dominators::new(blocks, &search, &nest.order);
        let mut cfg = Self { blocks, successors, predecessors, dominators, nest };
        cfg.mark_irreducible_loops();
        cfg
    }

    fn mark_irreducible_loops(&mut self) {
        // For each loop, the earliest source of an edge to a block of it other than its head.
        let mut earliest = vec![NONE; self.nest.loops.len()];
        for &block in self.nest.order.iter().rev() {
            let mut source = self.predecessors(block).first().and_then(|&first| self.position(first)).unwrap_or(NONE);
            let mut around = self.innermost_loop(block);
            if let Some(id) = self.loop_headed_by(block) {
                let (headed, inner_source) = (&mut self.nest.loops[id], earliest[id.0 as usize]);
                headed.reducible = inner_source >= headed.positions.start;
                (source, around) = (source.min(inner_source), headed.parent);
            }
            if let Some(id) = around {
                earliest[id.0 as usize] = earliest[id.0 as usize].min(source);
            }
        }
    }

    /// The blocks that the entry reaches, in a weak topological order: every edge but a back edge goes forward, and
    /// each loop is contiguous, head first. Where that leaves a choice, the layout of the function decides.
    pub fn order(&self) -> &[BlockId] {
        &self.nest.order
    }

    /// The index in [`Cfg::order`]; `None` for an unreachable block.
    pub fn position(&self, block: BlockId) -> Option<u32> {
        Some(self.nest.positions[self.blocks.position(block)]).filter(|&position| position != NONE)
    }

    /// Distinct, reachable and sorted by position, so back edges come last. They are the children of a χ-function.
    pub fn predecessors(&self, block: BlockId) -> &[BlockId] {
        &self.predecessors[self.blocks.position(block)]
    }

    /// Distinct, in the terminator's order.
    pub fn successors(&self, block: BlockId) -> &[BlockId] {
        &self.successors[self.blocks.position(block)]
    }

    pub fn is_join(&self, block: BlockId) -> bool {
        self.predecessors(block).len() > 1
    }

    /// The immediate dominator; `None` for the entry and for an unreachable block.
    pub fn idom(&self, block: BlockId) -> Option<BlockId> {
        self.dominators.parents[self.blocks.position(block)]
    }

    /// Reflexive on reachable blocks, and false if either is unreachable.
    pub fn dominates(&self, dominator: BlockId, block: BlockId) -> bool {
        let subtree = |block| &self.dominators.subtrees[self.blocks.position(block)];
        subtree(dominator).contains(&subtree(block).start)
    }

    /// The children in the dominator tree, sorted by position.
    pub fn dominated_children(&self, block: BlockId) -> &[BlockId] {
        &self.dominators.children[self.blocks.position(block)]
    }

    pub fn blocks_of(&self, id: LoopId) -> &[BlockId] {
        let positions = &self.loops()[id].positions;
        &self.order()[positions.start as usize..positions.end as usize]
    }

    pub fn loops(&self) -> &PrimaryMap<LoopId, Loop> {
        &self.nest.loops
    }

    /// A head belongs to the loop that it heads.
    pub fn innermost_loop(&self, block: BlockId) -> Option<LoopId> {
        self.nest.innermost[self.blocks.position(block)]
    }

    pub fn loop_headed_by(&self, block: BlockId) -> Option<LoopId> {
        self.innermost_loop(block).filter(|&id| self.nest.loops[id].head == block)
    }

    pub fn loop_contains(&self, id: LoopId, block: BlockId) -> bool {
        self.position(block).is_some_and(|position| self.nest.loops[id].positions.contains(&position))
    }

    /// Whether an edge goes to the head of a loop from inside it.
    pub fn is_back_edge(&self, from: BlockId, to: BlockId) -> bool {
        self.loop_headed_by(to).is_some_and(|id| self.loop_contains(id, from))
    }
}
