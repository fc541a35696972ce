//! Checks as JSON: one entry for each site and kind.

use super::{Diagnostic, Findings, Fingerprint, Severity, Step};
use crate::report::json::{Header, write_document};
use crate::report::words::Position;
use serde::Serialize;
use std::io::{self, Write};

#[derive(Serialize)]
struct Head {
    #[serde(flatten)]
    header: Header,
    #[serde(skip_serializing_if = "Option::is_none")]
    in_baseline: Option<usize>,
}

#[derive(Serialize)]
struct CheckEntry<'a> {
    kind: &'static str,
    verdict: &'static str,
    function: &'a str,
    #[serde(flatten)]
    position: Position<'a>,
    #[serde(skip_serializing_if = "Option::is_none")]
    marker: Option<&'a str>,
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    direct: bool,
    #[serde(flatten)]
    problem: Option<Problem<'a>>,
}

#[derive(Serialize)]
struct Problem<'a> {
    severity: Severity,
    message: &'a str,
    detail: &'a str,
    path: Vec<StepEntry<'a>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    related: Option<StepEntry<'a>>,
    /// Equal for findings with one cause.
    cause: usize,
    fingerprint: Fingerprint,
}

#[derive(Serialize)]
struct StepEntry<'a> {
    #[serde(flatten)]
    position: Position<'a>,
    message: &'a str,
}

impl Findings<'_> {
    pub fn write_json(&self, out: &mut dyn Write) -> io::Result<()> {
        let (names, functions) = (&self.facts.names, &self.facts.program.functions);
        let entries = self.reported().map(|(finding, described)| CheckEntry {
            kind: finding.kind.name(),
            verdict: finding.verdict.name(),
            function: &functions[finding.function].source_name,
            position: names.position(names.place_of(finding)),
            marker: finding.marker.map(|marker| &*functions[marker].source_name),
            direct: crate::plan::is_direct(self.facts.program, finding.site),
            problem: described.map(|(cause, diagnostic)| self.problem(diagnostic, cause)),
        });
        let head = Head { header: Header::new(self.facts.premises), in_baseline: self.in_baseline };
        write_document(out, &head, "checks", entries)
    }

    fn problem<'a>(&'a self, diagnostic: &'a Diagnostic, cause: usize) -> Problem<'a> {
        let step = |step: &'a Step| StepEntry { position: self.facts.names.position(step.place), message: &step.text };
        Problem {
            severity: diagnostic.severity,
            message: &diagnostic.title,
            detail: &diagnostic.detail,
            path: diagnostic.path.iter().map(step).collect(),
            related: diagnostic.related.as_ref().map(step),
            cause,
            fingerprint: diagnostic.fingerprint,
        }
    }
}
