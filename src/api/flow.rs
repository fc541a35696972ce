//! A user's own data flow analysis, made context-sensitive.

use super::{Analysis, Function, Place};
use crate::dataflow::{
    Access, Call, Direction, Frame, Holder, Problem, ProcedureId, Slots, SlotsId, Step, Supergraph, ValueContexts,
    access_of,
};
use crate::ir::{Constant, Op, Ordering, Type};
use crate::pointer::ObjectKind;
use crate::report::Names;
use rustc_hash::FxHashMap;
use std::hash::Hash;
use std::sync::Arc;

/// A lattice and its transfer functions, for [`Analysis::flow`].
///
/// The lattice must have no infinite ascending chain, and the functions must be monotone. In return, facts travel
/// only along paths on which every return matches its call, through any depth of recursion, indirect calls, callbacks,
/// exceptions and `longjmp`. A function is analysed once for each different fact that reaches it.
///
/// ```
/// use chi_llvm::{Analysis, Config, Direction, FlowProblem, Input, Module, Statement};
///
/// /// Whether `setup` may have been skipped.
/// struct Skipped;
///
/// impl FlowProblem for Skipped {
///     type Fact = bool;
///     const DIRECTION: Direction = Direction::Forward;
///
///     fn bottom(&self) -> bool {
///         false
///     }
///     fn boundary(&self) -> bool {
///         true
///     }
///     fn join(&self, a: &bool, b: &bool) -> bool {
///         *a || *b
///     }
///     fn transfer(&self, statement: &Statement, skipped: &mut bool) {
///         *skipped &= statement.callee().is_none_or(|callee| callee.name() != "setup");
///     }
/// }
///
/// let text = "
///     define internal void @setup() { ret void }
///     define internal void @work() { ret void }
///     define void @main() {
///         call void @work()
///         call void @setup()
///         call void @work()
///         call void @work()
///         ret void
///     }";
/// let analysis = Analysis::new(&Module::load([Input::bytes("demo", text)])?, &Config::default());
/// let flow = analysis.flow(Skipped);
/// // The last two calls share a context.
/// assert_eq!(flow.contexts(analysis.function("work").unwrap()).count(), 2);
/// # Ok::<(), chi_llvm::Error>(())
/// ```
pub trait FlowProblem {
    /// An element of the lattice.
    type Fact: Clone + Eq + Hash;

    /// The way in which facts travel.
    const DIRECTION: Direction;

    /// How many different facts one function keeps apart. It joins all further ones: see [`Flow::is_exact`].
    const CONTEXT_BUDGET: usize = 256;

    /// The least fact: joining it changes nothing.
    fn bottom(&self) -> Self::Fact;

    /// What holds when the program starts or, backwards, when it has ended.
    fn boundary(&self) -> Self::Fact;

    /// What holds where two paths meet.
    fn join(&self, a: &Self::Fact, b: &Self::Fact) -> Self::Fact;

    /// Takes a fact across a statement.
    fn transfer(&self, statement: &Statement, fact: &mut Self::Fact);

    /// What a callee gets of its caller's fact: by default, all. Leave out what is about the caller's own variables.
    fn enter(&self, outer: &Self::Fact) -> Self::Fact {
        outer.clone()
    }

    /// The caller's fact once across a call, from its fact so far and the callee's result: by default, that result.
    fn leave(&self, _outer: &Self::Fact, inner: &Self::Fact) -> Self::Fact {
        inner.clone()
    }
}

/// A global or local variable of the source, whether or not its address is taken.
#[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Variable {
    name: Arc<str>,
    holder: Holder,
    is_global: bool,
}

impl Variable {
    /// Its name. A local whose address is taken has its function's name in front, as in `main::buffer`.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// Whether it lasts as long as the program.
    pub fn is_global(&self) -> bool {
        self.is_global
    }
}

/// The program, as statements see it.
struct Setting<'a> {
    analysis: &'a Analysis,
    supergraph: Supergraph<'a>,
    slots: Slots<'a>,
    touched: FxHashMap<(Step, Access), SlotsId>,
    names: Names<'a>,
}

/// One step of execution: an instruction, a call of the library, or a moment at which other code runs.
#[derive(Clone, Copy)]
pub struct Statement<'a> {
    setting: &'a Setting<'a>,
    step: Step,
}

