//! The records for one function's blocks, values, calls and checks: what is tested there, if anything.

use super::decisions::{Decisions, frames};
use super::tables::{NONE, Record};
use super::terms::{ANYTHING, BOTTOM, Encoder};
use crate::chi::Term;
use crate::ir::{BlockId, Call, Cast, FuncId, Function, Op, Place, Program, Type, ValueId};
use crate::llvm::Results;
use crate::solve::{Decision, Frame, Solved};
use cranelift_entity::{EntityRef, SecondaryMap};

/// It goes to memory or to another function.
pub const ESCAPES: u32 = 1;
const COMPUTES_ADDRESS: u32 = 2;
/// It is too narrow to show the filler of fresh memory.
const NARROW: u32 = 4;

pub struct Probes<'p, 'a> {
    pub encoder: &'p mut Encoder<'a>,
    pub results: Results<'a>,
    pub function: &'a Function,
    pub solved: Option<&'a Solved>,
    pub decisions: Decisions,
    /// Each audited function's record.
    pub function_records: &'p SecondaryMap<FuncId, Record>,
}

/// What a probe tests, and how its message names that.
struct Subject<'s> {
    name: &'s str,
    place: Option<Place>,
    flags: u32,
    /// What holds on all paths.
    claim: Option<Record>,
}

impl Probes<'_, '_> {
    pub fn decision(&self, decision: Decision) -> u32 {
        self.solved.map_or(0, |solved| self.decisions.position(self.function, solved, decision))
    }

    /// 0 if there is nothing to test.
    fn probe(&mut self, subject: Subject, term_in: impl Fn(&Frame) -> Term) -> Record {
        let encode = |frame| self.encoder.term(term_in(frame), &mut self.decisions.nodes);
        let terms: Vec<Record> = match self.solved {
            Some(solved) => frames(self.results.solution, solved).map(encode).collect(),
            None => vec![BOTTOM],
        };
        if subject.claim.is_none() && terms.iter().all(|&term| term == ANYTHING) {
            return 0;
        }
        let tables = &mut self.encoder.tables;
        let file = subject.place.map_or("", |place| &self.results.program.files[place.file].name);
        let (name, file, line) = (tables.text(subject.name), tables.text(file), subject.place.map_or(0, |at| at.line));
        let fact = if terms[0] == BOTTOM { NONE } else { tables.new_fact() };
        let head = [name, file, line, fact, subject.flags, subject.claim.unwrap_or(ANYTHING)];
        tables.add(&[&head[..], &terms].concat())
    }

    /// Whether the solver says that the block is never entered. Its instructions then need no probes.
    pub fn is_dead(&self, block: BlockId) -> bool {
        self.solved.is_none_or(|solved| solved.merged.guard(block) == Term::BOTTOM)
    }

    /// The block's record, unless nothing happens there, and whether that needs the edge by which it was entered.
    pub fn block(&mut self, id: BlockId) -> Option<(Record, bool)> {
        let (program, block) = (self.results.program, &self.results.program.blocks[id]);
        let place = block.instructions.iter().find_map(|value| program.values[value].place).or(block.terminator_place);
        let subject = Subject { name: &format!("the block %{}", block.label), place, flags: 0, claim: None };
        let probe = self.probe(subject, |frame| frame.guard(id));
        let decision = self.decision(Decision::Join(id));
        let round = self.solved.and_then(|solved| {
            let (cfg, headed) = (&solved.cfg, solved.cfg.loop_headed_by(id)?);
            let [first, end] = self.decisions.within(&cfg.loops()[headed].positions);
            let first_back_edge = cfg.predecessors(id).partition_point(|&from| !cfg.is_back_edge(from, id));
            (first < end).then_some([headed.index() as u32, first_back_edge as u32, first, end])
        });
        let needs_edge = decision != 0 || round.is_some();
        let words = [&[probe, decision][..], &round.unwrap_or([NONE, NONE, 0, 0])].concat();
        (probe != 0 || needs_edge).then(|| (self.encoder.tables.add(&words), needs_edge))
    }

