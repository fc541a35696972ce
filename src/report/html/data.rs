//! The data of the page. `page/data.js` has the same types. Lines, blocks, terms, decisions and functions are indices,
//! and what there is much of is a tuple.

use super::Explorer;
use super::code::{Code, CodeLine, IrText};
use crate::check::{Finding, Witness};
use crate::chi::Symbol;
use crate::ir::{BlockId, FuncId, Op, Place, ValueId};
use crate::pointer::{ObjectId, ObjectKind};
use crate::report::Facts;
use crate::report::findings::{Diagnostic, Severity};
use crate::report::values::{Content, Line, Role};
use crate::report::words::{Arm, Entry, LeafKind, OUTSIDE_CODE, Printer, Reading, TermIndex};
use crate::solve::{ContextId, Decision};
use rustc_hash::FxHashMap;
use serde::Serialize;
use std::collections::{BTreeMap, BTreeSet};

/// A function, and a line number in its source if there is one.
type Link = (usize, Option<u32>);
/// Its successors, guard and lines, and for the head of a loop the first block after the loop.
type BlockData = (Vec<u32>, TermIndex, BTreeSet<usize>, Option<u32>);
/// Its line, block, name, role and term, whether it is notable, and what it is without paths.
type ValueData = (usize, u32, String, Role, TermIndex, bool, Option<String>);
/// By kind and status, the first check of each cause: its function, its index there, and how many have that cause.
type CheckIndex = BTreeMap<&'static str, BTreeMap<&'static str, Vec<(usize, usize, usize)>>>;
/// A check, and if it is not proved the number of its cause and its words.
type Reported<'a> = (&'a Finding, Option<(usize, &'a Diagnostic<'a>)>);

#[derive(Default, Serialize)]
pub struct FunctionData {
    source: bool,
    /// What it gave up to a limit or a budget.
    #[serde(skip_serializing_if = "Option::is_none")]
    sacrifice: Option<String>,
    lines: Vec<CodeLine>,
    blocks: Vec<BlockData>,
    terms: Vec<TermData>,
    decisions: Vec<DecisionData>,
    values: Vec<ValueData>,
    calls: Vec<CallData>,
    checks: Vec<CheckData>,
}

#[derive(Serialize)]
#[serde(untagged)]
enum TermData {
    /// Its text, its kind, and the name and object of each target.
    Leaf(String, LeafKind, Vec<(String, u32)>),
    Node(usize, Vec<TermIndex>),
}

#[derive(Serialize)]
struct DecisionData {
    name: String,
    title: String,
    /// The function whose outcome it is.
    #[serde(skip_serializing_if = "Option::is_none")]
    subject: Option<String>,
    line: usize,
    /// The block that is passed when it is made; `None` for one of an earlier round.
    block: Option<u32>,
    /// Each arm's text, the block that it comes from, and for a caller the call.
    arms: Vec<(String, Option<u32>, Option<Link>)>,
}

#[derive(Serialize)]
struct CallData {
    line: usize,
    targets: Vec<usize>,
    /// The targets that are not on the page, for a call through a pointer.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    others: Vec<String>,
    /// For each context of the caller that has a choice: it, the target, and the context that it enters there.
    contexts: Vec<(usize, usize, usize)>,
}

#[derive(Serialize)]
struct CheckData {
    line: usize,
    kind: &'static str,
    status: &'static str,
    #[serde(flatten)]
    problem: Option<ProblemData>,
}

#[derive(Serialize)]
struct ProblemData {
    title: String,
    detail: String,
    /// The arm of each decision on the way there.
    path: Vec<(usize, usize)>,
    steps: Vec<(String, Option<Link>)>,
}

