//! Makes a diagnostic of a finding, with the calls and branches that lead to it.

use super::{Diagnostic, Fingerprint, Severity, Step, message};
use crate::check::{Finding, Verdict, Witness};
use crate::chi::{Symbol, Term, View};
use crate::ir::{FuncId, Op, ValueId};
use crate::report::Facts;
use crate::report::words::Choice;
use crate::solve::ContextId;
use rustc_hash::{FxHashMap, FxHashSet};

/// The most calls that a finding's path starts with.
const MOST_CALLS: usize = 4;

/// Puts findings into words, and remembers the decisions that it has described.
pub struct Describer<'a> {
    facts: &'a Facts<'a>,
    choices: FxHashMap<(FuncId, Symbol), Option<Choice>>,
}

impl<'a> Describer<'a> {
    pub fn new(facts: &'a Facts<'a>) -> Self {
        Self { facts, choices: FxHashMap::default() }
    }

    /// `None` if nothing can go wrong.
    pub fn describe(&mut self, finding: &'a Finding) -> Option<Diagnostic<'a>> {
        let severity = Severity::of(finding)?;
        let names = &self.facts.names;
        let message = message::Message::new(self.facts, finding, severity);
        let place = names.place_of(finding);
        Some(Diagnostic {
            finding,
            severity,
            place,
            title: message.title(),
            detail: message.detail(),
            path: self.path(finding, message.root()),
            related: message.related(),
            fingerprint: Fingerprint::new(names, finding, &message.subject_name(), place),
            root: message.root(),
        })
    }

    /// `root` is the value from which the wrong one is computed.
    fn path(&mut self, finding: &Finding, root: ValueId) -> Vec<Step> {
        let (facts, Some(witness)) = (self.facts, &finding.witness) else { return Vec::new() };
        let name_of = |context| facts.names.function(facts.solution.contexts[context].function);
        let (mut steps, mut callee, mut passed) = (Vec::new(), witness.context, Some(root));
        // Where nothing is sure to go wrong, the calls only say which context it is.
        let most_calls = if Severity::of(finding) == Some(Severity::Note) { 1 } else { MOST_CALLS };
        for (caller, call) in facts.calls_to(witness.context).take(most_calls) {
            // A general context stands for many calls, and the one that it records is no more to blame than another.
            if facts.solution.contexts[callee].general {
                break;
            }
            let function = facts.solution.contexts[caller].function;
            let text = format!("`{}` calls `{}`", name_of(caller), name_of(callee));
            steps.insert(0, Step { function, place: facts.program.values[call].place, text });
            let argument = passed.and_then(|parameter| facts.argument(parameter, call));
            let choices = passed.zip(argument).and_then(|(to, from)| facts.path_passing((caller, from), (callee, to)));
            let before = choices.into_iter().flatten().filter_map(|(symbol, child)| self.step(function, symbol, child));
            steps.splice(..0, before.collect::<Vec<_>>());
            (callee, passed) = (caller, argument);
        }
        let matters = |&&(symbol, _): &&(Symbol, usize)| {
            finding.verdict == Verdict::Violated || facts.matters(finding, witness, symbol)
        };
        let path = witness.path.iter().filter(matters);
        // A block may be lost in a caller of the function that allocates it.
        let function = facts.solution.contexts[witness.context].function;
        steps.extend(path.filter_map(|&(symbol, child)| self.step(function, symbol, child)));
        steps
    }

    fn step(&mut self, function: FuncId, symbol: Symbol, child: usize) -> Option<Step> {
        let describe = || Some(self.facts.printer(function)?.choice(symbol));
        let choice = self.choices.entry((function, symbol)).or_insert_with(describe).as_ref()?;
        let arm = choice.arms.get(child).or(choice.arms.last())?;
        Some(Step { function, place: arm.place.or(choice.place), text: choice.clause(arm) })
    }
}

impl Facts<'_> {
    /// What a call passes for a value, if that is a parameter.
    pub fn argument(&self, parameter: ValueId, call: ValueId) -> Option<ValueId> {
        let parameters = self.program.functions[self.program.function_of(parameter)?].params;
        let Op::Call(call) = &self.program.values[call].op else { return None };
        call.args.get(parameters.iter().position(|other| other == parameter)?).copied()
    }

    /// A shortest path in the caller on which an argument is just what the callee's context has, earliest choice first.
    fn path_passing(
        &self,
        argument: (ContextId, ValueId),
        parameter: (ContextId, ValueId),
    ) -> Option<Vec<(Symbol, usize)>> {
        let term =
            |(context, value): (ContextId, ValueId)| self.solution.term(&self.solution.contexts[context].frame, value);
        let (wanted, mut seen) = (term(parameter), FxHashSet::default());
        let mut pending = std::collections::VecDeque::from([(term(argument), Vec::new())]);
        while let Some((next, path)) = pending.pop_front() {
            match self.solution.terms.view(next) {
                _ if next == wanted => return Some(path),
                View::Node(symbol, children) if seen.insert(next) => {
                    pending.extend(
                        children.iter().zip(0..).map(|(&child, arm)| (child, [&[(symbol, arm)], &path[..]].concat())),
                    );
                }
                _ => {}
            }
        }
        None
    }

    /// False if a witness takes an arm of this decision only because no other reaches the site, as is so after any
    /// earlier fault on another arm.
    fn matters(&self, finding: &Finding, witness: &Witness, symbol: Symbol) -> bool {
        let answers = &self.solution.contexts[witness.context].frame.answers;
        let own = answers.iter().filter(|answer| (answer.site, answer.kind) == (finding.site, finding.kind));
        let (mut pending, mut seen): (Vec<Term>, _) = (own.map(|answer| answer.holds).collect(), FxHashSet::default());
        let mut occurs = false;
        while let Some(term) = pending.pop() {
            match self.solution.terms.view(term) {
                View::Node(decided, children) if decided == symbol => {
                    let reaching = children.iter().filter(|&&child| child != Term::BOTTOM);
                    if reaching.clone().any(|child| Some(child) != reaching.clone().next()) {
                        return true;
                    }
                    occurs = true;
                }
                View::Node(_, children) if seen.insert(term) => pending.extend(children),
                _ => {}
            }
        }
        !occurs
    }
}