    pub fn value(&mut self, id: ValueId, mut flags: u32) -> Record {
        let (program, value) = (self.results.program, &self.results.program.values[id]);
        match (&value.op, value.ty) {
            (Op::Alloca { .. }, _) | (_, Type::Void | Type::Bytes(_)) => return 0,
            (Op::Offset { .. } | Op::Cast { cast: Cast::IntToPointer, .. }, _) => flags |= COMPUTES_ADDRESS,
            (_, Type::Int(..8)) => flags |= NARROW,
            _ => {}
        }
        // What promotion erased has the targets of the value that it names, which are tested there.
        let has_targets = value.ty == Type::Pointer && !matches!(value.op, Op::Read { .. } | Op::Write { .. });
        let claim = if has_targets { self.encoder.targets_of(id) } else { None };
        self.probe(Subject { name: &name_of(program, id), place: value.place, flags, claim }, |frame| frame.value(id))
    }

    /// For what the block's terminator tests or returns, where more is known of it than where it is defined.
    pub fn terminator_operand(&mut self, id: BlockId) -> Record {
        let (results, block) = (self.results, &self.results.program.blocks[id]);
        let (Some(solved), Some(operand)) = (self.solved, block.terminator.operand()) else { return 0 };
        let flags = match results.program.values[operand].ty {
            Type::Void | Type::Bytes(_) => return 0,
            Type::Int(..8) => NARROW,
            _ => 0,
        };
        let is_known = |frame: &Frame| frame.terminator_operand(id) == results.solution.term(frame, operand);
        if frames(results.solution, solved).all(is_known) {
            return 0;
        }
        let name = &format!("the operand that ends %{}", block.label);
        let subject = Subject { name, place: block.terminator_place, flags, claim: None };
        self.probe(subject, |frame| frame.terminator_operand(id))
    }

    /// For a claim that has no term.
    pub fn claim(&mut self, name: &str, site: ValueId, claim: Record) -> Record {
        let place = self.results.program.values[site].place;
        self.probe(Subject { name, place, flags: 0, claim: Some(claim) }, |_| Term::TOP)
    }

    pub fn call(&mut self, site: ValueId, call: &Call) -> Option<Record> {
        let is_indirect = self.results.program.constant(call.callee).is_none();
        let callees = is_indirect.then(|| self.encoder.callees_of(site));
        let probe = callees.map_or(0, |callees| self.claim("the callee", site, callees));
        let decision = self.decision(Decision::Outcome(site));
        let links = self.links(site, is_indirect);
        let words = [&[probe, decision, links.len() as u32][..], links.as_flattened()].concat();
        (probe != 0 || decision != 0 || !links.is_empty()).then(|| self.encoder.tables.add(&words))
    }

    /// From each context of this function to those that the call may enter, for each callee that has several.
    fn links(&mut self, site: ValueId, is_indirect: bool) -> Vec<[u32; 4]> {
        let solution = self.results.solution;
        let mut links = Vec::new();
        for (from, &context) in self.solved.map_or(&[][..], |solved| &solved.contexts).iter().enumerate() {
            let calls = &solution.contexts[context].frame.calls;
            let rest = &calls[calls.partition_point(|&(call, _)| call < site)..];
            for &(_, context) in rest.iter().take_while(|&&(call, _)| call == site) {
                let callee = solution.contexts[context].function;
                let contexts = solution.function(callee).map_or(&[][..], |solved| &solved.contexts);
                let object = if is_indirect { self.encoder.objects.of_function(callee) } else { Some(0) };
                let to = contexts.iter().position(|&other| other == context).filter(|_| contexts.len() > 1);
                if let (Some(to), Some(object)) = (to, object) {
                    links.push([from as u32, self.function_records[callee], object, to as u32]);
                }
            }
        }
        links
    }
}

fn name_of(program: &Program, id: ValueId) -> String {
    let value = &program.values[id];
    let variable = match value.op {
        Op::Read { variable, .. } | Op::Write { variable, .. } => Some(variable),
        Op::Phi { variable, .. } | Op::Param { variable, .. } => variable,
        _ => None,
    };
    match (variable, &value.name) {
        (Some(variable), _) => format!("`{}`", program.variables[variable].name),
        (None, Some(name)) => format!("%{name}"),
        (None, None) => "an unnamed value".to_owned(),
    }
}
