//! The counts that `--stats` prints.

use super::{Analysis, Stats};
use crate::ir::{FuncId, Program};
use crate::memory;
use crate::models::Models;
use crate::pointer::Pointers;
use crate::solve::Budget;

/// The most names that one line of the statistics lists.
const MOST_LISTED: usize = 10;

pub(super) fn note_memory_figures(figures: &memory::Statistics, stats: &mut Stats) {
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
    pub(super) fn note_figures(&self, stats: &mut Stats) {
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
