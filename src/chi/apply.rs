//! Exact operations, path by path, by Shannon expansion.

use super::cache::Builtin;
use super::{Children, Lattice, OpKey, Store, Symbol, Term};

impl<L: Lattice> Store<L> {
    /// Expands two terms over their symbols, down to leaves or to a pair whose result is `trivial`.
    pub(super) fn expand(
        &mut self,
        op: OpKey,
        a: Term,
        b: Term,
        trivial: &impl Fn(Term, Term) -> Option<Term>,
        on_leaves: &mut impl FnMut(&L, &L) -> Option<L>,
    ) -> Term {
        if let Some(result) = trivial(a, b).or_else(|| self.cache.get(op, a, b)) {
            return result;
        }
        let result = match self.top_decision(a, b) {
            None => {
                let leaf = on_leaves(&self.leaves[a.0 as usize].0, &self.leaves[b.0 as usize].0);
                self.leaf_or_bottom(leaf)
            }
            Some((symbol, arity)) => {
                let mut children = Children::with_capacity(arity);
                for child in 0..arity {
                    let (a, b) = (self.cofactor(a, symbol, child), self.cofactor(b, symbol, child));
                    children.push(self.expand(op, a, b, trivial, on_leaves));
                }
                self.node(symbol, &children)
            }
        };
        self.cache.put(op, a, b, result)
    }

    /// On each path, `function` of the two leaves. A path that either term rules out, or for which `function` gives
    /// `None`, cannot happen.
    pub fn apply(&mut self, op: OpKey, a: Term, b: Term, mut function: impl FnMut(&L, &L) -> Option<L>) -> Term {
        let strict = |a, b| (a == Term::BOTTOM || b == Term::BOTTOM).then_some(Term::BOTTOM);
        self.expand(op, a, b, &strict, &mut function)
    }

    /// Replaces each leaf by another, or by [`Term::BOTTOM`], for a function that no [`OpKey`] can name.
    pub fn substitute(&mut self, term: Term, replacements: &[(Term, Term)]) -> Term {
        let Some((symbol, mut children)) = self.split(term) else {
            return replacements.iter().find(|&&(from, _)| from == term).map_or(term, |&(_, to)| to);
        };
        for child in &mut children {
            *child = self.substitute(*child, replacements);
        }
        self.node(symbol, &children)
    }

    /// On each path, an upper bound of both that `bound` gives, as for widening. Where one term rules a path out, the
    /// result is the other's leaf.
    pub fn merge(&mut self, op: OpKey, a: Term, b: Term, mut bound: impl FnMut(&L, &L) -> L) -> Term {
        let trivial = |a, b| match (a, b) {
            (Term::BOTTOM, other) | (other, Term::BOTTOM) => Some(other),
            (Term::TOP, _) | (_, Term::TOP) => Some(Term::TOP),
            _ => (a == b).then_some(a),
        };
        self.expand(op, a, b, &trivial, &mut |a, b| Some(bound(a, b)))
    }

    /// The join, path by path. Of guards, the union.
    pub fn join(&mut self, a: Term, b: Term) -> Term {
        self.merge(Builtin::Join.key(0), a.min(b), a.max(b), L::join)
    }

    /// Whether `b` covers `a` on every path.
    pub fn is_within(&mut self, a: Term, b: Term) -> bool {
        if a == b || a == Term::BOTTOM || b == Term::TOP {
            return true;
        }
        if b == Term::BOTTOM {
            return false;
        }
        let op = Builtin::Within.key(0);
        if let Some(known) = self.cache.get(op, a, b) {
            return known == Term::TOP;
        }
        let holds = match self.top_decision(a, b) {
            None => self.leaves[a.0 as usize].0.is_within(&self.leaves[b.0 as usize].0),
            Some((symbol, arity)) => {
                (0..arity).all(|child| self.is_within(self.cofactor(a, symbol, child), self.cofactor(b, symbol, child)))
            }
        };
        self.cache.put(op, a, b, if holds { Term::TOP } else { Term::BOTTOM });
        holds
    }

    /// The term, given that `symbol` chose `child`.
    pub fn restrict(&mut self, term: Term, symbol: Symbol, child: usize) -> Term {
        if self.root_symbol(term) <= Some(symbol) {
            return self.cofactor(term, symbol, child);
        }
        let op = Builtin::Restrict.key(u64::from(symbol.0) << 32 | child as u64);
        self.rebuild(op, term, |store, root, children| {
            children.iter_mut().for_each(|term| *term = store.restrict(*term, symbol, child));
            store.node(root, children)
        })
    }

    /// The cached result of `build` on a node's symbol and children. A leaf stays as it is.
    pub(super) fn rebuild(
        &mut self,
        op: OpKey,
        term: Term,
        build: impl FnOnce(&mut Self, Symbol, &mut [Term]) -> Term,
    ) -> Term {
        if term.is_leaf() {
            return term;
        }
        if let Some(known) = self.cache.get(op, term, term) {
            return known;
        }
        let result = self.split(term).map_or(term, |(symbol, mut children)| build(self, symbol, &mut children));
        self.cache.put(op, term, term, result)
    }
}
