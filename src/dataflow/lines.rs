//! The points at which facts are reported: before each line of the source, or without lines before each block.

use super::Step;
use crate::ir::{BlockId, Constant, FuncId, GlobalId, Op, Place, Program, Symbol, ValueId};
use rustc_hash::FxHashMap;
use std::collections::{BTreeMap, BTreeSet};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Line {
    pub block: BlockId,
    pub place: Option<Place>,
}

/// A function's lines in order, and a fact for those that are reached.
pub(super) struct Lines<Fact> {
    /// The first step of each, in the layout of the function.
    starts: FxHashMap<Step, usize>,
    facts: Vec<(Line, Option<Fact>)>,
}

/// Whether the instruction puts a parameter into its variable, which the source does not spell out.
pub(super) fn is_parameter_spill(program: &Program, instruction: ValueId) -> bool {
    let is_param = |value: ValueId| matches!(program.values[value].op, Op::Param { .. });
    match program.values[instruction].op {
        Op::Write { variable, value } => {
            matches!(program.values[value].op, Op::Param { variable: Some(own), .. } if own == variable)
                && program.values[instruction].place == program.variables[variable].place
        }
        Op::Store { value, .. } => is_param(value) && program.values[instruction].place.is_none(),
        _ => false,
    }
}

/// The globals whose addresses stand in a function's instructions.
pub fn globals_named(program: &Program, function: FuncId) -> BTreeSet<GlobalId> {
    let mut globals = BTreeSet::new();
    for value in program.functions[function].values.iter() {
        program.values[value].op.for_each_operand(|operand| {
            if let Some(&Constant::Address { symbol: Symbol::Global(global), .. }) = program.constant(operand) {
                globals.insert(global);
            }
        });
    }
    globals
}

impl<Fact> Lines<Fact> {
    pub fn new(program: &Program, function: FuncId) -> Self {
        let function = &program.functions[function];
        let mut firsts = BTreeMap::new();
        for id in function.blocks.iter() {
            let block = &program.blocks[id];
            let is_action = |&value: &ValueId| {
                !matches!(program.values[value].op, Op::Phi { .. } | Op::Alloca { .. } | Op::Bind { .. })
                    && !is_parameter_spill(program, value)
            };
            let actions = block.instructions.iter().filter(is_action);
            let steps = actions.map(|value| (Step::Instruction(value), program.values[value].place));
            for (step, place) in steps.chain([(Step::Terminator(id), block.terminator_place)]) {
                let key = match (function.place, place) {
                    (None, _) => Err(id),
                    (Some(own), Some(place)) => Ok((place.file != own.file, place.file, place.line)),
                    (Some(_), None) => continue,
                };
                firsts.entry(key).or_insert((step, Line { block: id, place }));
            }
        }
        let starts = firsts.values().enumerate().map(|(index, &(step, _))| (step, index)).collect();
        Self { starts, facts: firsts.into_values().map(|(_, line)| (line, None)).collect() }
    }

    /// The fact of the line that starts with this step.
    pub fn starting_at(&mut self, step: &Step) -> Option<&mut Option<Fact>> {
        self.starts.get(step).map(|&index| &mut self.facts[index].1)
    }

    pub fn into_reached(self) -> impl Iterator<Item = (Line, Fact)> {
        self.facts.into_iter().filter_map(|(line, fact)| Some((line, fact?)))
    }
}
