//! Says which branch or call of the source a χ-symbol is.

use super::arms::OTHERWISE;
use super::caller::OTHER_CALLS;
use super::leaf::Reading;
use super::names::Names;
use crate::cfg::Cfg;
use crate::chi::{Symbol, Term, View};
use crate::ir::{BlockId, FuncId, Op, Place, Terminator, ValueId};
use crate::report::Facts;
use crate::solve::{Decision, Solved};
use rustc_hash::FxHashSet;

/// A decision, in words.
#[derive(Clone, Debug, Default)]
pub struct Choice {
    /// As in "the `if`".
    pub what: String,
    /// As in "demo.c:4".
    pub site: String,
    pub place: Option<Place>,
    /// Of whom the arms speak, if they do not say: the function whose outcome it is.
    pub subject: Option<String>,
    pub arms: Vec<Arm>,
    /// How many rounds of its loop ago it was made.
    pub age: usize,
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
        if self.site.is_empty() { self.what.clone() } else { format!("{} at {}{}", self.what, self.site, self.when()) }
    }

    fn when(&self) -> String {
        if self.age == 0 { String::new() } else { format!(", {} ago", super::counted(self.age, "round")) }
    }

    /// That an arm is taken, in words that stand alone.
    pub fn clause(&self, arm: &Arm) -> String {
        let clause = match arm.text.as_str() {
            OTHER_CALLS => format!("in {OTHER_CALLS}"),
            text if self.site.is_empty() => format!("when called by {text}"),
            OTHERWISE => format!("unless {}", self.arms[usize::from(self.arms[0].text == OTHERWISE)].text),
            text if text.starts_with("from ") => format!("coming {text}"),
            text if text.starts_with("a later round") || text.starts_with("the first round") => format!("in {text}"),
            text => format!("when {}{text}", self.subject.as_ref().map(|it| format!("{it} ")).unwrap_or_default()),
        };
        clause + &self.when()
    }
}

impl Facts<'_> {
    /// Describes a symbol of a function that is called, as far as its first `arity` children.
    pub fn choice(&self, function: FuncId, solved: &Solved, symbol: Symbol, arity: usize) -> Choice {
        let meaning = solved.symbols.meaning(symbol);
        let choice = match meaning.decision {
            Decision::Join(block) => self.names.join(&solved.cfg, block),
            Decision::Select(select) => self.names.select(select),
            Decision::Outcome(call) => self.outcome(function, solved, symbol, call, arity),
            Decision::Entry => {
                let (place, arms) = (self.program.functions[function].place, self.callers(function, solved));
                let what = format!("the caller of `{}`", self.names.function(function));
                Choice { what, place, arms, ..Choice::default() }
            }
        };
        Choice { age: meaning.age.into(), ..choice }
    }

    fn outcome(&self, function: FuncId, solved: &Solved, symbol: Symbol, call: ValueId, arity: usize) -> Choice {
        let allocates = |&callee: &FuncId| {
            self.models.model(callee).is_some_and(|model| model.allocates.is_some() && model.delivers.is_none())
        };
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
        Choice { subject: Some(callee.clone()), what, site, place, arms: (0..arity).map(arm).collect(), age: 0 }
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
        Choice { what: format!("the `{word}`"), site: self.local_site(select), place, arms, ..Choice::default() }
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
        Choice { what, site, place, arms, ..Choice::default() }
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
}
