//! Both bit-vector problems on random C programs: restricted contexts, value contexts and inlining agree.

use super::engine::{BitProblem, RestrictedContexts};
use super::*;
use crate::api::{Stats, analyse_pointers};
use crate::config::Config;
use crate::ir::{Op, Program};
use crate::pointer::ObjectKind;
use crate::report::{Memo, Names};
use fastrand::Rng;
use fixedbitset::FixedBitSet;
use std::collections::{BTreeMap, BTreeSet};
use std::fmt::Write;

const FUNCTIONS: usize = 5;

pub(super) fn with_supergraph<T>(
    program: &Program,
    whole_program: bool,
    test: impl for<'a> FnOnce(&'a Supergraph<'a>, Names<'a>) -> T,
) -> T {
    let config = Config { whole_program, ..Config::default() };
    let ((models, pointers, _), memo) = (analyse_pointers(program, &config, &mut Stats::default()), Memo::new(program));
    test(&Supergraph::new(program, &models, &pointers, &config), Names::new(program, &pointers, &memo))
}

struct Writer {
    random: Rng,
    text: String,
    /// With recursion, pointers, outside code and `longjmp`.
    is_wild: bool,
}

impl Writer {
    fn variable(&mut self) -> &'static str {
        let all = ["a", "b", "c", "a", "b", "x", "y", "*p", "s.first", "s.second"];
        all[self.random.usize(..if self.is_wild { all.len() } else { 7 })]
    }

    fn block(&mut self, function: usize, depth: usize) {
        for _ in 0..self.random.usize(1..5) {
            let [u, v, w] = [(); 3].map(|()| self.variable());
            let callees = if self.is_wild { 0..FUNCTIONS } else { function + 1..FUNCTIONS };
            let line = match self.random.usize(..if self.is_wild { 12 } else { 9 }) {
                0 | 1 if depth < 2 => {
                    let keyword = if self.random.bool() { "if" } else { "while" };
                    writeln!(self.text, "{keyword} ({u} < {v}) {{").unwrap();
                    self.block(function, depth + 1);
                    "}".to_owned()
                }
                2 | 3 if !callees.is_empty() => {
                    format!(
                        "f{}({});",
                        self.random.usize(callees),
                        if self.is_wild { format!("&{u}") } else { "0".into() }
                    )
                }
                4 | 5 => format!("y = {v} * {w};"),
                9 => format!("if ({u}) outside(f{});", self.random.usize(callees)),
                10 => format!("if ({u}) longjmp(place, 1);"),
                11 => format!("({u} ? f0 : f1)(&{v});"),
                _ => format!("{u} = {v} * {w};"),
            };
            writeln!(self.text, "{line}").unwrap();
        }
    }
}

fn random_program(seed: u64, is_wild: bool, attribute: &str) -> Program {
    let mut writer = Writer { random: Rng::with_seed(seed), text: String::new(), is_wild };
    writer.text += "#include <setjmp.h>\nstatic jmp_buf place; void outside(void (*)(int *));\n";
    writer.text += "static int a, b, c; static struct { int first, second; } s;\n";
    (0..FUNCTIONS).for_each(|function| writeln!(writer.text, "static void f{function}(int *p);").unwrap());
    for function in 0..FUNCTIONS {
        writeln!(writer.text, "static {attribute} void f{function}(int *p) {{ int x = a, y = b;").unwrap();
        writer.block(function, 0);
        writer.text += "}\n";
    }
    writer.text += if is_wild { "int main(void) { setjmp(place);\n" } else { "int main(void) {\n" };
    writer.text += "f0(&a);\nc = a * b;\nf1(&b);\nreturn b; }\n";
    crate::llvm::testing::lower_c(&writer.text)
}

/// Checks that value contexts give the same bits at every step.
fn compare_methods(supergraph: &Supergraph, problem: &impl BitProblem<Step>, solution: &RestrictedContexts) {
    let graph = &supergraph.graph;
    let contexts = ValueContexts::solve(graph, problem, usize::MAX);
    for procedure in graph.procedures.keys() {
        let facts_in = |frame: &Frame<FixedBitSet>| {
            let mut facts = Vec::new();
            frame.for_each_step(graph, problem, |_, before, after| facts.extend([before.clone(), after.clone()]));
            facts
        };
        let join = |all: Vec<FixedBitSet>, more: Vec<FixedBitSet>| all.iter().zip(&more).map(|(a, b)| a | b).collect();
        let joined = contexts.frames(procedure).map(facts_in).reduce(join).unwrap_or_default();
        assert!(joined == facts_in(&solution.frame(graph, problem, procedure)), "{procedure}");
    }
}

