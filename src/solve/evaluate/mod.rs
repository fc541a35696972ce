//! One evaluation: a function's body, from one input to a local fixpoint.
//!
//! Blocks run in weak topological order. Each value keeps the term of its definition in a flat table, and a [`State`]
//! travels along the edges with what is known beyond that. Only the last pass over a block counts: it overwrites the
//! table, and the [`Event`]s of earlier passes are discarded.

mod access;
mod answers;
mod assume;
mod blocks;
mod bounds;
mod calls;
mod cells;
mod confluence;
mod dropped;
mod exits;
mod extents;
mod fills;
mod freed;
mod heap;
mod instructions;
mod leaks;
mod library;
mod loops;
mod octagons;
mod outcomes;
mod related;
mod rooms;
mod rounds;
mod scans;
mod strings;
mod unroll;

use super::body::{Body, Packs, Point};
use super::leaves::Algebra;
use super::state::{Arm, Cells, State};
use super::strays::Strays;
use super::summary::{Entry, Exported, Summary};
use super::world::World;
use super::{Answer, Budget, ContextId, Frame, Solver};
use crate::cfg::LoopId;
use crate::chi::Term;
use crate::domain::Offsets;
use crate::ir::{BlockId, FuncId, Op, Program, Terminator, ValueId};
use crate::plan::Room;
use crate::pointer::{ObjectId, Region};
use cranelift_entity::SecondaryMap;
use smallvec::SmallVec;
use std::ops::Range;
use std::rc::Rc;

/// Something that an evaluation found and that matters outside it.
pub enum Event {
    /// `size` bytes holding `value` are written at the address plus one of `beyond`. `address` is a timeless term.
    Write {
        site: ValueId,
        pointer: ValueId,
        address: Term,
        beyond: Offsets,
        size: u32,
        value: Term,
    },
    /// Any of these bytes may be overwritten with anything.
    Scribble(Region),
    Allocation {
        object: ObjectId,
        size: Term,
    },
    /// With timeless arguments.
    Call {
        site: ValueId,
        callee: FuncId,
        args: Box<[Term]>,
    },
    /// `followed`: the caller takes over the blocks that the context's summary hands out.
    Link {
        site: ValueId,
        context: ContextId,
        followed: bool,
    },
    Answer(Answer),
    /// The function returns from this block, with its result.
    Exit(BlockId, Arm),
}

impl Event {
    pub fn answer(&self) -> Option<&Answer> {
        if let Self::Answer(answer) = self { Some(answer) } else { None }
    }
}

/// What an evaluation yields.
pub struct Evaluated {
    pub frame: Frame,
    pub summary: Summary,
    pub exported: Vec<Exported>,
    pub events: Vec<Event>,
    pub strays: Rc<Strays>,
    /// It took a value that has not been written yet for one that will be. See [`super::survey`].
    pub was_lenient: bool,
}

impl Evaluated {
    pub fn bytes(&self) -> usize {
        size_of_val(&*self.frame.values) + 2 * size_of_val(&*self.frame.guards) + size_of_val(&self.events[..])
    }
}

struct Evaluation<'s, 'p> {
    solver: &'s mut Solver<'p>,
    world: &'p World<'p>,
    program: &'p Program,
    body: &'p Body<'p>,
    /// The body's, or none where relations would not pay.
    packs: &'s Packs,
    frame: Frame,
    entry_cells: Cells,
    entry_rooms: &'s [Room],
    /// By loop: how many blocks of one site may keep a name over its back edges.
    generations: SecondaryMap<LoopId, u32>,
    /// The loops that could not be unrolled.
    too_long: Vec<LoopId>,
    /// How many of the loops in progress may still take another pass.
    open_loops: u32,
    /// A loop has stopped short of its fixpoint, so one around it must take another pass.
    is_cut_short: bool,
    /// By [`Body::edge`]: what last went along it.
    edges: Vec<Option<Arm>>,
    events: Vec<Event>,
    /// Of all passes.
    strays: Strays,
    /// What this block has loaded since it last wrote.
    loaded: Vec<access::Loaded>,
    /// The state in which the block's last call unwinds, if it is an `invoke` and can.
    unwinding: Option<State>,
    /// The instructions and blocks evaluated.
    work: usize,
    /// Those of unrolled loops, which are counted apart.
    unrolled: usize,
    was_lenient: bool,
}

