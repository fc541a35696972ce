//! The chapter's examples, and the two methods against each other and against inlining.

use super::*;
use cranelift_entity::{EntityRef, PrimaryMap};
use fastrand::Rng;
use fixedbitset::FixedBitSet;
use std::collections::{BTreeMap, BTreeSet};

/// Clears some bits, and then sets some.
#[derive(Clone, Copy, Debug, Default)]
struct Step {
    label: usize,
    clears: usize,
    sets: usize,
}

type Drafts<S> = PrimaryMap<ProcedureId, Draft<S>>;
/// By label, the bits before and after.
type Answer = BTreeMap<usize, (usize, usize)>;

const BITS: usize = 6;

struct Bits<const FORWARD: bool> {
    boundary: usize,
}

fn set_of(bits: usize) -> FixedBitSet {
    FixedBitSet::with_capacity_and_blocks(BITS, [bits])
}

impl<const FORWARD: bool> Problem<Step> for Bits<FORWARD> {
    type Fact = FixedBitSet;
    const DIRECTION: Direction = if FORWARD { Direction::Forward } else { Direction::Backward };

    fn bottom(&self, _: ProcedureId) -> FixedBitSet {
        set_of(0)
    }

    fn boundary(&self) -> FixedBitSet {
        set_of(self.boundary)
    }

    fn join(&self, fact: &mut FixedBitSet, other: &FixedBitSet) -> bool {
        crate::dataflow::bits::unite(fact, other)
    }

    fn transfer(&self, _: ProcedureId, step: &Step, fact: &mut FixedBitSet) {
        *fact = set_of(fact.as_slice()[0] & !step.clears | step.sets);
    }

    fn enter(&self, _: &Call<Step>, outer: &FixedBitSet) -> FixedBitSet {
        outer.clone()
    }

    fn leave(&self, _: &Call<Step>, _: &FixedBitSet, inner: &FixedBitSet) -> FixedBitSet {
        inner.clone()
    }
}

impl<const FORWARD: bool> BitProblem<Step> for Bits<FORWARD> {
    fn shared_bits(&self) -> usize {
        BITS
    }
}

fn add_to<P: Problem<Step, Fact = FixedBitSet>>(
    answer: &mut Answer,
    graph: &Graph<Step>,
    problem: &P,
    frame: &Frame<P::Fact>,
) {
    frame.for_each_step(graph, problem, |step, before, after| {
        let (all_before, all_after) = answer.entry(step.label).or_default();
        (*all_before, *all_after) = (*all_before | before.as_slice()[0], *all_after | after.as_slice()[0]);
    });
}

fn by_values(graph: &Graph<Step>, problem: &impl Problem<Step, Fact = FixedBitSet>, budget: usize) -> Answer {
    let (contexts, mut answer) = (ValueContexts::solve(graph, problem, budget), Answer::new());
    let frames = graph.procedures.keys().flat_map(|procedure| contexts.frames(procedure));
    frames.for_each(|frame| add_to(&mut answer, graph, problem, frame));
    answer
}

/// The answer on which both methods agree.
fn solve(drafts: &Drafts<Step>, problem: &impl BitProblem<Step>) -> Answer {
    let (graph, mut answer) = (Graph::new(drafts.clone()), Answer::new());
    let restricted = RestrictedContexts::solve(&graph, problem);
    for procedure in graph.procedures.keys() {
        add_to(&mut answer, &graph, problem, &restricted.frame(&graph, problem, procedure));
    }
    assert_eq!(answer, by_values(&graph, problem, usize::MAX), "{drafts:?}");
    let joined = by_values(&graph, problem, 1);
    assert!(answer.iter().all(|(label, exact)| exact.0 & !joined[label].0 == 0 && exact.1 & !joined[label].1 == 0));
    answer
}

/// A structured program.
enum Code<S> {
    Do(S),
    Call(usize),
    Either(Vec<Code<S>>, Vec<Code<S>>),
    Repeat(Vec<Code<S>>),
}

