//! The finer levels on random programs: against a dense solver, against real runs, and under tight budgets.

mod cases;
mod dense;
mod machine;
mod queries;
mod random;

use super::{Budget, Statistics, Subject, refine_within};
use crate::config::{Config, PointerLevel};
use crate::ir::{Op, Program, ValueId};
use crate::limits::Allowance;
use crate::llvm::testing::lower_ir;
use crate::models::Models;
use crate::pointer::{self, Location, Pointers};
use dense::Dense;
use std::collections::BTreeSet;

const LEVELS: [PointerLevel; 3] = [PointerLevel::Andersen, PointerLevel::Flow, PointerLevel::Context];

struct Analysed {
    program: Program,
    config: Config,
    models: Models,
    andersen: Pointers,
}

impl Analysed {
    fn new(program: Program, whole_program: bool) -> Self {
        let config = Config { whole_program, ..Config::default() };
        let models = Models::bind(&program, &config);
        let andersen = pointer::analyse(&program, &models, &config, Allowance::ENDLESS);
        Self { program, config, models, andersen }
    }

    fn subject<'a>(&'a self, pointers: &'a Pointers) -> Subject<'a> {
        Subject { program: &self.program, models: &self.models, pointers }
    }

    fn within(&self, pointers: PointerLevel, budget: Budget) -> (Pointers, Statistics) {
        refine_within(self.subject(&self.andersen), &Config { pointers, ..self.config.clone() }, budget)
    }

    fn at(&self, level: PointerLevel) -> Pointers {
        self.within(level, Budget::LEAST).0
    }

    /// The parameters, loads, phis and calls of the reachable functions.
    fn pointer_values(&self) -> impl Iterator<Item = ValueId> {
        let values =
            self.subject(&self.andersen).bodies().flat_map(|function| self.program.functions[function].values.iter());
        values.filter(|&value| {
            matches!(self.program.values[value].op, Op::Param { .. } | Op::Load { .. } | Op::Phi { .. } | Op::Call(_))
        })
    }
}

fn locations(pointers: &Pointers, value: ValueId) -> BTreeSet<Location> {
    pointers.locations(pointers.targets(value)).iter().copied().collect()
}

fn random_programs() -> impl Iterator<Item = (u64, Analysed)> {
    (0..150).map(|seed| (seed, Analysed::new(lower_ir(&random::program(seed, false)), true)))
}

#[test]
fn the_dense_solver_agrees_and_each_level_is_within_the_last() {
    let mut gains = [0, 0];
    for (seed, analysed) in random_programs() {
        let levels = LEVELS.map(|level| analysed.at(level));
        for (index, valid_paths) in [false, true].into_iter().enumerate() {
            let dense = Dense::solve(analysed.subject(&analysed.andersen), valid_paths);
            for value in analysed.pointer_values() {
                let (coarse, fine) = (locations(&levels[index], value), locations(&levels[index + 1], value));
                let expected = dense.locations(analysed.program.function_of(value).unwrap(), value);
                let name = &analysed.program.values[value].name;
                assert_eq!(
                    fine,
                    expected,
                    "{name:?} with valid paths {valid_paths} in seed {seed}:\n{}",
                    random::program(seed, false)
                );
                assert!(fine.is_subset(&coarse), "{name:?} in seed {seed}");
                gains[index] += usize::from(fine != coarse);
            }
        }
    }
    assert!(gains[0] > 500 && gains[1] > 20, "the programs tell too little: {gains:?}");
}

/// The dense solver knows no offsets, and shares its notion of a single object with the sparse one.
#[test]
fn every_pointer_of_a_run_is_among_its_targets() {
    let mut checked = 0;
    for seed in 0..100 {
        let text = random::program(seed, true);
        let analysed = Analysed::new(lower_ir(&text), true);
        let seen = machine::pointers_seen(analysed.subject(&analysed.andersen), seed);
        for level in LEVELS {
            let pointers = analysed.at(level);
            for &(value, at) in &seen {
                let covers = |target: &Location| target.object == at.object && target.offsets().contains(at.offsets());
                let name = &analysed.program.values[value].name;
                assert!(locations(&pointers, value).iter().any(covers), "{name:?} lacks {at:?} at {level:?}:\n{text}");
            }
        }
        checked += seen.len();
    }
    assert!(checked > 1000, "the runs tell too little: {checked}");
}

#[test]
fn a_budget_only_loses_precision() {
    let tight = [
        Budget { versions: 60, ..Budget::LEAST },
        Budget { sites: 4, ..Budget::LEAST },
        Budget { targets: 2, ..Budget::LEAST },
        Budget { steps: 80, ..Budget::LEAST },
    ];
    let mut noted = [0; 4];
    for (seed, analysed) in random_programs() {
        let best = analysed.at(PointerLevel::Context);
        for (budget, noted) in tight.into_iter().zip(&mut noted) {
            let [(flow, _), (context, figures)] = [LEVELS[1], LEVELS[2]].map(|level| analysed.within(level, budget));
            for value in analysed.pointer_values() {
                let sets = [&best, &context, &flow, &analysed.andersen].map(|pointers| locations(pointers, value));
                assert!(
                    sets.is_sorted_by(BTreeSet::is_subset),
                    "{:?} has {sets:?} within {budget:?} in seed {seed}:\n{}",
                    analysed.program.values[value].name,
                    random::program(seed, false)
                );
            }
            let Statistics { unlinked_cells, wide_loads, saturated_values, ran_out_of_steps, .. } = figures;
            *noted += usize::from(unlinked_cells + wide_loads + saturated_values > 0 || ran_out_of_steps);
        }
    }
    assert!(noted.iter().all(|&programs| programs > 50), "{noted:?}");
}
