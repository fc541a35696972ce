//! The fixpoint whose values are χ-terms.
//!
//! **What a term claims.** At any moment of a run, a frame has taken some of its function's decisions in the current
//! rounds of their loops. Give the others any children at all: the guard allows that path, and each value that has been
//! written lies in its term's leaf for that path. Every operation works path by path and so keeps this true. A symbol
//! that is about to be decided anew first leaves all terms that outlive it: at a back edge it grows older or is joined
//! away, and no symbol crosses a call.
//!
//! **Two stages.** The [`survey`] finds, without contexts, what every parameter, result and piece of memory may ever
//! hold. Then the [`contexts`] refine that from the entry points down, as far as the plan allows. Where there are
//! checks they do so twice, the first time to narrow what the survey found. Both stages [`evaluate`] one function at a
//! time, and the arguments for termination are theirs and its loops'.

mod ambient;
mod body;
mod call_strings;
mod contexts;
mod endings;
mod evaluate;
mod finish;
mod haste;
mod leaves;
mod merge;
mod relations;
mod roots;
mod solution;
mod state;
mod strays;
mod summary;
mod survey;
mod symbols;
mod world;

pub use solution::{Answer, Budget, Context, ContextId, Frame, Solution, Solved};
pub use symbols::{Decision, OUTCOMES, Symbols};

use crate::chi::Epoch;
use crate::config::{Config, ContextPolicy, Kind, Kinds};
use crate::domain::{Int, Target};
use crate::ir::{FuncId, Program};
use crate::limits::{self, Limits};
use crate::models::Models;
use crate::plan::{Plan, Selection};
use crate::pointer::Pointers;
use ambient::Ambient;
use body::Body;
use contexts::{Contexts, Progress};
use cranelift_entity::{EntityRef, PrimaryMap, SecondaryMap};
use evaluate::Event;
use haste::Haste;
use leaves::Algebra;
use rayon::prelude::*;
use rustc_hash::FxHashMap;
use std::collections::BTreeSet;
use survey::Survey;
use world::World;

/// How deep calls and loops are evaluated inside each other. Deeper calls wait for their turn.
const DEEPEST: usize = 400;
/// Enough for that, and for loops nested as deep as a module of the greatest size can have them.
const STACK_BYTES: usize = 1 << 30;
/// Dead nodes are reclaimed when there are so many nodes, and twice as many as lived last time.
const FEWEST_NODES_TO_RECLAIM: usize = 1 << 20;
/// The work of the contexts: so many instructions, and so many for each of the program's. Then no more are made.
const CONTEXT_WORK: (usize, usize) = (500_000, 20);
/// The same for a small module without checks. That is most often one file of a build, which should not wait.
const FILE_WORK: (usize, usize) = (30_000, 8);

#[derive(Clone, Copy, PartialEq, Eq)]
enum Stage {
    LenientSurvey,
    StrictSurvey,
    /// Contexts, only to narrow what the survey found.
    Draft,
    Final,
}

struct Solver<'p> {
    world: &'p World<'p>,
    plan: &'p Plan,
    bodies: &'p [Option<Body<'p>>],
    algebra: Algebra<'p>,
    ambient: Ambient,
    survey: Survey,
    contexts: Contexts,
    /// The lengths of the constant strings that have been measured.
    string_lengths: FxHashMap<Target, Option<Int>>,
    stage: Stage,
    /// The calls and loops that are being evaluated.
    depth: usize,
    /// The instructions evaluated in this stage.
    work: usize,
    evaluations: u64,
    reclaim_at: usize,
    exhausted: BTreeSet<(FuncId, Budget)>,
    haste: Haste,
}

pub fn solve(
    program: &Program,
    models: &Models,
    pointers: &Pointers,
    config: &Config,
    limits: &mut Limits,
) -> Solution {
    let plan = Plan::new(program, models, pointers, config);
    let world = World::new(program, models, pointers, config, &plan);
    let is_needed = |id| program.functions[id].has_body() && pointers.is_reachable(id);
    let ids = (0..program.functions.len()).into_par_iter().map(FuncId::new);
    let bodies: Vec<_> = ids.map(|id| is_needed(id).then(|| Body::new(&world, id))).collect();
    // A caller such as a compiler may have a small stack.
    std::thread::scope(|scope| {
        let thread = std::thread::Builder::new()
            .stack_size(STACK_BYTES)
            .spawn_scoped(scope, || run(&world, &plan, bodies, limits));
        thread.expect("a thread for the solver").join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
    })
}

