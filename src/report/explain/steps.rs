//! The nodes of a slice that a reader would look at, in words.

use super::slice::{Node, Slice, Source};
use crate::ir::{self, Op, Type, ValueId};

pub struct Step {
    pub depth: usize,
    pub site: String,
    pub text: String,
    pub value: String,
}

impl Slice<'_> {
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