fn add_code<S: Copy + Default>(draft: &mut Draft<S>, caller: ProcedureId, mut at: usize, code: &[Code<S>]) -> usize {
    for statement in code {
        let next = draft.add_node();
        match statement {
            Code::Do(step) => {
                draft.connect(at, next);
                draft.push(next, *step);
            }
            Code::Call(callee) => {
                let call = Call { caller, site: S::default(), callee: ProcedureId::new(*callee) };
                draft.add_call(at, call, [Some(next), None, None]);
            }
            Code::Either(left, right) => {
                let ends = [left, right].map(|arm| add_code(draft, caller, at, arm));
                ends.into_iter().for_each(|end| draft.connect(end, next));
            }
            Code::Repeat(body) => {
                let end = add_code(draft, caller, next, body);
                [at, end].into_iter().for_each(|from| draft.connect(from, next));
            }
        }
        at = next;
    }
    at
}

fn program<S: Copy + Default>(procedures: impl IntoIterator<Item = Vec<Code<S>>>) -> Drafts<S> {
    let draft = |(index, code): (usize, Vec<Code<S>>)| {
        let mut draft = Draft::default();
        let end = add_code(&mut draft, ProcedureId::new(index), Draft::<S>::START, &code);
        draft.connect(end, Exit::Return.node());
        draft
    };
    procedures.into_iter().enumerate().map(draft).collect()
}

fn step(label: usize, clears: usize, sets: usize) -> Code<Step> {
    Code::Do(Step { label, clears, sets })
}

/// Examples 9.1 and 9.2. The bits are `a`, `b`, `c` and `d`, from the left.
#[test]
fn a_variable_live_in_a_callee_is_dead_before_another_call() {
    let [start_main, n1, before_q, end_main, start_p, n3, end_p, start_q, end_q] = std::array::from_fn(|label| label);
    let (p, q) = (|| Code::Call(1), || Code::Call(2));
    let main = vec![
        step(start_main, 0, 0b1100),
        p(),
        step(n1, 0b1000, 0b0001),
        step(before_q, 0, 0b0100),
        q(),
        step(end_main, 0, 0b1010),
    ];
    let p_body = vec![
        step(start_p, 0b0100, 0b0010),
        Code::Either(vec![step(n3, 0b0010, 0b0100)], vec![q()]),
        step(end_p, 0, 0b0010),
    ];
    let q_body = vec![step(start_q, 0, 0), p(), step(end_q, 0b0010, 0b0100)];
    let live = solve(&program([main, p_body, q_body]), &Bits::<false> { boundary: 0 });
    assert_eq!((live[&start_main], live[&n1], live[&before_q]), ((0b1111, 0b0011), (0b0111, 0b1110), (0b1110, 0b1010)));
    assert_eq!((live[&start_p], live[&n3], live[&end_p]), ((0b1011, 0b1111), (0b1101, 0b1111), (0b1111, 0b1111)));
    assert_eq!((live[&start_q], live[&end_q]), ((0b1011, 0b1011), (0b1101, 0b1111)));
}

/// Examples 9.4, 9.6 and 9.7. The bit says that `a * b` is not available.
#[test]
fn an_expression_is_lost_as_a_recursion_unwinds() {
    let (start_p, n2) = (1, 2);
    let main = || vec![step(0, 1, 0), Code::Call(1)];
    let recursion = || vec![Code::Call(1), step(n2, 0, 1)];
    let conditional = program([main(), vec![step(start_p, 0, 0), Code::Either(recursion(), vec![])]]);
    let looping = program([main(), vec![step(start_p, 0, 0), Code::Repeat(recursion())]]);
    let problem = Bits::<true> { boundary: 1 };
    for (drafts, at_start, call_strings) in [(conditional, 0, &[1][..]), (looping, 1, &[1, 2])] {
        let unavailable = solve(&drafts, &problem);
        assert_eq!((unavailable[&start_p].0, unavailable[&n2].0), (at_start, 1));
        let graph = Graph::new(drafts);
        let contexts = ValueContexts::solve(&graph, &problem, usize::MAX);
        let lengths: Vec<_> = contexts.call_strings(&graph, ProcedureId::new(1)).map(|string| string.len()).collect();
        assert_eq!(lengths, call_strings);
    }
}

