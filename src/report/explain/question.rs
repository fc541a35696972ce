//! Finds the values and checks that a question is about.

use crate::check::Finding;
use crate::chi::Term;
use crate::ir::{BlockId, FileId, FuncId, Op, Place, Terminator, ValueId};
use crate::report::Facts;
use crate::report::values::{Content, Line, Report, Role, Row};
use crate::report::words::list;
use std::collections::BTreeSet;
use std::path::{Component, Path};

const MOST_SUGGESTIONS: usize = 8;
/// The most values that are explained when none is named.
const MOST_VALUES: usize = 6;

/// What `explain` is asked.
pub struct Question {
    pub site: Site,
    /// A variable, an expression as the report writes it, or a name in the IR.
    pub name: Option<String>,
}

pub enum Site {
    Line { file: String, line: u32 },
    Functions(Vec<FuncId>),
}

pub struct Subject {
    pub function: FuncId,
    pub name: String,
    pub value: ValueId,
    /// The instruction at or before which the value is used.
    pub user: ValueId,
    pub term: Term,
}

#[derive(Default)]
pub struct Subjects<'a> {
    pub place: Option<Place>,
    pub values: Vec<Subject>,
    pub checks: Vec<&'a Finding>,
    pub remarks: Vec<String>,
}

/// The files whose path ends in as much as possible of `name`, be that longer or shorter than theirs.
fn files_named(facts: &Facts, name: &str) -> Vec<FileId> {
    let parts = |path: &Path| -> Vec<_> {
        path.components()
            .rev()
            .take_while(|it| *it != Component::ParentDir)
            .filter(|it| *it != Component::CurDir)
            .map(|it| it.as_os_str().to_owned())
            .collect()
    };
    let wanted = parts(Path::new(name));
    let shared =
        |file: FileId| parts(&facts.names.sources.path(file)).iter().zip(&wanted).take_while(|(a, b)| a == b).count();
    let most = facts.program.files.keys().map(shared).max().unwrap_or(0);
    facts.program.files.keys().filter(|&file| most > 0 && shared(file) == most).collect()
}

impl Question {
    pub(super) fn resolve<'a>(&self, facts: &'a Facts<'a>, findings: &'a [Finding]) -> Result<Subjects<'a>, String> {
        let (functions, lines) = match &self.site {
            Site::Functions(functions) => (functions.clone(), Vec::new()),
            Site::Line { file, line } => functions_at(facts, file, *line)?,
        };
        let is_here = |place: Option<Place>| {
            lines.is_empty()
                || place.is_some_and(|it| lines.iter().any(|line| (line.file, line.line) == (it.file, it.line)))
        };
        let mut subjects = Subjects { place: lines.first().copied(), ..Subjects::default() };
        let mut others = BTreeSet::new();
        let report = Report { facts, functions: &[], all_values: true, memory: false, without_paths: None };
        for &function in &functions {
            let Some(listing) = report.listing(function) else {
                subjects.remarks.push(format!("`{}` is never called.", facts.names.function(function)));
                continue;
            };
            let rows: Vec<_> = listing.rows().filter(|(line, _)| is_here(line.place)).collect();
            others.extend(rows.iter().map(|(_, row)| row.name.clone()));
            let chosen = self.choose(&rows);
            let other = self.name.as_ref().filter(|_| chosen.is_empty());
            subjects.values.extend(other.and_then(|name| by_other_means(facts, function, name, &is_here)));
            subjects.values.extend(chosen.into_iter().filter_map(|(line, row)| subject(facts, function, line, row)));
            subjects.remarks.extend(listing.lines.iter().filter_map(|it| unreachable_at(&report, it, *lines.first()?)));
        }
        match &self.name {
            Some(name) if subjects.values.is_empty() && subjects.remarks.is_empty() => {
                let others = list(others.iter().map(|other| format!("`{other}`")), MOST_SUGGESTIONS);
                let advice = if others.is_empty() { others } else { format!("; there is {others}") };
                return Err(format!("no value is called `{name}` there{advice}"));
            }
            Some(_) => {}
            None => {
                let is_asked = |it: &&Finding| functions.contains(&it.function) && is_here(facts.names.place_of(it));
                subjects.checks = findings.iter().filter(is_asked).collect();
            }
        }
        Ok(subjects)
    }

    /// The last row of the name asked for. Without a name, the rows that the line sets, or else those that it uses.
    fn choose<'r>(&self, rows: &[(&'r Line, &'r Row)]) -> Vec<(&'r Line, &'r Row)> {
        if let Some(name) = &self.name {
            let squeezed = |text: &str| text.split_whitespace().collect::<String>();
            let named = rows.iter().filter(|(_, row)| squeezed(&row.name) == squeezed(name));
            let has_join = named.clone().any(|(_, row)| row.role == Role::Join);
            // The line of a loop's head also sets its counter and steps it, but the head has all its values.
            let is_loop = has_join && named.clone().filter(|(_, row)| row.role == Role::Assignment).count() > 1;
            return named.rev().find(|(_, row)| !is_loop || row.role == Role::Join).copied().into_iter().collect();
        }
        let with = |roles: &[Role]| {
            let mut seen = BTreeSet::new();
            let is_new = |(_, row): &(&Line, &'r Row)| roles.contains(&row.role) && seen.insert(&row.name);
            let last_of_each: Vec<_> = rows.iter().rev().copied().filter(is_new).take(MOST_VALUES).collect();
            Some(last_of_each.into_iter().rev().collect::<Vec<_>>()).filter(|rows| !rows.is_empty())
        };
        let set = with(&[Role::Parameter, Role::Assignment, Role::Store, Role::Result]);
        set.or_else(|| with(&[Role::Read, Role::Load, Role::Call, Role::Join])).unwrap_or_default()
    }
}

