//! Contexts as plain call strings of a bounded length, for comparison with value contexts.
//!
//! A context covers all calls whose last sites are its string. So a call from a context with a shorter string can extend
//! that string by its own input. A call from one with the longest must use the context that all its fellows use: the
//! one that the same call enters from the string without its first site.

use super::contexts::Progress;
use super::evaluate::Event;
use super::summary::Entry;
use super::{ContextId, DEEPEST, Solver};
use crate::ir::{FuncId, ValueId};

impl Solver<'_> {
    /// `None` if there is none to be had now.
    pub(super) fn context_by_string(
        &mut self,
        caller: ContextId,
        site: ValueId,
        callee: FuncId,
        entry: Entry,
        longest: u8,
    ) -> Option<ContextId> {
        let string = [&self.contexts.candidates[caller].entry.string[..], &[site]].concat();
        if string.len() <= longest.into() {
            return self.own_context(callee, Entry { string: string.into(), ..entry });
        }
        let program = self.world.program;
        let mut context = self.general_context(program.function_of(string[1])?)?;
        for (nth, &step) in string.iter().enumerate().skip(1) {
            if matches!(self.contexts.candidates[context].progress, Progress::Pending) && self.depth < DEEPEST {
                self.run_context(context);
            }
            let Progress::Done(evaluated, _) = &self.contexts.candidates[context].progress else { return None };
            let next = string.get(nth + 1).map_or(Some(callee), |&next| program.function_of(next))?;
            let mut entered = evaluated.events.iter().filter_map(|event| match *event {
                Event::Link { site, context, .. }
                    if site == step && self.contexts.candidates[context].function == next =>
                {
                    Some(context)
                }
                _ => None,
            });
            context = entered.next().filter(|&first| entered.all(|other| other == first))?;
        }
        Some(context)
    }
}
