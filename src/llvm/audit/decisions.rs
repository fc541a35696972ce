//! The decisions that one function's terms name, which are all that its frames need to record.

use super::tables::{NONE, Record, Tables, placed};
use super::terms::Nodes;
use crate::chi::{Symbol, Term, View};
use crate::ir::{BlockId, FuncId, Function, Program};
use crate::llvm::Results;
use crate::solve::{Decision, Frame, Solution, Solved};
use cranelift_entity::EntityRef;
use rustc_hash::FxHashSet;
use std::collections::BTreeSet;
use std::ops::Range;

pub struct Decisions {
    /// The function's record.
    pub record: Record,
    /// How many states a frame holds.
    pub state_count: usize,
    /// Each decision but the entry, by its symbol of age 0, with the position of its block. So a loop's are adjacent.
    taken: Vec<(Symbol, u32)>,
    pub nodes: Nodes,
}

/// The merged frame, then that of each context.
pub fn frames<'a>(solution: &'a Solution, solved: &'a Solved) -> impl Iterator<Item = &'a Frame> {
    [&solved.merged].into_iter().chain(solved.contexts.iter().map(|&context| &solution.contexts[context].frame))
}

impl Decisions {
    pub fn new(results: Results, id: FuncId, tables: &mut Tables) -> Self {
        let (program, function) = (results.program, &results.program.functions[id]);
        let mut words = vec![tables.text(&function.source_name), 0, 1, 1, tables.text("context"), NONE];
        let mut decisions = Self { record: 0, state_count: 1, taken: Vec::new(), nodes: Nodes::default() };
        if let Some(solved) = results.solution.function(id) {
            let used = used_symbols(results.solution, function, solved);
            let meanings = || used.iter().map(|&symbol| (symbol, solved.symbols.meaning(symbol)));
            let current = meanings().filter(|(_, meaning)| meaning.decision != Decision::Entry);
            let current = current.filter_map(|(_, meaning)| solved.symbols.current(function, meaning.decision));
            for symbol in current.collect::<BTreeSet<_>>() {
                let (block, name) = describe(program, function, solved.symbols.meaning(symbol).decision);
                decisions.taken.push((symbol, solved.cfg.position(block).unwrap_or(NONE)));
                words.extend([
                    tables.text(&name),
                    solved.cfg.innermost_loop(block).map_or(NONE, |id| id.index() as u32),
                ]);
            }
            for (symbol, meaning) in meanings() {
                let position = decisions.position(function, solved, meaning.decision);
                decisions.nodes.slots.insert(symbol, [position, meaning.age.into()]);
            }
            let ages = 1 + meanings().map(|(_, meaning)| u32::from(meaning.age)).max().unwrap_or(0);
            let count = 1 + decisions.taken.len() as u32;
            words[1..4].copy_from_slice(&[solved.contexts.len() as u32, ages, count]);
            decisions.state_count = (ages * count) as usize;
        }
        decisions.record = tables.add(&words);
        decisions
    }

    /// In the function's record. 0 for the entry, and for a decision that no term names.
    pub fn position(&self, function: &Function, solved: &Solved, decision: Decision) -> u32 {
        let symbol = solved.symbols.current(function, decision);
        self.taken.binary_search_by_key(&symbol, |&(symbol, _)| Some(symbol)).map_or(0, |index| index as u32 + 1)
    }

    /// The positions of the decisions whose blocks are at these positions of the function's order.
    pub fn within(&self, blocks: &Range<u32>) -> [u32; 2] {
        [blocks.start, blocks.end].map(|bound| 1 + self.taken.partition_point(|&(_, block)| block < bound) as u32)
    }
}

fn used_symbols(solution: &Solution, function: &Function, solved: &Solved) -> BTreeSet<Symbol> {
    let mut pending: Vec<Term> = Vec::new();
    for frame in frames(solution, solved) {
        let of_blocks = function.blocks.iter().flat_map(|block| [frame.guard(block), frame.terminator_operand(block)]);
        let terms = function.values.iter().map(|value| frame.value(value)).chain(of_blocks);
        pending.extend(terms.filter(|term| !term.is_leaf()));
    }
    let (mut symbols, mut visited) = (BTreeSet::new(), FxHashSet::default());
    while let Some(term) = pending.pop() {
        if let View::Node(symbol, children) = solution.terms.view(term)
            && visited.insert(term)
        {
            symbols.insert(symbol);
            pending.extend(children);
        }
    }
    symbols
}

/// Where a decision is taken, and what a message calls it.
fn describe(program: &Program, function: &Function, decision: Decision) -> (BlockId, String) {
    let instruction = |value, what| {
        let value: &crate::ir::Value = &program.values[value];
        (value.block.unwrap_or(function.entry()), placed(program, what, value.place))
    };
    match decision {
        Decision::Join(block) => (block, format!("join %{}", program.blocks[block].label)),
        Decision::Select(value) => instruction(value, "select"),
        Decision::Outcome(value) => instruction(value, "call"),
        Decision::Entry => (function.entry(), "context".to_owned()),
    }
}
