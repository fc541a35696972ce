//! What a value came through: the assignments, stores, arguments and results behind it, nearest first.
//!
//! The walk keeps to the contexts that can lead to the value, leaves a callee by the call that entered it, and takes
//! no edge that the solution finds is never taken. It is an account for a reader, cut off at [`MOST_NODES`].

use crate::cfg::Cfg;
use crate::chi::Term;
use crate::domain::Leaf;
use crate::ir::{BlockId, FuncId, Op, Program, Terminator, Type, ValueId, VariableId};
use crate::report::Facts;
use crate::solve::{ContextId, Frame};
use rustc_hash::FxHashSet;

const MOST_NODES: usize = 600;
/// Only loads among so many nodes are followed to their stores, for that may search the whole program.
const MOST_LOADS: usize = 80;
/// The most callers, callees or stores that are followed from one node.
const MOST_SOURCES: usize = 8;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Source {
    Value(ValueId),
    /// What a call passes for a parameter.
    Argument {
        call: ValueId,
        argument: ValueId,
        parameter: ValueId,
    },
    /// What a block returns.
    Result(BlockId, ValueId),
}

/// What is asked of a value.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Interest {
    Everything,
    /// Only which object it points to, if any. Indices and the sizes of blocks have no part in that.
    Object,
}

pub struct Node {
    pub source: Source,
    pub parent: Option<usize>,
    /// Those of its function in which it matters.
    pub contexts: Vec<ContextId>,
    /// The node of the call by whose result the walk entered this function.
    entered_by: Option<usize>,
    /// Over those contexts and all paths; `None` if it is never computed.
    pub leaf: Option<Leaf>,
}

pub struct Slice<'a> {
    pub facts: &'a Facts<'a>,
    interest: Interest,
    /// A parent comes before its children.
    pub nodes: Vec<Node>,
    seen: FxHashSet<Source>,
}

/// The parameters and instructions that have surely run before this one, the latest first.
pub fn earlier<'a>(program: &'a Program, cfg: &'a Cfg, value: ValueId) -> impl Iterator<Item = ValueId> + 'a {
    let own = program.values[value].block;
    let blocks = std::iter::successors(own, |&block| cfg.idom(block));
    let instructions = blocks.flat_map(move |block| {
        program.blocks[block].instructions.iter().rev().filter(move |&other| Some(block) != own || other < value)
    });
    instructions.chain(program.function_of(value).into_iter().flat_map(|it| program.functions[it].params.iter()))
}

impl<'a> Slice<'a> {
    /// The slice of `value`, as `user` has it. They are the same for the instruction's own result.
    pub fn new(
        facts: &'a Facts<'a>,
        value: ValueId,
        user: ValueId,
        contexts: Vec<ContextId>,
        interest: Interest,
    ) -> Self {
        let mut slice = Self { facts, interest, nodes: Vec::new(), seen: FxHashSet::default() };
        let start = if value == user { value } else { slice.assignment(value, user, true) };
        slice.add(Source::Value(start), None, contexts, None);
        let mut next = 0;
        while next < slice.nodes.len() {
            slice.expand(next);
            next += 1;
        }
        slice
    }

