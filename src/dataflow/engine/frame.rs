//! The facts of one procedure for one input, and the fixpoint that finds them.

use super::{Call, Direction, Graph, Node, Ports, Problem, ProcedureId, accumulate};
use std::borrow::Cow;
use std::collections::BTreeSet;

#[derive(Debug)]
pub struct Frame<Fact> {
    pub procedure: ProcedureId,
    /// By node, what holds before it in the order of execution.
    facts: Vec<Option<Fact>>,
    pending: BTreeSet<usize>,
}

impl<Fact: Clone> Frame<Fact> {
    pub(super) fn new<Step, P: Problem<Step, Fact = Fact>>(graph: &Graph<Step>, procedure: ProcedureId) -> Self {
        let body = &graph.procedures[procedure];
        let pending = body.ends.iter().copied().filter(|_| P::DIRECTION == Direction::Backward).collect();
        Self { procedure, facts: vec![None; body.nodes.len()], pending }
    }

    /// Takes the frame, and leaves one without nodes.
    pub(super) fn take(&mut self) -> Self {
        Self { facts: std::mem::take(&mut self.facts), pending: std::mem::take(&mut self.pending), ..*self }
    }

    pub(super) fn revisit(&mut self, node: usize) {
        self.pending.insert(node);
    }

    /// Adds the inputs and iterates. `outputs_of` tells what the call at a node yields for given inputs, as far as
    /// that is known. If it declines, so does this, and can be run again later.
    pub(super) fn run<Step, P: Problem<Step, Fact = Fact>>(
        &mut self,
        graph: &Graph<Step>,
        problem: &P,
        inputs: &Ports<Fact>,
        mut outputs_of: impl FnMut(usize, &Call<Step>, Ports<Fact>) -> Option<Ports<Fact>>,
    ) -> Option<Ports<Fact>> {
        let body = &graph.procedures[self.procedure];
        let ((sources, sinks), forward) = (body.ports(P::DIRECTION), P::DIRECTION == Direction::Forward);
        for (node, fact) in sources.into_iter().zip(inputs) {
            if let (Some(node), Some(fact)) = (node, fact) {
                self.add(graph, problem, node, Cow::Borrowed(fact));
            }
        }
        while let Some(node) = if forward { self.pending.pop_first() } else { self.pending.pop_last() } {
            match &body.nodes[node] {
                Node::Steps { steps, next } => self.pass_steps(graph, problem, node, steps, next),
                Node::Call { call, next } => {
                    let (near, far) =
                        if forward { ([Some(node), None, None], *next) } else { (*next, [Some(node); 3]) };
                    let Some(outputs) = outputs_of(node, call, self.inputs_of(graph, problem, call, near)) else {
                        self.revisit(node);
                        return None;
                    };
                    self.pass_call(graph, problem, call, (near, far), outputs);
                }
            }
        }
        Some(sinks.map(|node| self.facts[node?].clone()))
    }

    fn inputs_of<Step, P: Problem<Step, Fact = Fact>>(
        &self,
        graph: &Graph<Step>,
        problem: &P,
        call: &Call<Step>,
        near: Ports<usize>,
    ) -> Ports<Fact> {
        let sources = graph.procedures[call.callee].ports(P::DIRECTION).0;
        std::array::from_fn(|port| match near[port] {
            Some(near) => Some(problem.enter(call, self.facts[near].as_ref()?)),
            // For this call, that exit is a dead end.
            None => sources[port].map(|_| problem.bottom(call.callee)),
        })
    }

    fn pass_call<Step, P: Problem<Step, Fact = Fact>>(
        &mut self,
        graph: &Graph<Step>,
        problem: &P,
        call: &Call<Step>,
        (near, far): (Ports<usize>, Ports<usize>),
        mut outputs: Ports<Fact>,
    ) {
        if P::DIRECTION == Direction::Backward {
            // A recursion that never ends has a start all the same.
            outputs[0].get_or_insert_with(|| problem.bottom(call.callee));
        }
        let outer = self.joined(problem, near.into_iter().flatten());
        for (far, inner) in far.into_iter().zip(outputs) {
            if let (Some(far), Some(inner)) = (far, inner) {
                self.add(graph, problem, far, Cow::Owned(problem.leave(call, &outer, &inner)));
            }
        }
    }

    fn pass_steps<Step, P: Problem<Step, Fact = Fact>>(
        &mut self,
        graph: &Graph<Step>,
        problem: &P,
        node: usize,
        steps: &[Step],
        next: &[usize],
    ) {
        if P::DIRECTION == Direction::Forward {
            let mut fact = self.joined(problem, [node].into_iter());
            steps.iter().for_each(|step| problem.transfer(self.procedure, step, &mut fact));
            next.iter().for_each(|&next| self.add(graph, problem, next, Cow::Borrowed(&fact)));
        } else {
            let mut fact = self.joined(problem, next.iter().copied());
            steps.iter().rev().for_each(|step| problem.transfer(self.procedure, step, &mut fact));
            self.add(graph, problem, node, Cow::Owned(fact));
        }
    }

    fn add<Step, P: Problem<Step, Fact = Fact>>(
        &mut self,
        graph: &Graph<Step>,
        problem: &P,
        node: usize,
        fact: Cow<Fact>,
    ) {
        let grew = match &mut self.facts[node] {
            Some(known) => problem.join(known, &fact),
            place => place.replace(fact.into_owned()).is_none(),
        };
        if grew {
            match P::DIRECTION {
                Direction::Forward => self.revisit(node),
                Direction::Backward => self.pending.extend(&graph.procedures[self.procedure].predecessors[node]),
            }
        }
    }

    fn joined<Step, P: Problem<Step, Fact = Fact>>(&self, problem: &P, nodes: impl Iterator<Item = usize>) -> Fact {
        let mut joined = None;
        for fact in nodes.filter_map(|node| self.facts[node].as_ref()) {
            accumulate(problem, &mut joined, fact);
        }
        joined.unwrap_or_else(|| problem.bottom(self.procedure))
    }

    /// Visits each step with the facts before and after it. All frames of a procedure do so in the same order.
    pub fn for_each_step<Step, P: Problem<Step, Fact = Fact>>(
        &self,
        graph: &Graph<Step>,
        problem: &P,
        mut visit: impl FnMut(&Step, &Fact, &Fact),
    ) {
        let forward = P::DIRECTION == Direction::Forward;
        let mut old = problem.bottom(self.procedure);
        for (index, node) in graph.procedures[self.procedure].nodes.iter().enumerate() {
            let Node::Steps { steps, next } = node else { continue };
            let near = if forward { std::slice::from_ref(&index) } else { next };
            let mut fact = self.joined(problem, near.iter().copied());
            for at in 0..steps.len() {
                let step = &steps[if forward { at } else { steps.len() - 1 - at }];
                old.clone_from(&fact);
                problem.transfer(self.procedure, step, &mut fact);
                if forward { visit(step, &old, &fact) } else { visit(step, &fact, &old) }
            }
        }
    }

    /// Visits each call with the join of the facts at which it goes on.
    pub fn for_each_call<Step, P: Problem<Step, Fact = Fact>>(
        &self,
        graph: &Graph<Step>,
        problem: &P,
        mut visit: impl FnMut(&Call<Step>, &Fact),
    ) {
        for node in &graph.procedures[self.procedure].nodes {
            if let Node::Call { call, .. } = node {
                visit(call, &self.joined(problem, node.successors()));
            }
        }
    }
}
