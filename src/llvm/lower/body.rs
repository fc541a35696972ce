//! The blocks of one function, numbered in their order, with the edges between them.

use crate::llvm::view::{Block, Value};
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

pub struct Body {
    pub blocks: Vec<Block>,
    numbers: FxHashMap<Block, usize>,
    /// Each once, in order.
    pub predecessors: Vec<SmallVec<[usize; 2]>>,
    pub reachable: Vec<bool>,
}

impl Body {
    pub fn new(blocks: Vec<Block>) -> Self {
        let numbers: FxHashMap<_, _> = blocks.iter().copied().zip(0..).collect();
        let successors = |block: usize| blocks[block].terminator().successors().map(|target| numbers[&target]);

        let mut predecessors = vec![SmallVec::new(); blocks.len()];
        for block in 0..blocks.len() {
            for target in successors(block) {
                if predecessors[target].last() != Some(&block) {
                    predecessors[target].push(block);
                }
            }
        }
        let mut reachable = vec![false; blocks.len()];
        let mut pending = Vec::from_iter((!blocks.is_empty()).then_some(0));
        while let Some(block) = pending.pop() {
            if !std::mem::replace(&mut reachable[block], true) {
                pending.extend(successors(block));
            }
        }
        Self { blocks, numbers, predecessors, reachable }
    }

    pub fn number(&self, block: Block) -> usize {
        self.numbers[&block]
    }

    pub fn instructions(&self) -> impl Iterator<Item = Value> {
        self.blocks.iter().flat_map(|block| block.instructions())
    }
}
