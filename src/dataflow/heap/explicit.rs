//! Explicit liveness: for each pointer, the paths that the program goes on to follow from it.
//!
//! The roots are SSA values. Going backwards, a value's definition hands its graph to the pointers that it was made
//! from, and an allocation drops it, for the block did not exist before. A graph that reaches any other definition is
//! *lost*. A call takes along the graphs of its arguments and of its result, as in §9.5 of the chapter.

use super::graphs::{Edge, GraphId, Graphs, Target};
use crate::dataflow::address::{Field, split};
use crate::dataflow::engine::{Call, Direction, Problem, ProcedureId};
use crate::dataflow::slots::SlotsId;
use crate::dataflow::{Step, Supergraph};
use crate::ir::{BlockId, Constant, FuncId, GlobalId, Op, Ordering, Program, Symbol, Terminator, Type, ValueId};
use crate::models::{Content, Model, Size, Source};
use crate::pointer::TargetsId;
use rustc_hash::FxHashMap;
use std::cell::RefCell;

/// Sorted by root, and without empty graphs. The root `None` is what the function returns.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub(super) struct Roots(pub Vec<(Option<ValueId>, GraphId)>);

impl Roots {
    fn find(&self, root: Option<ValueId>) -> Result<usize, usize> {
        self.0.binary_search_by_key(&root, |&(root, _)| root)
    }

    pub fn get(&self, root: Option<ValueId>) -> GraphId {
        self.find(root).map_or(GraphId::EMPTY, |at| self.0[at].1)
    }

    fn take(&mut self, root: Option<ValueId>) -> GraphId {
        self.find(root).map_or(GraphId::EMPTY, |at| self.0.remove(at).1)
    }

    /// Tells whether it grew.
    pub fn add(&mut self, graphs: &mut Graphs, root: Option<ValueId>, graph: GraphId) -> bool {
        match self.find(root) {
            _ if graph == GraphId::EMPTY => false,
            Ok(at) => {
                let union = graphs.union(self.0[at].1, graph);
                std::mem::replace(&mut self.0[at].1, union) != union
            }
            Err(at) => {
                self.0.insert(at, (root, graph));
                true
            }
        }
    }
}

/// Whether the instruction loads or stores one link, and so has its place in the graphs.
pub(super) fn moves_link(program: &Program, value: ValueId) -> bool {
    match program.values[value].op {
        Op::Load { ordering: Ordering::Plain, .. } => program.values[value].ty == Type::Pointer,
        Op::Store { ordering: Ordering::Plain, value, .. } => program.values[value].ty == Type::Pointer,
        _ => false,
    }
}

pub(super) struct Explicit<'a> {
    pub supergraph: &'a Supergraph<'a>,
    pub graphs: RefCell<Graphs>,
    /// What each load of a link may read, and each store of one may write.
    pub touched: FxHashMap<ValueId, SlotsId>,
    /// A global's graph is kept for the whole program, and counts as lost.
    pub of_global: RefCell<FxHashMap<GlobalId, GraphId>>,
}

