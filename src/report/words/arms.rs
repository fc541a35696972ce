//! Says what each child of a join means.
//!
//! A child of a join is a predecessor. It is described by the tests on the dominator tree's way down to it, but only
//! by those that set it apart from another predecessor. Each of them holds whenever that child is chosen.

use super::decision::Arm;
use super::names::Names;
use crate::cfg::Cfg;
use crate::ir::{BlockId, Place};
use rustc_hash::{FxHashMap, FxHashSet};

/// The most tests that describe one child. The last ones say most.
const MOST_TESTS: usize = 3;

pub const OTHERWISE: &str = "otherwise";

impl Names<'_> {
    /// An arm for each predecessor of `join`, whose immediate dominator is `fork`.
    pub(super) fn arms(&self, cfg: &Cfg, join: BlockId, fork: BlockId) -> Vec<Arm> {
        let predecessors = cfg.predecessors(join);
        // The number of ways, up to 2, by which predecessors lie below each block of the dominator tree.
        let mut ways = FxHashMap::<BlockId, u8>::default();
        for &predecessor in predecessors {
            for block in std::iter::successors(Some(predecessor), |&it| cfg.idom(it).filter(|_| it != fork)) {
                let count = ways.entry(block).or_default();
                *count = (*count + 1).min(2);
                if *count == 2 {
                    break;
                }
            }
        }
        let back_edges = predecessors.iter().filter(|&&from| cfg.is_back_edge(from, join)).count();
        let arm = |&from: &BlockId| {
            let is_back = cfg.is_back_edge(from, join);
            let rivals = if is_back { back_edges } else { predecessors.len() - back_edges };
            let top = if is_back { join } else { fork };
            let (tests, place) = if rivals > 1 { self.tests(cfg, from, join, top, &ways) } else { Default::default() };
            let round = (back_edges > 0).then_some(if is_back { "a later round" } else { "the first round" });
            let text = match round {
                Some(round) if rivals == 1 => round.to_owned(),
                Some(round) if tests.is_empty() => format!("{round}, {}", self.origin(cfg, from)),
                Some(round) => format!("{round}, after {tests}"),
                None => tests,
            };
            Arm { text, place: place.or_else(|| self.last_place(cfg, from).filter(|_| rivals > 1)) }
        };
        let mut arms: Vec<Arm> = predecessors.iter().map(arm).collect();
        self.tell_apart(cfg, predecessors, &mut arms);
        arms
    }

    /// The tests that set the edge from `from` to `join` apart, below `top`, and the place of the last.
    fn tests(
        &self,
        cfg: &Cfg,
        from: BlockId,
        join: BlockId,
        top: BlockId,
        ways: &FxHashMap<BlockId, u8>,
    ) -> (String, Option<Place>) {
        /// Keeps the work linear in a long chain of `else if`.
        const MOST_STEPS: usize = 256;
        let above = |&(block, _): &(BlockId, BlockId)| cfg.idom(block).filter(|_| block != top).map(|it| (it, block));
        let edges = std::iter::successors(Some((from, join)), above).take(MOST_STEPS);
        let is_only_way = |source: BlockId, target: BlockId| {
            let mut entries = cfg.predecessors(target).iter().filter(|&&it| !cfg.dominates(target, it));
            (source, target) == (from, join) || entries.all(|&entry| entry == source)
        };
        // The second test of `a && b` leads to a rival that it does not dominate.
        let leads_to_rival = |source: BlockId, target: BlockId| {
            let is_rival =
                |&other: &BlockId| other != target && ways.contains_key(&other) && !cfg.dominates(other, source);
            ways.get(&source) == Some(&2) || cfg.successors(source).iter().any(is_rival)
        };
        let test = |(source, target): (BlockId, BlockId)| match is_only_way(source, target) {
            true => Some((self.edge(source, target).filter(|_| leads_to_rival(source, target))?, source)),
            // Behind `a && (b || c)` lies a join, and no one test holds there.
            false => {
                let is_unnamed_test = |&entry: &BlockId| entry != source && leads_to_rival(entry, target);
                cfg.predecessors(target).iter().take(MOST_STEPS).any(is_unnamed_test).then(|| ("…".to_owned(), source))
            }
        };
        let mut tests: Vec<_> = edges.filter_map(test).take(MOST_TESTS + 1).collect();
        if tests.iter().all(|(text, _)| text == "…") {
            tests.clear();
        }
        let place = tests.first().and_then(|&(_, source)| self.test_place(source));
        if let Some(oldest) = tests.get_mut(MOST_TESTS) {
            oldest.0 = "…".to_owned();
        }
        (tests.iter().rev().map(|(text, _)| text.as_str()).collect::<Vec<_>>().join(" && "), place)
    }

    /// Adds where they come from to the arms that their tests do not tell apart.
    fn tell_apart(&self, cfg: &Cfg, predecessors: &[BlockId], arms: &mut [Arm]) {
        let mut uses = FxHashMap::<String, usize>::default();
        arms.iter().for_each(|arm| *uses.entry(arm.text.clone()).or_default() += 1);
        let stems: FxHashSet<&str> =
            uses.keys().flat_map(|text| text.match_indices(" && ").map(|(end, _)| &text[..end])).collect();
        // The tests of an arm that is reached by `a || b` hold for some of its rivals too.
        let is_partial = |text: &str| (text.starts_with('…') && predecessors.len() > 2) || stems.contains(text);
        for (arm, &from) in arms.iter_mut().zip(predecessors) {
            arm.text = match (arm.text.is_empty(), uses[&arm.text]) {
                (false, 1) if !is_partial(&arm.text) => continue,
                (true, 1) if predecessors.len() == 2 => OTHERWISE.to_owned(),
                (true, _) => self.origin(cfg, from),
                (false, _) => format!("{}, {}", arm.text, self.origin(cfg, from)),
            };
        }
    }

    fn origin(&self, cfg: &Cfg, from: BlockId) -> String {
        match self.last_place(cfg, from) {
            Some(place) => format!("from line {}", place.line),
            None => format!("from {}", self.block(from)),
        }
    }

    /// The last place that is passed before a block ends.
    fn last_place(&self, cfg: &Cfg, block: BlockId) -> Option<Place> {
        const MOST_BLOCKS: usize = 4;
        std::iter::successors(Some(block), |&block| cfg.idom(block)).take(MOST_BLOCKS).find_map(|block| {
            let block = &self.program.blocks[block];
            block
                .terminator_place
                .or_else(|| block.instructions.iter().rev().find_map(|it| self.program.values[it].place))
        })
    }
}
