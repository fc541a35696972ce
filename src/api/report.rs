//! The report that the command and the plugin print, and the second solution with which it compares.

use super::{Analysis, Stats};
use crate::config::Config;
use crate::limits::Limits;
use crate::report::Report;
use crate::solve::{self, Solution};
use std::io::{self, Write};
use std::time::Duration;

/// The most instructions of a module that is solved a second time without being asked.
const SMALL_MODULE: usize = 5_000;

impl Analysis {
    /// Whether a report shows [`Self::without_paths`] unasked.
    pub(crate) fn is_cheap_to_compare(&self) -> bool {
        self.program.instruction_count() <= SMALL_MODULE && self.config.k > 0 && self.config.time_limit.is_none()
    }

    /// What the solver finds at `-k 0`, with all else equal.
    pub(crate) fn without_paths(&self, stats: &mut Stats) -> Solution {
        let config = Config { k: 0, ..self.config.clone() };
        let mut limits = Limits::new(&config, &self.program, Duration::ZERO);
        stats.phase("solve at -k 0", || solve::solve(&self.program, &self.models, &self.pointers, &config, &mut limits))
    }

    /// What `report` prints without flags of its own.
    pub(crate) fn write_default_report(&self, out: &mut dyn Write) -> io::Result<()> {
        let (facts, functions) = (&self.facts(), &self.program.bodies_in_source_order());
        let without_paths = self.is_cheap_to_compare().then(|| self.without_paths(&mut Stats::default()));
        Report { facts, functions, all_values: false, memory: false, without_paths: without_paths.as_ref() }
            .write_text(out)
    }
}