/// Evaluates a function for one input.
pub fn evaluate<'p>(solver: &mut Solver<'p>, body: &'p Body<'p>, entry: &Entry) -> Evaluated {
    solver.evaluations += 1;
    solver.depth += 1;
    let is_hasty = solver.must_hurry();
    let callers_depth = solver.algebra.bounds.depth;
    solver.algebra.set_depth(solver.depth_for(body.id));
    let function = body.function;
    let nothing = |count| vec![Term::BOTTOM; count].into_boxed_slice();
    let frame = Frame {
        value_ids: function.values,
        block_ids: function.blocks,
        values: nothing(function.values.len()),
        guards: nothing(function.blocks.len()),
        operands: nothing(function.blocks.len()),
        calls: Vec::new(),
        answers: Vec::new(),
    };
    let no_packs = Packs::default();
    let mut evaluation = Evaluation {
        packs: if solver.has_questions() && !is_hasty { &body.packs } else { &no_packs },
        world: solver.world,
        program: solver.world.program,
        solver,
        body,
        frame,
        entry_cells: if body.reentered { Cells::default() } else { entry.cells.clone() },
        edges: vec![None; body.edge_count()],
        events: Vec::new(),
        strays: Strays::default(),
        loaded: Vec::new(),
        unwinding: None,
        work: 0,
        unrolled: 0,
        entry_rooms: &entry.rooms,
        generations: SecondaryMap::new(),
        too_long: Vec::new(),
        open_loops: 0,
        is_cut_short: false,
        was_lenient: false,
    };
    if is_hasty {
        evaluation.note_exhausted(Budget::Limit);
    }
    let state = evaluation.start(entry);
    evaluation.run_block(function.entry(), Some(Arm { state, values: SmallVec::new() }));
    evaluation.run(1..body.cfg.order().len() as u32);
    let (summary, exported) = evaluation.summarise();
    let Evaluation { solver, frame, events, strays, was_lenient, work, unrolled, .. } = evaluation;
    solver.depth -= 1;
    solver.algebra.set_depth(callers_depth);
    solver.work += work + unrolled;
    Evaluated { frame, summary, exported, events, strays: Rc::new(strays), was_lenient }
}

