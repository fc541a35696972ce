//! Live variables, available expressions and live heap links, line by line.

use super::Premises;
use super::json::{self, Header};
use super::words::{Names, Position};
use crate::dataflow::{Availability, HeapLiveness, Line, Link, Liveness, Status, Supergraph, globals_named};
use crate::ir::{FuncId, Symbol};
use rustc_hash::{FxHashMap, FxHashSet};
use serde::Serialize;
use std::hash::Hash;
use std::io::{self, Write};

/// The most names of one list, unless a function is asked for by name. A large program has thousands of live globals.
const MOST_LISTED: usize = 40;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, clap::ValueEnum)]
#[serde(rename_all = "lowercase")]
pub enum FlowAnalysis {
    /// The variables that may be read before they are written
    Live,
    /// The expressions that every path has computed, and that have not changed since
    Available,
    /// The access paths that may still be followed, and the links that are dead
    Heap,
}

enum Solved<'a> {
    Live(Liveness<'a>),
    Available(Availability<'a>),
    Heap(Box<HeapLiveness<'a>>),
}

pub struct FlowReport<'a> {
    analysis: FlowAnalysis,
    solved: Solved<'a>,
    names: Names<'a>,
    most_listed: usize,
}

#[derive(Serialize)]
struct Head {
    #[serde(flatten)]
    header: Header,
    analysis: FlowAnalysis,
}

#[derive(Serialize)]
struct FunctionEntry<'a> {
    name: &'a str,
    symbol: &'a str,
    #[serde(flatten)]
    position: Position<'a>,
    lines: Vec<Row<'a>>,
}

/// What holds before one line.
#[derive(Serialize)]
struct Row<'a> {
    #[serde(skip)]
    at: Line,
    file: Option<&'a str>,
    line: Option<u32>,
    block: &'a str,
    #[serde(flatten)]
    lists: Lists,
    /// Some names were left out.
    more: bool,
}

#[derive(Serialize)]
#[serde(untagged)]
enum Lists {
    Live { live: Vec<String> },
    Available { available: Vec<String> },
    Heap(Links),
}

#[derive(Default, Serialize)]
struct Links {
    paths: Vec<String>,
    /// Those of `paths` beyond which others are followed that are not listed.
    continued: Vec<String>,
    aliased: Vec<String>,
    dead: Vec<String>,
    /// Those of `paths` that no other extends, as the text shows them.
    #[serde(skip)]
    longest: Vec<String>,
    #[serde(skip)]
    more_longest: bool,
}

impl<'a> FlowReport<'a> {
    /// Runs the analysis. A complete report cuts no list short.
    pub fn new(analysis: FlowAnalysis, supergraph: &'a Supergraph<'a>, names: Names<'a>, is_complete: bool) -> Self {
        let solved = match analysis {
            FlowAnalysis::Live => Solved::Live(Liveness::solve(supergraph)),
            FlowAnalysis::Available => Solved::Available(Availability::solve(supergraph)),
            FlowAnalysis::Heap => Solved::Heap(Box::new(HeapLiveness::solve(supergraph))),
        };
        Self { analysis, solved, names, most_listed: if is_complete { usize::MAX } else { MOST_LISTED } }
    }

    fn rows(&mut self, function: FuncId) -> Vec<Row<'a>> {
        let (names, most) = (&self.names, self.most_listed);
        let lists = match &mut self.solved {
            Solved::Live(liveness) => live_lists(names, liveness, function, most),
            Solved::Available(availability) => available_lists(names, availability, function, most),
            Solved::Heap(heap) => heap_lists(names, heap, function, most),
        };
        let row = |(at, lists, more): (Line, Lists, bool)| {
            let Position { file, line, .. } = names.position(at.place);
            Row { at, file, line, block: &names.program.blocks[at.block].label, lists, more }
        };
        lists.into_iter().map(row).collect()
    }

    pub fn write_json(&mut self, functions: &[FuncId], premises: Premises, out: &mut dyn Write) -> io::Result<()> {
        let (head, program) = (Head { header: Header::new(premises), analysis: self.analysis }, self.names.program);
        let entries = functions.iter().map(|&id| {
            let (function, lines) = (&program.functions[id], self.rows(id));
            let position = self.names.position(function.place);
            FunctionEntry { name: &function.source_name, symbol: &function.name, position, lines }
        });
        json::write_document(out, &head, "functions", entries)
    }

    pub fn write_text(&mut self, functions: &[FuncId], premises: Premises, out: &mut dyn Write) -> io::Result<()> {
        for &function in functions {
            let (rows, names) = (self.rows(function), &self.names);
            writeln!(out, "{}{}", names.heading(function), if rows.is_empty() { "  never called" } else { "" })?;
            let margin = |row: &Row| names.margin(row.at.place, row.at.block);
            let width =
                rows.iter().map(|row| margin(row).chars().count()).filter(|&it| it <= 16).max().unwrap_or(0) + 2;
            let mut known_dead = FxHashSet::default();
            for row in &rows {
                writeln!(out, "{:>width$}  {}", margin(row), row.summary())?;
                if let Lists::Heap(Links { paths, aliased, dead, .. }) = &row.lists {
                    paths.iter().chain(aliased).for_each(|link| _ = known_dead.remove(link));
                    let dying: Vec<&str> = dead.iter().filter(|&it| known_dead.insert(it)).map(|it| &**it).collect();
                    if !dying.is_empty() {
                        writeln!(out, "{:width$}  dead from here: {}", "", dying.join(", "))?;
                    }
                }
            }
            writeln!(out)?;
        }
        let subject = match self.analysis {
            FlowAnalysis::Live => "the variables that are live",
            FlowAnalysis::Available => "the expressions that are available",
            FlowAnalysis::Heap => "the paths that may still be followed",
        };
        writeln!(out, "Each row has {subject} before its line.\n{}", premises.of_pointers())
    }
}

