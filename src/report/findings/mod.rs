//! The verdicts of `check`, as findings that a person can act on.

mod baseline;
mod describe;
mod fingerprint;
mod json;
mod message;
mod sarif;
mod text;

pub use baseline::Baseline;
pub use describe::Describer;
pub use text::TextStyle;

use super::Facts;
use super::words::Names;
use crate::check::{Finding, Verdict};
use crate::ir::{FuncId, Place, ValueId};
use fingerprint::Fingerprint;
use rustc_hash::FxHashMap;
use serde::{Deserialize, Serialize};

/// How sure we are that a check that is not proved goes wrong. The gravest is least.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Severity {
    /// Whenever it is reached.
    Error,
    /// Whenever it is reached on a path that we can name.
    Warning,
    /// For all we know.
    Note,
}

/// A remark on a place in the source.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Step {
    pub function: FuncId,
    pub place: Option<Place>,
    pub text: String,
}

/// A check that is not proved, in words.
pub struct Diagnostic<'a> {
    pub finding: &'a Finding,
    pub severity: Severity,
    pub place: Option<Place>,
    /// What goes wrong.
    pub title: String,
    /// The values with which it does.
    pub detail: String,
    /// The calls and branches that lead there, in order.
    pub path: Vec<Step>,
    /// Another place that has a part in it, such as where the block was freed.
    pub related: Option<Step>,
    pub fingerprint: Fingerprint,
    /// The value from which the wrong one is computed.
    root: ValueId,
}

impl Diagnostic<'_> {
    /// What goes wrong, and when.
    fn headline(&self) -> String {
        let on_a_path = self.severity == Severity::Warning && !self.path.is_empty();
        format!("{}{}", self.title, if on_a_path { " on one path" } else { "" })
    }

    /// The site itself, as the last step of its path.
    fn end(&self) -> Step {
        Step { function: self.finding.function, place: self.place, text: self.detail.clone() }
    }
}

/// All the checks of a run.
pub struct Findings<'a> {
    facts: &'a Facts<'a>,
    all: &'a [Finding],
    /// The gravest first, then by place. Without those that a baseline has.
    pub diagnostics: Vec<Diagnostic<'a>>,
    /// How many the baseline has, if there is one.
    in_baseline: Option<usize>,
}

impl Verdict {
    /// Its name in JSON.
    pub fn name(self) -> &'static str {
        match self {
            Verdict::Violated => "violated",
            Verdict::Unknown => "unknown",
            Verdict::Proved => "proved",
            Verdict::Unreachable => "unreachable",
        }
    }
}

impl Names<'_> {
    /// Where a check is. One that the compiler gave no place takes the next in its block, or its function's.
    pub fn place_of(&self, finding: &Finding) -> Option<Place> {
        self.place_from(finding.site).or(self.program.functions[finding.function].place)
    }
}

impl Severity {
    pub fn of(finding: &Finding) -> Option<Self> {
        match finding.verdict {
            Verdict::Violated => Some(Self::Error),
            Verdict::Unknown if finding.witness.as_ref().is_some_and(|witness| witness.certain) => Some(Self::Warning),
            Verdict::Unknown => Some(Self::Note),
            Verdict::Proved | Verdict::Unreachable => None,
        }
    }
}

impl<'a> Findings<'a> {
    pub fn new(facts: &'a Facts<'a>, all: &'a [Finding], baseline: Option<Baseline>) -> Self {
        let mut describer = Describer::new(facts);
        let mut diagnostics: Vec<_> = all.iter().filter_map(|finding| describer.describe(finding)).collect();
        diagnostics.sort_by_key(|it| (it.severity, facts.names.position(it.place), it.finding.site, it.finding.kind));
        let before = diagnostics.len();
        let in_baseline = baseline.map(|baseline| {
            baseline.remove_known(&mut diagnostics);
            before - diagnostics.len()
        });
        Self { facts, all, diagnostics, in_baseline }
    }

    /// The gravest severity that is reported.
    pub fn worst(&self) -> Option<Severity> {
        self.diagnostics.first().map(|diagnostic| diagnostic.severity)
    }

    /// Every check but those in the baseline. One that is not proved has the number of its cause, and its words.
    pub fn reported(&self) -> impl Iterator<Item = (&'a Finding, Option<(usize, &Diagnostic<'a>)>)> {
        let mut described = FxHashMap::default();
        for (cause, group) in self.groups(Severity::Note).into_iter().enumerate() {
            described.extend(group.into_iter().map(|it| ((it.finding.site, it.finding.kind), (cause, it))));
        }
        let with_words = self.all.iter().map(move |it| (it, described.get(&(it.site, it.kind)).copied()));
        with_words.filter(|(finding, words)| words.is_some() || Severity::of(finding).is_none())
    }

    /// The diagnostics as grave as `least`, with those of one cause together: of one kind and severity in one function,
    /// and either about the same value or wrong on the same path.
    fn groups(&self, least: Severity) -> Vec<Vec<&Diagnostic<'a>>> {
        let mut groups: Vec<Vec<&Diagnostic>> = Vec::new();
        let (mut by_value, mut by_path) = (FxHashMap::default(), FxHashMap::default());
        for diagnostic in self.diagnostics.iter().take_while(|it| it.severity <= least) {
            let sort = (diagnostic.finding.function, diagnostic.finding.kind, diagnostic.severity);
            let path =
                Some(&diagnostic.path).filter(|path| diagnostic.severity == Severity::Warning && !path.is_empty());
            let on_path = path.and_then(|path| by_path.get(&(sort, path)).copied());
            let group = *by_value.entry((sort, diagnostic.root)).or_insert(on_path.unwrap_or(groups.len()));
            if let Some(path) = path {
                by_path.entry((sort, path)).or_insert(group);
            }
            groups.resize_with(groups.len().max(group + 1), Vec::new);
            groups[group].push(diagnostic);
        }
        groups
    }
}
