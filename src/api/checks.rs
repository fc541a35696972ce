//! Verdicts, as the library's users see them.

use super::{Analysis, Function, Place};
use crate::check::{Finding, Verdict};
use crate::config::Kind;
use crate::report::Describer;
use std::fmt;

impl Analysis {
    /// One check for each site and each kind in [`Config::checks`](crate::Config::checks), the proved ones included.
    pub fn checks(&self) -> impl Iterator<Item = Check<'_>> {
        self.findings.iter().map(|finding| Check { analysis: self, finding })
    }
}

/// One question about one site, answered over all its contexts.
#[derive(Clone, Copy)]
pub struct Check<'a> {
    analysis: &'a Analysis,
    finding: &'a Finding,
}

impl<'a> Check<'a> {
    /// What it asks.
    pub fn kind(&self) -> Kind {
        self.finding.kind
    }

    /// The answer.
    pub fn verdict(&self) -> Verdict {
        self.finding.verdict
    }

    /// The function that holds the site.
    pub fn function(&self) -> Function<'a> {
        Function { analysis: self.analysis, id: self.finding.function }
    }

    /// Where the site is.
    pub fn place(&self) -> Option<Place<'a>> {
        self.analysis.place(self.analysis.facts().names.place_of(self.finding))
    }

    /// What may go wrong and on which path, in one line; `None` if nothing can.
    pub fn message(&self) -> Option<String> {
        let facts = self.analysis.facts();
        let diagnostic = Describer::new(&facts).describe(self.finding)?;
        let steps = diagnostic.path.iter().map(|step| format!("; {}", step.text));
        Some(format!("{}: {}{}", diagnostic.title, diagnostic.detail, steps.collect::<String>()))
    }
}

impl fmt::Debug for Check<'_> {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.debug_tuple("Check").field(&self.kind()).field(&self.verdict()).field(&self.place()).finish()
    }
}
