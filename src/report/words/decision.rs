//! Says which branch of the source a χ-symbol is, and what each of its children means.
//!
//! A child of a join is a predecessor. It is described by the tests on the dominator tree's way down to it, but only
//! by those that set it apart from another predecessor. Each of them holds whenever that child is chosen.

use super::caller::OTHER_CALLS;
use super::leaf::Reading;
use super::names::Names;
use crate::cfg::Cfg;
use crate::chi::{Symbol, Term, View};
use crate::ir::{BlockId, FuncId, Op, Place, Terminator, ValueId};
use crate::report::Facts;
use crate::solve::{Decision, Solved};
use rustc_hash::{FxHashMap, FxHashSet};

/// The most tests that describe one child. The last ones say most.
const MOST_TESTS: usize = 3;

const OTHERWISE: &str = "otherwise";

/// A decision, in words.
#[derive(Clone, Debug)]
pub struct Choice {
    /// As in "the `if`".
    pub what: String,
    /// As in "demo.c:4".
    pub site: String,
    pub place: Option<Place>,
    /// Of whom the arms speak, if they do not say: the function whose outcome it is.
    pub subject: Option<String>,
    pub arms: Vec<Arm>,
}

/// One child of a decision.
#[derive(Clone, Debug)]
pub struct Arm {
    pub text: String,
    /// Where the test or the call is that leads to it.
    pub place: Option<Place>,
}

impl Choice {
    pub fn title(&self) -> String {
        if self.site.is_empty() { self.what.clone() } else { format!("{} at {}", self.what, self.site) }
    }

    /// That an arm is taken, in words that stand alone.
    pub fn clause(&self, arm: &Arm) -> String {
        match arm.text.as_str() {
            OTHER_CALLS => format!("in {OTHER_CALLS}"),
            text if self.site.is_empty() => format!("when called by {text}"),
            OTHERWISE => format!("unless {}", self.arms[usize::from(self.arms[0].text == OTHERWISE)].text),
            text if text.starts_with("from ") => format!("coming {text}"),
            text if text.starts_with("a later round") || text.starts_with("the first round") => format!("in {text}"),
            text => format!("when {}{text}", self.subject.as_ref().map(|it| format!("{it} ")).unwrap_or_default()),
        }
    }
}

impl Facts<'_> {
    /// Describes a symbol of a function that is called, as far as its first `arity` children.
    pub fn choice(&self, function: FuncId, solved: &Solved, symbol: Symbol, arity: usize) -> Choice {
        let meaning = solved.symbols.meaning(symbol);
        let mut choice = match meaning.decision {
            Decision::Join(block) => self.names.join(&solved.cfg, block),
            Decision::Select(select) => self.names.select(select),
            Decision::Outcome(call) => self.outcome(function, solved, symbol, call, arity),
            Decision::Entry => {
                let (place, arms) = (self.program.functions[function].place, self.callers(function, solved));
                Choice {
                    subject: None,
                    what: format!("the caller of `{}`", self.names.function(function)),
                    site: String::new(),
                    place,
                    arms,
                }
            }
        };
        if meaning.age > 0 {
            choice.site += &format!(", {} ago", super::counted(meaning.age.into(), "round"));
        }
        choice
    }

    fn outcome(&self, function: FuncId, solved: &Solved, symbol: Symbol, call: ValueId, arity: usize) -> Choice {
        let allocates = |&callee: &FuncId| self.models.model(callee).is_some_and(|model| model.allocates.is_some());
        let is_allocation = matches!(self.pointers.callees(call), [callee] if allocates(callee));
        let (callee, reading) = (self.names.callee(call), self.names.reading(call));
        let results: Vec<_> = (0..arity)
            .map(|child| self.sole_leaf(solved.merged.value(call), symbol, child, reading, function))
            .collect();
        let place = self.program.values[call].place;
        let arm = |child: usize| {
            let is_distinct = results.iter().filter(|result| **result == results[child]).count() == 1;
            let text = match &results[child] {
                _ if is_allocation => if child == 0 { "succeeds" } else { "fails" }.to_owned(),
                Some(result) if is_distinct => format!("returns {result}"),
                Some(result) => format!("returns {result}, in way {}", child + 1),
                None if is_distinct => "returns any value".to_owned(),
                None => format!("ends in way {}", child + 1),
            };
            Arm { text, place }
        };
        let (what, site) = (format!("the outcome of `{callee}`"), self.names.local_site(call));
        Choice { subject: Some(callee.clone()), what, site, place, arms: (0..arity).map(arm).collect() }
    }

    /// What a term is once a symbol chose a child, if something is known of that.
    fn sole_leaf(&self, term: Term, symbol: Symbol, child: usize, reading: Reading, from: FuncId) -> Option<String> {
        let (mut pending, mut seen, mut leaves) = (vec![term], FxHashSet::default(), Vec::new());
        while let Some(term) = pending.pop() {
            match self.solution.terms.view(term) {
                _ if !seen.insert(term) => {}
                View::Node(own, children) if own == symbol => pending.push(children[child]),
                View::Node(_, children) => pending.extend(children),
                View::Leaf(_) => leaves.push(term),
                View::Bottom => {}
            }
        }
        let entry = self.names.leaf(&self.join_of(leaves)?, reading, Some(from));
        (!entry.vague).then_some(entry.text)
    }
}

