//! What a value came through: the assignments, stores, arguments and results behind it, nearest first.
//!
//! The walk keeps to the contexts that can lead to the value, leaves a callee by the call that entered it, and takes
//! no edge that the solution finds is never taken. It is an account for a reader, cut off at [`MOST_NODES`].

use crate::cfg::Cfg;
use crate::chi::Term;
use crate::domain::Leaf;
use crate::ir::{self, BlockId, FuncId, Op, Program, Terminator, Type, ValueId, VariableId};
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
    facts: &'a Facts<'a>,
    /// A parent comes before its children.
    pub nodes: Vec<Node>,
    seen: FxHashSet<Source>,
}

/// A node that a reader would look at.
pub struct Step {
    pub depth: usize,
    pub site: String,
    pub text: String,
    pub value: String,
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
    pub fn new(facts: &'a Facts<'a>, value: ValueId, user: ValueId, contexts: Vec<ContextId>) -> Self {
        let mut slice = Self { facts, nodes: Vec::new(), seen: FxHashSet::default() };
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
            Op::Read { variable, value: read } if read == value => (Some(variable), false),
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
            op => op.for_each_operand(|operand| self.add_local(self.assignment(operand, value, false), index)),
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

    /// What a node is called, if a reader would look at it.
    fn text(&self, node: &Node) -> Option<String> {
        let (program, names) = (self.facts.program, &self.facts.names);
        let function = |value| program.function_of(value).map(|function| names.function(function)).unwrap_or_default();
        let value = match node.source {
            Source::Value(value) => value,
            Source::Argument { call, argument, parameter } => {
                let (argument, parameter) = (names.operand(argument, call), names.value(parameter));
                return Some(format!("{} passes {argument} as {parameter}", function(call)));
            }
            Source::Result(..) => return None,
        };
        let is_assigned = || match node.parent.map(|parent| self.nodes[parent].source) {
            Some(Source::Value(user)) => user != value && program.carried(user) == value,
            _ => false,
        };
        match program.values[value].op {
            Op::Write { value: assigned, .. } | Op::Bind { value: assigned, .. } => {
                let variable = names.variable_of(value)?;
                let is_spill = names.variable_of(assigned) == Some(variable)
                    || (names.holder(assigned) == Some(variable)
                        && matches!(program.values[assigned].op, Op::Param { .. }));
                let target = match names.is_named(variable) {
                    true => format!("{} =", names.variable(variable)),
                    false => format!("{} returns", function(value)),
                };
                (!is_spill).then(|| format!("{target} {}", names.assigned(value)))
            }
            Op::Store { address, value: stored, .. } => Some(format!(
                "{} = {}",
                names.accessed(address, value, program.values[stored].ty),
                names.operand(stored, value)
            )),
            Op::Param { .. } => Some(format!("{}, a parameter of {}", names.value(value), function(value))),
            Op::Load { .. } | Op::Call(_) if !is_assigned() && node.parent.is_some() => Some(names.definition(value)),
            Op::Constant(_) | Op::Read { .. } | Op::Phi { variable: Some(_), .. } => None,
            _ if !names.has_debug_information(value) && !is_assigned() && program.values[value].name.is_some() => {
                Some(format!("{} = {}", names.in_ir(value), names.definition(value)))
            }
            _ => None,
        }
    }

    /// Where a node is, and the instruction by which to read its leaf.
    pub fn site(&self, node: &Node) -> (String, ValueId) {
        let (program, names) = (self.facts.program, &self.facts.names);
        match node.source {
            Source::Value(value) => {
                let declared =
                    names.variable_of(value).filter(|_| matches!(program.values[value].op, Op::Param { .. }));
                let place = declared.and_then(|variable| program.variables[variable].place).or(names.place_from(value));
                (place.map_or_else(|| names.site(value), |place| names.place(place)), value)
            }
            Source::Argument { call, parameter, .. } => (names.site(call), parameter),
            Source::Result(block, result) => (
                program.blocks[block].terminator_place.map_or_else(|| names.block(block), |it| names.place(it)),
                result,
            ),
        }
    }

    pub fn step_count(&self) -> usize {
        self.nodes.iter().filter(|node| self.text(node).is_some()).count()
    }

    /// The nearest steps, each followed by those that it came from.
    pub fn steps(&self, most: usize) -> Vec<Step> {
        let mut steps: Vec<(Vec<usize>, Step)> = Vec::new();
        // For each node, the steps above it and itself.
        let mut lineages: Vec<Vec<usize>> = Vec::new();
        for (index, node) in self.nodes.iter().enumerate() {
            let mut lineage = node.parent.map(|parent| lineages[parent].clone()).unwrap_or_default();
            if let Some(text) = self.text(node).filter(|_| steps.len() < most) {
                let (site, read_as) = self.site(node);
                let (names, from) = (&self.facts.names, self.facts.program.function_of(read_as));
                let value = node.leaf.as_ref().map(|leaf| names.leaf(leaf, names.reading(read_as), from).text);
                let is_void =
                    matches!(&self.facts.program.values[read_as], ir::Value { op: Op::Call(_), ty: Type::Void, .. });
                let value = value.filter(|value| !is_void && !text.ends_with(&format!(" {value}"))).unwrap_or_default();
                lineage.push(index);
                steps.push((lineage.clone(), Step { depth: lineage.len() - 1, site, text, value }));
            }
            lineages.push(lineage);
        }
        steps.sort_by(|a, b| a.0.cmp(&b.0));
        steps.into_iter().map(|(_, step)| step).collect()
    }
}
