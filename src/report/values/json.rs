//! The report as JSON. Each function has a table of terms, in which equal subterms are one entry.

use super::{Content, Listing, Report, Role};
use crate::ir::{FuncId, Place, ValueId};
use crate::report::json::{Header, write_document};
use crate::report::words::{Entry, Position, TermIndex};
use crate::solve::ContextId;
use serde::Serialize;
use std::io::{self, Write};

#[derive(Default, Serialize)]
struct FunctionEntry<'a> {
    name: &'a str,
    symbol: &'a str,
    #[serde(flatten)]
    position: Position<'a>,
    called: bool,
    contexts: Vec<ContextEntry<'a>>,
    decisions: Vec<DecisionEntry<'a>>,
    terms: Vec<Entry>,
    values: Vec<ValueEntry<'a>>,
    unreachable: Vec<UnreachableEntry<'a>>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    calls: Vec<CallEntry<'a>>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    loads: Vec<LoadEntry<'a>>,
    out_of_budget: Vec<&'static str>,
}

#[derive(Serialize)]
struct ContextEntry<'a> {
    general: bool,
    calls: Vec<Named<'a>>,
}

#[derive(Serialize)]
struct Named<'a> {
    name: String,
    #[serde(flatten)]
    position: Position<'a>,
}

#[derive(Serialize)]
struct DecisionEntry<'a> {
    #[serde(flatten)]
    symbol: Named<'a>,
    meaning: String,
    children: Vec<Named<'a>>,
}

#[derive(Serialize)]
struct ValueEntry<'a> {
    #[serde(flatten)]
    name: Named<'a>,
    role: Role,
    term: TermIndex,
    text: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    without_paths: Option<String>,
}

#[derive(Serialize)]
struct UnreachableEntry<'a> {
    block: &'a str,
    #[serde(flatten)]
    position: Position<'a>,
    last_line: Option<u32>,
    needs: Option<String>,
}

#[derive(Serialize)]
struct CallEntry<'a> {
    #[serde(flatten)]
    call: Named<'a>,
    reads: Vec<String>,
    writes: Vec<String>,
    frees: Vec<String>,
}

#[derive(Serialize)]
struct LoadEntry<'a> {
    #[serde(flatten)]
    load: Named<'a>,
    writes: Vec<Named<'a>>,
    entries: Vec<String>,
    unwritten: bool,
}

/// The most calls that a context's entry lists. A chain of `n` functions would otherwise take `n²`.
const MOST_CALLS: usize = 16;

impl<'a> Report<'a> {
    pub fn write_json(&'a self, out: &mut dyn Write) -> io::Result<()> {
        let functions = self.functions.iter().map(|&function| self.function_entry(function));
        write_document(out, &Header::new(self.facts.premises), "functions", functions)
    }

    fn function_entry(&'a self, id: FuncId) -> FunctionEntry<'a> {
        let function = &self.facts.program.functions[id];
        let (name, symbol, position) =
            (&*function.source_name, &*function.name, self.facts.names.position(function.place));
        let mut entry = FunctionEntry { name, symbol, position, ..FunctionEntry::default() };
        if let Some((listing, solved)) = self.listing(id).zip(self.facts.solution.function(id)) {
            entry.called = true;
            entry.contexts = solved.contexts.iter().map(|&context| self.context_entry(context)).collect();
            entry.out_of_budget = self.facts.budgets_exhausted(id).map(|budget| budget.noun()).collect();
            self.add_listing(&mut entry, listing);
        }
        entry
    }

    fn named(&self, name: String, place: Option<Place>) -> Named<'a> {
        Named { name, position: self.facts.names.position(place) }
    }

    fn context_entry(&self, context: ContextId) -> ContextEntry<'a> {
        let (facts, contexts) = (self.facts, &self.facts.solution.contexts);
        let calls = facts.calls_to(context).take(MOST_CALLS);
        let call = |(caller, call)| {
            self.named(facts.names.function(contexts[caller].function), facts.program.values[call].place)
        };
        ContextEntry { general: contexts[context].general, calls: calls.map(call).collect() }
    }

    fn add_listing(&self, entry: &mut FunctionEntry<'a>, listing: Listing) {
        let (program, names) = (self.facts.program, &self.facts.names);
        for (choice, (_, label)) in listing.choices.into_iter().zip(&listing.terms.symbols) {
            let (symbol, meaning) = (self.named(label.clone(), choice.place), choice.title());
            let children = choice.arms.into_iter().map(|arm| self.named(arm.text, arm.place)).collect();
            entry.decisions.push(DecisionEntry { symbol, meaning, children });
        }
        for line in listing.lines {
            match line.content {
                Content::Value(row) => entry.values.push(ValueEntry {
                    name: self.named(row.name, line.place),
                    role: row.role,
                    term: row.term,
                    text: listing.terms.text(row.term),
                    without_paths: row.without_paths,
                }),
                Content::Unreachable { last_line, reason } => {
                    let (block, position) = (&*program.blocks[line.block].label, names.position(line.place));
                    entry.unreachable.push(UnreachableEntry { block, position, last_line, needs: reason });
                }
                Content::Effects { call, reads, writes, frees } => {
                    entry.calls.push(CallEntry { call: self.named(call, line.place), reads, writes, frees });
                }
                Content::Sources { load, reaching } => {
                    let write = |&write: &ValueId| self.named(names.site(write), program.values[write].place);
                    entry.loads.push(LoadEntry {
                        load: self.named(load, line.place),
                        writes: reaching.writes.iter().map(write).collect(),
                        entries: reaching.entries.iter().map(|&function| names.function(function)).collect(),
                        unwritten: reaching.unwritten,
                    });
                }
            }
        }
        entry.terms = listing.terms.entries;
    }
}
