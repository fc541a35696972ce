//! The loop nest and the order of blocks.
//!
//! Loops are collapsed from the inside out, as in Ramalingam, "Identifying Loops in Almost Linear Time": an edge can
//! lie only in loops whose head is above both its ends, so it is put aside until their nearest common ancestor. By
//! then its target has been collapsed into the outermost loop that the edge enters. That loop is what must wait for
//! the edge in a topological sort of each loop's parts.

use super::{Adjacency, Loop, LoopId, NONE, Search};
use crate::ir::{BlockId, IdRange};
use cranelift_entity::PrimaryMap;
use smallvec::SmallVec;
use std::cmp::Reverse;
use std::collections::BinaryHeap;

#[derive(Debug)]
pub(super) struct Nest {
    pub order: Vec<BlockId>,
    /// By a block's place in its function.
    pub positions: Vec<u32>,
    /// By a block's place in its function.
    pub innermost: Vec<Option<LoopId>>,
    pub loops: PrimaryMap<LoopId, Loop>,
}

/// By node. A head stands for its whole loop.
struct Collapsed {
    is_head: Vec<bool>,
    /// The head of the innermost loop around a node, other than the one that it heads.
    enclosing_heads: Vec<u32>,
    /// The nodes that wait for a node, once for each edge.
    waiting: Adjacency<u32>,
    /// How many edges a node waits for.
    awaited: Vec<u32>,
}

fn find(representatives: &mut [u32], mut node: u32) -> u32 {
    while representatives[node as usize] != node {
        let above = representatives[representatives[node as usize] as usize];
        representatives[node as usize] = above;
        node = above;
    }
    node
}

fn collapse(search: &Search) -> Collapsed {
    let count = search.blocks.len();
    let edges = search.edges_by(|edge| edge.ancestor);
    let mut representatives: Vec<u32> = (0..count as u32).collect();
    let mut sources = vec![SmallVec::<[u32; 4]>::new(); count];
    let (mut is_head, mut enclosing_heads) = (vec![false; count], vec![NONE; count]);
    let (mut waits, mut pending) = (Vec::new(), Vec::new());
    for head in (0..count as u32).rev() {
        for edge in &edges[head as usize] {
            if edge.to == head {
                is_head[head as usize] = true;
                pending.push(edge.from);
            } else {
                let target = find(&mut representatives, edge.to);
                sources[target as usize].push(edge.from);
                waits.push((edge.from as usize, target));
            }
        }
        while let Some(node) = pending.pop() {
            let member = find(&mut representatives, node) as usize;
            if member != head as usize {
                (representatives[member], enclosing_heads[member]) = (head, head);
                pending.extend_from_slice(&sources[member]);
            }
        }
    }
    let awaited = sources.iter().map(|sources| sources.len() as u32).collect();
    Collapsed { is_head, enclosing_heads, waiting: Adjacency::new(count, &waits), awaited }
}

impl Nest {
    pub fn new(blocks: IdRange<BlockId>, search: &Search) -> Self {
        let Collapsed { is_head, enclosing_heads, waiting, mut awaited } = collapse(search);
        let mut nest = Self {
            order: Vec::with_capacity(search.blocks.len()),
            positions: vec![NONE; blocks.len()],
            innermost: vec![None; blocks.len()],
            loops: PrimaryMap::new(),
        };
        // The deepest comes first, which finishes a loop before anything outside it.
        let mut ready = BinaryHeap::from_iter(search.blocks.first().map(|&entry| (0, Reverse(entry), 0, None)));
        while let Some((depth, Reverse(block), node, mut around)) = ready.pop() {
            let position = nest.order.len() as u32;
            if is_head[node] {
                let positions = position..position;
                let headed = Loop { head: block, parent: around, depth: depth + 1, positions, reducible: true };
                around = Some(nest.loops.push(headed));
            }
            if let Some(id) = around {
                nest.loops[id].positions.end = position + 1;
            }
            nest.order.push(block);
            (nest.positions[blocks.position(block)], nest.innermost[blocks.position(block)]) = (position, around);
            for next in waiting[node].iter().map(|&next| next as usize) {
                awaited[next] -= 1;
                if awaited[next] == 0 {
                    let head = search.blocks.get(enclosing_heads[next] as usize);
                    let around = head.and_then(|&head| nest.innermost[blocks.position(head)]);
                    let depth = around.map_or(0, |id| nest.loops[id].depth);
                    ready.push((depth, Reverse(search.blocks[next]), next, around));
                }
            }
        }
        for id in nest.loops.keys().rev() {
            if let Some(parent) = nest.loops[id].parent {
                nest.loops[parent].positions.end = nest.loops[parent].positions.end.max(nest.loops[id].positions.end);
            }
        }
        nest
    }
}
