//! The first of the solver's two stages: one fixpoint over the whole program, without contexts.
//!
//! It finds what each parameter, each result and each piece of memory may ever hold. These start empty and grow, and a
//! function is evaluated again when something that it read has grown. Each instruction that feeds one of them is
//! widened by itself once it has changed a few times, so constants from many places stay a set, and the survey ends.
//!
//! Memory that a function reads before its writer has been evaluated looks unwritten. To compute with that as "any
//! value" would spoil all that only grows. So the survey is *lenient* at first and lets such values pass, and when
//! nothing more changes it evaluates strictly whoever still did so.

use super::body::thresholds_of_globals;
use super::evaluate::{Event, evaluate};
use super::finish::Reached;
use super::summary::Entry;
use super::{ContextId, DEEPEST, Solver, Stage};
use crate::chi::Term;
use crate::domain::{Leaf, Offsets, Shape};
use crate::ir::{FuncId, Op, ValueId};
use crate::pointer::{Region, TargetsId};
use cranelift_entity::{PrimaryMap, SecondaryMap};
use rustc_hash::{FxHashMap, FxHashSet};
use std::cmp::Reverse;
use std::collections::BinaryHeap;

/// How often a source changes before it is widened, and before widening ignores thresholds.
const PATIENCE: (u8, u8) = (2, 5);
/// A function's work in the survey: so many instructions, and so many evaluations. Then it assumes the worst, once.
const WORK: (usize, usize) = (30_000, 12);

/// Where a growing value comes from.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Source {
    Stored(ValueId, u32),
    Argument(ValueId, FuncId, u32),
    Result(FuncId),
}

#[derive(Clone, Default)]
struct Surveyed {
    /// `None` until it is called.
    params: Option<Box<[Term]>>,
    /// `None` until it returns.
    result: Option<Term>,
    callers: Vec<FuncId>,
    evaluations: usize,
    is_queued: bool,
    was_lenient: bool,
    has_given_up: bool,
}

#[derive(Default)]
pub struct Survey {
    functions: SecondaryMap<FuncId, Surveyed>,
    /// Who has cost least so far comes first, so that large functions wait for the small ones to settle.
    queue: BinaryHeap<Reverse<(usize, FuncId)>>,
    calls: FxHashSet<(FuncId, FuncId)>,
    sources: FxHashMap<Source, (Term, u8)>,
    spread: FxHashSet<(TargetsId, Offsets, u32, Term)>,
    scribbled: FxHashSet<Region>,
    thresholds_of_globals: FxHashMap<ValueId, Vec<i128>>,
}

impl Survey {
    /// The join of a function's arguments; `None` if it is never called.
    pub fn params(&self, function: FuncId) -> Option<&[Term]> {
        self.functions[function].params.as_deref()
    }

    pub fn has_given_up(&self, function: FuncId) -> bool {
        self.functions[function].has_given_up
    }
}