impl<'a> Statement<'a> {
    /// Where it stands in the source.
    pub fn place(&self) -> Option<Place<'a>> {
        let analysis = self.setting.analysis;
        analysis.place(match self.step {
            Step::Terminator(block) => analysis.program.blocks[block].terminator_place,
            step => analysis.program.values[step.value()?].place,
        })
    }

    /// The function that it calls, if that is named in the call or has a model. A body's statements follow by
    /// themselves.
    pub fn callee(&self) -> Option<Function<'a>> {
        let Setting { analysis, supergraph, .. } = self.setting;
        let direct = |call| analysis.program.direct_callee(supergraph.call(call)?);
        let id = match self.step {
            Step::Library { callee, .. } => callee,
            Step::Instruction(call) => direct(call).filter(|&callee| supergraph.procedure_of(callee).is_some())?,
            Step::Foreign(call) => direct(call).filter(|&callee| supergraph.procedure_of(callee).is_none())?,
            _ => return None,
        };
        Some(Function { analysis, id })
    }

    /// Whether code outside the module, or another thread, may run here. A path follows one thread only.
    pub fn is_outside(&self) -> bool {
        self.step == Step::Outside
    }

    /// The variables of which it may read some part.
    pub fn reads(&self) -> Vec<Variable> {
        self.touched(Access::Read)
    }

    /// The variables of which it may write some part.
    pub fn writes(&self) -> Vec<Variable> {
        self.touched(Access::Write)
    }

    /// The variable that it surely replaces whole, and with what if that is an integer constant, read as signed.
    pub fn assignment(&self) -> Option<(Variable, Option<i128>)> {
        let (program, Step::Instruction(instruction)) = (&self.setting.analysis.program, self.step) else {
            return None;
        };
        let (holder, value) = match program.values[instruction].op {
            Op::Write { variable, value } => (Holder::Promoted(variable), value),
            Op::Store { value, ordering: Ordering::Plain, .. } => {
                let (address, size) = access_of(program, instruction)?;
                (Holder::Memory(self.setting.slots.replaced_object(address, size)?), value)
            }
            _ => return None,
        };
        let constant = match (program.constant(value), program.values[value].ty) {
            (Some(&Constant::Int(int)), Type::Int(bits)) => {
                crate::domain::Int::constant(bits, int).as_signed_constant()
            }
            _ => None,
        };
        Some((self.variable(holder)?, constant))
    }

    fn touched(&self, access: Access) -> Vec<Variable> {
        let Setting { analysis, slots, touched, .. } = self.setting;
        let touched = match (self.step.value().map(|value| &analysis.program.values[value].op), access) {
            (Some(&Op::Read { variable, .. }), Access::Read) | (Some(&Op::Write { variable, .. }), Access::Write) => {
                return Vec::from_iter(self.variable(Holder::Promoted(variable)));
            }
            _ if self.is_outside() => Some(&slots.escaped | &slots.published),
            _ => touched.get(&(self.step, access)).map(|&touched| slots[touched].clone()),
        };
        let mut objects: Vec<_> = touched.iter().flat_map(|set| set.ones()).map(|slot| slots.object_of(slot)).collect();
        objects.dedup();
        objects.into_iter().filter_map(|object| self.variable(Holder::Memory(object))).collect()
    }

    fn variable(&self, holder: Holder) -> Option<Variable> {
        let names = &self.setting.names;
        let is_global =
            matches!(holder, Holder::Memory(it) if matches!(names.pointers.object(it).kind, ObjectKind::Global(_)));
        Some(Variable { name: names.holder_name(holder, None)?.into(), holder, is_global })
    }
}

/// A [`FlowProblem`] as the engine wants it.
struct Adapter<'a, P> {
    setting: Setting<'a>,
    problem: P,
}

impl<P: FlowProblem> Problem<Step> for Adapter<'_, P> {
    type Fact = P::Fact;
    const DIRECTION: Direction = P::DIRECTION;

    fn bottom(&self, _: ProcedureId) -> P::Fact {
        self.problem.bottom()
    }

    fn boundary(&self) -> P::Fact {
        self.problem.boundary()
    }

    fn join(&self, fact: &mut P::Fact, other: &P::Fact) -> bool {
        let joined = self.problem.join(fact, other);
        std::mem::replace(fact, joined) != *fact
    }

    fn transfer(&self, _: ProcedureId, &step: &Step, fact: &mut P::Fact) {
        self.problem.transfer(&Statement { setting: &self.setting, step }, fact);
    }

    fn enter(&self, _: &Call<Step>, outer: &P::Fact) -> P::Fact {
        self.problem.enter(outer)
    }

    fn leave(&self, _: &Call<Step>, outer: &P::Fact, inner: &P::Fact) -> P::Fact {
        self.problem.leave(outer, inner)
    }
}

/// The solution of a [`FlowProblem`].
pub struct Flow<'a, P: FlowProblem> {
    adapter: Adapter<'a, P>,
    contexts: ValueContexts<P::Fact>,
}

/// A function, for all the calls that bring it one fact.
pub struct FlowContext<'a, P: FlowProblem> {
    adapter: &'a Adapter<'a, P>,
    frame: &'a Frame<P::Fact>,
    call_string: Vec<&'a Call<Step>>,
}

