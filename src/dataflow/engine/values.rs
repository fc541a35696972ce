//! Call strings, terminated by value (§9.4).
//!
//! Call strings that bring equal facts to a procedure stay equal inside it, so one represents them all: a context is a
//! procedure with its input. A call remembers the context that represents it, and takes that context's output whenever
//! it grows, which is the chapter's regeneration. When the fact at a call grows, the call moves to another context.
//! The lattice is finite, so there are finitely many, whatever the depth of recursion. Past a budget, a procedure's
//! further inputs are joined in one context, which is sound but no longer exact.

use super::{Call, Frame, Graph, Node, Ports, Problem, ProcedureId, accumulate_ports, boundary_ports};
use cranelift_entity::SecondaryMap;
use rustc_hash::FxHashMap;
use std::collections::{BTreeMap, BTreeSet};
use std::hash::Hash;

#[derive(Debug)]
struct Context<Fact> {
    frame: Frame<Fact>,
    inputs: Ports<Fact>,
    outputs: Ports<Fact>,
    /// By node, the context that represents each of its calls.
    callees: BTreeMap<usize, usize>,
    /// The contexts and nodes of the calls that it represents.
    callers: BTreeSet<(usize, usize)>,
}

/// The contexts of one procedure.
#[derive(Clone, Debug)]
struct Representatives<Fact> {
    by_input: FxHashMap<Ports<Fact>, usize>,
    beyond_budget: Option<usize>,
}

#[derive(Debug)]
pub struct ValueContexts<Fact> {
    contexts: Vec<Context<Fact>>,
    representatives: Vec<Representatives<Fact>>,
    /// The newest runs first, so a callee settles before its caller goes on.
    pending: BTreeSet<usize>,
    /// The contexts that the final calls lead to, breadth first.
    in_use: SecondaryMap<ProcedureId, Vec<usize>>,
    /// By context, its first caller in that order, and that call's node.
    first_callers: Vec<Option<(usize, usize)>>,
}

impl<Fact: Clone + Eq + Hash> ValueContexts<Fact> {
    /// `budget` is the number of inputs that each procedure keeps apart.
    pub fn solve<Step, P: Problem<Step, Fact = Fact>>(graph: &Graph<Step>, problem: &P, budget: usize) -> Self {
        let none = Representatives { by_input: FxHashMap::default(), beyond_budget: None };
        let mut solver = Self {
            contexts: Vec::new(),
            representatives: vec![none; graph.procedures.len()],
            pending: BTreeSet::new(),
            in_use: SecondaryMap::new(),
            first_callers: Vec::new(),
        };
        solver.represent(graph, problem, ProcedureId::ROOT, boundary_ports(problem), budget);
        while let Some(context) = solver.pending.pop_last() {
            solver.run(graph, problem, context, budget);
        }
        solver.find_contexts_in_use();
        solver
    }

    fn run<Step, P: Problem<Step, Fact = Fact>>(&mut self, graph: &Graph<Step>, problem: &P, id: usize, budget: usize) {
        let (mut frame, inputs) = (self.contexts[id].frame.take(), self.contexts[id].inputs.clone());
        let outputs = frame.run(graph, problem, &inputs, |node, call, inputs| {
            let known = self.contexts.len();
            let callee = self.represent(graph, problem, call.callee, inputs, budget);
            if let Some(former) = self.contexts[id].callees.insert(node, callee) {
                self.contexts[former].callers.remove(&(id, node));
            }
            self.contexts[callee].callers.insert((id, node));
            (callee < known).then(|| self.contexts[callee].outputs.clone())
        });
        self.contexts[id].frame = frame;
        match outputs {
            None => drop(self.pending.insert(id)),
            Some(outputs) if outputs != self.contexts[id].outputs => {
                self.contexts[id].outputs = outputs;
                for (caller, node) in self.contexts[id].callers.clone() {
                    self.contexts[caller].frame.revisit(node);
                    self.pending.insert(caller);
                }
            }
            Some(_) => {}
        }
    }

    /// The context that stands for these inputs.
    fn represent<Step, P: Problem<Step, Fact = Fact>>(
        &mut self,
        graph: &Graph<Step>,
        problem: &P,
        procedure: ProcedureId,
        inputs: Ports<Fact>,
        budget: usize,
    ) -> usize {
        let representatives = &mut self.representatives[procedure.as_u32() as usize];
        if let Some(&id) = representatives.by_input.get(&inputs) {
            return id;
        }
        if let Some(id) = representatives.beyond_budget {
            if accumulate_ports(problem, &mut self.contexts[id].inputs, &inputs) {
                self.pending.insert(id);
            }
            return id;
        }
        let id = self.contexts.len();
        if representatives.by_input.len() < budget {
            representatives.by_input.insert(inputs.clone(), id);
        } else {
            representatives.beyond_budget = Some(id);
        }
        let (frame, outputs) = (Frame::new::<Step, P>(graph, procedure), Ports::default());
        self.contexts.push(Context { frame, inputs, outputs, callees: BTreeMap::new(), callers: BTreeSet::new() });
        self.pending.insert(id);
        id
    }

    fn find_contexts_in_use(&mut self) {
        self.first_callers = vec![None; self.contexts.len()];
        let mut queue = std::collections::VecDeque::from([0]);
        while let Some(id) = queue.pop_front() {
            self.in_use[self.contexts[id].frame.procedure].push(id);
            for (&node, &callee) in &self.contexts[id].callees {
                if self.first_callers[callee].is_none() {
                    self.first_callers[callee] = Some((id, node));
                    queue.push_back(callee);
                }
            }
        }
    }

    /// One for each context of the procedure.
    pub fn frames(&self, procedure: ProcedureId) -> impl Iterator<Item = &Frame<Fact>> {
        self.in_use[procedure].iter().map(|&id| &self.contexts[id].frame)
    }

    /// For each of [`Self::frames`], the shortest call string that it represents, outermost call first.
    pub fn call_strings<'a, Step>(
        &'a self,
        graph: &'a Graph<Step>,
        procedure: ProcedureId,
    ) -> impl Iterator<Item = Vec<&'a Call<Step>>> {
        self.in_use[procedure].iter().map(move |&id| {
            let callers = std::iter::successors(self.first_callers[id], |&(caller, _)| self.first_callers[caller]);
            let nodes_of = |context: usize| &graph.procedures[self.contexts[context].frame.procedure].nodes;
            let call = |(caller, node): (usize, usize)| match &nodes_of(caller)[node] {
                Node::Call { call, .. } => call,
                Node::Steps { .. } => unreachable!("only a call has a callee"),
            };
            let mut string: Vec<_> = callers.map(call).collect();
            string.reverse();
            string
        })
    }

    /// Whether the budget joined some of the procedure's inputs.
    pub fn is_beyond_budget(&self, procedure: ProcedureId) -> bool {
        self.representatives[procedure.as_u32() as usize].beyond_budget.is_some()
    }

    /// All contexts that were made, those that a growing fact left behind included.
    pub fn count(&self) -> usize {
        self.contexts.len()
    }
}
