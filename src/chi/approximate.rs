//! Approximations: each replaces some symbols by the join of their children, so its result covers the term.

use super::cache::Builtin;
use super::{Lattice, Store, Symbol, Term};

/// How large a term may be.
#[derive(Clone, Copy, Debug)]
pub struct Bounds {
    /// The paper's k.
    pub depth: u8,
    /// The most leaves, counted as in a tree, of a term deeper than one symbol.
    pub width: u16,
}

impl<L: Lattice> Store<L> {
    pub fn join_all(&mut self, terms: &[Term]) -> Term {
        terms.iter().fold(Term::BOTTOM, |sum, &term| self.join(sum, term))
    }

    /// The join of all leaves: the value without paths.
    pub fn collapse(&mut self, term: Term) -> Term {
        self.rebuild(Builtin::Collapse.key(0), term, |store, _, children| {
            children.iter_mut().for_each(|child| *child = store.collapse(*child));
            store.join_all(children)
        })
    }

    /// The k-approximation: keeps the `depth` most recent decisions of each path.
    pub fn cut(&mut self, term: Term, depth: u8) -> Term {
        if self.depth(term) <= depth {
            return term;
        }
        if depth == 0 {
            return self.collapse(term);
        }
        self.rebuild(Builtin::Depth.key(depth.into()), term, |store, symbol, children| {
            children.iter_mut().for_each(|child| *child = store.cut(*child, depth - 1));
            store.node(symbol, children)
        })
    }

    /// Cuts a term to the greatest depth at which it is within bounds.
    pub fn limit(&mut self, term: Term, bounds: Bounds) -> Term {
        let mut term = self.cut(term, bounds.depth);
        while self.width(term) > bounds.width && self.depth(term) > 1 {
            term = self.cut(term, self.depth(term) - 1);
        }
        term
    }

    /// Renames each symbol from `first` upwards to the one that `older` gives, or joins it away for `None`: the
    /// l-approximation, as one step of ageing. `older` must keep the order of the symbols that it keeps and give none
    /// below `first`, and `identity` must differ between different functions `older`.
    pub fn age(&mut self, term: Term, first: Symbol, identity: u64, older: &impl Fn(Symbol) -> Option<Symbol>) -> Term {
        if self.root_symbol(term) < Some(first) {
            return term;
        }
        self.rebuild(Builtin::Age.key(identity), term, |store, symbol, children| {
            children.iter_mut().for_each(|child| *child = store.age(*child, first, identity, older));
            match older(symbol) {
                Some(renamed) => store.node(renamed, children),
                None => store.join_all(children),
            }
        })
    }
}
