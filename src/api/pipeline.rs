//! The order of the analyses. The library, the command and the plugin all run them through here.

use super::Stats;
use super::figures::note_memory_figures;
use crate::check::{self, Finding};
use crate::config::{Config, Kind, Kinds, PointerLevel};
use crate::dataflow::Supergraph;
use crate::ir::Program;
use crate::limits::{Coarsening, Limits, Stage};
use crate::llvm::{Module, Origins};
use crate::memory::{self, Subject};
use crate::models::Models;
use crate::pointer::{self, Pointers};
use crate::report::{Facts, Memo, Names, Premises};
use crate::solve::{self, Solution};

/// Everything that is known about one module, under one [`Config`].
pub struct Analysis {
    pub(crate) program: Program,
    pub(crate) config: Config,
    pub(crate) models: Models,
    pub(crate) pointers: Pointers,
    pub(crate) solution: Solution,
    pub(crate) findings: Vec<Finding>,
    coarsened: Vec<Coarsening>,
    memo: Memo,
}

pub(crate) fn lower(module: &Module, config: &Config, stats: &mut Stats) -> (Program, Origins) {
    let (program, origins) = stats.phase("lower", || module.lower());
    if config.whole_program && !program.function_named("main").is_some_and(|it| program.functions[it].has_body()) {
        log::warn!("with --whole-program and no `main`, next to nothing is reachable");
    }
    (program, origins)
}

/// The pipeline as far as the call graph.
pub(crate) fn analyse_pointers(program: &Program, config: &Config, stats: &mut Stats) -> (Models, Pointers, Limits) {
    let mut limits = Limits::new(config, program, stats.elapsed());
    let models = stats.phase("models", || Models::bind(program, config));
    let pointers =
        stats.phase("pointers", || pointer::analyse(program, &models, config, limits.allowance(Stage::Andersen)));
    limits.note(Stage::Andersen, pointers.reached_limit());
    limits.keep(pointers.set_bytes());
    let subject = Subject { program, models: &models, pointers: &pointers };
    let (pointers, figures) =
        stats.phase("memory", || memory::refine(subject, config, limits.allowance(Stage::PointerFlow)));
    limits.note(Stage::PointerFlow, figures.reached_limit);
    if config.pointers != PointerLevel::Andersen {
        note_memory_figures(&figures, stats);
    }
    (models, pointers, limits)
}

impl Analysis {
    pub(crate) fn run(program: Program, config: &Config, stats: &mut Stats) -> Self {
        let (models, pointers, mut limits) = analyse_pointers(&program, config, stats);
        let mut solution = stats.phase("solve", || solve::solve(&program, &models, &pointers, config, &mut limits));
        let mut findings = match config.checks {
            Kinds::NONE => Vec::new(),
            _ => stats.phase("check", || check::run(&program, &models, &pointers, config, &mut solution)),
        };
        if config.checks.contains(Kind::DeadStore) {
            let find = || check::dead_stores(&Supergraph::new(&program, &models, &pointers, config));
            findings.extend(stats.phase("dead stores", find));
            findings.sort_by_key(|finding| (finding.site, finding.kind));
        }
        let (memo, coarsened) = (Memo::new(&program), limits.coarsened);
        let analysis = Self { memo, program, config: config.clone(), models, pointers, solution, findings, coarsened };
        if stats.is_shown() {
            analysis.note_figures(stats);
        }
        analysis
    }

    /// Whether [`Config::time_limit`] or [`Config::memory_limit`] made the answer coarser. It is sound all the same.
    pub fn is_coarsened(&self) -> bool {
        !self.coarsened.is_empty()
    }

    pub(crate) fn facts(&self) -> Facts<'_> {
        let Self { program, models, pointers, solution, config, coarsened, memo, .. } = self;
        let premises = Premises { config, coarsened };
        Facts { program, models, pointers, solution, config, premises, names: Names::new(program, pointers, memo) }
    }
}