#[derive(Serialize)]
pub struct Index<'a> {
    schema: u32,
    title: &'a str,
    assumptions: String,
    /// The flags that make those assumptions.
    flags: Vec<&'static str>,
    coarsened: Vec<String>,
    /// Each one's name, symbol and place, whether it is called, and whether it is of the standard library.
    functions: Vec<(String, &'a str, String, bool, bool)>,
    /// `None` on a page of values alone.
    checks: Option<&'a CheckIndex>,
    /// Where each object that a term points to is made, as text and as a link.
    objects: BTreeMap<u32, (Option<String>, Option<Link>)>,
}

pub struct Writer<'a> {
    explorer: &'a Explorer<'a>,
    facts: &'a Facts<'a>,
    ir: &'a IrText<'a>,
    numbers: FxHashMap<FuncId, usize>,
    findings: FxHashMap<FuncId, Vec<Reported<'a>>>,
    checks: CheckIndex,
    objects: BTreeSet<ObjectId>,
}

/// The function that is being written.
struct Current<'a> {
    printer: Printer<'a>,
    code: &'a Code,
}

impl Current<'_> {
    fn block(&self, block: BlockId) -> Option<u32> {
        self.printer.solved.cfg.position(block)
    }
}

impl<'a> Writer<'a> {
    pub fn new(explorer: &'a Explorer<'a>, ir: &'a IrText<'a>) -> Self {
        let numbers = explorer.report.functions.iter().copied().zip(0..).collect();
        let mut findings = FxHashMap::<FuncId, Vec<_>>::default();
        for reported in explorer.findings.iter().flat_map(|findings| findings.reported()) {
            findings.entry(reported.0.function).or_default().push(reported);
        }
        let (checks, objects) = Default::default();
        Self { explorer, facts: explorer.report.facts, ir, numbers, findings, checks, objects }
    }

