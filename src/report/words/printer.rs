//! Enters the solver's terms in a table of [`Terms`], and names their symbols.
//!
//! A call's outcome has a fixed number of children in the solver; here it loses those that only repeat the one before.

use super::decision::Choice;
use super::leaf::{LeafEntry, Reading};
use super::term::{Entry, TermIndex, Terms};
use crate::chi::{Symbol, Term, View};
use crate::ir::{FuncId, Op};
use crate::report::Facts;
use crate::solve::{Decision, Solved};
use rustc_hash::{FxHashMap, FxHashSet};

/// Puts the terms of one function into words.
pub struct Printer<'a> {
    pub facts: &'a Facts<'a>,
    pub function: FuncId,
    pub solved: &'a Solved,
    pub terms: Terms,
    added: FxHashMap<(Term, Reading), TermIndex>,
    decisions: FxHashMap<Symbol, usize>,
    outcomes: &'a FxHashMap<Symbol, usize>,
}

impl<'a> Facts<'a> {
    /// `None` for a function that is never called.
    pub fn printer(&'a self, function: FuncId) -> Option<Printer<'a>> {
        let solved = self.solution.function(function)?;
        let (terms, added, decisions) = Default::default();
        let outcomes = self.names.memo.outcomes[function].get_or_init(|| self.outcomes(function, solved));
        Some(Printer { facts: self, function, solved, terms, added, decisions, outcomes })
    }

    fn outcomes(&self, function: FuncId, solved: &Solved) -> FxHashMap<Symbol, usize> {
        let (function, frame) = (&self.program.functions[function], &solved.merged);
        let of_blocks = function.blocks.iter().flat_map(|block| [frame.guard(block), frame.terminator_operand(block)]);
        let answers = solved.contexts.iter().flat_map(|&context| &self.solution.contexts[context].frame.answers);
        let all =
            function.values.iter().map(|value| frame.value(value)).chain(of_blocks).chain(answers.map(|it| it.holds));
        let mut pending: Vec<Term> = all.filter(|term| !term.is_leaf()).collect();
        let (mut seen, mut outcomes) = (FxHashSet::default(), FxHashMap::<Symbol, usize>::default());
        while let Some(term) = pending.pop() {
            if let View::Node(symbol, children) = self.solution.terms.view(term)
                && seen.insert(term)
            {
                pending.extend(children);
                if let Decision::Outcome(_) = solved.symbols.meaning(symbol).decision {
                    let arity = outcomes.entry(symbol).or_default();
                    *arity = distinct_children(children).max(*arity);
                }
            }
        }
        outcomes
    }
}

/// The number of children without those at the end that repeat.
fn distinct_children(children: &[Term]) -> usize {
    children.windows(2).rposition(|pair| pair[0] != pair[1]).map_or(1, |last_change| last_change + 2)
}

impl Printer<'_> {
    /// Enters a term in the table. It recurses no deeper than the term is.
    pub fn add(&mut self, term: Term, reading: Reading) -> TermIndex {
        if let Some(&known) = self.added.get(&(term, reading)) {
            return known;
        }
        let facts = self.facts;
        let entry = match facts.solution.terms.view(term) {
            View::Bottom => Entry::Leaf(LeafEntry::never()),
            View::Leaf(leaf) => Entry::Leaf(facts.names.leaf(leaf, reading, Some(self.function))),
            View::Node(symbol, children) => {
                let arity =
                    self.outcomes.get(&symbol).map_or(children.len(), |&it| it.max(distinct_children(children)));
                let children = children[..arity].iter().map(|&child| self.add(child, reading)).collect();
                Entry::Node { decision: self.decision(symbol), children }
            }
        };
        let index = self.terms.intern(entry);
        self.added.insert((term, reading), index);
        index
    }

    /// The index of a symbol in [`Terms::symbols`].
    pub fn decision(&mut self, symbol: Symbol) -> usize {
        if let Some(&known) = self.decisions.get(&symbol) {
            return known;
        }
        self.terms.symbols.push((symbol, self.label(symbol)));
        self.decisions.insert(symbol, self.terms.symbols.len() - 1);
        self.terms.symbols.len() - 1
    }

    /// `χ3` for the join at the block in position 3, and so `χ0` for the caller; `χ3.1` for the first call or `select`
    /// in that block; a prime for each round of age.
    pub fn label(&self, symbol: Symbol) -> String {
        let (program, meaning) = (self.facts.program, self.solved.symbols.meaning(symbol));
        let position = |block| self.solved.cfg.position(block).unwrap_or(0);
        let primes = "'".repeat(meaning.age.into());
        match meaning.decision {
            Decision::Entry => "χ0".to_owned(),
            Decision::Join(block) => format!("χ{}{primes}", position(block)),
            Decision::Select(value) | Decision::Outcome(value) => {
                let block = program.values[value].block.expect("a decision is an instruction");
                let earlier = program.blocks[block].instructions.iter().take_while(|&other| other <= value);
                let number =
                    earlier.filter(|&it| matches!(program.values[it].op, Op::Select { .. } | Op::Call(_))).count();
                format!("χ{}.{number}{primes}", position(block))
            }
        }
    }

    /// What a symbol decides.
    pub fn choice(&self, symbol: Symbol) -> Choice {
        let arity = self.outcomes.get(&symbol).copied().unwrap_or(crate::solve::OUTCOMES);
        self.facts.choice(self.function, self.solved, symbol, arity)
    }
}