impl Row<'_> {
    fn summary(&self) -> String {
        let (items, more) = match &self.lists {
            Lists::Live { live: items } | Lists::Available { available: items } => (items, self.more),
            Lists::Heap(links) => (&links.longest, links.more_longest),
        };
        match (items.join(", "), more) {
            (text, false) if text.is_empty() => "-".to_owned(),
            (text, false) => text,
            (text, true) => format!("{text}, and more"),
        }
    }
}

/// The names of the first `most` distinct items, and whether there are more.
fn first_names<T: Copy + Eq + Hash>(
    items: impl Iterator<Item = T>,
    most: usize,
    mut name: impl FnMut(T) -> Option<String>,
) -> (Vec<String>, bool) {
    let (mut seen, mut seen_names) = (FxHashSet::default(), FxHashSet::default());
    let names = items.filter(|&item| seen.insert(item)).filter_map(&mut name);
    let mut names = names.filter(|name| seen_names.insert(name.clone()));
    (names.by_ref().take(most).collect(), names.next().is_some())
}

fn live_lists(names: &Names, liveness: &Liveness, function: FuncId, most: usize) -> Vec<(Line, Lists, bool)> {
    let globals = globals_named(names.program, function).into_iter();
    let named: Vec<_> = globals.map(|global| names.pointers.object_of_symbol(Symbol::Global(global))).collect();
    let mut known = FxHashMap::default();
    let lists = liveness.by_line(function).into_iter().map(|(line, live)| {
        let name = |holder| known.entry(holder).or_insert_with(|| names.holder_name(holder, Some(function))).clone();
        let (mut live, more) = first_names(liveness.variables(function, &named, &live), most, name);
        if !more {
            live.sort_unstable();
        }
        (line, Lists::Live { live }, more)
    });
    lists.collect()
}

fn available_lists(names: &Names, solved: &Availability, function: FuncId, most: usize) -> Vec<(Line, Lists, bool)> {
    let mut known = FxHashMap::default();
    let lists = solved.by_line(function).into_iter().map(|(line, ids)| {
        let name = |id| Some(known.entry(id).or_insert_with(|| names.expression(solved.expressions(), id)).clone());
        let (available, more) = first_names(ids.into_iter(), most, name);
        (line, Lists::Available { available }, more)
    });
    lists.collect()
}

/// How the text shows each link: not at all, as the end of a path, or as one that goes on. Where every longer path is
/// followed, only the start is shown.
fn endings(links: &[Link]) -> Vec<Option<&'static str>> {
    let index: FxHashMap<_, _> = links.iter().enumerate().map(|(at, it)| ((it.root, &*it.fields), at)).collect();
    let parent_of = |link: &Link| index.get(&(link.root, link.fields.split_last()?.1)).copied();
    let goes_on = |link: &Link| link.status == Status::Followed { goes_on: true };
    let (mut is_extended, mut has_end) = (vec![false; links.len()], vec![false; links.len()]);
    for (at, link) in links.iter().enumerate().rev() {
        has_end[at] = !goes_on(link) && (has_end[at] || !is_extended[at] || link.fields.is_empty());
        if let Some(parent) = parent_of(link) {
            is_extended[parent] |= matches!(link.status, Status::Followed { .. });
            has_end[parent] |= has_end[at];
        }
    }
    let ending = |(at, link): (usize, &Link)| match link.status {
        Status::Aliased | Status::Dead => None,
        _ if parent_of(link).is_some_and(|parent| !has_end[parent]) => None,
        _ if has_end[at] => (!is_extended[at]).then_some(""),
        _ => Some("->…"),
    };
    links.iter().enumerate().map(ending).collect()
}

fn heap_lists(names: &Names, heap: &mut HeapLiveness, function: FuncId, most: usize) -> Vec<(Line, Lists, bool)> {
    let mut known = FxHashMap::default();
    let lists = heap.by_line(function).into_iter().map(|(line, mut all)| {
        // Where a list is cut, the longest paths go.
        all.sort_by_key(|link| link.fields.len());
        let (mut links, mut more, mut seen) = (Links::default(), false, FxHashSet::default());
        for (link, ending) in all.iter().zip(endings(&all)) {
            let list = match link.status {
                Status::Followed { .. } => &mut links.paths,
                Status::Aliased => &mut links.aliased,
                Status::Dead => &mut links.dead,
            };
            let (is_listed, is_shown) = (list.len() < most, ending.is_some() && links.longest.len() < most);
            more |= !is_listed;
            links.more_longest |= ending.is_some() && !is_shown;
            if !is_listed && !is_shown {
                continue;
            }
            let name = known.entry((link.root, link.fields.clone())).or_insert_with(|| names.link(link, function));
            let Some(name) = name.clone().filter(|name| seen.insert(name.clone())) else { continue };
            links.longest.extend(ending.filter(|_| is_shown).map(|ending| format!("{name}{ending}")));
            if is_listed {
                links.continued.extend((link.status == Status::Followed { goes_on: true }).then(|| name.clone()));
                list.push(name);
            }
        }
        [&mut links.paths, &mut links.longest, &mut links.dead].into_iter().for_each(|list| list.sort_unstable());
        (line, Lists::Heap(links), more)
    });
    lists.collect()
}