/// The pointers `h`, `p` and `n`, and those of a list of four cells. 0 is null.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
struct List {
    head: usize,
    previous: usize,
    next: usize,
    links: [usize; 5],
}

#[derive(Clone, Copy, Default)]
struct ListStep(Option<fn(List) -> Option<List>>);

/// The sets of lists: a lattice that is no bit vector.
struct Lists(List);

impl Problem<ListStep> for Lists {
    type Fact = BTreeSet<List>;
    const DIRECTION: Direction = Direction::Forward;

    fn bottom(&self, _: ProcedureId) -> Self::Fact {
        BTreeSet::new()
    }

    fn boundary(&self) -> Self::Fact {
        BTreeSet::from([self.0])
    }

    fn join(&self, fact: &mut Self::Fact, other: &Self::Fact) -> bool {
        other.iter().fold(false, |grew, &list| fact.insert(list) | grew)
    }

    fn transfer(&self, _: ProcedureId, step: &ListStep, fact: &mut Self::Fact) {
        *fact = fact.iter().copied().filter_map(step.0.unwrap_or(Some)).collect();
    }

    fn enter(&self, _: &Call<ListStep>, outer: &Self::Fact) -> Self::Fact {
        outer.clone()
    }

    fn leave(&self, _: &Call<ListStep>, _: &Self::Fact, inner: &Self::Fact) -> Self::Fact {
        inner.clone()
    }
}

/// Examples 9.3 and 9.5: only if each return is matched with its call is the list as it was.
#[test]
fn a_list_reversed_twice_by_recursion_is_unchanged() {
    fn reverse_one(mut list: List) -> Option<List> {
        list.next = std::mem::replace(&mut list.links[list.head], list.previous);
        Some(List { previous: list.head, ..list })
    }
    let act = |action: fn(List) -> Option<List>| Code::Do(ListStep(Some(action)));
    let descend = vec![act(|list| (list.next != 0).then_some(List { head: list.next, ..list })), Code::Call(1)];
    let turn = vec![act(|list| (list.next == 0).then_some(List { previous: 0, ..list }))];
    let advance = act(|list| Some(List { head: list.next, ..list }));
    let body = vec![act(reverse_one), Code::Either(descend, turn), act(reverse_one), advance];
    let graph = Graph::new(program([vec![Code::Call(1), act(Some)], body]));
    let problem = Lists(List { head: 1, previous: 0, next: 0, links: [0, 2, 3, 4, 0] });
    let (contexts, mut ends) = (ValueContexts::solve(&graph, &problem, usize::MAX), Vec::new());
    for frame in contexts.frames(ProcedureId::ROOT) {
        frame.for_each_step(&graph, &problem, |_, _, after| ends.extend(after.iter().map(|list| list.links)));
    }
    assert_eq!(ends, [problem.0.links]);
}

#[test]
fn a_chain_of_double_calls_takes_linearly_many_contexts() {
    const LENGTH: usize = 40;
    let link = |index| vec![step(index, 0, 1), Code::Call(index + 1), Code::Call(index + 1)];
    let graph = Graph::new(program((0..LENGTH).map(link).chain([vec![]])));
    assert_eq!(ValueContexts::solve(&graph, &Bits::<true> { boundary: 0 }, usize::MAX).count(), LENGTH + 1);
    assert!(ValueContexts::solve(&graph, &Bits::<false> { boundary: 0 }, usize::MAX).count() <= 2 * (LENGTH + 1));
}

#[test]
fn a_deep_chain_of_calls_needs_no_stack() {
    const DEPTH: usize = 20_000;
    let chain = program((0..DEPTH).map(|index| vec![Code::Call(index + 1)]).chain([vec![step(0, 0, 2)]]));
    assert_eq!(solve(&chain, &Bits::<true> { boundary: 1 })[&0], (1, 3));
}

