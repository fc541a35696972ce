//! The paths on which a site can be reached, by all the blocks that must come before it.
//!
//! A guard keeps only its most recent decisions, so it may allow a path that an earlier test has ruled out. That test's
//! own block still knows. In a function whose loops are reducible, a site's dominators have run in the current rounds,
//! so their symbols are the site's.

use crate::chi::{Store, Term};
use crate::domain::Leaf;
use crate::ir::BlockId;
use crate::solve::{Frame, Solved};

/// How many dominators are asked.
const MOST_DOMINATORS: usize = 96;

/// The term, without the paths that cannot reach the block.
pub fn on_feasible_paths(terms: &mut Store<Leaf>, solved: &Solved, frame: &Frame, block: BlockId, term: Term) -> Term {
    let cfg = &solved.cfg;
    if term.is_leaf() || !cfg.loops().values().all(|it| it.reducible) {
        return term;
    }
    let dominators = std::iter::successors(Some(block), |&it| cfg.idom(it)).take(MOST_DOMINATORS);
    dominators.fold(term, |term, dominator| terms.prune(term, frame.guard(dominator)))
}
