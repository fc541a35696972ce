//! What each pass does.

use super::request::{Pass, Request};
use crate::api::{Analysis, Stats};
use crate::check::Verdict;
use crate::config::{Config, Kinds};
use crate::llvm::{Lent, Origins, RemarkKind};
use std::io::{BufWriter, Write};

/// The analyses of one state of a module. LLVM drops it when the module changes.
#[derive(Default)]
pub struct Cache {
    entries: Vec<Entry>,
}

struct Entry {
    /// The flags, and the checks that were answered.
    key: (Vec<String>, Kinds),
    analysis: Analysis,
    origins: Origins,
}

impl Cache {
    /// Returns whether the module's code may have changed.
    pub fn run(&mut self, request: &Request, module: Lent) -> Result<bool, String> {
        if matches!(request.pass, Pass::Check | Pass::Annotate) && request.remarks && module.wants_remarks() {
            remark(self.entry(request, request.config.checks, module)?, module);
        }
        match request.pass {
            Pass::Annotate => {
                let Entry { analysis, origins, .. } = self.entry(request, Kinds::NONE, module)?;
                module.work(|| module.annotate(origins, &analysis.facts()));
            }
            Pass::Print => {
                let analysis = &self.entry(request, Kinds::NONE, module)?.analysis;
                let mut out = BufWriter::new(std::io::stderr());
                // As for the command, a reader that stops reading is no failure.
                let _ = module.work(|| analysis.write_default_report(&mut out)).and_then(|()| out.flush());
            }
            Pass::Optimize => {
                let Entry { analysis, origins, .. } =
                    self.entry(request, request.config.for_optimizing().checks, module)?;
                module.work(|| module.optimize(origins, analysis.results()));
            }
            Pass::Check | Pass::Alias => {}
        }
        Ok(request.pass == Pass::Optimize)
    }

    fn entry(&mut self, request: &Request, checks: Kinds, module: Lent) -> Result<&Entry, String> {
        let key = (request.flags.clone(), checks);
        let known = self.entries.iter().position(|entry| entry.key == key);
        if known.is_none() {
            let (program, origins) = module.lower().map_err(|cause| cause.to_string())?;
            let config = Config { checks, ..request.config.clone() };
            let analysis = module.work(|| Analysis::run(program, &config, &mut Stats::default()));
            self.entries.push(Entry { key, analysis, origins });
        }
        Ok(&self.entries[known.unwrap_or(self.entries.len() - 1)])
    }
}

fn remark(Entry { analysis, origins, .. }: &Entry, module: Lent) {
    for (check, finding) in analysis.checks().zip(&analysis.findings) {
        let (kind, verdict) = match finding.verdict {
            Verdict::Violated => (RemarkKind::Analysis, "violated"),
            Verdict::Unknown => (RemarkKind::Missed, "unknown"),
            Verdict::Proved => (RemarkKind::Passed, "proved"),
            Verdict::Unreachable => (RemarkKind::Passed, "unreachable"),
        };
        let name = finding.kind.name();
        let detail = check.message().map(|message| format!(": {message}")).unwrap_or_default();
        module.remark((&analysis.program, origins), finding.site, kind, name, &format!("{name} {verdict}{detail}"));
    }
}
