//! One frame for all the contexts of a function.

use super::leaves::Algebra;
use super::{Decision, Frame, Symbols};
use crate::chi::{Symbol, Term};
use crate::ir::Function;

/// A function with more contexts has no symbol for its entry.
const MOST_ENTRY_CHILDREN: usize = 8;

/// The facts that hold in every one of a function's frames. The context is the most recent decision in them.
pub fn merge_frames(algebra: &mut Algebra, function: &Function, symbols: &Symbols, frames: &[&Frame]) -> Frame {
    let is_told_apart = algebra.bounds.depth > 0 && (2..=MOST_ENTRY_CHILDREN).contains(&frames.len());
    let symbol = symbols.current(function, Decision::Entry).filter(|_| is_told_apart);
    let mut merge = |terms_of: fn(&Frame) -> &[Term], are_guards: bool| -> Box<[Term]> {
        let merged = |index: usize| {
            let terms: Vec<_> = frames.iter().map(|frame| terms_of(frame)[index]).collect();
            merge_terms(algebra, symbol, &terms, are_guards)
        };
        if let [only] = frames { terms_of(only).into() } else { (0..terms_of(frames[0]).len()).map(merged).collect() }
    };
    Frame {
        value_ids: function.values,
        block_ids: function.blocks,
        values: merge(|frame| &frame.values, false),
        guards: merge(|frame| &frame.guards, true),
        operands: merge(|frame| &frame.operands, false),
        calls: Vec::new(),
        answers: Vec::new(),
    }
}

fn merge_terms(algebra: &mut Algebra, symbol: Option<Symbol>, terms: &[Term], are_guards: bool) -> Term {
    // The callers' names for blocks differ between contexts.
    let terms: Vec<_> = terms.iter().map(|&term| algebra.anonymise(term, 0..super::body::first_name(0))).collect();
    let merged = match symbol {
        Some(symbol) if are_guards => algebra.store.node(symbol, &terms),
        Some(symbol) => algebra.store.choice(symbol, &terms),
        None => terms.iter().fold(Term::BOTTOM, |sum, &term| algebra.add_case(sum, term, Term::REACHED)),
    };
    algebra.store.limit(merged, if are_guards { algebra.guard_bounds() } else { algebra.bounds })
}