    fn frames<'c>(&self, contexts: &'c [ContextId]) -> impl Iterator<Item = &'a Frame> + use<'a, 'c> {
        let solution = self.facts.solution;
        contexts.iter().map(|&context| &solution.contexts[context].frame)
    }

    fn add(&mut self, source: Source, parent: Option<usize>, contexts: Vec<ContextId>, entered_by: Option<usize>) {
        let term = |frame: &Frame| match source {
            Source::Value(value) => self.facts.term_of(frame, value),
            Source::Argument { call, .. }
                if self.facts.program.values[call].block.is_some_and(|it| frame.guard(it) == Term::BOTTOM) =>
            {
                Term::BOTTOM
            }
            Source::Argument { argument, .. } => self.facts.solution.term(frame, argument),
            Source::Result(block, _) => frame.terminator_operand(block),
        };
        let leaf = self.facts.join_of(self.frames(&contexts).flat_map(|it| self.facts.solution.terms.leaves(term(it))));
        let is_constant = matches!(source, Source::Value(value) if self.facts.program.constant(value).is_some());
        if (leaf.is_some() || parent.is_none())
            && self.nodes.len() < MOST_NODES
            && (is_constant || self.seen.insert(source))
        {
            self.nodes.push(Node { source, parent, contexts, entered_by, leaf });
        }
    }

    /// Adds a value of the same function.
    fn add_local(&mut self, value: ValueId, parent: usize) {
        let Node { ref contexts, entered_by, .. } = self.nodes[parent];
        self.add(Source::Value(value), Some(parent), contexts.clone(), entered_by);
    }

    /// The assignment or join that gave `value` to the variable from which `user` has it; or else the value itself.
    fn assignment(&self, value: ValueId, user: ValueId, inclusive: bool) -> ValueId {
        let (program, names) = (self.facts.program, &self.facts.names);
        let (variable, inclusive) = match program.values[user].op {
            Op::Read { variable, value: read, .. } if read == value => (Some(variable), false),
            _ => (names.variable_read(value, user), inclusive),
        };
        variable.and_then(|variable| self.latest(variable, value, user, inclusive)).unwrap_or(value)
    }

    fn latest(&self, variable: VariableId, value: ValueId, user: ValueId, inclusive: bool) -> Option<ValueId> {
        let program = self.facts.program;
        let cfg = &self.facts.solution.function(program.function_of(user)?)?.cfg;
        let sets = |&at: &ValueId| {
            !matches!(program.values[at].op, Op::Read { .. }) && self.facts.names.variable_of(at) == Some(variable)
        };
        let mut candidates = inclusive.then_some(user).into_iter().chain(earlier(program, cfg, user)).filter(sets);
        // `i++` uses the value from before the assignment that it makes.
        candidates.by_ref().take(2).find(|&at| program.carried(at) == value)
    }

    fn expand(&mut self, index: usize) {
        let program = self.facts.program;
        let value = match self.nodes[index].source {
            Source::Value(value) => value,
            Source::Argument { call, argument, .. } => {
                return self.add_local(self.assignment(argument, call, false), index);
            }
            Source::Result(block, result) => {
                let last = program.blocks[block].instructions.iter().next_back();
                return self.add_local(last.map_or(result, |last| self.assignment(result, last, true)), index);
            }
        };
        match &program.values[value].op {
            Op::Param { .. } => self.add_arguments(value, index),
            Op::Phi { incoming, variable } => {
                for &(from, operand) in incoming {
                    if self.frames(&self.nodes[index].contexts).any(|it| it.terminator_operand(from) != Term::BOTTOM) {
                        let assigned = variable.and_then(|variable| self.at_end(variable, operand, from));
                        self.add_local(assigned.unwrap_or(operand), index);
                    }
                }
            }
            &Op::Store { value: stored, .. } => self.add_local(self.assignment(stored, value, false), index),
            Op::Load { .. } if index < MOST_LOADS && self.add_stores(value, index) => {}
            Op::Call(_) if self.add_results(value, index) => {}
            Op::Call(_) if index > 0 && self.facts.pointers.calls_outside(value) => {}
            op => {
                let is_numeric = |value: ValueId| program.values[value].ty != Type::Pointer;
                let skips_numbers = self.interest == Interest::Object && matches!(op, Op::Offset { .. } | Op::Call(_));
                op.for_each_operand(|operand| {
                    if !(skips_numbers && is_numeric(operand)) {
                        self.add_local(self.assignment(operand, value, false), index);
                    }
                });
            }
        }
    }

    /// The assignment whose value a variable has at the end of a block.
    fn at_end(&self, variable: VariableId, value: ValueId, block: BlockId) -> Option<ValueId> {
        let program = self.facts.program;
        let cfg = &self.facts.solution.function(program.blocks[block].function)?.cfg;
        let mut blocks = std::iter::successors(Some(block), |&block| cfg.idom(block));
        self.latest(
            variable,
            value,
            blocks.find_map(|block| program.blocks[block].instructions.iter().next_back())?,
            true,
        )
    }

    fn add_arguments(&mut self, parameter: ValueId, index: usize) {
        let Facts { program, pointers, solution, .. } = self.facts;
        let Some(function) = program.function_of(parameter) else { return };
        let enters = |call: ValueId, caller: &ContextId| {
            solution.contexts[*caller].frame.entered_by(call).any(|callee| self.nodes[index].contexts.contains(&callee))
        };
        let from_any_caller = |&call: &ValueId| {
            let callers = &solution.function(program.function_of(call)?)?.contexts;
            let contexts: Vec<ContextId> = callers.iter().copied().filter(|caller| enters(call, caller)).collect();
            (!contexts.is_empty()).then_some((call, contexts, None))
        };
        let calls: Vec<_> = match self.nodes[index].entered_by.map(|entry| &self.nodes[entry]) {
            Some(&Node { source: Source::Value(call), ref contexts, entered_by, .. }) => {
                vec![(call, contexts.clone(), entered_by)]
            }
            _ => pointers.callers(function).iter().filter_map(from_any_caller).take(MOST_SOURCES).collect(),
        };
        for (call, contexts, entered_by) in calls {
            if let Some(argument) = self.facts.argument(parameter, call) {
                self.add(Source::Argument { call, argument, parameter }, Some(index), contexts, entered_by);
            }
        }
    }

    /// False if the call enters no body that returns a value.
    fn add_results(&mut self, call: ValueId, index: usize) -> bool {
        let Facts { program, solution, .. } = self.facts;
        let mut entered: Vec<(FuncId, ContextId)> = (self.frames(&self.nodes[index].contexts))
            .flat_map(|frame| frame.entered_by(call).map(|context| (solution.contexts[context].function, context)))
            .collect();
        entered.sort_unstable();
        entered.dedup();
        for callee in entered.chunk_by(|a, b| a.0 == b.0).take(MOST_SOURCES) {
            for block in program.functions[callee[0].0].blocks.iter() {
                if let Terminator::Return(Some(result)) = program.blocks[block].terminator {
                    self.add(
                        Source::Result(block, result),
                        Some(index),
                        callee.iter().map(|it| it.1).collect(),
                        Some(index),
                    );
                }
            }
        }
        !entered.is_empty() && program.values[call].ty != Type::Void
    }

    /// False if no store that the load may see is known.
    fn add_stores(&mut self, load: ValueId, index: usize) -> bool {
        let Facts { program, solution, .. } = self.facts;
        let mut stores = self.facts.reaching(&[load]).remove(0).writes;
        stores.sort_by_key(|&store| program.function_of(store) != program.function_of(load));
        for &store in stores.iter().take(MOST_SOURCES) {
            match program.function_of(store) {
                function if function == program.function_of(load) => self.add_local(store, index),
                function => {
                    let contexts = function.and_then(|it| solution.function(it)).map(|it| it.contexts.clone());
                    self.add(Source::Value(store), Some(index), contexts.unwrap_or_default(), None);
                }
            }
        }
        !stores.is_empty()
    }
}