impl Explicit<'_> {
    fn lose(&self, graph: GraphId) {
        self.graphs.borrow_mut().lost.insert(graph);
    }

    fn follow(&self, roots: &mut Roots, pointer: ValueId, graph: GraphId) {
        let (base, distance) = split(self.supergraph.program, pointer);
        let graph = self.graphs.borrow_mut().shifted(graph, distance);
        self.follow_base(roots, base, graph);
    }

    fn follow_base(&self, roots: &mut Roots, base: ValueId, graph: GraphId) {
        let (base_value, graphs) = (&self.supergraph.program.values[base], &mut *self.graphs.borrow_mut());
        match base_value.op {
            Op::Constant(Constant::Address { symbol: Symbol::Global(global), offset }) => {
                let (graph, mut of_global) = (graphs.shifted(graph, Field::At(offset)), self.of_global.borrow_mut());
                let known = of_global.entry(global).or_default();
                *known = graphs.union(*known, graph);
                graphs.lost.insert(graph);
            }
            // An address may be an index from null.
            Op::Constant(Constant::Null) if graphs.edges(graph).iter().all(|it| matches!(it.field, Field::At(_))) => {}
            Op::Constant(Constant::Unwritten) => {}
            Op::Constant(_) => drop(graphs.lost.insert(graph)),
            _ if base_value.ty != Type::Pointer => drop(graphs.lost.insert(graph)),
            _ => drop(roots.add(graphs, Some(base), graph)),
        }
    }

    fn add_edge(&self, roots: &mut Roots, pointer: ValueId, target: Target) {
        let (base, field) = split(self.supergraph.program, pointer);
        let graph = self.graphs.borrow_mut().of([Edge { target, field, is_shifted: false }]);
        self.follow_base(roots, base, graph);
    }

    fn follow_anywhere(&self, roots: &mut Roots, pointer: ValueId) {
        if self.supergraph.program.values[pointer].ty == Type::Pointer {
            self.follow(roots, pointer, GraphId::ANYTHING);
        }
    }

    fn instruction(&self, roots: &mut Roots, value: ValueId) {
        let Supergraph { program, pointers, .. } = self.supergraph;
        let op = &program.values[value].op;
        if matches!(op, Op::Phi { .. } | Op::Call(_) | Op::Read { .. } | Op::Write { .. } | Op::Bind { .. }) {
            return;
        }
        let own = roots.take(Some(value));
        match *op {
            Op::Load { address, .. } if moves_link(program, value) => {
                let mut graphs = self.graphs.borrow_mut();
                let known = graphs.successor(value);
                let successor = graphs.union(known, own);
                graphs.successors.insert(value, successor);
                drop(graphs);
                self.add_edge(roots, address, Target::Load(value));
            }
            Op::Store { address, value: stored, .. } if moves_link(program, value) => {
                if let (base, Field::At(offset)) = split(program, address) {
                    let (graph, graphs) = (roots.take(Some(base)), &mut *self.graphs.borrow_mut());
                    let left = graphs.without_link(graph, offset);
                    roots.add(graphs, Some(base), left);
                }
                self.add_edge(roots, stored, Target::Stored(self.touched[&value]));
            }
            Op::Select { if_true, if_false, .. } => {
                [if_true, if_false].into_iter().for_each(|it| self.follow(roots, it, own))
            }
            Op::Offset { .. } | Op::Copy(_) | Op::Freeze(_) if own == GraphId::EMPTY => {}
            Op::Offset { .. } | Op::Copy(_) => self.follow(roots, value, own),
            Op::Freeze(operand) => self.follow(roots, operand, own),
            Op::Alloca { .. } | Op::Compare { .. } => {}
            Op::Load { .. } if own == GraphId::EMPTY && pointers.targets(value) == TargetsId::EMPTY => {}
            Op::Store { value: stored, .. } => self.follow_anywhere(roots, stored),
            _ => {
                self.lose(own);
                op.for_each_operand(|operand| self.follow_anywhere(roots, operand));
            }
        }
    }

    fn library_call(&self, roots: &mut Roots, call: ValueId, callee: FuncId) {
        let (model, own) = (self.supergraph.model(callee), roots.take(Some(call)));
        let args = self.supergraph.call(call).map_or(&[][..], |call| &call.args);
        let is_blank =
            model.allocates.as_ref().is_some_and(|it| matches!(it.content, Content::Zeros | Content::Unwritten));
        for &source in &model.returns {
            match source {
                Source::Null => {}
                Source::Fresh if is_blank => {}
                Source::Argument(index) => self.follow(roots, args[index], own),
                Source::Inside(index) | Source::Around(index) => {
                    let moved = self.graphs.borrow_mut().shifted(own, Field::Anywhere);
                    self.follow(roots, args[index], moved);
                }
                _ => self.lose(own),
            }
        }
        if model.returns.is_empty() {
            self.lose(own);
        }
        passed_on(model).for_each(|index| self.follow_anywhere(roots, args[index]));
    }

    fn edge(&self, roots: &mut Roots, from: BlockId, to: BlockId) {
        let program = self.supergraph.program;
        let phis = program.blocks[to].instructions.iter().map_while(|phi| match &program.values[phi].op {
            Op::Phi { incoming, .. } => Some((roots.take(Some(phi)), incoming)),
            _ => None,
        });
        for (graph, incoming) in phis.filter(|&(graph, _)| graph != GraphId::EMPTY).collect::<Vec<_>>() {
            incoming
                .iter()
                .filter(|&&(block, _)| block == from)
                .for_each(|&(_, value)| self.follow(roots, value, graph));
        }
    }

    /// Each parameter that is a pointer like any other, with its argument.
    fn bindings(&self, call: &Call<Step>) -> impl Iterator<Item = (ValueId, ValueId)> {
        let program = self.supergraph.program;
        let site = if let Step::Instruction(site) = call.site { self.supergraph.call(site) } else { None };
        let ends = site.zip(self.supergraph.functions[call.callee]).into_iter();
        let pairs =
            ends.flat_map(|(site, callee)| program.functions[callee].params.iter().zip(site.args.iter().copied()));
        pairs.filter(|&(param, _)| {
            matches!(program.values[param].op, Op::Param { by_value: None, .. })
                && program.values[param].ty == Type::Pointer
        })
    }

    /// Moves out of a caller's roots those that the callee takes along.
    pub fn hand_over(&self, call: &Call<Step>, outer: &mut Roots) -> Roots {
        let (mut inner, graphs) = (Roots::default(), &mut *self.graphs.borrow_mut());
        if let Step::Instruction(site) = call.site {
            inner.add(graphs, None, outer.take(Some(site)));
        }
        for (param, argument) in self.bindings(call) {
            if let (base, Field::START) = split(self.supergraph.program, argument) {
                inner.add(graphs, Some(param), outer.take(Some(base)));
            }
        }
        inner
    }
}

