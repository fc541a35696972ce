//! Findings as a compiler would print them, and a summary of all checks.

use super::{Diagnostic, Findings, Severity, Step};
use crate::check::Verdict;
use crate::escape::defused;
use crate::escape::printable;
use crate::ir::Place;
use crate::report::words::{Names, list};
use annotate_snippets::{Annotation, AnnotationKind, Element, Level, Origin, Renderer, Snippet};
use std::io::{self, Write};

/// Marks that lie further apart than so many lines get excerpts of their own.
const LONGEST_GAP: u32 = 300;
/// The most lines that are named for findings of the same cause.
const MOST_OTHERS: usize = 12;

/// How findings are printed.
#[derive(Clone, Copy)]
pub struct TextStyle {
    /// Milder findings are only counted.
    pub least: Severity,
    pub colour: bool,
}

struct Mark {
    place: Place,
    text: String,
    kind: AnnotationKind,
}

impl Findings<'_> {
    pub fn write_text(&self, out: &mut dyn Write, style: TextStyle) -> io::Result<()> {
        for group in self.groups(style.least) {
            writeln!(out, "{}\n", group[0].render(&self.facts.names, &group[1..], style.colour))?;
        }
        self.write_table(out)?;
        let unlisted = self.diagnostics.last().is_some_and(|mildest| mildest.severity > style.least);
        let advice = if unlisted { " Use --unproved to list those too." } else { "" };
        writeln!(out, "{}{advice}\n{}", self.summary(), self.facts.premises.of_values())
    }

    fn write_table(&self, out: &mut dyn Write) -> io::Result<()> {
        const COLUMNS: [Verdict; 4] = [Verdict::Proved, Verdict::Unreachable, Verdict::Unknown, Verdict::Violated];
        let mut row = |name: &str, cells: [String; 4]| {
            writeln!(out, "{name:<15}{}", cells.map(|it| format!("{it:>13}")).concat())
        };
        if self.all.is_empty() {
            return Ok(());
        }
        row("check", COLUMNS.map(|verdict| verdict.name().to_owned()))?;
        for kind in self.facts.config.checks.iter() {
            let counts =
                COLUMNS.map(|verdict| self.all.iter().filter(|it| (it.kind, it.verdict) == (kind, verdict)).count());
            if counts != [0; 4] {
                row(kind.name(), counts.map(|count| count.to_string()))?;
            }
        }
        writeln!(out)
    }

    /// One sentence with the counts.
    pub fn summary(&self) -> String {
        let count = |severity| self.diagnostics.iter().filter(|it| it.severity == severity).count();
        let [violated, on_path, unproved] = [Severity::Error, Severity::Warning, Severity::Note].map(count);
        let counts = format!("{violated} violated, {on_path} wrong on a path, {unproved} merely unproved");
        match (self.in_baseline, self.all.len()) {
            (_, 0) => "There is nothing to check.".to_owned(),
            (Some(known), _) => format!("{known} in the baseline. New: {counts}."),
            (None, 1) if self.diagnostics.is_empty() => "The one check holds.".to_owned(),
            (None, all) if self.diagnostics.is_empty() => format!("All {all} checks hold."),
            (None, all) => format!("Of {}: {counts}.", crate::report::words::counted(all, "check")),
        }
    }
}