impl Names<'_> {
    /// Where an instruction of the function at hand is.
    fn local_site(&self, value: ValueId) -> String {
        let instruction = &self.program.values[value];
        match (instruction.place, instruction.block) {
            (Some(place), _) => self.place(place),
            (None, Some(block)) if instruction.name.is_none() => self.block(block),
            _ => self.in_ir(value),
        }
    }

    fn select(&self, select: ValueId) -> Choice {
        let place = self.program.values[select].place;
        let Op::Select { condition, .. } = self.program.values[select].op else { unreachable!("it is a select") };
        let word = place.and_then(|place| self.sources.branch_word(place)).unwrap_or("select");
        let arms = [true, false].map(|truth| Arm { text: self.condition(condition, truth), place }).into();
        Choice { subject: None, what: format!("the `{word}`"), site: self.local_site(select), place, arms }
    }

    fn join(&self, cfg: &Cfg, block: BlockId) -> Choice {
        let blocks = &self.program.blocks;
        let fork = cfg.idom(block).unwrap_or(block);
        let is_loop = cfg.loop_headed_by(block).is_some();
        let first_place = || blocks[block].instructions.iter().next().and_then(|first| self.place_from(first));
        let place = match is_loop {
            true => blocks[block].terminator_place.filter(|_| cfg.successors(block).len() > 1).or_else(first_place),
            false => self.test_place(fork),
        };
        let word = place.and_then(|place| self.sources.branch_word(place));
        let what = match (word, &blocks[fork].terminator) {
            (Some(word @ ("for" | "while" | "loop")), _) if is_loop => format!("the `{word}` loop"),
            _ if is_loop => "the loop".to_owned(),
            (_, Terminator::Invoke { .. }) => "the way on from the call".to_owned(),
            (Some(word @ ("for" | "while" | "loop")), _) => format!("the way out of the `{word}` loop"),
            (Some(word), _) => format!("the `{word}`"),
            (None, Terminator::Switch { .. }) => "the `switch`".to_owned(),
            (None, _) if place.is_none() => "the join".to_owned(),
            (None, _) => "the branch".to_owned(),
        };
        let arms = self.arms(cfg, block, fork);
        // Many ways that no one statement parted: those to a label, or to the end of a function.
        let is_gathering = !is_loop && arms.len() > 2 && !matches!(blocks[fork].terminator, Terminator::Switch { .. });
        let (what, place) = match blocks[block].terminator {
            Terminator::Return(_) if is_gathering => ("the way to the end".to_owned(), blocks[block].terminator_place),
            _ if is_gathering && arms.iter().any(|arm| arm.text.starts_with("from ")) => {
                ("the join".to_owned(), self.join_place(cfg, block))
            }
            _ => (what, place),
        };
        let site = place.map_or_else(|| self.block(block), |place| self.place(place));
        Choice { subject: None, what, site, place, arms }
    }

    /// Where a reader looks for what a join yields: at the first code after it.
    pub fn join_place(&self, cfg: &Cfg, join: BlockId) -> Option<Place> {
        const MOST_BLOCKS: usize = 4;
        let next = |&block: &BlockId| cfg.successors(block).first().copied();
        std::iter::successors(Some(join), next).take(MOST_BLOCKS).find_map(|block| {
            let block = &self.program.blocks[block];
            let code = block.instructions.iter().map(|value| &self.program.values[value]);
            code.filter(|it| !matches!(it.op, Op::Phi { .. })).find_map(|it| it.place).or(block.terminator_place)
        })
    }

    /// Where the test that ends a block is.
    pub fn test_place(&self, block: BlockId) -> Option<Place> {
        let block = &self.program.blocks[block];
        block.terminator_place.or_else(|| self.program.values[block.terminator.operand()?].place)
    }

    fn arms(&self, cfg: &Cfg, join: BlockId, fork: BlockId) -> Vec<Arm> {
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
