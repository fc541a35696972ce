//! Restricted contexts (§9.2), for problems whose facts are bits that do not depend on one another.
//!
//! The chapter tags each set bit with `*`, if it arose in the procedure, or with the call through which it came in.
//! A bit with a call's tag stands at a node exactly if it is set at that call and nothing clears it on some way to the
//! node, and the second half is the same for all calls. So the tags need no room: a procedure is solved once with no
//! bits coming in, which gives those tagged `*`, and once with all, which gives those that get through. A call then
//! takes back its own bits only. What holds in any context is the solution for the union of what the calls bring.

use super::{Frame, Graph, Ports, Problem, ProcedureId, accumulate_ports, boundary_ports, sweep};
use cranelift_entity::SecondaryMap;
use fixedbitset::FixedBitSet;

/// What comes out of a procedure.
#[derive(Clone, Debug, Default, PartialEq)]
struct Summary {
    synthesized: Ports<FixedBitSet>,
    /// By the port at which all bits come in.
    passing: [Ports<FixedBitSet>; 3],
}

impl Summary {
    fn apply(&self, inputs: &Ports<FixedBitSet>) -> Ports<FixedBitSet> {
        let mut outputs = self.synthesized.clone();
        for (input, passing) in inputs.iter().zip(&self.passing) {
            for (output, passing) in outputs.iter_mut().zip(passing) {
                if let (Some(input), Some(passing), Some(output)) = (input, passing, output) {
                    let inherited = input.as_slice().iter().zip(passing.as_slice());
                    output.as_mut_slice().iter_mut().zip(inherited).for_each(|(word, (a, b))| *word |= a & b);
                }
            }
        }
        outputs
    }
}

/// A procedure's facts must all have the length of its bottom, and joining must be union.
#[derive(Debug)]
pub struct RestrictedContexts {
    summaries: SecondaryMap<ProcedureId, Summary>,
    inherited: SecondaryMap<ProcedureId, Ports<FixedBitSet>>,
}

impl RestrictedContexts {
    pub fn solve<Step, P: Problem<Step, Fact = FixedBitSet>>(graph: &Graph<Step>, problem: &P) -> Self {
        let mut solver = Self { summaries: SecondaryMap::new(), inherited: SecondaryMap::new() };
        solver.find_summaries(graph, problem);
        solver.find_inherited(graph, problem);
        solver
    }

    /// The join over all contexts. It is computed afresh, as all procedures' facts together can be large.
    pub fn frame<Step, P: Problem<Step, Fact = FixedBitSet>>(
        &self,
        graph: &Graph<Step>,
        problem: &P,
        procedure: ProcedureId,
    ) -> Frame<FixedBitSet> {
        self.run(graph, problem, procedure, &self.inherited[procedure], |_, _| {}).0
    }

    fn run<Step, P: Problem<Step, Fact = FixedBitSet>>(
        &self,
        graph: &Graph<Step>,
        problem: &P,
        procedure: ProcedureId,
        inputs: &Ports<FixedBitSet>,
        mut on_call: impl FnMut(ProcedureId, &Ports<FixedBitSet>),
    ) -> (Frame<FixedBitSet>, Ports<FixedBitSet>) {
        let mut frame = Frame::new::<Step, P>(graph, procedure);
        let outputs = frame.run(graph, problem, inputs, |_, call, inputs| {
            on_call(call.callee, &inputs);
            Some(self.summaries[call.callee].apply(&inputs))
        });
        (frame, outputs.expect("no call declines"))
    }

    fn summarise<Step, P: Problem<Step, Fact = FixedBitSet>>(
        &self,
        graph: &Graph<Step>,
        problem: &P,
        procedure: ProcedureId,
    ) -> Summary {
        let sources = graph.procedures[procedure].ports(P::DIRECTION).0;
        let nothing = sources.map(|source| source.map(|_| problem.bottom(procedure)));
        let outputs = |inputs: &Ports<FixedBitSet>| self.run(graph, problem, procedure, inputs, |_, _| {}).1;
        let passing = std::array::from_fn(|port| {
            let mut inputs = nothing.clone();
            let Some(input) = &mut inputs[port] else { return Ports::default() };
            input.insert_range(..);
            outputs(&inputs)
        });
        Summary { synthesized: outputs(&nothing), passing }
    }

    fn find_summaries<Step, P: Problem<Step, Fact = FixedBitSet>>(&mut self, graph: &Graph<Step>, problem: &P) {
        let mut callers = SecondaryMap::<ProcedureId, Vec<ProcedureId>>::new();
        for call in graph.procedures.values().flat_map(|procedure| procedure.calls()) {
            callers[call.callee].push(call.caller);
        }
        sweep(&graph.bottom_up, |procedure, revisit| {
            let summary = self.summarise(graph, problem, procedure);
            if summary != self.summaries[procedure] {
                self.summaries[procedure] = summary;
                revisit.extend(&callers[procedure]);
            }
        });
    }

    fn find_inherited<Step, P: Problem<Step, Fact = FixedBitSet>>(&mut self, graph: &Graph<Step>, problem: &P) {
        let mut inherited = SecondaryMap::<ProcedureId, Ports<FixedBitSet>>::new();
        inherited[ProcedureId::ROOT] = boundary_ports(problem);
        sweep(&graph.top_down(), |procedure, revisit| {
            self.run(graph, problem, procedure, &inherited[procedure].clone(), |callee, inputs| {
                if accumulate_ports(problem, &mut inherited[callee], inputs) {
                    revisit.push(callee);
                }
            });
        });
        self.inherited = inherited;
    }
}