impl Diagnostic<'_> {
    /// The finding with its source lines. `others` have the same cause.
    pub fn render(&self, names: &Names, others: &[&Diagnostic], colour: bool) -> String {
        let level = match self.severity {
            Severity::Error => Level::ERROR,
            Severity::Warning => Level::WARNING,
            Severity::Note => Level::NOTE.with_name("unproved"),
        };
        let (marks, mut notes) = self.marks(names);
        if !others.is_empty() {
            let mut lines: Vec<String> = others.iter().map(|other| names.site(other.finding.site)).collect();
            lines.dedup();
            notes.push(format!("{} more with this cause, at {}", others.len(), list(lines.into_iter(), MOST_OTHERS)));
        }
        let mut elements: Vec<Element> = Vec::new();
        if !marks.iter().any(|mark| mark.kind == AnnotationKind::Primary) {
            let place = self.place.map(|place| format!("{}:{}", names.full_place(place), place.column));
            elements.push(Origin::path(place.unwrap_or_else(|| names.site(self.finding.site))).into());
        }
        elements.extend(excerpts(names, marks).into_iter().map(Element::from));
        elements.extend(notes.into_iter().map(|note| Element::from(Level::NOTE.message(note))));
        let title = format!("{}, in `{}`", self.headline(), names.function(self.finding.function));
        let report = [level.primary_title(title).id(self.finding.kind.name()).elements(elements)];
        if colour { Renderer::styled() } else { Renderer::plain() }.render(&report)
    }

    /// The remarks that have a line of source to stand at, and the others.
    fn marks(&self, names: &Names) -> (Vec<Mark>, Vec<String>) {
        let numbered = self.path.iter().enumerate().map(|(index, step)| match self.path.len() {
            1 => step.clone(),
            _ => Step { text: format!("({}) {}", index + 1, step.text), ..*step },
        });
        let context = numbered.chain(self.related.clone()).map(|step| (step, AnnotationKind::Context));
        let (mut marks, mut notes) = (Vec::new(), Vec::new());
        for (Step { place, text, .. }, kind) in [(self.end(), AnnotationKind::Primary)].into_iter().chain(context) {
            match place {
                Some(place) if names.sources.line(place).is_some() => marks.push(Mark { place, text, kind }),
                Some(place) if kind == AnnotationKind::Context => {
                    notes.push(format!("{text} ({})", names.place(place)))
                }
                _ => notes.push(text),
            }
        }
        (marks, notes)
    }
}

/// The source around the marks; first that of the primary one.
fn excerpts(names: &Names, mut marks: Vec<Mark>) -> Vec<Snippet<'static, Annotation<'static>>> {
    marks.sort_by_key(|mark| mark.place);
    let near = |a: &Mark, b: &Mark| a.place.file == b.place.file && b.place.line - a.place.line <= LONGEST_GAP;
    let mut clusters: Vec<&[Mark]> = marks.chunk_by(near).collect();
    clusters.sort_by_key(|cluster| !cluster.iter().any(|mark| mark.kind == AnnotationKind::Primary));
    clusters.into_iter().map(|cluster| excerpt(names, cluster)).collect()
}

fn excerpt(names: &Names, marks: &[Mark]) -> Snippet<'static, Annotation<'static>> {
    let (first, last) = (marks[0].place, marks[marks.len() - 1].place);
    let (mut text, mut annotations) = (String::new(), Vec::new());
    for number in first.line..=last.line {
        let line = defused(names.sources.line(Place { line: number, ..first }).unwrap_or_default());
        for mark in marks.iter().filter(|mark| mark.place.line == number) {
            let token = token_at(&line, mark.place.column);
            annotations.push(mark.kind.span(text.len() + token.start..text.len() + token.end).label(mark.text.clone()));
        }
        text += &line;
        text.push('\n');
    }
    let path = printable(&names.program.files[first.file].name).into_owned();
    Snippet::source(text).path(path).line_start(first.line as usize).annotations(annotations)
}

/// The bytes of the word or character at a column. Where the column is unknown or does not fit, those of the line.
fn token_at(line: &str, column: u32) -> std::ops::Range<usize> {
    let start = (column as usize).wrapping_sub(1);
    let Some((rest, first)) = line.get(start..).and_then(|rest| Some((rest, rest.chars().next()?))) else {
        return line.len() - line.trim_start().len()..line.len();
    };
    let word = rest.find(|character: char| !character.is_alphanumeric() && character != '_').unwrap_or(rest.len());
    start..start + word.max(first.len_utf8())
}
