//! What crosses a call: plain leaves, without symbols.
//!
//! The caller splits its paths into cases and the callee its own into outcomes, so correlation crosses the call in
//! both directions while the decisions of each side stay its own. Named blocks cross under numbers that depend only on
//! the call's input: first those that the caller hands in, then those that the callee hands out.

use super::body::{NAMES_PER_SITE, first_name};
use super::leaves::Algebra;
use super::state::{Cell, Cells, Slot};
use crate::chi::Term;
use crate::domain::{Instance, Leaf, Storage};
use crate::ir::ValueId;
use crate::plan::Room;
use crate::pointer::ObjectId;

/// The input of a context.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Entry {
    pub args: Box<[Term]>,
    pub cells: Cells,
    /// The last call sites, where contexts are told apart by those.
    pub string: Box<[ValueId]>,
    pub rooms: Box<[Room]>,
}

/// One way in which a call can return.
#[derive(Clone, PartialEq, Eq)]
pub struct Outcome {
    pub result: Term,
    /// What the callee's tests have shown about its arguments.
    pub params: Box<[Term]>,
    pub cells: Cells,
}

/// Empty if the call never returns.
pub type Summary = Vec<Outcome>;

/// A heap block that may be alive in a summary.
pub struct Exported {
    pub object: ObjectId,
    /// The objects that are sure to lead to it, back to a global. Empty if none is.
    pub anchors: Vec<ObjectId>,
}

/// The name of the `nth` block that a callee hands out.
pub fn fresh_name(nth: usize) -> Instance {
    Instance(first_name(0) + nth as u32)
}

/// Which of the blocks that a callee hands out it is.
pub fn fresh_index(storage: Storage) -> Option<u32> {
    storage.instance.0.checked_sub(first_name(0)).filter(|&nth| nth < NAMES_PER_SITE)
}

impl Outcome {
    /// Covers both, by `bound` on each pair of leaves.
    pub fn merged(
        &self,
        other: &Self,
        algebra: &mut Algebra,
        bound: impl Fn(&mut Algebra, Term, Term) -> Term,
    ) -> Self {
        let unwritten = algebra.unwritten;
        let side = |cells: &Cells, cell: Cell| match cells.get(cell) {
            None if cell.slot == Slot::Life => Some(unwritten),
            None if cell.storage.is_named() && cells.life(cell.storage).is_none() => Some(Term::BOTTOM),
            found => found,
        };
        let keys = self.cells.iter().chain(other.cells.iter()).map(|&(cell, _)| cell);
        let cells =
            keys.filter_map(|cell| Some((cell, bound(algebra, side(&self.cells, cell)?, side(&other.cells, cell)?))));
        let cells = cells.collect();
        let params = self.params.iter().zip(&other.params).map(|(&a, &b)| bound(algebra, a, b)).collect();
        Self { result: bound(algebra, self.result, other.result), params, cells }
    }

    /// The same, but the blocks that it hands out have no names.
    pub fn without_fresh_names(&self, algebra: &mut Algebra) -> Self {
        let mut anonymous = |term| algebra.anonymise(term, first_name(0)..u32::MAX);
        let kept = self.cells.iter().filter(|(cell, _)| fresh_index(cell.storage).is_none());
        let cells = kept.map(|&(cell, term)| (cell, anonymous(term))).collect();
        Self { result: anonymous(self.result), params: self.params.clone(), cells }
    }
}

impl Entry {
    pub fn new(args: Box<[Term]>, cells: Cells) -> Self {
        Self { args, cells, string: Box::default(), rooms: Box::default() }
    }

    /// Covers this entry, and as much of an `earlier` one as can be told without knowing what its names stood for.
    pub fn widened(&self, earlier: &Self, algebra: &mut Algebra) -> Self {
        let mut widen = |old: Term, new: Term| match algebra.has(old, Leaf::NAMES_BLOCK) {
            true => algebra.anonymise(new, if old == new { 0..0 } else { 0..u32::MAX }),
            false => algebra.widen(old, new, &[-1, 0, 1]),
        };
        let args = earlier.args.iter().zip(&self.args).map(|(&old, &new)| widen(old, new)).collect();
        let cell = |&(cell, new): &(Cell, Term)| match (cell.slot, earlier.cells.get(cell)) {
            (Slot::Life, _) => Some((cell, new)),
            (_, old) => Some((cell, widen(old?, new))),
        };
        Self { args, cells: self.cells.iter().filter_map(cell).collect(), ..self.clone() }
    }

    /// Whether its integers are all constants, so that a recursion from it may well end by itself.
    pub fn is_concrete(&self, algebra: &Algebra) -> bool {
        let is_exact = |leaf: &Leaf| {
            leaf.as_constant().is_some() || leaf.pointer().sole_target().is_some() || leaf.pointer().is_null()
        };
        !self.args.is_empty() && self.args.iter().all(|&term| algebra.store.as_leaf(term).is_some_and(is_exact))
    }
}