impl<'p> Evaluation<'_, 'p> {
    fn algebra(&mut self) -> &mut Algebra<'p> {
        &mut self.solver.algebra
    }

    fn start(&mut self, entry: &Entry) -> State {
        let mut state = State::new(self.entry_cells.clone());
        for (param, &argument) in self.body.function.params.iter().zip(&entry.args) {
            let term = match self.program.values[param].op {
                Op::Param { by_value: Some(_), .. } => self.own_copy(param),
                _ => argument,
            };
            self.define(param, term);
            self.define_quantities(&mut state, param);
        }
        self.assume_rooms(&mut state);
        state
    }

    /// Runs the blocks at these positions of the order, which hold whole loops only.
    fn run(&mut self, positions: Range<u32>) {
        let cfg = &self.body.cfg;
        let mut position = positions.start;
        while position < positions.end {
            let block = cfg.order()[position as usize];
            if let Some(id) = cfg.loop_headed_by(block) {
                self.run_loop(id);
                position = cfg.loops()[id].positions.end;
            } else {
                let arm = self.enter(block);
                self.run_block(block, arm);
                position += 1;
            }
        }
    }

    fn run_block(&mut self, block: BlockId, arm: Option<Arm>) {
        let instructions = self.program.blocks[block].instructions;
        let index = self.frame.block_ids.position(block);
        self.work += 1;
        if arm.is_none() && self.frame.guards[index] == Term::BOTTOM {
            return;
        }
        self.work += instructions.len();
        self.frame.guards[index] = arm.as_ref().map_or(Term::BOTTOM, |arm| arm.state.guard);
        self.frame.operands[index] = Term::BOTTOM;
        self.loaded.clear();
        self.unwinding = None;
        let (mut state, phis) = arm.map_or((None, SmallVec::new()), |arm| (Some(arm.state), arm.values));
        let follows_owners = !self.body.owners.is_empty() && self.solver.has_questions();
        for (nth, value) in instructions.iter().enumerate() {
            let term = match (&mut state, phis.get(nth)) {
                (None, _) => Term::BOTTOM,
                (_, Some(&merged)) => merged,
                (Some(state), None) => self.execute(state, value),
            };
            self.define(value, term);
            state = state.filter(|_| term != Term::BOTTOM);
            if let Some(state) = state.as_mut().filter(|_| follows_owners) {
                self.note_ownership(state, value, term);
            }
            if let Some(state) = state.as_mut().filter(|_| nth >= phis.len() && !self.packs.all.is_empty()) {
                self.define_quantities(state, value);
                if let Op::Call(call) = &self.program.values[value].op {
                    self.note_strings_read(state, value, call);
                }
            }
        }
        self.leave(block, state);
    }

    fn leave(&mut self, block: BlockId, state: Option<State>) {
        for &successor in self.body.cfg.successors(block) {
            self.body.edge(block, successor).into_iter().for_each(|edge| self.edges[edge] = None);
        }
        let terminator = &self.program.blocks[block].terminator;
        if let (&Terminator::Invoke { unwind, .. }, Some(state)) = (terminator, self.unwinding.take()) {
            self.take_edge(block, unwind, state);
        }
        let Some(state) = state else { return };
        let operand = terminator.operand().map_or(self.solver.algebra.unknown, |value| self.get(&state, value));
        self.frame.operands[self.frame.block_ids.position(block)] = operand;
        match *terminator {
            Terminator::Jump(next) | Terminator::Invoke { normal: next, .. } => self.take_edge(block, next, state),
            Terminator::Branch { if_true, if_false, .. } if if_true == if_false => {
                self.take_edge(block, if_true, state)
            }
            Terminator::Branch { condition, if_true, if_false } => {
                for (truth, next) in [(true, if_true), (false, if_false)] {
                    self.assuming(&state, block, condition, truth)
                        .into_iter()
                        .for_each(|it| self.take_edge(block, next, it));
                }
            }
            Terminator::Switch { value, ref cases, default } => self.switch(block, &state, value, cases, default),
            Terminator::Any(_) => {
                self.body.cfg.successors(block).iter().for_each(|&next| self.take_edge(block, next, state.clone()));
            }
            Terminator::Return(result) => self.exit(block, state, result),
            Terminator::Resume(_) => self.abandon(&state, block),
            // A call before it has ended the run, though nothing said that it would.
            Terminator::Unreachable if self.holds_heap_blocks(&state) => {
                self.dead_end(&state, Point { block, index: self.program.blocks[block].instructions.len() }, |_| true)
            }
            Terminator::Unreachable => {}
        }
    }

    fn define(&mut self, value: ValueId, term: Term) {
        self.frame.values[self.frame.value_ids.position(value)] = term;
    }

    /// A value as known at this point.
    fn get(&mut self, state: &State, value: ValueId) -> Term {
        let leader = self.body.leader(value);
        if !self.frame.value_ids.contains(leader) {
            return self.algebra().constant(leader);
        }
        let term = state.refined.get(leader).unwrap_or_else(|| self.frame.value(leader));
        self.seen(state, term)
    }

    /// What the state's guard leaves of a term. Never [`Term::BOTTOM`] for a term that was not.
    fn seen(&mut self, state: &State, term: Term) -> Term {
        match self.algebra().store.under(term, state.guard) {
            Term::BOTTOM => term,
            seen => seen,
        }
    }

    /// A new term, made fit to keep.
    fn settle(&mut self, state: &State, term: Term) -> Term {
        if term.is_leaf() {
            return term;
        }
        let seen = self.algebra().store.under(term, state.guard);
        self.algebra().limit(seen)
    }

    /// The result of an operation that is undefined on every path. Going on is not needed, but it keeps one fault from
    /// making all later code unreachable.
    fn undefined(&mut self) -> Term {
        self.was_lenient |= self.solver.is_lenient();
        if self.solver.is_lenient() { self.solver.algebra.unwritten } else { self.solver.algebra.unknown }
    }

    fn note_exhausted(&mut self, budget: Budget) {
        if !self.solver.records_memory() {
            self.solver.exhausted.insert((self.body.id, budget));
        }
    }
}
