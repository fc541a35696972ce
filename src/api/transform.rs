//! The changes that the facts allow in a module.

use super::{Analysis, Stats};
use crate::config::{Config, Kind, Kinds};
use crate::llvm::{self, AuditError, Audited, Format, Module, Optimized, Origins, Results};

impl Module {
    /// Analyses the module and adds what is known of each value as `!chi` metadata, and for text as comments too.
    /// [`Config::checks`] plays no part.
    pub fn annotate(&mut self, config: &Config) {
        self.annotate_measured(config, Format::Text, &mut Stats::default());
    }

    /// Analyses the module and applies what is proved: constants, decided branches, direct calls, annotations for
    /// later passes, and the removal of dead stores. [`Config::checks`] plays no part.
    pub fn optimize(&mut self, config: &Config) -> Optimized {
        self.optimize_measured(config, &mut Stats::default())
    }

    /// Analyses the module and makes it test the facts, and the proved ones of [`Config::checks`], while it runs.
    /// It then needs no library but C's. After an error, the module is of no further use.
    pub fn audit(&mut self, config: &Config) -> Result<Audited, AuditError> {
        self.audit_measured(config, &mut Stats::default())
    }

    pub(crate) fn annotate_measured(&mut self, config: &Config, format: Format, stats: &mut Stats) -> Analysis {
        let (analysis, origins) = self.analyse_for_change(&Config { checks: Kinds::NONE, ..config.clone() }, stats);
        stats.phase("annotate", || self.write_facts(&origins, &analysis.facts(), format));
        analysis
    }

    pub(crate) fn optimize_measured(&mut self, config: &Config, stats: &mut Stats) -> Optimized {
        let (analysis, origins) = self.analyse_for_change(&config.for_optimizing(), stats);
        let optimized = stats.phase("optimize", || self.apply_facts(&origins, analysis.results()));
        optimized.counts().into_iter().for_each(|(name, count)| stats.note(name, count));
        optimized
    }

    pub(crate) fn audit_measured(&mut self, config: &Config, stats: &mut Stats) -> Result<Audited, AuditError> {
        let (analysis, origins) = self.analyse_for_change(config, stats);
        let audited = stats.phase("audit", || llvm::audit(self, &origins, analysis.results()))?;
        stats.note("facts to exercise", audited.facts);
        stats.note("functions left out", audited.functions_left_out);
        Ok(audited)
    }

    fn analyse_for_change(&self, config: &Config, stats: &mut Stats) -> (Analysis, Origins) {
        let (program, origins) = super::lower(self, config, stats);
        (Analysis::run(program, config, stats), origins)
    }
}

impl Config {
    /// The same settings, with the one check whose findings `optimize` acts on.
    pub(crate) fn for_optimizing(&self) -> Self {
        Self { checks: [Kind::DeadStore].into_iter().collect(), ..self.clone() }
    }
}

impl Analysis {
    pub(crate) fn results(&self) -> Results<'_> {
        let Self { program, models, pointers, solution, findings, .. } = self;
        Results { program, models, pointers, solution, findings }
    }
}
