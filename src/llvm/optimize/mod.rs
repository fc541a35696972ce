//! Applies proved facts to a module: constants, decided branches, direct calls, annotations and dead stores.
//!
//! Only what holds in all contexts and on all paths is used. A fact says nothing of poison, and poison may be
//! replaced by anything, so that is no obstacle. A value that may never have been written is: some of its bits may
//! be defined, as in a bit-field, and they need not be those of the leaf. Such a value is left alone.
//!
//! A fact about a function's inside holds whenever that body runs, so every body may be changed. Its parameters'
//! attributes also speak for any definition that the linker puts in its place, so only final definitions get them.

mod bound;
mod branches;
mod values;

use super::edit::Editor;
use super::results::Originals;
use super::{Origins, Results};
use crate::check::Verdict;
use crate::chi::{Lattice, Term};
use crate::config::Kind;
use crate::domain::Leaf;
use crate::ir::{FuncId, Op, Ordering};
use crate::pointer::ObjectId;
use crate::solve::Solved;
use llvm_sys::LLVMOpcode;
use llvm_sys::prelude::LLVMModuleRef;
use rustc_hash::FxHashSet;

/// What was changed.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Optimized {
    /// Parameters and instructions whose uses now name a constant.
    pub constants: usize,
    /// Branches and switches that have become jumps.
    pub decided_branches: usize,
    /// Blocks whose instructions are gone, since nothing reaches them.
    pub dead_blocks: usize,
    /// Calls through a pointer that now name their callee.
    pub direct_calls: usize,
    /// Calls through a pointer that now list their callees.
    pub callee_lists: usize,
    /// Loads, calls and parameters that now state a range.
    pub ranges: usize,
    /// Loads, calls and parameters that now state that they are not null.
    pub not_null: usize,
    /// Stores that are gone, since nothing reads them.
    pub dead_stores: usize,
}

impl Optimized {
    /// Each count with its name.
    pub(crate) fn counts(&self) -> [(&'static str, usize); 8] {
        [
            ("constants", self.constants),
            ("decided branches", self.decided_branches),
            ("dead blocks", self.dead_blocks),
            ("direct calls", self.direct_calls),
            ("callee lists", self.callee_lists),
            ("ranges", self.ranges),
            ("not null", self.not_null),
            ("dead stores", self.dead_stores),
        ]
    }
}

/// The work on one function.
struct Optimizer<'o> {
    editor: &'o Editor,
    origins: Originals<'o>,
    results: Results<'o>,
    function: FuncId,
    solved: &'o Solved,
    bound: &'o FxHashSet<ObjectId>,
    done: &'o mut Optimized,
}

impl Optimizer<'_> {
    /// What holds on all paths, if the term has a value and that was written.
    fn on_all_paths(&self, term: Term) -> Option<Leaf> {
        let terms = &self.results.solution.terms;
        let leaves = terms.leaves(term).into_iter().filter_map(|leaf| terms.as_leaf(leaf).cloned());
        leaves.reduce(|a, b| a.join(&b)).filter(|leaf| !leaf.unwritten)
    }
}

/// # Safety
/// The module passes the verifier. `origins` and `results` are those of the module as it is now, and are not used
/// with it again.
pub unsafe fn optimize(module: LLVMModuleRef, origins: &Origins, results: Results) -> Optimized {
    // SAFETY: by the contract.
    let editor = &unsafe { Editor::new(module) };
    let origins = Originals(origins);
    let bound = &bound::objects(editor, origins, results);
    let mut done = Optimized { dead_stores: remove_dead_stores(editor, origins, results), ..Optimized::default() };
    for function in results.program.functions.keys() {
        if let Some(solved) = results.solution.function(function) {
            let mut optimizer = Optimizer { editor, origins, results, function, solved, bound, done: &mut done };
            optimizer.apply_values();
            optimizer.apply_branches();
        }
    }
    done
}

fn remove_dead_stores(editor: &Editor, origins: Originals, results: Results) -> usize {
    let dead = results
        .findings
        .iter()
        .filter(|finding| (finding.kind, finding.verdict) == (Kind::DeadStore, Verdict::Violated));
    let plain = dead.map(|finding| finding.site).filter(|&site| {
        matches!(results.program.values[site].op, Op::Store { ordering: Ordering::Plain, .. } | Op::Write { .. })
    });
    let stores = plain.filter_map(|site| origins.value(site)).filter(|store| store.opcode() == LLVMOpcode::LLVMStore);
    stores.map(|store| editor.erase(store)).count()
}
