//! Says which calls a context stands for.

use super::decision::Arm;
use crate::ir::{FuncId, ValueId};
use crate::report::Facts;
use crate::solve::{ContextId, Solved};

/// How many calls of a call string are named.
const MOST_CALLS: usize = 3;
pub const OTHER_CALLS: &str = "any other call";
pub const OUTSIDE: &str = "outside code";

impl Facts<'_> {
    /// An arm for each context. Those with one call string are told apart by an argument, or failing that by number.
    pub(super) fn callers(&self, function: FuncId, solved: &Solved) -> Vec<Arm> {
        let strings: Vec<String> = solved.contexts.iter().map(|&context| self.call_string(context)).collect();
        let arm = |(index, &context): (usize, &ContextId)| {
            let twins: Vec<usize> = (0..strings.len()).filter(|&other| strings[other] == strings[index]).collect();
            let twin_contexts: Vec<ContextId> = twins.iter().map(|&twin| solved.contexts[twin]).collect();
            let mark = match twins.len() {
                1 => String::new(),
                _ => self.telling_argument(function, context, &twin_contexts).unwrap_or_else(|| {
                    format!(", in state {} of {}", twins.partition_point(|&twin| twin <= index), twins.len())
                }),
            };
            let place = self.solution.contexts[context].caller.and_then(|(_, call)| self.program.values[call].place);
            Arm { text: format!("{}{mark}", strings[index]), place }
        };
        solved.contexts.iter().enumerate().map(arm).collect()
    }

    /// An argument that a context has and none of its twins.
    fn telling_argument(&self, function: FuncId, context: ContextId, twins: &[ContextId]) -> Option<String> {
        self.program.functions[function].params.iter().find_map(|parameter| {
            let text = |context: ContextId| {
                let leaf = self.joined(self.solution.contexts[context].frame.value(parameter))?;
                Some(self.names.leaf(&leaf, self.names.reading(parameter), Some(function)).text)
            };
            let own = text(context)?;
            let is_unique = twins.iter().all(|&twin| twin == context || text(twin).as_ref() != Some(&own));
            is_unique.then(|| format!(", with {} = {own}", self.names.value(parameter)))
        })
    }

    /// The calls that lead to a context, the last first.
    pub fn calls_to(&self, context: ContextId) -> impl Iterator<Item = (ContextId, ValueId)> {
        let contexts = &self.solution.contexts;
        std::iter::successors(contexts[context].caller, |&(caller, _)| contexts[caller].caller).take(contexts.len())
    }

    /// As in "`f` at demo.c:5 ← `main` at demo.c:9". It stops at a caller that is analysed only once.
    fn call_string(&self, context: ContextId) -> String {
        let function_of = |context: ContextId| self.solution.contexts[context].function;
        let is_sole = |context| self.solution.function(function_of(context)).is_some_and(|it| it.contexts.len() == 1);
        if self.solution.contexts[context].general && !is_sole(context) {
            return OTHER_CALLS.to_owned();
        }
        let mut calls = Vec::new();
        for (caller, call) in self.calls_to(context) {
            if calls.len() == MOST_CALLS {
                calls.push("…".to_owned());
                break;
            }
            let site = self.program.values[call].place.map(|place| self.names.place(place));
            let site = site.or_else(|| self.program.values[call].block.map(|block| self.names.block(block)));
            calls.push(format!("{} at {}", self.names.function(function_of(caller)), site.unwrap_or_default()));
            if is_sole(caller) || self.solution.contexts[caller].general {
                break;
            }
        }
        if calls.is_empty() { OUTSIDE.to_owned() } else { calls.join(" ← ") }
    }
}