fn run<'p>(world: &'p World<'p>, plan: &Plan, bodies: Vec<Option<Body<'p>>>, limits: &mut Limits) -> Solution {
    let mut solver = Solver {
        world,
        plan,
        bodies: &bodies,
        algebra: Algebra::new(world),
        ambient: Ambient::default(),
        survey: Survey::default(),
        contexts: Contexts::default(),
        string_lengths: FxHashMap::default(),
        stage: Stage::LenientSurvey,
        depth: 0,
        work: 0,
        evaluations: 0,
        reclaim_at: FEWEST_NODES_TO_RECLAIM,
        exhausted: BTreeSet::new(),
        haste: Haste::default(),
    };
    solver.within(limits, limits::Stage::Survey, Solver::run_survey);
    log::info!("survey: {} evaluations of {} instructions", solver.evaluations, solver.work);
    if world.config.checks != Kinds::NONE && world.config.contexts != ContextPolicy::None {
        solver.stage = Stage::Draft;
        if let Some(draft) = solver.within(limits, limits::Stage::Draft, Solver::run_contexts) {
            solver.narrow_survey(draft);
        }
    }
    solver.stage = Stage::Final;
    let reached = solver.within(limits, limits::Stage::Contexts, Solver::run_contexts);
    let contexts = solver.finish(reached.expect("only a draft is given up"));

    let Solver { mut algebra, evaluations, exhausted, .. } = solver;
    algebra.set_depth(world.config.k);
    let packs = bodies.iter().flatten().map(|body| body.packs.all.len()).sum();
    let selection = Selection { packs, ..plan.selection(world.program, world.pointers) };
    let mut of_function: SecondaryMap<FuncId, Vec<ContextId>> = SecondaryMap::new();
    contexts.iter().for_each(|(id, context)| of_function[context.function].push(id));
    let mut merged = Vec::new();
    for body in &bodies {
        let frames = |body: &Body| of_function[body.id].iter().map(|&id| &contexts[id].frame).collect::<Vec<_>>();
        let called = body.as_ref().map(|body| (body, frames(body))).filter(|(_, frames)| !frames.is_empty());
        merged.push(
            called.map(|(body, frames)| merge::merge_frames(&mut algebra, body.function, &body.symbols, &frames)),
        );
    }
    let Algebra { store: mut terms, constants, .. } = algebra;
    let frames = contexts.values().map(|context| &context.frame).chain(merged.iter().flatten());
    terms.reclaim(Epoch::default(), frames.flat_map(Frame::terms));
    let solved = |(body, merged): (Option<Body>, Option<Frame>)| {
        let Body { id, cfg, symbols, .. } = body?;
        Some(Solved { cfg, symbols, contexts: std::mem::take(&mut of_function[id]), merged: merged? })
    };
    let functions: PrimaryMap<FuncId, _> = bodies.into_iter().zip(merged).map(solved).collect();
    Solution {
        terms,
        contexts,
        functions,
        exhausted: exhausted.into_iter().collect(),
        evaluations,
        selection,
        constants,
    }
}

impl<'p> Solver<'p> {
    fn body(&self, function: FuncId) -> Option<&'p Body<'p>> {
        self.bodies[function.index()].as_ref()
    }

    /// The functions that outside code may call.
    fn entries(&self) -> Vec<FuncId> {
        self.bodies.iter().flatten().map(|body| body.id).filter(|&id| self.world.pointers.is_entry(id)).collect()
    }

    fn is_surveying(&self) -> bool {
        matches!(self.stage, Stage::LenientSurvey | Stage::StrictSurvey)
    }

    /// The survey keeps only leaves, which owe little to decisions further back.
    fn depth_for(&self, function: FuncId) -> u8 {
        let is_deep = self.plan.is_small || !self.is_surveying() && self.plan.is_deep(function);
        let most = if self.haste.is_on() {
            0
        } else if is_deep {
            u8::MAX
        } else {
            1
        };
        self.world.config.k.min(most)
    }

    fn is_lenient(&self) -> bool {
        self.stage == Stage::LenientSurvey
    }

    fn records_memory(&self) -> bool {
        self.stage != Stage::Final
    }

    fn has_questions(&self) -> bool {
        self.stage == Stage::Final && self.world.config.checks != Kinds::NONE
    }

    fn asks_for_leaks(&self) -> bool {
        self.stage == Stage::Final && self.world.config.checks.contains(Kind::Leak)
    }

    fn is_overworked(&self) -> bool {
        let is_file = self.plan.is_small && self.world.config.checks == Kinds::NONE;
        let (fixed, for_each) = if is_file { FILE_WORK } else { CONTEXT_WORK };
        self.haste.is_on() || self.work > fixed + for_each * self.world.program.values.len()
    }

    /// Frees the nodes that were made since the epoch began and that no finished context needs.
    fn collect_garbage(&mut self, since: Epoch) {
        if self.algebra.store.live_nodes() < self.reclaim_at {
            return;
        }
        let finished = self.contexts.candidates.values().filter_map(|candidate| match &candidate.progress {
            Progress::Done(evaluated, _) => Some(evaluated),
            _ => None,
        });
        let roots = finished.flat_map(|evaluated| {
            let answers = evaluated.events.iter().filter_map(Event::answer);
            evaluated.frame.terms().chain(answers.flat_map(Answer::terms))
        });
        self.algebra.store.reclaim(since, roots);
        self.reclaim_at = FEWEST_NODES_TO_RECLAIM.max(2 * self.algebra.store.live_nodes());
    }
}
