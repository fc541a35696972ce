//! The report as DOT: each function's values, over the one graph that their terms share.

use super::{Listing, Report};
use crate::escape::dot_string;
use crate::report::words::{Entry, TermIndex, arms_by_child, list};
use std::collections::BTreeSet;
use std::io::{self, Write};

/// The most arms that label one edge.
const MOST_ARMS: usize = 2;

impl Report<'_> {
    pub fn write_dot(&self, out: &mut dyn Write) -> io::Result<()> {
        writeln!(
            out,
            "digraph terms {{\n  label={};\n  edge [fontsize=10];",
            dot_string(&self.facts.premises.of_values())
        )?;
        let listings = self.functions.iter().filter_map(|&function| self.listing(function));
        for listing in listings.filter(|listing| listing.rows().next().is_some()) {
            let (id, name) = (listing.function, self.facts.names.function(listing.function));
            writeln!(out, "  subgraph cluster_{id} {{\n    label={};", dot_string(&name))?;
            let mut used = BTreeSet::new();
            for (index, (line, row)) in listing.rows().enumerate() {
                let site = line.place.map(|place| format!("\n{}", self.facts.names.place(place))).unwrap_or_default();
                writeln!(
                    out,
                    "    {id}_v{index} [shape=plaintext, label={}];",
                    dot_string(&(row.name.clone() + &site))
                )?;
                writeln!(out, "    {id}_v{index} -> {id}_t{} [style=dashed];", row.term)?;
                used.extend(listing.terms.reachable(row.term));
            }
            used.into_iter().try_for_each(|term| write_term(out, &listing, term))?;
            writeln!(out, "  }}")?;
        }
        writeln!(out, "}}")
    }
}

fn write_term(out: &mut dyn Write, listing: &Listing, term: TermIndex) -> io::Result<()> {
    let id = listing.function;
    let (decision, children) = match &listing.terms.entries[term] {
        Entry::Leaf(leaf) => return writeln!(out, "    {id}_t{term} [shape=box, label={}];", dot_string(&leaf.text)),
        Entry::Node { decision, children } => (*decision, children),
    };
    let (choice, symbol) = (&listing.choices[decision], &listing.terms.symbols[decision].1);
    writeln!(out, "    {id}_t{term} [label={}];", dot_string(&format!("{symbol}\n{}", choice.title())))?;
    arms_by_child(children).into_iter().try_for_each(|(child, arms)| {
        let label = list(arms.into_iter().map(|arm| choice.arms[arm].text.clone()), MOST_ARMS);
        writeln!(out, "    {id}_t{term} -> {id}_t{child} [label={}];", dot_string(&label))
    })
}
