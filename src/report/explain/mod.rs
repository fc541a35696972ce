//! `explain`: why a value or a verdict is what it is.
//!
//! The solver records no reasons. They are found afterwards, by walking the IR backwards from the value over the
//! solution: [`slice`] finds what it came through, and [`loss`] tells which of those steps gave up precision.

mod loss;
mod paths;
mod question;
mod slice;
mod steps;

pub use question::{Question, Site};

use super::Facts;
use super::findings::{Describer, Severity};
use super::words::counted;
use crate::check::{Finding, Verdict};
use crate::config::Kind;
use crate::escape::defused;
use crate::escape::printable;
use crate::ir::{Op, ValueId};
use question::{Subject, Subjects};
use slice::{Interest, Slice};
use std::io::{self, Write};
use steps::Step;

/// The most steps, and the most losses, that are shown for one value.
const MOST_STEPS: usize = 24;
const MOST_LOSSES: usize = 5;
/// The width of a step's text, beyond which its value is no longer aligned.
const STEP_WIDTH: usize = 52;

/// The answer to one question.
pub struct Explanation<'a> {
    facts: &'a Facts<'a>,
    subjects: Subjects<'a>,
}

impl<'a> Explanation<'a> {
    /// Fails, with advice, if nothing of the program fits the question.
    pub fn new(facts: &'a Facts<'a>, findings: &'a [Finding], question: &Question) -> Result<Self, String> {
        Ok(Self { facts, subjects: question.resolve(facts, findings)? })
    }

    pub fn write(&self, out: &mut dyn Write, colour: bool) -> io::Result<()> {
        let names = &self.facts.names;
        if let Some((place, line)) = self.subjects.place.and_then(|place| Some((place, names.sources.line(place)?))) {
            writeln!(out, "{}:  {}\n", names.full_place(place), defused(line.trim()))?;
        }
        for remark in &self.subjects.remarks {
            writeln!(out, "{}\n", printable(remark))?;
        }
        let checks = &self.subjects.checks;
        // What goes wrong would be lost among what is merely unproved.
        let goes_wrong = checks.iter().any(|it| Severity::of(it).is_some_and(|it| it < Severity::Note));
        let least = if goes_wrong { Severity::Warning } else { Severity::Note };
        let (mut explained, others): (Vec<&Finding>, Vec<_>) =
            checks.iter().partition(|it| Severity::of(it).is_some_and(|it| it <= least));
        explained.sort_by_key(|it| Severity::of(it));
        explained.iter().try_for_each(|finding| self.write_finding(out, finding, colour))?;
        if explained.is_empty() {
            self.subjects.values.iter().try_for_each(|subject| self.write_value(out, subject))?;
        }
        write_counts(out, &others)?;
        writeln!(out, "{}", self.facts.premises.of_values())
    }

    fn write_value(&self, out: &mut dyn Write, subject: &Subject) -> io::Result<()> {
        let Some(mut printer) = self.facts.printer(subject.function) else { return Ok(()) };
        let term = printer.add(subject.term, self.facts.names.reading(subject.value));
        let (function, text) = (self.facts.names.function(subject.function), printer.terms.text(term));
        writeln!(out, "`{}` in `{function}` is {text}", subject.name)?;
        paths::write(out, &printer, term)?;
        let slice =
            Slice::new(self.facts, subject.value, subject.user, printer.solved.contexts.clone(), Interest::Everything);
        self.write_slice(out, &slice, None)
    }

    fn write_finding(&self, out: &mut dyn Write, finding: &'a Finding, colour: bool) -> io::Result<()> {
        let Some(diagnostic) = Describer::new(self.facts).describe(finding) else { return Ok(()) };
        writeln!(out, "{}", diagnostic.render(&self.facts.names, &[], colour))?;
        let (Some(solved), Some(subject)) = (self.facts.solution.function(finding.function), self.start_of(finding))
        else {
            return writeln!(out);
        };
        let contexts =
            finding.witness.as_ref().map_or_else(|| solved.contexts.clone(), |witness| vec![witness.context]);
        let is_of_object = matches!(finding.kind, Kind::Null | Kind::UseAfterFree);
        let interest = if is_of_object { Interest::Object } else { Interest::Everything };
        let slice = Slice::new(self.facts, subject, finding.site, contexts, interest);
        self.write_slice(out, &slice, Some((finding, diagnostic.severity)))
    }

    /// The value to follow back from a check.
    fn start_of(&self, finding: &Finding) -> Option<ValueId> {
        match self.facts.program.values[finding.site].op {
            _ if matches!(finding.kind, Kind::Leak | Kind::DeadStore) => None,
            // Sizes are among a call's other arguments.
            Op::Call(_) if matches!(finding.kind, Kind::Bounds | Kind::Alias) => Some(finding.site),
            _ => self.facts.subject_of(finding).or(Some(finding.site)),
        }
    }

    fn write_slice(&self, out: &mut dyn Write, slice: &Slice, check: Option<(&Finding, Severity)>) -> io::Result<()> {
        let steps = slice.steps(MOST_STEPS);
        if !steps.is_empty() {
            writeln!(out, "\n  It comes from")?;
            write_steps(out, &steps)?;
        }
        if slice.step_count() > steps.len() {
            writeln!(out, "    … and more, further back")?;
        }
        let is_sure = check.is_some_and(|(_, severity)| severity != Severity::Note);
        let losses = if is_sure { Vec::new() } else { loss::find(self.facts, slice, check.map(|it| it.0)) };
        if !losses.is_empty() {
            writeln!(out, "\n  Precision was lost")?;
        }
        for loss in losses.iter().take(MOST_LOSSES) {
            writeln!(out, "    {}: {}.", loss.site, loss.cause)?;
            loss.advice.iter().try_for_each(|advice| writeln!(out, "      {advice}."))?;
        }
        writeln!(out)
    }
}

fn write_counts(out: &mut dyn Write, checks: &[&Finding]) -> io::Result<()> {
    for (verdict, heading, advice) in [
        (Verdict::Unknown, "Merely unproved", " Use --checks KIND to explain one kind."),
        (Verdict::Proved, "Proved", ""),
        (Verdict::Unreachable, "Never reached", ""),
    ] {
        let count = |&kind: &Kind| match checks.iter().filter(|it| (it.kind, it.verdict) == (kind, verdict)).count() {
            0 => None,
            count => Some(format!("{} ({})", kind.name(), counted(count, "site"))),
        };
        let counts: Vec<String> = Kind::ALL.iter().filter_map(count).collect();
        if !counts.is_empty() {
            writeln!(out, "{heading} here: {}.{advice}", counts.join(", "))?;
        }
    }
    Ok(())
}

fn write_steps(out: &mut dyn Write, steps: &[Step]) -> io::Result<()> {
    let indented = |step: &Step| format!("{}{}", "  ".repeat(step.depth), step.text);
    let site_width = steps.iter().map(|step| step.site.chars().count()).max().unwrap_or(0);
    let widths = steps.iter().map(|step| indented(step).chars().count());
    let text_width = widths.filter(|&width| width <= STEP_WIDTH).max().unwrap_or(0);
    steps.iter().try_for_each(|step| {
        let line = format!("    {:site_width$}  {:text_width$}   {}", step.site, indented(step), step.value);
        writeln!(out, "{}", line.trim_end())
    })
}
