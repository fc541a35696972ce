//! Says which calls a context stands for.

use super::decision::Arm;
use crate::ir::{FuncId, ValueId};
use crate::report::Facts;
use crate::solve::{ContextId, Solved};

/// How many calls of a call string are named.
const MOST_CALLS: usize = 3;
const MOST_ARGUMENTS: usize = 2;
const ARGUMENT_LENGTH: usize = 24;
pub const OTHER_CALLS: &str = "any other call";

impl Facts<'_> {
    /// An arm for each context. Those with one call string are told apart by their arguments, or else by number.
    pub(super) fn callers(&self, function: FuncId, solved: &Solved) -> Vec<Arm> {
        let mut texts: Vec<String> = solved.contexts.iter().map(|&context| self.call_string(context)).collect();
        for twins in equal_ones(&texts) {
            let contexts: Vec<ContextId> = twins.iter().map(|&twin| solved.contexts[twin]).collect();
            for (number, arguments) in self.telling_arguments(function, &contexts).enumerate().take(MOST_ARGUMENTS) {
                let start = if number == 0 { ", with " } else { ", " };
                twins.iter().zip(arguments).for_each(|(&twin, argument)| texts[twin] += &format!("{start}{argument}"));
            }
        }
        for twins in equal_ones(&texts) {
            let count = twins.len();
            twins.iter().zip(1..).for_each(|(&twin, number)| texts[twin] += &format!(", in state {number} of {count}"));
        }
        let arm = |(text, &context): (String, &ContextId)| {
            let call = self.solution.contexts[context].caller.map(|(_, call)| call);
            Arm { text, place: call.and_then(|call| self.program.values[call].place) }
        };
        texts.into_iter().zip(&solved.contexts).map(arm).collect()
    }

    /// For each parameter in which the contexts differ, what it is in each, if that is briefly said.
    fn telling_arguments(&self, function: FuncId, contexts: &[ContextId]) -> impl Iterator<Item = Vec<String>> {
        let in_each = move |parameter: ValueId| {
            let text = |&context: &ContextId| {
                let leaf = self.joined(self.solution.contexts[context].frame.value(parameter))?;
                let text = self.names.leaf(&leaf, self.names.reading(parameter), Some(function)).text;
                (text.len() <= ARGUMENT_LENGTH).then(|| format!("{} = {text}", self.names.value(parameter)))
            };
            contexts.iter().map(text).collect::<Option<Vec<String>>>()
        };
        let parameters = self.program.functions[function].params.iter();
        parameters.filter_map(in_each).filter(|texts| texts.iter().any(|text| *text != texts[0]))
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
        if calls.is_empty() { super::OUTSIDE_CODE.to_owned() } else { calls.join(" ← ") }
    }
}

/// The positions of each text that occurs more than once.
fn equal_ones(texts: &[String]) -> Vec<Vec<usize>> {
    let mut positions: Vec<usize> = (0..texts.len()).collect();
    positions.sort_by_key(|&position| &texts[position]);
    positions.chunk_by(|&a, &b| texts[a] == texts[b]).filter(|same| same.len() > 1).map(<[_]>::to_vec).collect()
}