/// Any edges at all, so with dead ends, endless loops and all three exits.
fn random_program(random: &mut Rng, recursive: bool) -> Drafts<Step> {
    let (count, mut labels) = (random.usize(2..6), 0..);
    let draft = |index: usize| {
        let mut draft = Draft::default();
        let nodes: Vec<usize> = (0..random.usize(1..7)).map(|_| draft.add_node()).collect();
        draft.connect(Draft::<Step>::START, nodes[0]);
        for &node in &nodes {
            let mut sparse = || random.usize(..1 << BITS) & random.usize(..) & random.usize(..);
            draft.push(node, Step { label: labels.next().unwrap(), clears: sparse(), sets: sparse() });
            let last = node + 1 == Exit::ALL.len() + 1 + nodes.len();
            let onwards = if last { Exit::Return.node() } else { node + 1 };
            let target =
                |random: &mut Rng| if random.bool() { onwards } else { random.usize(1..=nodes[nodes.len() - 1]) };
            let callees = if recursive { 1..count } else { index + 1..count };
            for _ in 0..[0, 1, 1, 1, 2, 2, 2, 3][random.usize(..8)] {
                if random.bool() && !callees.is_empty() {
                    let callee = ProcedureId::new(random.usize(callees.clone()));
                    let next = Exit::ALL.map(|_| Some(target(random)).filter(|_| random.u8(..5) > 0));
                    draft.add_call(node, Call { caller: ProcedureId::new(index), site: Step::default(), callee }, next);
                } else {
                    draft.connect(node, target(random));
                }
            }
        }
        draft
    };
    (0..count).map(draft).collect()
}

/// Copies a procedure and all that it calls into `whole`, and yields the start of the copy.
fn inline(drafts: &Drafts<Step>, procedure: ProcedureId, exits: Ports<usize>, whole: &mut Draft<Step>) -> usize {
    let copies: Vec<usize> = drafts[procedure].nodes.iter().map(|_| whole.add_node()).collect();
    for (node, &copy) in drafts[procedure].nodes.iter().zip(&copies) {
        match node {
            Node::Steps { steps, next } => {
                whole.nodes[copy] =
                    Node::Steps { steps: steps.clone(), next: next.iter().map(|&it| copies[it]).collect() };
            }
            Node::Call { call, next } => {
                let start = inline(drafts, call.callee, next.map(|next| next.map(|it| copies[it])), whole);
                whole.connect(copy, start);
            }
        }
    }
    for exit in Exit::ALL {
        exits[exit as usize].into_iter().for_each(|next| whole.connect(copies[exit.node()], next));
    }
    copies[Draft::<Step>::START]
}

#[test]
fn both_methods_agree_on_recursive_programs() {
    let mut random = Rng::with_seed(1);
    for _ in 0..600 {
        let (drafts, boundary) = (random_program(&mut random, true), random.usize(..1 << BITS));
        solve(&drafts, &Bits::<true> { boundary });
        solve(&drafts, &Bits::<false> { boundary });
    }
}

#[test]
fn without_recursion_both_methods_equal_inlining() {
    let mut random = Rng::with_seed(2);
    for _ in 0..400 {
        let (drafts, boundary) = (random_program(&mut random, false), random.usize(..1 << BITS));
        let mut whole = Draft::default();
        let start = inline(&drafts, ProcedureId::ROOT, Exit::ALL.map(|exit| Some(exit.node())), &mut whole);
        whole.connect(Draft::<Step>::START, start);
        let inlined = Drafts::from_iter([whole]);
        assert_eq!(solve(&drafts, &Bits::<true> { boundary }), solve(&inlined, &Bits::<true> { boundary }));
        assert_eq!(solve(&drafts, &Bits::<false> { boundary }), solve(&inlined, &Bits::<false> { boundary }));
    }
}