/// Says so if a line of the listing notes unreachable code around a place.
fn unreachable_at(report: &Report, line: &Line, place: Place) -> Option<String> {
    let (Content::Unreachable { last_line, .. }, first) = (&line.content, line.place?.line) else { return None };
    let covers = (first..=(*last_line)?).contains(&place.line);
    covers.then(|| format!("From line {first}: {}.", report.sentence(line, 0)))
}

/// The functions that have code at a line, and its places: several files may have the name.
fn functions_at(facts: &Facts, file: &str, line: u32) -> Result<(Vec<FuncId>, Vec<Place>), String> {
    let (program, files) = (facts.program, files_named(facts, file));
    if program.files.is_empty() {
        return Err("the module has no debug information: compile with -g, or ask about `@FUNCTION %VALUE`".to_owned());
    }
    if files.is_empty() {
        let names: BTreeSet<&str> = program.files.values().map(|file| &*file.name).collect();
        let names = list(names.into_iter().map(str::to_owned), MOST_SUGGESTIONS);
        return Err(format!("the module has no code from `{file}`; its files are {names}"));
    }
    let places = |function| facts.names.places_in(function).chain(program.functions[function].place);
    let all = || program.functions.keys().flat_map(|function| places(function).map(move |it| (function, it)));
    let in_file = || all().filter(|(_, place)| files.contains(&place.file));
    let (mut functions, mut found): (Vec<_>, Vec<_>) = in_file().filter(|(_, place)| place.line == line).unzip();
    functions.dedup();
    found.dedup_by_key(|place| place.file);
    if functions.is_empty() {
        let nearest = in_file().map(|(_, place)| place.line).min_by_key(|&other| (other.abs_diff(line), other < line));
        let advice = nearest.map(|nearest| format!("; the nearest is at line {nearest}")).unwrap_or_default();
        return Err(format!("{file}:{line} has no code{advice}"));
    }
    Ok((functions, found))
}

fn subject(facts: &Facts, function: FuncId, line: &Line, row: &Row) -> Option<Subject> {
    let frame = &facts.solution.function(function)?.merged;
    let (term, user) = match facts.program.blocks[line.block].terminator {
        Terminator::Return(_) if row.role == Role::Result => {
            (frame.terminator_operand(line.block), facts.program.blocks[line.block].instructions.iter().next_back())
        }
        _ => (facts.term_of(frame, row.value), None),
    };
    Some(Subject { function, name: row.name.clone(), value: row.value, user: user.unwrap_or(row.value), term })
}

/// A value by its name in the IR, or a variable that the line does not mention.
fn by_other_means(
    facts: &Facts,
    function: FuncId,
    name: &str,
    is_here: &dyn Fn(Option<Place>) -> bool,
) -> Option<Subject> {
    let (program, names, solved) = (facts.program, &facts.names, facts.solution.function(function)?);
    let values = || program.functions[function].values.iter();
    let found = |value, name| Subject { function, name, value, user: value, term: solved.merged.value(value) };
    if let Some(value) = values().find(|&value| names.in_ir(value) == name) {
        return Some(found(value, name.to_owned()));
    }
    let here = values().find(|&value| is_here(program.values[value].place))?;
    let is_wanted = |value: ValueId| names.variable_of(value).is_some_and(|it| names.variable(it) == name);
    let latest = super::slice::earlier(program, &solved.cfg, here).find(|&value| is_wanted(value))?;
    // Where a variable is no longer used, its assignments have no join, and the latest one above may be stale.
    let block = |value: ValueId| program.values[value].block;
    let position = |value| block(value).and_then(|block| solved.cfg.position(block));
    let loop_around = |block: BlockId| solved.cfg.innermost_loop(block);
    let outermost =
        std::iter::successors(block(here).and_then(loop_around), |&it| solved.cfg.loops()[it].parent).last();
    let end = outermost.map(|it| solved.cfg.loops()[it].positions.end).or(position(here));
    let is_write = |value: ValueId| matches!(program.values[value].op, Op::Write { .. } | Op::Bind { .. });
    let intervenes =
        |value| is_write(value) && is_wanted(value) && position(latest) < position(value) && position(value) < end;
    (block(latest) == block(here) || !values().any(intervenes)).then(|| found(latest, name.to_owned()))
}
