//! The second of the solver's two stages: value contexts, after Khedker, Sanyal and Karkare, "Data Flow Analysis:
//! Theory and Practice", chapter 9.
//!
//! From the entry points down, a function is evaluated once for each different input, and calls with equal inputs share
//! the result. The survey has already covered every call, so whenever a budget runs out a call falls back on the
//! function's general context, whose input is the survey's, or on the survey's result. Nothing here needs a fixpoint
//! but recursion.
//!
//! A call that meets its own context still running assumes a summary for it, at first that it never returns. The
//! context is evaluated again, with the assumption widened, until that covers the result, and so is every context that
//! used the assumption. Inputs that keep changing are widened with the nearest one on the stack.

use super::evaluate::{Evaluated, Event, evaluate};
use super::strays::Strays;
use super::summary::{Entry, Outcome, Summary};
use super::{Budget, ContextId, DEEPEST, Solver};
use crate::chi::Term;
use crate::config::{ContextPolicy, Kinds};
use crate::ir::{FuncId, ValueId};
use cranelift_entity::{PrimaryMap, SecondaryMap};
use rustc_hash::FxHashMap;
use std::rc::Rc;

/// How often a function may be on the stack before its input is widened: if that is all constants, and otherwise.
const DEEPEST_RECURSION: (usize, usize) = (128, 2);
/// The most instructions on a cycle of calls that is iterated, in a program that is not small.
const LARGEST_CYCLE: usize = 150;
/// The rounds of a recursion that only join, and all its rounds.
const ROUNDS: (u32, u32) = (2, 12);
/// The instructions that the rounds of recursions may throw away: with checks, and without.
const WASTE: (usize, usize) = (150_000, 6_000);
/// For each context that a function may keep, so many may be tried. Those from a loop's early passes are not kept.
const TRIES: usize = 2;

pub enum Progress {
    Pending,
    /// At this height of the stack.
    Running(usize),
    Done(Box<Evaluated>, Rc<Summary>),
}

impl Progress {
    pub fn events(&self) -> &[Event] {
        if let Self::Done(evaluated, _) = self { &evaluated.events } else { &[] }
    }
}

pub struct Candidate {
    pub function: FuncId,
    pub entry: Entry,
    pub general: bool,
    pub progress: Progress,
    /// The lowest height of the stack whose assumption its result rests on.
    rests_on: Option<usize>,
    is_kept: bool,
}

struct Running {
    context: ContextId,
    /// `None` once recursion has been given up for the survey's result.
    assumed: Option<Rc<Summary>>,
    was_assumed: bool,
    rests_on: Option<usize>,
    /// The sizes of the functions below it on the stack, together.
    size_below: usize,
}

#[derive(Clone, Default)]
struct Usage {
    general: Option<ContextId>,
    tried: usize,
    kept: usize,
    running: Vec<ContextId>,
}

#[derive(Default)]
pub struct Contexts {
    pub candidates: PrimaryMap<ContextId, Candidate>,
    by_entry: FxHashMap<(FuncId, Entry), ContextId>,
    usage: SecondaryMap<FuncId, Usage>,
    stack: Vec<Running>,
    /// Those that rest on an assumption, in the order in which they were finished.
    provisional: Vec<ContextId>,
    /// How often a function that had tried half its contexts was asked for another.
    pub scarcities: usize,
    /// The instructions that were evaluated under assumptions which did not hold.
    wasted: usize,
}

/// The context that a call enters.
pub struct Entered {
    pub context: ContextId,
    /// `None` if only the survey's result can be had.
    pub summary: Option<Rc<Summary>>,
    /// `None` until the context is finished. Only then does the summary name the blocks that the callee hands out.
    pub strays: Option<Rc<Strays>>,
}