impl Solver<'_> {
    pub(super) fn run_survey(&mut self) {
        let program = self.world.program;
        self.survey.thresholds_of_globals = thresholds_of_globals(self.bodies.iter().flatten().map(|it| &it.counters));
        for id in self.entries() {
            self.survey.functions[id].params = Some(self.unknown_arguments(id));
            self.enqueue(id);
        }
        for stage in [Stage::LenientSurvey, Stage::StrictSurvey] {
            self.stage = stage;
            for id in program.functions.keys() {
                if self.survey.functions[id].was_lenient {
                    self.enqueue(id);
                }
            }
            while let Some(Reverse((_, function))) = self.survey.queue.pop() {
                if std::mem::take(&mut self.survey.functions[function].is_queued) {
                    self.survey_function(function);
                }
            }
        }
    }

    /// Puts what some contexts that cover every run do in place of what the survey found. That needs no fixpoint, as
    /// they were evaluated from facts that hold.
    pub(super) fn narrow_survey(&mut self, contexts: PrimaryMap<ContextId, Reached>) {
        (self.ambient, self.survey) = Default::default();
        for id in self.entries() {
            self.survey.functions[id].params = Some(self.unknown_arguments(id));
        }
        for (_, Reached { function, evaluated, .. }) in contexts {
            for outcome in &evaluated.summary {
                let (old, new) = (self.survey.functions[function].result, self.algebra.timeless(outcome.result));
                self.survey.functions[function].result =
                    Some(self.algebra.store.join(old.unwrap_or(Term::BOTTOM), new));
            }
            for event in evaluated.events {
                let Event::Call { callee, args, .. } = event else {
                    self.record_memory(event);
                    continue;
                };
                let params = self.survey.functions[callee].params.get_or_insert_with(|| args.clone());
                params.iter_mut().zip(args).for_each(|(param, new)| *param = self.algebra.store.join(*param, new));
            }
        }
    }

    pub(super) fn unknown_arguments(&self, function: FuncId) -> Box<[Term]> {
        vec![self.algebra.unknown; self.world.program.functions[function].params.len()].into()
    }

    fn enqueue(&mut self, function: FuncId) {
        let Some(body) = self.body(function) else { return };
        let surveyed = &mut self.survey.functions[function];
        if !surveyed.has_given_up && !std::mem::replace(&mut surveyed.is_queued, true) {
            self.survey.queue.push(Reverse((surveyed.evaluations * body.size(), function)));
        }
    }

    fn survey_function(&mut self, function: FuncId) {
        let Some(body) = self.body(function) else { return };
        let (unknown, must_hurry) = (self.unknown_arguments(function), self.must_hurry());
        let surveyed = &mut self.survey.functions[function];
        surveyed.evaluations += 1;
        surveyed.has_given_up = must_hurry || surveyed.evaluations > WORK.1 + WORK.0 / body.size();
        let args = surveyed.params.clone().filter(|_| !surveyed.has_given_up).unwrap_or(unknown);
        let stage = self.stage;
        if surveyed.has_given_up {
            self.stage = Stage::StrictSurvey;
        }
        let epoch = self.algebra.store.start_epoch();
        let evaluated = evaluate(self, body, &Entry::new(args, Default::default()));
        self.stage = stage;
        self.survey.functions[function].was_lenient = evaluated.was_lenient;
        for mut event in evaluated.events {
            // The doubt may be leniency's own, and would keep itself alive in memory. A real one comes back later.
            if let (Event::Write { value, .. }, true) = (&mut event, evaluated.was_lenient) {
                let leaf = self.algebra.flat(*value);
                if leaf.shape == Shape::Nothing {
                    continue;
                }
                *value = self.algebra.leaf(Leaf { unwritten: false, ..leaf });
            }
            self.take_in(function, event);
        }
        let results: Vec<_> = evaluated.summary.iter().map(|outcome| outcome.result).collect();
        let result = self.algebra.store.join_all(&results);
        let result = Some(self.grown(Source::Result(function), function, result)).filter(|&it| it != Term::BOTTOM);
        if std::mem::replace(&mut self.survey.functions[function].result, result) != result {
            self.ambient.outdated.extend_from_slice(&self.survey.functions[function].callers);
        }
        std::mem::take(&mut self.ambient.outdated).into_iter().for_each(|reader| self.enqueue(reader));
        self.collect_garbage(epoch);
    }

    /// All that a source has given so far, with this.
    fn grown(&mut self, source: Source, function: FuncId, new: Term) -> Term {
        let thresholds = self.body(function).map_or(&[][..], |body| &body.counters.all_thresholds);
        let of_global = match source {
            Source::Stored(site, _) => match self.world.program.values[site].op {
                Op::Store { address, .. } => self.survey.thresholds_of_globals.get(&address),
                _ => None,
            },
            _ => None,
        };
        let thresholds = of_global.map_or(thresholds, Vec::as_slice);
        let (old, changes) = self.survey.sources.entry(source).or_insert((new, 0));
        if !self.algebra.store.is_within(new, *old) {
            *changes = changes.saturating_add(1);
            *old = match *changes {
                changes if changes <= PATIENCE.0 => self.algebra.store.join(*old, new),
                changes => self.algebra.widen(*old, new, if changes <= PATIENCE.1 { thresholds } else { &[] }),
            };
        }
        *old
    }

    fn take_in(&mut self, function: FuncId, event: Event) {
        match event {
            Event::Call { site, callee, args } => self.pass_arguments(function, site, callee, &args),
            Event::Write { site, pointer, address, beyond, size, value } => {
                let value = self.grown(Source::Stored(site, size.min(17)), function, value);
                self.record_write(pointer, address, beyond, size, value);
            }
            event => self.record_memory(event),
        }
    }

    /// Adds what an event does to [`super::ambient`].
    fn record_memory(&mut self, event: Event) {
        let algebra = &mut self.algebra;
        match event {
            Event::Write { pointer, address, beyond, size, value, .. } => {
                self.record_write(pointer, address, beyond, size, value)
            }
            Event::Scribble(region) if self.survey.scribbled.insert(region) => {
                for object in self.world.pointers.region_objects(region) {
                    self.ambient.write(algebra, object, Offsets::ONWARDS, 1, algebra.unknown);
                }
            }
            // Contexts tell the size at each call of a wrapper, and the survey only at the allocator.
            Event::Allocation { object, size } => {
                self.ambient.allocate(algebra, object, size, self.stage != Stage::Draft)
            }
            _ => {}
        }
    }

    fn record_write(&mut self, pointer: ValueId, address: Term, beyond: Offsets, size: u32, value: Term) {
        let (pointers, address) = (self.world.pointers, self.algebra.flat(address));
        let mut write =
            |object, offsets: Offsets| self.ambient.write(&mut self.algebra, object, offsets.plus(beyond), size, value);
        match address.pointer().targets() {
            _ if address.shape == Shape::Nothing => {}
            Some(targets) => targets.iter().for_each(|target| write(target.storage.object, target.offsets)),
            None if self.survey.spread.insert((pointers.targets(pointer), beyond, size, value)) => {
                pointers.locations(pointers.targets(pointer)).iter().for_each(|it| write(it.object, it.offsets()));
            }
            None => {}
        }
    }

    fn pass_arguments(&mut self, caller: FuncId, site: ValueId, callee: FuncId, args: &[Term]) {
        let old = self.survey.functions[callee].params.clone();
        let mut params: Box<[Term]> = old.clone().unwrap_or_else(|| args.into());
        for (index, (param, &argument)) in params.iter_mut().zip(args).enumerate() {
            let argument = self.grown(Source::Argument(site, callee, index as u32), caller, argument);
            if !self.algebra.store.is_within(argument, *param) {
                *param = self.algebra.store.join(*param, argument);
            }
        }
        if old.as_ref() != Some(&params) {
            self.survey.functions[callee].params = Some(params);
            self.enqueue(callee);
        }
    }

    /// A function that is called for the first time is evaluated at once, so that its caller need not stop and start again.
    pub(super) fn meet_callee(&mut self, caller: FuncId, site: ValueId, callee: FuncId, args: &[Term]) {
        if self.is_surveying() && self.survey.functions[callee].evaluations == 0 && self.depth < DEEPEST {
            self.pass_arguments(caller, site, callee, args);
            self.survey.functions[callee].is_queued = false;
            self.survey_function(callee);
        }
    }

    /// What any call of the function returns; [`Term::BOTTOM`] if none does.
    pub(super) fn surveyed_result(&mut self, caller: FuncId, callee: FuncId) -> Term {
        if self.is_surveying() && self.survey.has_given_up(caller) {
            return self.algebra.unknown;
        }
        if self.is_surveying() && self.survey.calls.insert((caller, callee)) {
            self.survey.functions[callee].callers.push(caller);
        }
        self.survey.functions[callee].result.unwrap_or(Term::BOTTOM)
    }
}
