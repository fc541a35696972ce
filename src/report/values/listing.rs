//! Chooses what to say of one function. Every format shows such a listing.

use super::Report;
use super::comparison::{is_narrower, value_without_paths};
use crate::chi::Term;
use crate::ir::{BlockId, FuncId, Op, Place, Terminator, Type, ValueId};
use crate::memory::Reaching;
use crate::pointer::Region;
use crate::report::Facts;
use crate::report::words::{Choice, Printer, Reading, TermIndex, Terms};
use rustc_hash::FxHashMap;
use serde::Serialize;

/// Unreachable code that lies so many lines after the rest was inlined from elsewhere.
const LONGEST_GAP: u32 = 24;

/// One function, in the order of its code.
pub struct Listing {
    pub function: FuncId,
    pub terms: Terms,
    /// One for each of the terms' symbols.
    pub choices: Vec<Choice>,
    pub lines: Vec<Line>,
}

pub struct Line {
    pub place: Option<Place>,
    pub block: BlockId,
    pub content: Content,
}

pub enum Content {
    Value(Row),
    /// The code from here to `last_line` that this block dominates is never reached.
    Unreachable {
        last_line: Option<u32>,
        reason: Option<String>,
    },
    /// The objects that a call may touch.
    Effects {
        call: String,
        reads: Vec<String>,
        writes: Vec<String>,
        frees: Vec<String>,
    },
    /// Where the bytes that a load yields may come from.
    Sources {
        load: String,
        reaching: Reaching,
    },
}

pub struct Row {
    pub name: String,
    pub role: Role,
    /// The instruction; for a result, the one returned.
    pub value: ValueId,
    pub term: TermIndex,
    /// The value at `-k 0`, if that is worse.
    pub without_paths: Option<String>,
    /// It says something that the source does not, and that no row before it has said.
    pub notable: bool,
}

/// Why a row has its name.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Role {
    Parameter,
    Assignment,
    /// A variable, where paths meet.
    Join,
    /// A variable, where it is used.
    Read,
    Load,
    Store,
    Call,
    Result,
    /// Any other, by its name in the IR.
    Instruction,
}

pub(super) struct Builder<'a> {
    report: &'a Report<'a>,
    pub facts: &'a Facts<'a>,
    pub printer: Printer<'a>,
    has_source: bool,
    pub lines: Vec<Line>,
    /// The term that each name had last.
    latest: FxHashMap<String, TermIndex>,
    reaching: FxHashMap<ValueId, Reaching>,
}

impl<'a> Report<'a> {
    /// `None` for a function that is never called.
    pub fn listing(&'a self, function: FuncId) -> Option<Listing> {
        let (printer, lines) = self.lines(function)?;
        Some(Listing::new(printer, lines))
    }

    /// A listing to whose terms more can be added.
    pub fn lines(&'a self, function: FuncId) -> Option<(Printer<'a>, Vec<Line>)> {
        let (facts, printer) = (self.facts, self.facts.printer(function)?);
        let body = &facts.program.functions[function];
        let (lines, latest) = Default::default();
        let is_load = |&value: &ValueId| self.memory && matches!(facts.program.values[value].op, Op::Load { .. });
        let loads: Vec<ValueId> = body.values.iter().filter(is_load).collect();
        let found = if loads.is_empty() { Vec::new() } else { facts.reaching(&loads) };
        let reaching = loads.into_iter().zip(found).collect();
        let mut builder =
            Builder { report: self, facts, printer, has_source: body.place.is_some(), lines, latest, reaching };
        body.params.iter().for_each(|parameter| builder.instruction(parameter, body.entry()));
        body.blocks.iter().for_each(|block| builder.block(block));
        Some((builder.printer, builder.lines))
    }
}

impl Listing {
    pub fn new(printer: Printer, lines: Vec<Line>) -> Self {
        let choices = printer.terms.symbols.iter().map(|&(symbol, _)| printer.choice(symbol)).collect();
        Self { function: printer.function, terms: printer.terms, choices, lines }
    }

    pub fn rows(&self) -> impl Iterator<Item = (&Line, &Row)> {
        self.lines.iter().filter_map(|line| match &line.content {
            Content::Value(row) => Some((line, row)),
            _ => None,
        })
    }
}

