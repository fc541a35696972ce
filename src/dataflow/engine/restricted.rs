//! Restricted contexts (§9.2), for problems whose facts are bits that do not depend on one another.
//!
//! The chapter tags each set bit with `*`, if it arose in the procedure, or with the call through which it came in.
//! A bit with a call's tag stands at a node exactly if it is set at that call and nothing clears it on some way to the
//! node, and the second half is the same for all calls. So the tags need no room: a procedure is solved once with all
//! bits coming in, which gives those that get through, and once with none, which gives those tagged `*`. A call then
//! takes back its own bits only. What holds in any context is the solution for the union of what the calls bring.

use super::{Call, Frame, Graph, Ports, Problem, ProcedureId, accumulate_ports, boundary_ports, sweep};
use cranelift_entity::SecondaryMap;
use fixedbitset::FixedBitSet;

type Bits = Ports<FixedBitSet>;

/// A procedure's facts all have the length of its bottom, and joining is union.
pub trait BitProblem<Step>: Problem<Step, Fact = FixedBitSet> {
    /// How many bits come first in every fact and go in and out of calls, each in its place.
    fn shared_bits(&self) -> usize;
}

#[derive(Debug, Default)]
pub struct RestrictedContexts {
    /// What comes out of a procedure, by the port at which all bits come in. Callees add nothing of their own here.
    passing: SecondaryMap<ProcedureId, [Bits; 3]>,
    /// What comes out when nothing comes in.
    synthesized: SecondaryMap<ProcedureId, Bits>,
    inherited: SecondaryMap<ProcedureId, Bits>,
    /// How often a procedure was solved.
    runs: std::cell::Cell<usize>,
}

impl RestrictedContexts {
    pub fn solve<Step>(graph: &Graph<Step>, problem: &impl BitProblem<Step>) -> Self {
        let mut solver = Self::default();
        solver.find_passing(graph, problem);
        solver.update(graph, problem);
        solver
    }

    /// Goes on to the solution of a problem that clears the same bits as before, and sets more.
    pub fn update<Step>(&mut self, graph: &Graph<Step>, problem: &impl BitProblem<Step>) {
        self.find_synthesized(graph, problem);
        self.find_inherited(graph, problem);
        log::debug!("restricted contexts: {} runs of {} procedures", self.runs.get(), graph.bottom_up.len());
    }

    /// The join over all contexts. It is computed afresh, as all procedures' facts together can be large.
    pub fn frame<Step>(
        &self,
        graph: &Graph<Step>,
        problem: &impl BitProblem<Step>,
        procedure: ProcedureId,
    ) -> Frame<FixedBitSet> {
        self.run(graph, problem, procedure, &self.inherited[procedure], |_, _| {}).0
    }

    fn run<Step, P: BitProblem<Step>>(
        &self,
        graph: &Graph<Step>,
        problem: &P,
        procedure: ProcedureId,
        inputs: &Bits,
        mut on_call: impl FnMut(&Call<Step>, &Bits),
    ) -> (Frame<FixedBitSet>, Bits) {
        self.runs.set(self.runs.get() + 1);
        let mut frame = Frame::new::<Step, P>(graph, procedure);
        let outputs = frame.run(graph, problem, inputs, |_, call, inputs| {
            on_call(call, &inputs);
            Some(self.outputs_of(call.callee, &inputs))
        });
        (frame, outputs.expect("no call declines"))
    }

    fn outputs_of(&self, callee: ProcedureId, inputs: &Bits) -> Bits {
        let mut outputs = self.synthesized[callee].clone();
        for (input, passing) in inputs.iter().zip(&self.passing[callee]) {
            for (output, passing) in outputs.iter_mut().zip(passing) {
                if let (Some(input), Some(passing)) = (input, passing) {
                    let output = output.get_or_insert_with(|| FixedBitSet::with_capacity(passing.len()));
                    let inherited = input.as_slice().iter().zip(passing.as_slice());
                    output.as_mut_slice().iter_mut().zip(inherited).for_each(|(word, (a, b))| *word |= a & b);
                }
            }
        }
        outputs
    }

