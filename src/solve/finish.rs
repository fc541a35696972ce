//! Runs the contexts from the roots, and gathers those that turn out to be needed.

use super::contexts::{Contexts, Progress};
use super::evaluate::{Evaluated, Event};
use super::{Answer, Context, ContextId, Solver};
use crate::config::Kind;
use crate::ir::{FuncId, ValueId};
use crate::pointer::{ObjectId, ObjectKind};
use cranelift_entity::{PrimaryMap, SecondaryMap};

/// A context that a run can enter. Its links are to other such contexts.
pub struct Reached {
    pub function: FuncId,
    general: bool,
    caller: Option<(ContextId, ValueId)>,
    pub evaluated: Evaluated,
}

impl Solver<'_> {
    /// Numbers the contexts anew, breadth first. `None` if a limit ended the draft.
    pub(super) fn run_contexts(&mut self) -> Option<PrimaryMap<ContextId, Reached>> {
        (self.contexts, self.work) = (Contexts::default(), 0);
        let mut numbers: SecondaryMap<ContextId, Option<ContextId>> = SecondaryMap::new();
        let mut found: PrimaryMap<ContextId, _> = PrimaryMap::new();
        for root in self.roots() {
            numbers[root].get_or_insert_with(|| found.push((root, None)));
        }
        for number in (0..).map(ContextId::from_u32) {
            let Some(&(candidate, _)) = found.get(number) else { break };
            if matches!(self.contexts.candidates[candidate].progress, Progress::Pending) {
                self.run_context(candidate);
            }
            if self.drops_draft() {
                return None;
            }
            for event in self.contexts.candidates[candidate].progress.events() {
                if let &Event::Link { site, context, .. } = event {
                    numbers[context].get_or_insert_with(|| found.push((context, Some((number, site)))));
                }
            }
        }
        log::info!("contexts: {} kept of {}, {} instructions", found.len(), self.contexts.candidates.len(), self.work);
        let reached = |&(candidate, caller): &(ContextId, _)| {
            let candidate = &mut self.contexts.candidates[candidate];
            let Progress::Done(mut evaluated, summary) = std::mem::replace(&mut candidate.progress, Progress::Pending)
            else {
                unreachable!("with nothing running, no finished context is taken back");
            };
            evaluated.summary = summary.to_vec();
            for event in &mut evaluated.events {
                if let Event::Link { context, .. } = event {
                    *context = numbers[*context].expect("it was numbered above");
                }
            }
            Reached { function: candidate.function, general: candidate.general, caller, evaluated: *evaluated }
        };
        Some(found.values().map(reached).collect())
    }

    pub(super) fn finish(&self, reached: PrimaryMap<ContextId, Reached>) -> PrimaryMap<ContextId, Context> {
        // The calls that do not follow the blocks that a context hands out; `None` for outside code.
        let mut unfollowed: SecondaryMap<ContextId, Vec<Option<ValueId>>> = SecondaryMap::new();
        for (id, context) in &reached {
            unfollowed[id].extend(context.caller.is_none().then_some(None));
            for event in &context.evaluated.events {
                if let &Event::Link { site, context, followed: false } = event {
                    unfollowed[context].push(Some(site));
                }
            }
        }
        let main = self.world.only_main;
        let finished = |(id, Reached { function, general, caller, evaluated }): (ContextId, Reached)| {
            let Evaluated { mut frame, events, exported, .. } = evaluated;
            let link = |event: &Event| {
                if let &Event::Link { site, context, .. } = event { Some((site, context)) } else { None }
            };
            frame.calls = events.iter().filter_map(link).collect();
            frame.calls.sort_unstable();
            frame.calls.dedup();
            frame.answers = events.iter().filter_map(Event::answer).copied().collect();
            for (&call, block) in unfollowed[id].iter().flat_map(|call| exported.iter().map(move |block| (call, block)))
            {
                let is_kept = call.is_none()
                    && Some(function) == main
                    && !block.anchors.is_empty()
                    && block.anchors.iter().all(|&it| self.lasts(it));
                let object = call.map_or(block.object, |call| self.world.pointers.renamed(call, block.object));
                frame.answers.extend(self.may_leak(object).filter(|_| !is_kept));
            }
            Context { function, caller, general, frame }
        };
        reached.into_iter().map(finished).collect()
    }

    fn may_leak(&self, object: ObjectId) -> Option<Answer> {
        let (ObjectKind::Heap(site), unknown) = (self.world.kind(object), self.algebra.unknown) else { return None };
        Some(Answer {
            site,
            kind: Kind::Leak,
            holds: unknown,
            subject: unknown,
            extent: unknown,
            object: unknown,
            lost_at: None,
            is_repeat: false,
        })
    }

    /// Whether an object stays as `main` leaves it.
    fn lasts(&self, object: ObjectId) -> bool {
        let (pointers, main) = (self.world.pointers, self.world.only_main);
        let changes = |function| {
            let regions = [pointers.function_writes(function), pointers.function_frees(function)];
            regions.into_iter().any(|region| pointers.region_touches(region, object, 0, i64::MAX))
        };
        !pointers.escaped(object)
            && !self.entries().into_iter().any(|function| Some(function) != main && changes(function))
    }
}