    /// To be asked for after all the functions.
    pub fn index(&'a self) -> Index<'a> {
        let (facts, names) = (self.facts, &self.facts.names);
        let function = |&id: &FuncId| {
            let function = &facts.program.functions[id];
            let place = function.place.map(|place| names.place(place)).unwrap_or_default();
            (names.function(id), &*function.name, place, facts.solution.function(id).is_some(), names.is_standard(id))
        };
        let flags = [
            ("--whole-program", facts.config.whole_program),
            ("--allocations-succeed", facts.config.allocations_succeed),
        ];
        Index {
            schema: crate::report::json::SCHEMA,
            title: &self.explorer.title,
            assumptions: facts.premises.assumptions(),
            flags: flags.into_iter().filter_map(|(flag, is_given)| is_given.then_some(flag)).collect(),
            coarsened: facts.premises.coarsened.iter().map(ToString::to_string).collect(),
            functions: self.explorer.report.functions.iter().map(function).collect(),
            checks: self.explorer.findings.map(|_| &self.checks),
            objects: self.objects.iter().map(|&object| (object.as_u32(), self.object(object))).collect(),
        }
    }

    fn link(&self, function: FuncId, place: Option<Place>) -> Option<Link> {
        Some((*self.numbers.get(&function)?, place.map(|place| place.line)))
    }

    fn link_to(&self, value: ValueId) -> Option<Link> {
        self.link(self.facts.program.function_of(value)?, self.facts.program.values[value].place)
    }

    fn object(&self, object: ObjectId) -> (Option<String>, Option<Link>) {
        let (program, names) = (self.facts.program, &self.facts.names);
        let declared = names.variable_in(object).and_then(|variable| program.variables[variable].place);
        let (place, link) = match self.facts.pointers.object(object).kind {
            ObjectKind::Function(function) => (program.functions[function].place, self.link(function, None)),
            ObjectKind::Heap(call) => (program.values[call].place, self.link_to(call)),
            ObjectKind::Stack(slot) => (declared, program.function_of(slot).and_then(|it| self.link(it, declared))),
            _ => (declared, None),
        };
        let declaration = |place: Place| {
            let line: String = names.sources.line(place).unwrap_or_default().trim().chars().take(120).collect();
            format!("{}  {}", names.place(place), crate::escape::printable(&line))
        };
        (place.map(declaration), link)
    }

    pub fn function(&mut self, function: FuncId) -> FunctionData {
        let code = Code::new(&self.facts.names, self.ir, function);
        let sacrifice = self.facts.sacrifice(function);
        let mut data = FunctionData { source: code.is_source, sacrifice, ..FunctionData::default() };
        let mut current = None;
        if let Some((printer, lines)) = self.explorer.report.lines(function) {
            let current = current.insert(Current { printer, code: &code });
            data.values = lines.into_iter().filter_map(|line| self.value(current, line)).collect();
            data.blocks = self.blocks(current);
            let values = self.facts.program.functions[function].values.iter();
            data.calls = values.filter_map(|value| self.call(current, value)).collect();
        }
        data.checks = self.checks_of(function, &code, current.as_mut());
        if let Some(current) = current {
            data.decisions =
                current.printer.terms.symbols.iter().map(|it| self.decision(&current, it.0, &it.1)).collect();
            data.terms = current.printer.terms.entries.into_iter().map(|entry| self.term(entry)).collect();
        }
        data.lines = code.lines;
        data
    }

    fn term(&mut self, entry: Entry) -> TermData {
        match entry {
            Entry::Node { decision, children } => TermData::Node(decision, children),
            Entry::Leaf(leaf) => {
                let targets = leaf.targets.unwrap_or_default();
                self.objects.extend(targets.iter().map(|target| ObjectId::from_u32(target.object)));
                TermData::Leaf(leaf.text, leaf.kind, targets.into_iter().map(|it| (it.name, it.object)).collect())
            }
        }
    }

    fn value(&self, current: &Current, line: Line) -> Option<ValueData> {
        let Content::Value(row) = line.content else { return None };
        current.printer.terms.leaves(row.term).any(|leaf| !leaf.vague).then_some(())?;
        let at_end = current.code.block_ends(line.block).filter(|_| row.role == Role::Result).map(|(_, last)| last);
        let at = at_end.or(current.code.line(line.place, Some(row.value))).unwrap_or(0);
        Some((at, current.block(line.block)?, row.name, row.role, row.term, row.notable, row.without_paths))
    }

    fn blocks(&self, current: &mut Current) -> Vec<BlockData> {
        let (solved, code) = (current.printer.solved, current.code);
        let block = |&block: &BlockId| {
            let successors = solved.cfg.successors(block).iter().filter_map(|&it| solved.cfg.position(it)).collect();
            let guard = current.printer.add(solved.merged.guard(block), Reading::GUARD);
            let loop_end = solved.cfg.loop_headed_by(block).map(|headed| solved.cfg.loops()[headed].positions.end);
            (successors, guard, code.lines_of(self.facts.program, block), loop_end)
        };
        solved.cfg.order().iter().map(block).collect()
    }

    fn decision(&self, current: &Current, symbol: Symbol, name: &str) -> DecisionData {
        let (solved, code, choice) = (current.printer.solved, current.code, current.printer.choice(symbol));
        let meaning = solved.symbols.meaning(symbol);
        let (block, in_ir) = match meaning.decision {
            Decision::Join(block) => (Some(block), code.block_ends(block).map(|(label, _)| label)),
            Decision::Select(it) | Decision::Outcome(it) => {
                (self.facts.program.values[it].block, code.line(None, Some(it)))
            }
            Decision::Entry => (None, None),
        };
        let (title, line) = (choice.title(), in_ir.or(code.line(choice.place, None)).unwrap_or(0));
        let arm = |(child, arm): (usize, Arm)| match meaning.decision {
            Decision::Join(block) => (arm.text, current.block(solved.cfg.predecessors(block)[child]), None),
            Decision::Entry => {
                let context = &self.facts.solution.contexts[solved.contexts[child]];
                (arm.text, None, context.caller.filter(|_| !context.general).and_then(|(_, call)| self.link_to(call)))
            }
            _ => (arm.text, None, None),
        };
        let block = block.filter(|_| meaning.age == 0).and_then(|block| current.block(block));
        DecisionData {
            name: name.to_owned(),
            subject: choice.subject,
            title,
            line,
            block,
            arms: choice.arms.into_iter().enumerate().map(arm).collect(),
        }
    }

    /// The index of a context among those of its function.
    fn context_number(&self, context: ContextId) -> Option<usize> {
        let solved = self.facts.solution.function(self.facts.solution.contexts[context].function)?;
        solved.contexts.iter().position(|&other| other == context)
    }

    fn call(&self, current: &Current, value: ValueId) -> Option<CallData> {
        let Facts { program, pointers, solution, names, .. } = self.facts;
        let Op::Call(call) = &program.values[value].op else { return None };
        let callees = pointers.callees(value).iter().chain(pointers.callbacks(value));
        let targets: Vec<usize> = callees.clone().filter_map(|callee| self.numbers.get(callee).copied()).collect();
        let mut others = Vec::new();
        if program.direct_callee(call).is_none() && !call.is_assembly {
            others.extend(callees.filter(|it| !self.numbers.contains_key(it)).map(|&it| names.function(it)));
            others.extend((!pointers.is_complete(value)).then(|| OUTSIDE_CODE.to_owned()));
        }
        let entered = current.printer.solved.contexts.iter().enumerate().flat_map(|(own, &context)| {
            solution.contexts[context].frame.entered_by(value).filter_map(move |callee| {
                Some((own, *self.numbers.get(&solution.contexts[callee].function)?, self.context_number(callee)?))
            })
        });
        let line = current.code.line(program.values[value].place, Some(value))?;
        (targets.len() + others.len() > 0).then(|| CallData { line, targets, others, contexts: entered.collect() })
    }

    fn checks_of(&mut self, function: FuncId, code: &Code, mut current: Option<&mut Current>) -> Vec<CheckData> {
        let (mut checks, mut entry_of_cause) = (Vec::new(), FxHashMap::default());
        for (finding, described) in self.findings.remove(&function).unwrap_or_default() {
            let status = match Severity::of(finding) {
                Some(Severity::Warning) => "on a path",
                Some(Severity::Note) => "unproved",
                _ => finding.verdict.name(),
            };
            let kind = finding.kind.name();
            let entries = self.checks.entry(kind).or_default().entry(status).or_default();
            let entry =
                described.map_or(entries.len(), |(cause, _)| *entry_of_cause.entry(cause).or_insert(entries.len()));
            match entries.get_mut(entry) {
                Some((.., count)) => *count += 1,
                None => entries.push((self.numbers[&function], checks.len(), 1)),
            }
            let line = code.line(self.facts.names.place_of(finding), Some(finding.site)).unwrap_or(0);
            let problem = described.zip(current.as_deref_mut()).map(|((_, it), current)| self.problem(current, it));
            checks.push(CheckData { line, kind, status, problem });
        }
        checks
    }

    fn problem(&self, current: &mut Current, diagnostic: &Diagnostic) -> ProblemData {
        let (solved, function) = (current.printer.solved, current.printer.function);
        let mut choices = Vec::new();
        let is_here = |witness: &&Witness| self.facts.solution.contexts[witness.context].function == function;
        if let Some(witness) = diagnostic.finding.witness.as_ref().filter(is_here) {
            let entry = solved.symbols.current(&self.facts.program.functions[function], Decision::Entry);
            choices.extend(entry.zip(self.context_number(witness.context)).filter(|_| solved.contexts.len() > 1));
            choices.extend(&witness.path);
        }
        let steps = diagnostic.path.iter().chain(&diagnostic.related);
        ProblemData {
            title: diagnostic.title.clone(),
            detail: diagnostic.detail.clone(),
            path: choices.into_iter().map(|(symbol, child)| (current.printer.decision(symbol), child)).collect(),
            steps: steps.map(|step| (step.text.clone(), self.link(step.function, step.place))).collect(),
        }
    }
}
