//! The report as text: a row for each value, and each decision explained where it first appears.

use super::{Content, Line, Listing, Report, Row};
use crate::ir::FuncId;
use crate::report::words::{Arm, Entry, TermIndex, arms_by_child, counted, list};
use std::io::{self, Write};

/// The columns that a line tries to stay within.
const WIDTH: usize = 120;
/// Where remarks start, if the row leaves room.
const REMARK_COLUMN: usize = 40;
/// The longest name that others are aligned with.
const NAME_WIDTH: usize = 14;
/// The longest term that stands on its row. A longer one gets a line for each child.
const TERM_WIDTH: usize = 80;
/// The most children of one decision, objects of one call, or functions of one remark that are named.
const MOST_LISTED: usize = 16;
/// The most children of a root that stand on its row.
const MOST_INLINE: usize = 6;
/// The longest words for an arm that are repeated in front of its child.
const ARM_WIDTH: usize = 48;

impl Report<'_> {
    pub fn write_text(&self, out: &mut dyn Write) -> io::Result<()> {
        let (mut silent, mut never_called) = (Vec::new(), Vec::new());
        let (standard, shown) = self.set_standard_apart();
        for function in shown {
            match self.listing(function) {
                None => never_called.push(function),
                Some(listing) if listing.lines.is_empty() => silent.push(function),
                Some(listing) => Page::new(self, &listing, out).write()?,
            }
        }
        let names =
            |functions: Vec<FuncId>| list(functions.into_iter().map(|it| self.facts.names.function(it)), MOST_LISTED);
        if !silent.is_empty() {
            writeln!(out, "Nothing is known beyond the obvious in: {}", names(silent))?;
        }
        if !never_called.is_empty() {
            writeln!(out, "Never called: {}", names(never_called))?;
        }
        if !standard.is_empty() {
            let count = counted(standard.len(), "function");
            writeln!(out, "Left out: {count} of the standard library. Use --function or --all-values to see them.")?;
        }
        writeln!(out, "{}", self.facts.premises.of_values())
    }

    /// The standard library's functions that nobody asked for, and the others. They would bury a program's own.
    fn set_standard_apart(&self) -> (Vec<FuncId>, Vec<FuncId>) {
        let bodies = self.facts.program.functions.values().filter(|function| function.has_body()).count();
        let is_unasked = !self.all_values && self.functions.len() == bodies;
        self.functions.iter().partition(|&&function| is_unasked && self.facts.names.is_standard(function))
    }
}

/// The text of one function.
struct Page<'a> {
    report: &'a Report<'a>,
    listing: &'a Listing,
    out: &'a mut dyn Write,
    margin_width: usize,
    name_width: usize,
    /// What the margin said last.
    margin: String,
    explained: Vec<bool>,
}

fn width(text: &str) -> usize {
    text.chars().count()
}

impl<'a> Page<'a> {
    fn new(report: &'a Report<'a>, listing: &'a Listing, out: &'a mut dyn Write) -> Self {
        let names = listing.rows().map(|(_, row)| width(&row.name)).filter(|&it| it <= NAME_WIDTH);
        let (name_width, explained) = (names.max().unwrap_or(0), vec![false; listing.choices.len()]);
        let margins = listing.lines.iter().map(|line| width(&report.facts.names.margin(line.place, line.block)));
        let margin_width = margins.filter(|&it| it <= NAME_WIDTH).max().unwrap_or(0) + 2;
        Self { report, listing, out, margin_width, name_width, margin: String::new(), explained }
    }

    fn write(mut self) -> io::Result<()> {
        let (facts, function) = (self.report.facts, self.listing.function);
        writeln!(self.out, "{}", facts.names.heading(function))?;
        for line in &self.listing.lines {
            let margin = facts.names.margin(line.place, line.block);
            let start = format!("{:>1$}  ", if margin == self.margin { "" } else { &margin }, self.margin_width);
            self.margin = margin;
            match &line.content {
                Content::Value(row) => self.row(&start, row)?,
                _ => writeln!(self.out, "{start}{}", self.report.sentence(line, MOST_LISTED))?,
            }
        }
        if let Some(sacrifice) = facts.sacrifice(function) {
            writeln!(self.out, "{:1$}  {sacrifice}", "", self.margin_width)?;
        }
        writeln!(self.out)
    }

    fn row(&mut self, start: &str, row: &Row) -> io::Result<()> {
        let Listing { terms, choices, .. } = self.listing;
        let (head, text) = (format!("{start}{:1$} = ", row.name, self.name_width), terms.text(row.term));
        let (mut first_line, mut below, mut shown) = (head.clone() + &text, Vec::new(), text.clone());
        if let Entry::Node { decision, children } = &terms.entries[row.term]
            && (width(&text) > TERM_WIDTH || text.contains("(…)") || children.len() > MOST_INLINE)
        {
            let symbol = &terms.symbols[*decision].1;
            first_line = format!("{head}{symbol}, by {}:", choices[*decision].title());
            below = self.children(*decision, children);
            // A call's arms that only say what it returns would repeat the lines above them.
            let is_result = |(arm, &child): (&Arm, _)| arm.text.strip_prefix("returns ") == Some(&terms.text(child));
            let needs_legend =
                self.is_numbered(*decision) && !choices[*decision].arms.iter().zip(children).all(is_result);
            shown = below.concat() + &if needs_legend { format!("{symbol}(") } else { String::new() };
        }
        let mut remarks: Vec<String> = row.without_paths.iter().map(|it| format!("without paths: {it}")).collect();
        for decision in terms.decisions(row.term) {
            if !self.explained[decision] && shown.contains(&format!("{}(", terms.symbols[decision].1)) {
                self.explained[decision] = true;
                remarks.extend(self.legend(decision));
            }
        }
        self.write_with_remarks(first_line, &below, &remarks)
    }

