//! A term as a table: each leaf, with the conditions under which the value is that.

use crate::report::words::{Choice, Entry, LeafKind, Printer, TermIndex, arms_by_child};
use std::io::{self, Write};

const MOST_PATHS: usize = 24;
/// The most arms with one child that are named.
const MOST_ARMS: usize = 2;
/// The width of a leaf, beyond which its conditions are no longer aligned.
const LEAF_WIDTH: usize = 32;

pub fn write(out: &mut dyn Write, printer: &Printer, term: TermIndex) -> io::Result<()> {
    let terms = &printer.terms;
    if let Entry::Leaf(_) = terms.entries[term] {
        return Ok(());
    }
    let choices: Vec<Choice> = terms.symbols.iter().map(|&(symbol, _)| printer.choice(symbol)).collect();
    let widths = terms.leaves(term).map(|leaf| leaf.text.chars().count());
    let width = widths.filter(|&width| width <= LEAF_WIDTH).max().unwrap_or(0);
    let (mut pending, mut written) = (vec![(term, Vec::<String>::new())], 0);
    while let Some((next, conditions)) = pending.pop() {
        match &terms.entries[next] {
            Entry::Leaf(leaf) if leaf.kind == LeafKind::Never => {}
            Entry::Leaf(_) if written == MOST_PATHS => return writeln!(out, "    … and on more paths"),
            Entry::Leaf(leaf) => {
                written += 1;
                // The root is the latest decision, and a path is told from its start.
                for (position, condition) in conditions.iter().rev().enumerate() {
                    let (start, and) = if position == 0 { (leaf.text.as_str(), "") } else { ("", "  and ") };
                    writeln!(out, "    {start:width$}   {and}{condition}")?;
                }
            }
            Entry::Node { decision, children } => {
                let branches = branches(printer, &choices[*decision], children).into_iter().rev();
                pending.extend(branches.map(|(child, condition)| (child, [&conditions[..], &[condition]].concat())));
            }
        }
    }
    Ok(())
}

/// Each distinct child, with the words for the arms that lead to it.
fn branches(printer: &Printer, choice: &Choice, children: &[TermIndex]) -> Vec<(TermIndex, String)> {
    let branch = |(child, arms): (TermIndex, Vec<usize>)| {
        let clause = |&arm: &usize| {
            let arm = &choice.arms[arm];
            let place = arm.place.filter(|_| !arm.text.contains(" at ") && !arm.text.contains("from line"));
            let site = place.map(|place| format!(" ({})", printer.facts.names.place(place)));
            choice.clause(arm) + &site.unwrap_or_default()
        };
        let clauses: Vec<String> = arms.iter().take(MOST_ARMS).map(clause).collect();
        let more = (arms.len() > MOST_ARMS).then(|| format!(", or in {} more cases", arms.len() - MOST_ARMS));
        (child, clauses.join(", or ") + &more.unwrap_or_default())
    };
    arms_by_child(children).into_iter().map(branch).collect()
}