#[test]
fn restricted_and_value_contexts_agree() {
    for seed in 0..16 {
        with_supergraph(&random_program(seed, true, ""), seed % 2 == 0, |supergraph, _| {
            let (liveness, availability) = (Liveness::solve(supergraph), Availability::solve(supergraph));
            compare_methods(supergraph, &liveness.problem, &liveness.solution);
            compare_methods(supergraph, &availability.problem, &availability.solution);
        });
    }
}

/// By the place of each load of a global, the names that `named` finds in any of the facts before it.
fn names_by_place<P: BitProblem<Step>>(
    supergraph: &Supergraph,
    (problem, solution): (&P, &RestrictedContexts),
    named: impl Fn(&FixedBitSet) -> Vec<String>,
) -> BTreeMap<(u32, u32), BTreeSet<String>> {
    let mut found = BTreeMap::<_, BTreeSet<_>>::new();
    for procedure in supergraph.graph.procedures.keys() {
        solution.frame(&supergraph.graph, problem, procedure).for_each_step(
            &supergraph.graph,
            problem,
            |step, before, _| {
                let instruction = step.value().map(|value| &supergraph.program.values[value]);
                if let Some(place) = instruction.filter(|it| matches!(it.op, Op::Load { .. })).and_then(|it| it.place) {
                    found.entry((place.line, place.column)).or_default().extend(named(before));
                }
            },
        );
    }
    found
}

/// The live globals, the unavailable expressions over globals, and the lines whose stores may be read.
fn summary(program: &Program) -> impl PartialEq + std::fmt::Debug + use<> {
    with_supergraph(program, true, |supergraph, names| {
        let (liveness, availability) = (Liveness::solve(supergraph), Availability::solve(supergraph));
        let slots = Slots::new(supergraph);
        let live = names_by_place(supergraph, (&liveness.problem, &liveness.solution), |fact| {
            let objects = fact.ones().take_while(|&bit| bit < slots.len()).map(|slot| slots.object_of(slot));
            let globals = objects.filter(|&it| matches!(supergraph.pointers.object(it).kind, ObjectKind::Global(_)));
            globals.map(|global| names.object(global, None)).collect()
        });
        let unavailable = names_by_place(supergraph, (&availability.problem, &availability.solution), |fact| {
            let expressions = availability.problem.global.expressions.iter().enumerate().filter(|&(bit, _)| fact[bit]);
            expressions.map(|(_, &id)| names.expression(availability.expressions(), id)).collect()
        });
        let read = liveness.stores().into_iter().filter(|store| store.usage == Usage::MayBeRead && !store.is_implicit);
        let lines: BTreeSet<_> = read.filter_map(|store| Some(program.values[store.site].place?.line)).collect();
        assert!(!live.is_empty() && !lines.is_empty());
        (live, unavailable, lines)
    })
}

#[test]
fn without_recursion_the_answers_are_those_after_inlining() {
    for seed in 0..12 {
        let inlined = random_program(seed, false, "__attribute__((always_inline))");
        assert_eq!(inlined.functions.values().filter(|function| function.has_body()).count(), 1);
        let called = random_program(seed, false, "__attribute__((noinline))     ");
        assert_eq!(summary(&called), summary(&inlined), "seed {seed}");
    }
}

#[test]
fn a_chain_of_double_calls_takes_linearly_many_contexts() {
    const LENGTH: usize = 40;
    let link = |at: usize| format!("static void f{at}(void) {{ g += h; f{0}(); f{0}(); }}\n", at + 1);
    let links: String = (0..LENGTH).rev().map(link).collect();
    let text =
        format!("static int g, h; static void f{LENGTH}(void) {{}}\n{links}int main(void) {{ f0(); return g; }}");
    with_supergraph(&crate::llvm::testing::lower_c(&text), true, |supergraph, _| {
        let contexts = ValueContexts::solve(&supergraph.graph, &Liveness::solve(supergraph).problem, usize::MAX);
        assert!((LENGTH..3 * LENGTH).contains(&contexts.count()), "{}", contexts.count());
    });
}
