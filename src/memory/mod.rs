//! Flow- and context-sensitive pointer analysis, after Staiger-Stöhr, "Implementing Sparse Flow-Sensitive Andersen
//! Analysis".
//!
//! The paper grows its interprocedural SSA form together with the targets. Here Andersen's result says beforehand
//! which cells an access may touch, the SSA form is built once for those, and what grows is the set of its edges that
//! are in force. The fixpoint is the same: a definition that a store turns out not to make only passes on the version
//! before it.
//!
//! Andersen's result is also what every doubt falls back to, and it holds at all times. So a cell holds Andersen's
//! contents after outside code or a library function may have written it, where another thread's writes may show, at a
//! landing pad, after `setjmp`, and wherever outside code enters; and a value that is not understood, or that a budget
//! cut off, keeps Andersen's targets.

mod accesses;
mod cells;
mod events;
mod frames;
mod picture;
mod query;
mod selection;
mod solver;
mod subject;
#[cfg(test)]
mod tests;
mod web;

pub use picture::{Picture, Step};
pub use query::{MemorySsa, Reaching};
pub use subject::Subject;

use crate::config::{Config, PointerLevel};
use crate::ir::Program;
use crate::limits::{Allowance, Limit};
use crate::pointer::Pointers;
use accesses::Accesses;
use frames::Frames;
use selection::Selection;
use solver::Solver;

/// What the analysis takes at most for each version of a cell, with its edges and sets.
const BYTES_PER_VERSION: usize = 250;

/// The limits of the analysis. But for the allowance they count work, so the result is the same on every run.
#[derive(Clone, Copy, Debug)]
struct Budget {
    /// Versions of cells in webs that follow calls.
    versions: usize,
    /// Reads and writes of one cell in such a web.
    sites: usize,
    /// Members of one set.
    targets: usize,
    /// Edges followed and members handled in one run of the solver.
    steps: usize,
    allowance: Allowance,
}

impl Budget {
    /// Enough for all of a small program. In a large one, the costliest cells are written in so many places that
    /// following them narrows next to nothing.
    const LEAST: Self =
        Self { versions: 60_000, sites: 2_000, targets: 256, steps: 10_000_000, allowance: Allowance::ENDLESS };

    fn of(program: &Program) -> Self {
        let (least, values) = (Self::LEAST, program.values.len());
        Self { versions: least.versions.max(values / 2), steps: least.steps.max(values * 40), ..least }
    }

    /// Once this is so, it stays so, and all that was found is dropped.
    fn reached_limit(&self) -> Option<Limit> {
        self.allowance.exceeded(self.versions.saturating_mul(BYTES_PER_VERSION))
    }
}

/// Counts for `--stats`.
#[derive(Clone, Debug, Default)]
pub struct Statistics {
    /// Cells whose versions are followed through the whole program.
    pub linked_cells: usize,
    /// Cells that the budget left with Andersen's contents, but for stores earlier in the same function.
    pub unlinked_cells: usize,
    /// Loads with too many targets to take part.
    pub wide_loads: usize,
    /// Values with too many targets to follow, which keep Andersen's.
    pub saturated_values: usize,
    pub ran_out_of_steps: bool,
    pub reached_limit: Option<Limit>,
    /// Values and versions.
    pub nodes: usize,
    pub narrowed_values: usize,
}

/// The pointer analysis at the level that the settings ask for, given Andersen's.
pub fn refine(subject: Subject, config: &Config, allowance: Allowance) -> (Pointers, Statistics) {
    refine_within(subject, config, Budget { allowance, ..Budget::of(subject.program) })
}

fn refine_within(subject: Subject, config: &Config, budget: Budget) -> (Pointers, Statistics) {
    let mut statistics = Statistics::default();
    if config.pointers == PointerLevel::Andersen || subject.program.switches_stacks() {
        return (subject.pointers.clone(), statistics);
    }
    let given_up = || {
        let reached_limit = Some(budget.reached_limit()?);
        Some((subject.pointers.clone(), Statistics { reached_limit, ..Statistics::default() }))
    };
    if let Some(andersen) = given_up() {
        return andersen;
    }
    let (accesses, frames) = (Accesses::new(subject, subject.bodies()), Frames::new(subject));
    log::debug!(
        "memory: {} reads, {} writes in {} classes",
        accesses.reads.len(),
        accesses.writes.len(),
        accesses.classes.len()
    );
    let mut solver = Solver::new(subject, &accesses, budget, config.whole_program);
    Selection { subject, accesses: &accesses, frames: &frames, budget }
        .weave(&mut statistics, |woven| solver.add_web(woven));
    log::debug!("memory: {} cells follow calls, {} do not", statistics.linked_cells, statistics.unlinked_cells);
    solver.solve(config.pointers == PointerLevel::Context, &mut statistics);
    if let Some(andersen) = given_up() {
        return andersen;
    }
    let smaller: Vec<_> = solver.smaller_targets().collect();
    drop(solver);
    statistics.narrowed_values = smaller.len();
    match smaller.is_empty() {
        true => (subject.pointers.clone(), statistics),
        false => (subject.pointers.refined(subject.program, subject.models, smaller), statistics),
    }
}