/// The arguments whose links a modelled call copies, keeps or hands to other code.
fn passed_on(model: &Model) -> impl Iterator<Item = usize> {
    let written = model.writes.iter().map(|write| (&write.content, write.access.size));
    let contents = written.chain(model.allocates.iter().map(|block| (&block.content, block.size)));
    let copied = contents.filter_map(|(content, size)| match (content, size) {
        (_, Size::String(_) | Size::StringWithin { .. }) => None,
        (&(Content::Copy(index) | Content::Mixed(index)), _) => Some(index),
        _ => None,
    });
    let handed = model.callbacks.iter().flat_map(|callback| callback.args.iter().flatten().copied());
    let sources = handed.chain(model.keeps.iter().map(|keep| keep.pointer));
    copied.chain(sources.filter_map(|source| match source {
        Source::Argument(index) | Source::Inside(index) | Source::Around(index) | Source::Held(index) => Some(index),
        _ => None,
    }))
}

impl Problem<Step> for Explicit<'_> {
    type Fact = Roots;
    const DIRECTION: Direction = Direction::Backward;

    fn bottom(&self, _: ProcedureId) -> Roots {
        Roots::default()
    }

    fn boundary(&self) -> Roots {
        Roots::default()
    }

    fn join(&self, roots: &mut Roots, other: &Roots) -> bool {
        let graphs = &mut *self.graphs.borrow_mut();
        roots != other && other.0.iter().fold(false, |grew, &(root, graph)| roots.add(graphs, root, graph) | grew)
    }

    fn transfer(&self, _: ProcedureId, step: &Step, roots: &mut Roots) {
        let program = self.supergraph.program;
        match *step {
            Step::Instruction(value) => self.instruction(roots, value),
            Step::Library { call, callee } => self.library_call(roots, call, callee),
            Step::Foreign(call) => {
                self.lose(roots.take(Some(call)));
                program.values[call].op.for_each_operand(|operand| self.follow_anywhere(roots, operand));
            }
            Step::Edge { from, to } => self.edge(roots, from, to),
            Step::Terminator(block) => match (&program.blocks[block].terminator, roots.take(None)) {
                (_, GraphId::EMPTY) => {}
                (&Terminator::Return(Some(value)), graph) => self.follow(roots, value, graph),
                (_, graph) => self.lose(graph),
            },
            Step::Outside => {}
        }
    }

    fn enter(&self, call: &Call<Step>, outer: &Roots) -> Roots {
        self.hand_over(call, &mut outer.clone())
    }

    fn leave(&self, call: &Call<Step>, outer: &Roots, inner: &Roots) -> Roots {
        let (mut roots, mut unbound) = (outer.clone(), inner.clone());
        self.hand_over(call, &mut roots);
        self.bindings(call).for_each(|(param, argument)| self.follow(&mut roots, argument, unbound.take(Some(param))));
        unbound.0.into_iter().for_each(|(_, graph)| self.lose(graph));
        if let (Step::Instruction(site), Some(callee)) = (call.site, self.supergraph.functions[call.callee]) {
            let args = self.supergraph.call(site).into_iter().flat_map(|call| &call.args);
            let variadic = args.skip(self.supergraph.program.functions[callee].params.len()).copied();
            let copied = self.supergraph.copied_arguments(site).map(|(argument, _)| argument);
            variadic.chain(copied).for_each(|argument| self.follow_anywhere(&mut roots, argument));
        }
        roots
    }
}