impl Analysis {
    /// Solves a data flow problem on the module, with the call graph and the pointers of this analysis.
    pub fn flow<P: FlowProblem>(&self, problem: P) -> Flow<'_, P> {
        let supergraph = Supergraph::new(&self.program, &self.models, &self.pointers, &self.config);
        let (mut slots, names) = (Slots::new(&supergraph), self.facts().names);
        let accesses = supergraph.steps().flat_map(|(_, step)| [(step, Access::Read), (step, Access::Write)]);
        let touched = accesses.filter_map(|key| Some((key, slots.touched(&supergraph, key.0, key.1)?))).collect();
        let adapter = Adapter { setting: Setting { analysis: self, supergraph, slots, touched, names }, problem };
        Flow { contexts: ValueContexts::solve(&adapter.setting.supergraph.graph, &adapter, P::CONTEXT_BUDGET), adapter }
    }
}

impl<P: FlowProblem> Flow<'_, P> {
    /// The contexts of a function, shortest call string first. One that is never called has none.
    pub fn contexts(&self, function: Function) -> impl Iterator<Item = FlowContext<'_, P>> {
        let supergraph = &self.adapter.setting.supergraph;
        let contexts = supergraph.procedure_of(function.id).into_iter().flat_map(|procedure| {
            self.contexts.frames(procedure).zip(self.contexts.call_strings(&supergraph.graph, procedure))
        });
        contexts.map(|(frame, call_string)| FlowContext { adapter: &self.adapter, frame, call_string })
    }

    /// Whether the facts are those of call strings of unbounded length. If not, some function went beyond
    /// [`FlowProblem::CONTEXT_BUDGET`], and they are sound but may be greater.
    pub fn is_exact(&self) -> bool {
        !self.adapter.setting.supergraph.functions.keys().any(|procedure| self.contexts.is_beyond_budget(procedure))
    }
}

impl<'a, P: FlowProblem> FlowContext<'a, P> {
    /// The shortest chain of calls that it stands for, outermost first. Outside code's calls are left out.
    pub fn call_string(&self) -> impl Iterator<Item = Statement<'a>> {
        let sites = self.call_string.iter().map(|call| call.site).filter(|&site| site != Step::Outside);
        sites.map(|step| Statement { setting: &self.adapter.setting, step })
    }

    /// Visits each statement that a path reaches, with the facts before and after it in the order of execution.
    pub fn for_each_statement(&self, mut visit: impl FnMut(Statement<'a>, &P::Fact, &P::Fact)) {
        let setting = &self.adapter.setting;
        self.frame.for_each_step(&setting.supergraph.graph, self.adapter, |&step, before, after| {
            visit(Statement { setting, step }, before, after);
        });
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::config::Config;
    use crate::llvm::testing::compile;
    use std::collections::BTreeSet;

    /// The globals whose first value may yet be read.
    struct LiveGlobals;

    impl FlowProblem for LiveGlobals {
        type Fact = BTreeSet<Variable>;
        const DIRECTION: Direction = Direction::Backward;

        fn bottom(&self) -> Self::Fact {
            BTreeSet::new()
        }

        fn boundary(&self) -> Self::Fact {
            BTreeSet::new()
        }

        fn join(&self, a: &Self::Fact, b: &Self::Fact) -> Self::Fact {
            a | b
        }

        fn transfer(&self, statement: &Statement, live: &mut Self::Fact) {
            if let Some((variable, _)) = statement.assignment() {
                live.remove(&variable);
            }
            live.extend(statement.reads().into_iter().filter(Variable::is_global));
        }
    }

    #[test]
    fn a_backward_problem_has_a_context_for_each_future() {
        let source = "int a, b;
            void set(void) { a = -5; }
            void (*indirect)(void) = set;
            int main(void) {
                set();
                int sum = a + b;
                indirect();
                return sum + a;
            }";
        let analysis = Analysis::new(&compile(source, "c", &[]), &Config { whole_program: true, ..Config::default() });
        let (flow, mut found) = (analysis.flow(LiveGlobals), BTreeSet::new());
        for context in flow.contexts(analysis.function("set").unwrap()) {
            let lines: Vec<_> = context.call_string().filter_map(|call| Some(call.place()?.line)).collect();
            context.for_each_statement(|statement, before, after| {
                if let Some((variable, constant)) = statement.assignment() {
                    assert_eq!((statement.writes(), constant), (vec![variable], Some(-5)));
                    let names = |live: &BTreeSet<_>| live.iter().map(Variable::name).collect::<Vec<_>>().join(" ");
                    found.insert(format!("{lines:?}: {} / {}", names(before), names(after)));
                }
            });
        }
        assert_eq!(Vec::from_iter(found), ["[5]: b indirect / a b indirect", "[7]:  / a"]);
        assert!(flow.is_exact());
    }
}