impl Builder<'_> {
    fn is_reached(&self, block: BlockId) -> bool {
        self.printer.solved.merged.guard(block) != Term::BOTTOM
    }

    fn block(&mut self, id: BlockId) {
        if !self.is_reached(id) {
            return self.unreachable(id);
        }
        let block = &self.facts.program.blocks[id];
        for value in block.instructions.iter() {
            self.instruction(value, id);
            if self.report.memory {
                self.memory(value, id);
            }
        }
        if let Terminator::Return(Some(result)) = block.terminator {
            let term = self.printer.solved.merged.terminator_operand(id);
            self.row("return".to_owned(), Role::Result, result, term, (block.terminator_place, id));
        }
    }

    fn instruction(&mut self, value: ValueId, block: BlockId) {
        let Some((name, role)) = self.name(value) else { return };
        let (program, frame) = (self.facts.program, &self.printer.solved.merged);
        let term = self.facts.term_of(frame, value);
        let place = match role {
            Role::Parameter => self.facts.names.variable_of(value).and_then(|it| program.variables[it].place),
            Role::Join => self.facts.names.join_place(&self.printer.solved.cfg, block),
            _ => self.facts.names.place_from(value),
        };
        self.row(name, role, value, term, (place.or(program.functions[self.printer.function].place), block));
    }

    fn name(&self, value: ValueId) -> Option<(String, Role)> {
        let (names, instruction) = (&self.facts.names, &self.facts.program.values[value]);
        let variable = names.variable_of(value).filter(|&it| names.is_named(it)).map(|it| names.variable(it));
        let is_held = || names.holder(value).is_some();
        match instruction.op {
            Op::Param { .. } if self.has_source => Some((variable?, Role::Parameter)),
            Op::Param { .. } => Some((names.in_ir(value), Role::Parameter)),
            Op::Write { .. } | Op::Bind { .. } => Some((variable?, Role::Assignment)),
            Op::Phi { .. } if variable.is_some() => Some((variable?, Role::Join)),
            Op::Read { .. } => Some((variable?, Role::Read)),
            Op::Store { address, value: stored, .. } => {
                Some((names.accessed(address, value, self.facts.program.values[stored].ty), Role::Store))
            }
            _ if instruction.ty == Type::Void => None,
            _ if !self.has_source => instruction.name.is_some().then(|| (names.in_ir(value), Role::Instruction)),
            Op::Load { .. } if !is_held() => Some((names.definition(value), Role::Load)),
            Op::Call(_) if !is_held() => Some((names.definition(value), Role::Call)),
            _ => None,
        }
    }

    fn row(&mut self, name: String, role: Role, value: ValueId, term: Term, (place, block): (Option<Place>, BlockId)) {
        let is_in_ir = name.trim_start_matches(['*', '(', '&']).starts_with('%') || name.contains(" *)&%");
        let is_temporary = self.has_source && is_in_ir;
        let is_wanted =
            !matches!(role, Role::Read | Role::Call) && !is_temporary && !self.is_obvious(value, role, block);
        if term == Term::BOTTOM || !(is_wanted || self.report.all_values) {
            return;
        }
        let reading = self.facts.names.reading(value);
        let index = self.printer.add(term, reading);
        let before = if is_wanted { self.latest.insert(name.clone(), index) } else { None };
        let notable = is_wanted
            && before != Some(index)
            && !self.is_crowded(&name, role, index, place)
            && self.is_telling(index, role, before.is_some(), block);
        let is_spill = before == Some(index)
            && matches!(self.facts.program.values[self.facts.program.carried(value)].op, Op::Param { .. });
        if notable || (self.report.all_values && !is_spill) {
            let without_paths = self.without_paths(value, term, reading);
            let row = Row { name, role, value, term: index, without_paths, notable };
            self.lines.push(Line { place, block, content: Content::Value(row) });
        }
    }

    fn without_paths(&self, value: ValueId, term: Term, reading: Reading) -> Option<String> {
        let (function, names) = (self.printer.function, &self.facts.names);
        let value = match self.facts.program.values[value].op {
            Op::Store { value, .. } => value,
            _ => value,
        };
        self.facts.program.values[value].block?;
        let (joined, blind) =
            (self.facts.joined(term)?, value_without_paths(self.report.without_paths?, function, value)?);
        let [with, without] = [&joined, &blind].map(|leaf| names.leaf(leaf, reading, Some(function)).text);
        (is_narrower(&joined, &blind) && with != without).then_some(without)
    }

    /// Notes a block that is never reached, if the one that dominates it is.
    fn unreachable(&mut self, block: BlockId) {
        let (program, cfg) = (self.facts.program, &self.printer.solved.cfg);
        let is_handler =
            program.blocks[block].instructions.iter().any(|it| matches!(program.values[it].op, Op::Caught));
        let Some(dominator) = cfg.idom(block).filter(|&it| self.is_reached(it) && !is_handler) else { return };
        let (mut pending, mut places, mut instructions) = (vec![block], Vec::new(), 0);
        while let Some(next) = pending.pop() {
            pending.extend(cfg.dominated_children(next));
            instructions += program.blocks[next].instructions.len();
            places.extend(program.blocks[next].instructions.iter().filter_map(|value| program.values[value].place));
        }
        let first = program.blocks[block].instructions.iter().next().and_then(|it| self.facts.names.place_from(it));
        let place = first.or(places.first().copied());
        if instructions == 0 || (self.has_source && place.is_none()) {
            return;
        }
        places.sort_unstable();
        let extend = |last: Place, next: &Place| match next.file == last.file {
            true if (last.line..=last.line.saturating_add(LONGEST_GAP)).contains(&next.line) => *next,
            _ => last,
        };
        let last_line = place.map(|place| places.iter().fold(place, extend).line);
        let is_tested = cfg.predecessors(block) == [dominator] && self.completes(dominator);
        let reason = self.facts.names.edge(dominator, block).filter(|_| is_tested);
        self.lines.push(Line { place, block, content: Content::Unreachable { last_line, reason } });
    }

    fn completes(&self, block: BlockId) -> bool {
        self.printer.solved.merged.terminator_operand(block) != Term::BOTTOM
    }

    fn memory(&mut self, value: ValueId, block: BlockId) {
        let Facts { names, pointers, program, .. } = self.facts;
        let objects = |region: Region| self.facts.objects_in(region, self.printer.function);
        let content = match &program.values[value].op {
            Op::Call(_) => Content::Effects {
                call: names.definition(value),
                reads: objects(pointers.call_reads(value)),
                writes: objects(pointers.call_writes(value)),
                frees: objects(pointers.call_frees(value)),
            },
            _ => match self.reaching.remove(&value) {
                Some(reaching) => Content::Sources { load: names.definition(value), reaching },
                None => return,
            },
        };
        self.lines.push(Line { place: names.place_from(value), block, content });
    }
}
