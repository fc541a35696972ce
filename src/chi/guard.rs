//! Terms as seen from a set of paths.

use super::cache::Builtin;
use super::{Children, Lattice, Store, Symbol, Term};

impl<L: Lattice> Store<L> {
    /// `term` on the paths that `guard` allows, and [`Term::BOTTOM`] on all others. Of two guards, the intersection.
    /// Any term serves as the guard of the paths on which it has a value.
    pub fn mask(&mut self, term: Term, guard: Term) -> Term {
        let trivial = |term: Term, guard: Term| match (term, guard) {
            (Term::BOTTOM, _) | (_, Term::BOTTOM) => Some(Term::BOTTOM),
            _ => (guard.is_leaf() || term == guard).then_some(term),
        };
        self.expand(Builtin::Mask.key(0), term, guard, &trivial, &mut |leaf, _| Some(leaf.clone()))
    }

    /// The guard of the paths on which `term` has one of the leaves that `wanted` picks.
    pub fn paths_where(&mut self, term: Term, mut wanted: impl FnMut(&Self, Term) -> bool) -> Term {
        let verdict = |leaf| (leaf, if wanted(self, leaf) { Term::REACHED } else { Term::BOTTOM });
        let replacements: smallvec::SmallVec<[_; 8]> = self.leaves(term).into_iter().map(verdict).collect();
        self.substitute(term, &replacements)
    }

    /// A term that equals `term` on the paths that `guard` allows, has only leaves from those paths, and has no symbol
    /// that `term` lacks. This is Coudert and Madre's restrict operator.
    pub fn under(&mut self, term: Term, guard: Term) -> Term {
        self.within_guard(Builtin::Under, term, guard, Self::choice)
    }

    /// `term`, but [`Term::BOTTOM`] where `guard` rules a path out whatever the symbols that `term` lacks there decide.
    pub fn prune(&mut self, term: Term, guard: Term) -> Term {
        self.within_guard(Builtin::Prune, term, guard, Self::node)
    }

    fn within_guard(
        &mut self,
        op: Builtin,
        term: Term,
        guard: Term,
        make: impl Fn(&mut Self, Symbol, &[Term]) -> Term + Copy,
    ) -> Term {
        if guard == Term::BOTTOM {
            return Term::BOTTOM;
        }
        let Some((symbol, arity)) = self.as_node(term).map(|node| (node.symbol, node.children.len())) else {
            return term;
        };
        if let Some(known) = self.cache.get(op.key(0), term, guard) {
            return known;
        }
        let result = if self.root_symbol(guard) > Some(symbol) {
            let any_child =
                self.rebuild(Builtin::AnyChild.key(0), guard, |store, _, children| store.join_all(children));
            self.within_guard(op, term, any_child, make)
        } else {
            let mut children = Children::with_capacity(arity);
            for child in 0..arity {
                let (term, guard) = (self.cofactor(term, symbol, child), self.cofactor(guard, symbol, child));
                children.push(self.within_guard(op, term, guard, make));
            }
            make(self, symbol, &children)
        };
        self.cache.put(op.key(0), term, guard, result)
    }
}