impl Solver<'_> {
    pub(super) fn may_specialise(&self, callee: FuncId) -> bool {
        self.plan.contexts(callee) > 0
    }

    pub(super) fn has_value_contexts(&self) -> bool {
        matches!(self.world.config.contexts, ContextPolicy::Selective | ContextPolicy::All)
    }

    /// `None` for a function that the survey found never to be called.
    pub(super) fn general_context(&mut self, function: FuncId) -> Option<ContextId> {
        if self.contexts.usage[function].general.is_none() {
            let entry = Entry::new(self.survey.params(function)?.into(), Default::default());
            let context = self.context_for(function, entry);
            self.contexts.candidates[context].general = true;
            self.contexts.usage[function].general = Some(context);
        }
        self.contexts.usage[function].general
    }

    pub(super) fn context_for(&mut self, function: FuncId, entry: Entry) -> ContextId {
        let contexts = &mut self.contexts;
        *contexts.by_entry.entry((function, entry.clone())).or_insert_with(|| {
            let progress = Progress::Pending;
            contexts.candidates.push(Candidate {
                function,
                entry,
                general: false,
                progress,
                rests_on: None,
                is_kept: false,
            })
        })
    }

    /// The context for a call with this input, or the general one without. `None` if no run makes the call.
    pub(super) fn enter(&mut self, site: ValueId, callee: FuncId, entry: Option<Entry>) -> Option<Entered> {
        let general = self.general_context(callee)?;
        let own = entry.and_then(|entry| match self.world.config.contexts {
            ContextPolicy::CallStrings(longest) => {
                self.context_by_string(self.contexts.stack.last()?.context, site, callee, entry, longest)
            }
            _ => self.own_context(callee, entry),
        });
        let context = own.unwrap_or(general);
        if matches!(self.contexts.candidates[context].progress, Progress::Pending)
            && self.depth < DEEPEST
            && !self.drops_draft()
        {
            self.run_context(context);
        }
        let candidate = &self.contexts.candidates[context];
        let (summary, rests_on) = match &candidate.progress {
            Progress::Pending => (None, None),
            Progress::Done(_, summary) => (Some(summary.clone()), candidate.rests_on),
            &Progress::Running(height) => self.assumption(height).map(|assumed| (assumed, height)).unzip(),
        };
        if let Some(running) = self.contexts.stack.last_mut() {
            running.rests_on = lowest(running.rests_on, rests_on);
        }
        let strays = match &self.contexts.candidates[context].progress {
            Progress::Done(evaluated, _) => Some(evaluated.strays.clone()),
            _ => None,
        };
        Some(Entered { context, summary, strays })
    }

    pub(super) fn own_context(&mut self, callee: FuncId, mut entry: Entry) -> Option<ContextId> {
        let (usage, allowed) = (&self.contexts.usage[callee], self.plan.contexts(callee));
        let deepest =
            if entry.is_concrete(&self.algebra) { DEEPEST_RECURSION.0.min(allowed / 2) } else { DEEPEST_RECURSION.1 };
        let key = (callee, entry);
        if let Some(&known) = self.contexts.by_entry.get(&key) {
            return Some(known);
        }
        entry = key.1;
        if let Some(&nearest) = usage.running.last().filter(|_| usage.running.len() > deepest) {
            entry = entry.widened(&self.contexts.candidates[nearest].entry, &mut self.algebra);
            if let Some(&known) = self.contexts.by_entry.get(&(callee, entry.clone())) {
                return Some(known);
            }
        }
        self.contexts.scarcities += usize::from(usage.tried >= allowed / 2);
        if usage.kept >= allowed || usage.tried >= TRIES * allowed || self.depth >= DEEPEST || self.is_overworked() {
            self.exhausted.extend((!self.records_memory()).then_some((callee, Budget::Contexts)));
            return None;
        }
        self.contexts.usage[callee].tried += 1;
        Some(self.context_for(callee, entry))
    }

    fn assumption(&mut self, height: usize) -> Option<Rc<Summary>> {
        let stack = &self.contexts.stack;
        let top = stack.last()?;
        let top_size = self.body(self.contexts.candidates[top.context].function)?.size();
        let is_affordable = (self.plan.is_small
            || top.size_below + top_size - stack[height].size_below <= LARGEST_CYCLE)
            && !self.is_overworked()
            && self.contexts.wasted <= if self.world.config.checks == Kinds::NONE { WASTE.1 } else { WASTE.0 };
        let running = &mut self.contexts.stack[height];
        let assumed = running.assumed.clone().filter(|_| is_affordable)?;
        running.was_assumed = true;
        Some(assumed)
    }

    pub(super) fn run_context(&mut self, context: ContextId) {
        let Candidate { function, entry, .. } = &self.contexts.candidates[context];
        let (function, entry) = (*function, entry.clone());
        let Some(body) = self.body(function) else { return };
        let size_of =
            |it: &Running| self.body(self.contexts.candidates[it.context].function).map_or(0, |body| body.size());
        let size_below = self.contexts.stack.last().map_or(0, |below| below.size_below + size_of(below));
        let (height, first_provisional) = (self.contexts.stack.len(), self.contexts.provisional.len());
        self.contexts.candidates[context].progress = Progress::Running(height);
        self.contexts.usage[function].running.push(context);
        let epoch = self.algebra.store.start_epoch();
        let (mut assumed, mut round) = (self.has_value_contexts().then(|| Rc::new(Summary::new())), 0);
        let (mut evaluated, rests_on) = loop {
            self.contexts.stack.push(Running {
                context,
                assumed: assumed.clone(),
                was_assumed: false,
                rests_on: None,
                size_below,
            });
            let (work, wasted) = (self.work, self.contexts.wasted);
            let evaluated = evaluate(self, body, &entry);
            let Some(running) = self.contexts.stack.pop() else { unreachable!("it was pushed above") };
            let wider = assumed
                .filter(|_| running.was_assumed)
                .and_then(|it| self.widened(it.first(), &evaluated.summary, round));
            let Some(wider) = wider else { break (evaluated, running.rests_on.filter(|&lowest| lowest < height)) };
            for other in self.contexts.provisional.drain(first_provisional..) {
                self.contexts.candidates[other].progress = Progress::Pending;
            }
            self.contexts.wasted = wasted + (self.work - work);
            round += 1;
            assumed = (round < ROUNDS.1).then(|| Rc::new(vec![wider]));
        };
        self.contexts.usage[function].running.pop();
        self.keep_callees(&evaluated.events);
        self.haste.context_bytes += evaluated.bytes();
        let summary = Rc::new(std::mem::take(&mut evaluated.summary));
        let contexts = &mut self.contexts;
        contexts.candidates[context].progress = Progress::Done(Box::new(evaluated), summary);
        contexts.provisional.push(context);
        contexts.provisional[first_provisional..].iter().for_each(|&it| contexts.candidates[it].rests_on = rests_on);
        if rests_on.is_none() {
            contexts.provisional.truncate(first_provisional);
        }
        self.collect_garbage(epoch);
    }

    /// An assumption that also covers the summary; `None` if this one does.
    fn widened(&mut self, assumed: Option<&Outcome>, summary: &Summary, round: u32) -> Option<Outcome> {
        let algebra = &mut self.algebra;
        let anonymous: Vec<_> = summary.iter().map(|outcome| outcome.without_fresh_names(algebra)).collect();
        let found = anonymous.into_iter().reduce(|a, b| a.merged(&b, algebra, |it, a, b| it.store.join(a, b)))?;
        let Some(assumed) = assumed else { return Some(found) };
        let wider = assumed.merged(&found, algebra, |algebra, old: Term, new| match round < ROUNDS.0 {
            _ if algebra.store.is_within(new, old) => old,
            true => algebra.store.join(old, new),
            false => algebra.widen(old, new, &[-1, 0, 1]),
        });
        (wider != *assumed).then_some(wider)
    }

    fn keep_callees(&mut self, events: &[Event]) {
        for event in events {
            if let &Event::Link { context, .. } = event {
                let candidate = &mut self.contexts.candidates[context];
                let is_new = !std::mem::replace(&mut candidate.is_kept, true) && !candidate.general;
                self.contexts.usage[candidate.function].kept += usize::from(is_new);
            }
        }
    }
}

fn lowest(a: Option<usize>, b: Option<usize>) -> Option<usize> {
    a.into_iter().chain(b).min()
}
