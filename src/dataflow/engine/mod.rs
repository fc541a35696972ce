//! Context-sensitive data flow analysis on a supergraph, after chapter 9 of Khedker, Sanyal and Karkare, "Data Flow
//! Analysis: Theory and Practice". It knows no programs: steps and facts are the client's.
//!
//! [`frame`] finds the fixpoint of one procedure, given what its calls do. [`ValueContexts`] and
//! [`RestrictedContexts`] are two ways of telling it, and both follow only paths on which returns match calls.

mod frame;
mod graph;
mod restricted;
#[cfg(test)]
mod tests;
mod values;

pub use frame::Frame;
pub use graph::{Call, Draft, Exit, Graph, Node, ProcedureId, sweep};
pub use restricted::{BitProblem, RestrictedContexts};
pub use values::ValueContexts;

use std::hash::Hash;

/// The way in which facts travel.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Direction {
    /// With execution: a fact tells of the past.
    Forward,
    /// Against execution: a fact tells of the future.
    Backward,
}

/// A lattice without infinite ascending chains, and monotone functions on it.
pub trait Problem<Step> {
    type Fact: Clone + Eq + Hash;
    const DIRECTION: Direction;

    /// The least fact, which holds on no path.
    fn bottom(&self, procedure: ProcedureId) -> Self::Fact;

    /// What holds at the start of the root procedure or, backwards, at its exits.
    fn boundary(&self) -> Self::Fact;

    /// Tells whether `fact` grew.
    fn join(&self, fact: &mut Self::Fact, other: &Self::Fact) -> bool;

    fn transfer(&self, procedure: ProcedureId, step: &Step, fact: &mut Self::Fact);

    /// The callee's view of the caller's fact. The less it keeps, the fewer contexts there are.
    fn enter(&self, call: &Call<Step>, outer: &Self::Fact) -> Self::Fact;

    /// The caller's fact on the far side of a call, from that on the near side and from the callee's result.
    fn leave(&self, call: &Call<Step>, outer: &Self::Fact, inner: &Self::Fact) -> Self::Fact;
}

/// The facts at one end of a procedure: one for each [`Exit`], or the first alone for the start.
pub type Ports<Fact> = [Option<Fact>; Exit::ALL.len()];

fn boundary_ports<Step, P: Problem<Step>>(problem: &P) -> Ports<P::Fact> {
    Exit::ALL.map(|exit| (P::DIRECTION == Direction::Backward || exit == Exit::Return).then(|| problem.boundary()))
}

/// `None` is below every fact. Tells whether `place` grew.
fn accumulate<Step, P: Problem<Step>>(problem: &P, place: &mut Option<P::Fact>, fact: &P::Fact) -> bool {
    match place {
        Some(known) => problem.join(known, fact),
        None => place.replace(fact.clone()).is_none(),
    }
}

fn accumulate_ports<Step, P: Problem<Step>>(problem: &P, ports: &mut Ports<P::Fact>, more: &Ports<P::Fact>) -> bool {
    let pairs = ports.iter_mut().zip(more).filter_map(|(place, fact)| Some((place, fact.as_ref()?)));
    pairs.fold(false, |grew, (place, fact)| accumulate(problem, place, fact) | grew)
}
