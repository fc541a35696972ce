//! The order of the analyses. The library, the command and the plugin all run them through here.

use super::Stats;
use crate::check::{self, Finding};
use crate::config::{Config, PointerLevel};
use crate::dataflow::Supergraph;
use crate::ir::{FuncId, Program};
use crate::limits::{Coarsening, Limits, Stage};
use crate::memory::{self, Subject};
use crate::models::Models;
use crate::plan::{Kind, Kinds};
use crate::pointer::{self, Pointers};
use crate::report::{Facts, Memo, Names, Premises};
use crate::solve::{self, Budget, Solution};
use std::time::Duration;

/// The most names that one line of the statistics lists.
const MOST_LISTED: usize = 10;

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

fn note_memory_figures(figures: &memory::Statistics, stats: &mut Stats) {
    stats.note("memory cells followed through calls", figures.linked_cells);
    stats.note("memory cells out of budget, left to Andersen", figures.unlinked_cells);
    stats.note("loads out of budget, left to Andersen", figures.wide_loads);
    stats.note("values out of budget, left to Andersen", figures.saturated_values);
    stats.note("flow graph nodes", figures.nodes);
    stats.note("values with fewer targets than Andersen's", figures.narrowed_values);
    if figures.ran_out_of_steps {
        stats.note("out of budget for pointer flow", "what was still growing is left to Andersen");
    }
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
        Self { memo, program, config: config.clone(), models, pointers, solution, findings, coarsened }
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

    /// What the solver finds at `-k 0`, with all else equal.
    pub(crate) fn without_paths(&self, stats: &mut Stats) -> Solution {
        let config = Config { k: 0, ..self.config.clone() };
        let mut limits = Limits::new(&config, &self.program, Duration::ZERO);
        stats.phase("solve at -k 0", || solve::solve(&self.program, &self.models, &self.pointers, &config, &mut limits))
    }

    pub(crate) fn note_figures(&self, stats: &mut Stats) {
        note_pointer_figures(&self.program, &self.models, &self.pointers, stats);
        let (solution, terms) = (&self.solution, self.solution.terms.counts());
        stats.note("functions analysed", self.program.functions.keys().filter_map(|it| solution.function(it)).count());
        let (selected, share) = (solution.selection, |(some, all): (usize, usize)| format!("{some} of {all}"));
        selected.queries.into_iter().for_each(|it| stats.note("selected: sites that precision may prove", share(it)));
        stats.note("selected: functions with contexts", share(selected.functions_with_contexts));
        stats.note("selected: functions with deep terms", share(selected.functions_with_deep_terms));
        stats.note("selected: objects with flow", share(selected.objects_with_flow));
        stats.note("selected: octagon packs", selected.packs);
        stats.note("contexts", solution.contexts.len());
        stats.note("evaluations of a body", solution.evaluations);
        stats.note("term leaves", terms.leaves);
        stats.note("term nodes", format!("{} ({} KB)", terms.live_nodes, terms.node_bytes.div_ceil(1024)));
        let sizes = solution.terms.sizes(solution.contexts.values().flat_map(|context| context.frame.terms()));
        let [shared, trees, tables] = [sizes.shared, sizes.trees, sizes.tables].map(|bytes| bytes.div_ceil(1024));
        stats.note("terms of the contexts", format!("{shared} KB shared, {trees} KB as trees, {tables} KB as tables"));
        stats.note("term nodes reclaimed", terms.reclaimed_nodes);
        stats.note("term cache", format!("{} hits, {} misses", terms.cache_hits, terms.cache_misses));
        let mut exhausted: Vec<(Budget, FuncId)> =
            solution.exhausted.iter().map(|&(at, budget)| (budget, at)).collect();
        exhausted.sort_unstable();
        for same in exhausted.chunk_by(|a, b| a.0 == b.0) {
            let functions = same.iter().map(|&(_, function)| self.program.functions[function].source_name.to_string());
            stats.note(format!("out of budget for {}", same[0].0.noun()), listed(functions, MOST_LISTED));
        }
    }
}

pub(crate) fn note_pointer_figures(program: &Program, models: &Models, pointers: &Pointers, stats: &mut Stats) {
    stats.note("functions", program.functions.values().filter(|function| function.has_body()).count());
    stats.note("blocks", program.blocks.len());
    stats.note("instructions", program.instruction_count());
    stats.note(
        "not understood",
        listed(program.not_understood.iter().map(|(what, count)| format!("{what} ({count})")), usize::MAX),
    );
    let figures = pointers.statistics(program, models);
    let unmodelled = |&(function, _): &(FuncId, usize)| program.functions[function].source_name.to_string();
    stats.note("without a model, costliest first", listed(figures.unmodelled.iter().map(unmodelled), MOST_LISTED));
    stats.note("objects", figures.objects);
    stats.note("objects that escape", figures.escaped_objects);
    stats.note("objects whose offsets were joined", figures.collapsed_objects);
    if let Some(widest) = figures.widest_set {
        stats.note("pointer budget ran out, so objects escape from sets wider than", widest);
    }
    if figures.has_coarse_effects {
        stats.note("effects budget ran out", "large effects are all of memory");
    }
    stats.note("targets of an access, on average", format!("{:.2}", figures.average_targets));
    stats.note("indirect calls", figures.indirect_calls);
    stats.note("indirect call edges", figures.indirect_edges);
}

fn listed(items: impl ExactSizeIterator<Item = String>, most: usize) -> String {
    if items.len() == 0 { "none".to_owned() } else { crate::report::list(items, most) }
}
