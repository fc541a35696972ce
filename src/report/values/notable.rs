//! Tells the rows that are worth a reader's time from those that the source, or an earlier row, already gives.

use super::listing::{Builder, Content, Line, Role};
use crate::ir::{BinaryOp, BlockId, Op, Place, Terminator, ValueId, VariableId};
use crate::report::words::{LeafEntry, LeafKind, TermIndex};
use crate::solve::Decision;

/// How many rows back one of the same line and name is sought.
const LOOK_BACK: usize = 16;

impl Builder<'_> {
    /// Whether a load or store says little, on a line that has a row of its name.
    pub fn is_crowded(&self, name: &str, role: Role, term: TermIndex, place: Option<Place>) -> bool {
        let on_this_line = |line: &&Line| place.is_some() && line.place.map(|it| it.line) == place.map(|it| it.line);
        let has_name = |line: &Line| matches!(&line.content, Content::Value(row) if row.notable && row.name == name);
        matches!(role, Role::Load | Role::Store)
            && !self.printer.terms.leaves(term).all(LeafEntry::is_single)
            && self.lines.iter().rev().take(LOOK_BACK).take_while(on_this_line).any(has_name)
    }

    /// Whether a term is worth a reader's time, given that its name may have had a row before.
    pub fn is_telling(&self, term: TermIndex, role: Role, seen_before: bool, block: BlockId) -> bool {
        let (terms, symbols) = (&self.printer.terms, &self.printer.solved.symbols);
        let is_own = |decision: usize| symbols.meaning(terms.symbols[decision].0).decision == Decision::Join(block);
        let is_leaf = terms.decisions(term).next().is_none();
        let is_strong = terms.leaves(term).any(|leaf| !leaf.is_weak());
        let is_bounded = terms.leaves(term).all(|leaf| !leaf.vague || leaf.kind == LeafKind::Never);
        match role {
            Role::Parameter | Role::Result => is_strong || is_bounded,
            Role::Join if !is_leaf && !terms.decisions(term).any(is_own) => false,
            Role::Load if seen_before => is_leaf && is_strong && terms.leaves(term).all(LeafEntry::is_single),
            Role::Load => is_strong,
            _ => is_strong || (is_bounded && !seen_before && terms.leaves(term).any(|leaf| leaf.range.is_some())),
        }
    }

    /// Whether the source itself shows the value, or the next row will.
    pub fn is_obvious(&self, value: ValueId, role: Role, block: BlockId) -> bool {
        let (program, frame) = (self.facts.program, &self.printer.solved.merged);
        let carried = program.carried(value);
        let is_unknown =
            |value| self.facts.joined(self.facts.solution.term(frame, value)).is_none_or(|it| it.is_unknown());
        match program.values[carried].op {
            _ if role == Role::Instruction && self.facts.names.holder(value).is_some() => true,
            Op::Compare { .. } if role == Role::Instruction => !frame.value(value).is_leaf(),
            // A variable that happens to hold a constant is not one in the source.
            Op::Constant(_) => role == Role::Instruction || self.facts.names.is_literal(carried, value, block),
            Op::Alloca { .. } => true,
            Op::Binary { op: BinaryOp::Add | BinaryOp::Sub, lhs: old, rhs, .. } if program.constant(rhs).is_some() => {
                self.is_stepped(old, value)
            }
            Op::Offset { base: old, ref indices, .. } if indices.is_empty() && role == Role::Assignment => {
                self.is_stepped(old, value)
            }
            Op::Cast { value: source, .. } => frame.value(carried).is_leaf() && is_unknown(source),
            Op::Offset { base, .. } => {
                matches!(program.values[base].op, Op::Alloca { .. }) && role == Role::Instruction
            }
            Op::Phi { variable, .. } if role == Role::Join => self.is_merged_again(variable, block),
            _ => false,
        }
    }

    /// Whether an assignment steps its variable from what the head of a loop gave it, as `i++` does.
    fn is_stepped(&self, old: ValueId, assignment: ValueId) -> bool {
        let (names, old_value) = (&self.facts.names, &self.facts.program.values[old]);
        let is_head = old_value.block.is_some_and(|block| self.printer.solved.cfg.loop_headed_by(block).is_some());
        is_head && names.variable_of(old).is_some_and(|variable| names.variable_of(assignment) == Some(variable))
    }

    /// Whether a block holds no code, and leads to another join of the same variable.
    fn is_merged_again(&self, variable: Option<VariableId>, block: BlockId) -> bool {
        let program = self.facts.program;
        let ops = |block: BlockId| program.blocks[block].instructions.iter().map(|value| &program.values[value].op);
        let Terminator::Jump(next) = program.blocks[block].terminator else { return false };
        ops(block).all(|op| matches!(op, Op::Phi { .. }))
            && ops(next).any(|op| matches!(op, Op::Phi { variable: merged, .. } if *merged == variable))
    }
}