    /// Whether a decision's arms are too long to repeat, and few enough to look up by number.
    fn is_numbered(&self, decision: usize) -> bool {
        let arms = &self.listing.choices[decision].arms;
        arms.len() <= MOST_LISTED && arms.iter().any(|arm| width(&arm.text) > ARM_WIDTH)
    }

    fn write_with_remarks(&mut self, mut first_line: String, below: &[String], remarks: &[String]) -> io::Result<()> {
        let indent = self.margin_width + 6;
        let fits = |column: usize| remarks.iter().all(|remark| column + width(remark) <= WIDTH);
        let column = if fits(REMARK_COLUMN) { REMARK_COLUMN } else { indent };
        let mut remarks = remarks;
        if let [first, rest @ ..] = remarks
            && below.is_empty()
            && width(&first_line) + 2 <= column
        {
            (first_line, remarks) = (format!("{first_line:column$}{first}"), rest);
        }
        writeln!(self.out, "{first_line}")?;
        below.iter().try_for_each(|line| writeln!(self.out, "{:indent$}{line}", ""))?;
        remarks.iter().try_for_each(|remark| writeln!(self.out, "{:column$}{remark}", ""))
    }

    /// A line for each distinct child, with the arms that lead to it.
    fn children(&self, decision: usize, children: &[TermIndex]) -> Vec<String> {
        let (groups, choice) = (arms_by_child(children), &self.listing.choices[decision]);
        let line = |(child, arms): &(TermIndex, Vec<usize>)| {
            let label = match self.is_numbered(decision) {
                true => {
                    let numbers = list(arms.iter().map(|arm| (arm + 1).to_string()), MOST_LISTED);
                    format!("{} {numbers}", if arms.len() == 1 { "arm" } else { "arms" })
                }
                false => {
                    let most = (ARM_WIDTH / width(&choice.arms[arms[0]].text).max(1)).max(1);
                    list(arms.iter().map(|&arm| choice.arms[arm].text.clone()), most)
                }
            };
            format!("{label}:  {}", self.listing.terms.text_within(*child, TERM_WIDTH))
        };
        let more = (groups.len() > MOST_LISTED).then(|| format!("… {} more", groups.len() - MOST_LISTED));
        groups.iter().take(MOST_LISTED).map(line).chain(more).collect()
    }

    /// What a decision is, and what its children mean: on one line if they fit, and else numbered below.
    fn legend(&self, decision: usize) -> Vec<String> {
        let choice = &self.listing.choices[decision];
        let title = format!("{}: {}", self.listing.terms.symbols[decision].1, choice.title());
        let arms: Vec<&str> = choice.arms.iter().map(|arm| arm.text.as_str()).collect();
        let whole = format!("{title} ({})", arms.join(" | "));
        if width(&whole) + self.margin_width + 6 <= WIDTH && !(arms.len() > 2 && self.is_numbered(decision)) {
            return vec![whole];
        }
        let numbered = arms.iter().take(MOST_LISTED).enumerate().map(|(index, arm)| format!("{:>4}. {arm}", index + 1));
        let more = (arms.len() > MOST_LISTED).then(|| format!("      … {} more", arms.len() - MOST_LISTED));
        [title].into_iter().chain(numbered).chain(more).collect()
    }
}

impl Report<'_> {
    /// A line that is no value, with no more than `most` items in each list.
    pub fn sentence(&self, line: &Line, most: usize) -> String {
        match &line.content {
            Content::Value(row) => row.name.clone(),
            Content::Unreachable { last_line, reason } => {
                let further = last_line.filter(|&last| line.place.is_some_and(|place| last > place.line));
                let extent = further.map(|last| format!(", to line {last}")).unwrap_or_default();
                let reason = reason.as_ref().map(|reason| format!(": it needs {reason}")).unwrap_or_default();
                format!("unreachable{extent}{reason}")
            }
            Content::Effects { call, reads, writes, frees } => {
                let parts = [("reads", reads), ("writes", writes), ("frees", frees)].into_iter();
                let listed =
                    |(verb, objects): (&str, &Vec<String>)| format!("{verb} {}", list(objects.iter().cloned(), most));
                let effects: Vec<String> = parts.filter(|(_, objects)| !objects.is_empty()).map(listed).collect();
                if effects.is_empty() {
                    format!("{call} touches no memory")
                } else {
                    format!("{call} {}", effects.join("; "))
                }
            }
            Content::Sources { load, reaching } => {
                let names = &self.facts.names;
                let mut sources: Vec<String> = reaching.writes.iter().map(|&write| names.site(write)).collect();
                sources.dedup();
                sources
                    .extend(reaching.entries.iter().map(|&function| format!("before `{}`", names.function(function))));
                match (sources.is_empty(), reaching.unwritten) {
                    (true, _) => format!("{load} sees no write"),
                    (false, true) => format!("{load} sees no write, or one from {}", list(sources.into_iter(), most)),
                    (false, false) => format!("{load} sees a write from {}", list(sources.into_iter(), most)),
                }
            }
        }
    }
}
