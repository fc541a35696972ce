//! χ-terms, as the library's users see them.

use super::{Function, Place, Value};
use crate::chi::Symbol;
use crate::report::{Choice, LeafKind, TermIndex, Terms};
use std::fmt;
use std::sync::Arc;

/// What a value can be on each path. It displays as in a report: `χ3(1, 3)`.
///
/// A term is a leaf, or else it has a [`Decision`] and a child for each of that decision's arms.
#[derive(Clone)]
pub struct Term<'a> {
    function: Function<'a>,
    /// `None` in a function that is never called.
    table: Option<(Arc<Terms>, TermIndex)>,
}

impl<'a> Term<'a> {
    pub(super) fn of(value: Value<'a>) -> Self {
        let facts = value.function.analysis.facts();
        let table = facts.printer(value.function.id).map(|mut printer| {
            let root = printer.add(facts.term_of(&printer.solved.merged, value.id), facts.names.reading(value.id));
            (Arc::new(printer.terms), root)
        });
        Self { function: value.function, table }
    }

    /// The decisions on which it depends, its root's first. A leaf has none.
    pub fn decisions(&self) -> Vec<Decision<'a>> {
        let Some((terms, root)) = &self.table else { return Vec::new() };
        let mut seen = vec![false; terms.symbols.len()];
        let first_uses = terms.decisions(*root).filter(|&decision| !std::mem::replace(&mut seen[decision], true));
        first_uses.map(|decision| Decision { function: self.function, symbol: terms.symbols[decision].0 }).collect()
    }

    /// The term on those paths on which a decision took an arm, counted from 0. A decision that the term does not
    /// depend on leaves it as it is.
    ///
    /// # Panics
    /// If the decision has no such arm.
    #[must_use]
    pub fn restrict(&self, decision: &Decision<'a>, arm: usize) -> Self {
        assert!(arm < decision.arms().len(), "{decision} has no arm {arm}");
        let is_own = std::ptr::eq(self.function.analysis, decision.function.analysis)
            && self.function.id == decision.function.id;
        let restricted = self.table.as_ref().filter(|_| is_own).and_then(|(terms, root)| {
            let index = terms.symbols.iter().position(|&(symbol, _)| symbol == decision.symbol)?;
            let mut terms = Terms::clone(terms);
            let root = terms.restrict(*root, index, arm);
            Some((Arc::new(terms), root))
        });
        Self { function: self.function, table: restricted.or_else(|| self.table.clone()) }
    }

    /// Whether there is no path on which the value is computed.
    pub fn is_unreachable(&self) -> bool {
        self.table.as_ref().is_none_or(|(terms, root)| terms.leaves(*root).all(|leaf| leaf.kind == LeafKind::Never))
    }

    /// For an integer, its least and greatest value on any path, with a sign if its source type has one or is not
    /// known. `None` if there is a path on which nothing is known of it.
    pub fn range(&self) -> Option<std::ops::RangeInclusive<i128>> {
        let (terms, root) = self.table.as_ref()?;
        let possible = terms.leaves(*root).filter(|leaf| !matches!(leaf.kind, LeafKind::Never | LeafKind::Unwritten));
        let bounds = possible.map(|leaf| {
            let [low, high] = leaf.range.as_ref()?;
            low.parse::<i128>().ok().zip(high.parse::<i128>().ok())
        });
        let bounds: Vec<(i128, i128)> = bounds.collect::<Option<_>>()?;
        Some(bounds.iter().map(|it| it.0).min()?..=bounds.iter().map(|it| it.1).max()?)
    }

    /// The integer that it is on every path, if there is one.
    pub fn as_constant(&self) -> Option<i128> {
        self.range().filter(|range| range.start() == range.end()).map(|range| *range.start())
    }
}

impl fmt::Display for Term<'_> {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(&self.table.as_ref().map_or("never".to_owned(), |(terms, root)| terms.text(*root)))
    }
}

impl fmt::Debug for Term<'_> {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "Term({self})")
    }
}

/// One run-time decision of a function: a branch, a `select`, the outcome of a call, or who called it. It displays as
/// in a report: ``χ3: the `if` at demo.c:4``.
#[derive(Clone, Copy)]
pub struct Decision<'a> {
    function: Function<'a>,
    symbol: Symbol,
}

impl<'a> Decision<'a> {
    fn describe(&self) -> (String, Choice) {
        let facts = self.function.analysis.facts();
        let printer = facts.printer(self.function.id).expect("only a function that is called has decisions");
        (printer.label(self.symbol), printer.choice(self.symbol))
    }

    /// As in `χ3`.
    pub fn name(&self) -> String {
        self.describe().0
    }

    /// Where it is made.
    pub fn place(&self) -> Option<Place<'a>> {
        self.function.analysis.place(self.describe().1.place)
    }

    /// What each of its arms means, such as `n > 3` and `n <= 3`.
    pub fn arms(&self) -> Vec<String> {
        self.describe().1.arms.into_iter().map(|arm| arm.text).collect()
    }
}

impl fmt::Display for Decision<'_> {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (name, choice) = self.describe();
        write!(out, "{name}: {}", choice.title())
    }
}

impl fmt::Debug for Decision<'_> {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "Decision({self})")
    }
}