    fn find_passing<Step, P: BitProblem<Step>>(&mut self, graph: &Graph<Step>, problem: &P) {
        sweep(&graph.bottom_up, |procedure, revisit| {
            let nothing = no_bits(graph, problem, procedure);
            for port in (0..nothing.len()).filter(|&port| nothing[port].is_some()) {
                let mut inputs = nothing.clone();
                inputs[port].iter_mut().for_each(|input| input.insert_range(..));
                let outputs = self.run(graph, problem, procedure, &inputs, |_, _| {}).1;
                let known = &self.passing[procedure][port];
                let opens_path = known.iter().zip(&outputs).any(|(old, new)| old.is_none() && new.is_some());
                if accumulate_ports(problem, &mut self.passing[procedure][port], &outputs) {
                    let is_affected = |&&caller: &&ProcedureId| {
                        let ports =
                            graph.procedures[caller].ports(P::DIRECTION).0.into_iter().zip(&self.passing[caller]);
                        let mut known = ports.filter_map(|(source, passing)| source.map(|_| passing));
                        opens_path || !known.all(|passing| has_all(graph, problem, caller, passing, &outputs))
                    };
                    revisit.extend(graph.callers[procedure].iter().filter(is_affected));
                }
            }
        });
    }

    fn find_synthesized<Step>(&mut self, graph: &Graph<Step>, problem: &impl BitProblem<Step>) {
        sweep(&graph.bottom_up, |procedure, revisit| {
            let outputs = self.run(graph, problem, procedure, &no_bits(graph, problem, procedure), |_, _| {}).1;
            let mut new = outputs.clone();
            for (new, old) in new.iter_mut().zip(&self.synthesized[procedure]) {
                new.iter_mut().zip(old).for_each(|(new, old)| new.difference_with(old));
            }
            if accumulate_ports(problem, &mut self.synthesized[procedure], &outputs) {
                let is_affected =
                    |&&caller: &&ProcedureId| !has_all(graph, problem, caller, &self.synthesized[caller], &new);
                revisit.extend(graph.callers[procedure].iter().filter(is_affected));
            }
        });
    }

    fn find_inherited<Step>(&mut self, graph: &Graph<Step>, problem: &impl BitProblem<Step>) {
        let mut inherited = std::mem::take(&mut self.inherited);
        inherited[ProcedureId::ROOT] = boundary_ports(problem);
        sweep(&graph.top_down(), |procedure, revisit| {
            self.run(graph, problem, procedure, &inherited[procedure].clone(), |call, inputs| {
                if accumulate_ports(problem, &mut inherited[call.callee], inputs) {
                    revisit.push(call.callee);
                }
            });
        });
        self.inherited = inherited;
    }
}

fn no_bits<Step, P: BitProblem<Step>>(graph: &Graph<Step>, problem: &P, procedure: ProcedureId) -> Bits {
    graph.procedures[procedure].ports(P::DIRECTION).0.map(|source| source.map(|_| problem.bottom(procedure)))
}

/// Whether all of a caller's outputs have these bits of a callee's already. Then the caller cannot gain by them.
fn has_all<Step, P: BitProblem<Step>>(
    graph: &Graph<Step>,
    problem: &P,
    caller: ProcedureId,
    outputs: &Bits,
    bits: &Bits,
) -> bool {
    let words = problem.shared_bits().div_ceil(usize::BITS as usize);
    let has = |output: &FixedBitSet, bits: &FixedBitSet| {
        output.as_slice()[..words].iter().zip(bits.as_slice()).all(|(output, bits)| bits & !output == 0)
    };
    let sinks = graph.procedures[caller].ports(P::DIRECTION).1.into_iter().zip(outputs);
    sinks
        .filter(|(sink, _)| sink.is_some())
        .all(|(_, output)| output.as_ref().is_some_and(|output| bits.iter().flatten().all(|bits| has(output, bits))))
}
