//! Writes what must hold for an edge to be taken: `n > 3`, `op == 1 or 2`.

use super::expression::{Binding, DEPTH, Phrase, float_operator, infix};
use super::leaf::integer;
use super::names::Names;
use crate::domain::Int;
use crate::ir::{BinaryOp, BlockId, Cast, Constant, Op, Predicate, Terminator, Type, ValueId};

/// The most values of a `switch`, or operands of `&&`, that are written out.
const MOST_ALTERNATIVES: usize = 4;

impl Names<'_> {
    /// That a condition has this truth value.
    pub fn condition(&self, condition: ValueId, truth: bool) -> String {
        self.test(condition, truth, DEPTH).text
    }

    /// Why control goes from one block to another; `None` if it has no choice.
    pub fn edge(&self, from: BlockId, to: BlockId) -> Option<String> {
        let block = &self.program.blocks[from];
        let last = block.instructions.iter().next_back();
        match block.terminator {
            Terminator::Branch { condition, if_true, if_false } if if_true != if_false => {
                Some(self.test(condition, to == if_true, DEPTH).within(Binding::Comparison))
            }
            Terminator::Switch { value, ref cases, default } => {
                let subject = self.phrase(value, last.unwrap_or(value), DEPTH);
                let named = |&(case, _): &(u128, BlockId)| self.compared_constant(value, &subject, case);
                let alternatives: Vec<_> = cases.iter().filter(|case| case.1 == to).collect();
                let listed = super::list(alternatives.iter().copied().map(named), MOST_ALTERNATIVES);
                let subject = subject.within(Binding::Sum);
                Some(match (alternatives.len(), &cases[..]) {
                    (_, [only]) if to == default => format!("{subject} != {}", named(only)),
                    _ if to == default => format!("{subject} matches no case"),
                    (1, _) => format!("{subject} == {listed}"),
                    _ => format!("{subject} in {{{listed}}}"),
                })
            }
            Terminator::Invoke { unwind, .. } => {
                Some(format!("{} {}", self.definition(last?), if to == unwind { "throws" } else { "returns" }))
            }
            _ => None,
        }
    }

    /// A constant in the way of the value that it is compared with: unsigned, or a character.
    fn compared_constant(&self, value: ValueId, subject: &Phrase, constant: u128) -> String {
        let ty = |value: ValueId| self.program.values[value].ty;
        let Type::Int(bits) = ty(value) else { return constant.to_string() };
        let is_byte = match self.program.values[value].op {
            Op::Cast { value: narrow, cast: Cast::SExt } => ty(narrow) == Type::Int(8),
            _ => bits == 8 && self.is_signed(subject.ty),
        };
        match u8::try_from(constant) {
            Ok(byte @ b' '..=b'~') if is_byte => format!("{:?}", char::from(byte)),
            _ => integer(&Int::constant(bits, constant), self.is_signed(subject.ty)),
        }
    }

    pub(super) fn test(&self, condition: ValueId, truth: bool, depth: u8) -> Phrase {
        let Some(depth) = depth.checked_sub(1) else { return Phrase::atom("…") };
        let is = |value: ValueId, wanted: u128| self.int_constant(value) == Some(wanted);
        let both = |all: bool, a: ValueId, b: ValueId| {
            connect(all == truth, [a, b].into_iter().map(|part| self.test(part, truth, depth)).collect())
        };
        let phrase = match self.program.values[condition].op {
            Op::Compare { predicate, lhs, rhs } => {
                let predicate = if truth { predicate } else { predicate.negated() };
                return self.comparison(condition, predicate, lhs, rhs, depth);
            }
            Op::Binary { op: BinaryOp::Xor, lhs, rhs, .. } if is(rhs, 1) => return self.test(lhs, !truth, depth),
            Op::Binary { op: BinaryOp::And, lhs, rhs, .. } => return both(true, lhs, rhs),
            Op::Binary { op: BinaryOp::Or, lhs, rhs, .. } => return both(false, lhs, rhs),
            Op::Select { condition, if_true, if_false } if is(if_false, 0) => return both(true, condition, if_true),
            Op::Select { condition, if_true, if_false } if is(if_true, 1) => return both(false, condition, if_false),
            Op::Copy(inner) | Op::Freeze(inner) => return self.test(inner, truth, depth),
            Op::Phi { ref incoming, variable: None } => match self.short_circuit(condition, incoming, truth, depth) {
                Some(phrase) => return phrase,
                None => self.unexplained(condition),
            },
            Op::Float { op, lhs, rhs } => {
                let (sign, binding) = float_operator(op);
                infix(&self.phrase(lhs, condition, depth), sign, &self.phrase(rhs, condition, depth), binding)
            }
            Op::Binary { .. } | Op::Select { .. } | Op::Phi { .. } => self.unexplained(condition),
            _ => self.phrase(condition, condition, depth),
        };
        if truth { phrase } else { Phrase::new(format!("!{}", phrase.within(Binding::Prefix)), Binding::Prefix) }
    }

    fn int_constant(&self, value: ValueId) -> Option<u128> {
        match self.program.constant(value)? {
            &Constant::Int(int) => Some(int),
            _ => None,
        }
    }

    fn unexplained(&self, value: ValueId) -> Phrase {
        Phrase::atom(self.holder(value).map_or_else(|| self.in_ir(value), |variable| self.variable(variable)))
    }

    fn comparison(&self, user: ValueId, predicate: Predicate, lhs: ValueId, rhs: ValueId, depth: u8) -> Phrase {
        let constant = self.int_constant(rhs);
        if let (Predicate::Eq | Predicate::Ne, Some(0), Some(inner)) = (predicate, constant, self.widened_truth(lhs)) {
            return self.test(inner, predicate == Predicate::Ne, depth);
        }
        let (left, mut right) = (self.phrase(lhs, user, depth), self.second_phrase(lhs, rhs, user, depth));
        if let Some(constant) = constant.filter(|_| right.ty.is_none() && !right.text.starts_with('%')) {
            right.text = self.compared_constant(lhs, &left, constant);
        }
        let unsigned = matches!(predicate, Predicate::Ult | Predicate::Ule | Predicate::Ugt | Predicate::Uge);
        let surprises = unsigned && self.program.values[lhs].ty != Type::Pointer && left.ty.is_some();
        let left = match surprises && self.is_signed(left.ty) {
            true => Phrase::new(format!("(unsigned){}", left.within(Binding::Prefix)), Binding::Prefix),
            false => left,
        };
        infix(&left, sign(predicate), &right, Binding::Comparison)
    }

    /// The truth value that an unnamed integer was made from.
    fn widened_truth(&self, mut value: ValueId) -> Option<ValueId> {
        for _ in 0..DEPTH {
            match self.program.values[value].op {
                _ if self.holder(value).is_some() => return None,
                _ if self.program.values[value].ty == Type::Int(1) => return Some(value),
                Op::Cast { cast: Cast::ZExt | Cast::SExt, value: inner } | Op::Copy(inner) => value = inner,
                _ => return None,
            }
        }
        None
    }

    /// The `a && b` or `a || b` whose result a phi is: all its operands but one are the same constant.
    fn short_circuit(&self, phi: ValueId, incoming: &[(BlockId, ValueId)], truth: bool, depth: u8) -> Option<Phrase> {
        let (&(_, last), early) = incoming.split_last().filter(|_| incoming.len() <= MOST_ALTERNATIVES)?;
        let decided = early.first()?.1;
        let shortcut = self.int_constant(decided)?;
        let (join, all) = (self.program.values[phi].block?, shortcut == 0);
        let operand = |&(from, value): &(BlockId, ValueId)| match self.program.blocks[from].terminator {
            Terminator::Branch { condition, if_true, .. } if value == decided => {
                Some(self.test(condition, ((if_true == join) != all) == truth, depth))
            }
            _ => None,
        };
        let mut parts: Vec<Phrase> = early.iter().map(operand).collect::<Option<_>>()?;
        parts.push(self.test(last, truth, depth));
        Some(connect(all == truth, parts))
    }
}

/// The conjunction if `all`, or else the disjunction.
fn connect(all: bool, parts: Vec<Phrase>) -> Phrase {
    let other = if all { " || " } else { " && " };
    let is_mixed = |part: &Phrase| part.text.contains(other) || part.text.contains(" ? ");
    let text = |part: &Phrase| part.within(if is_mixed(part) { Binding::Comparison } else { Binding::Loosest });
    let parts: Vec<String> = parts.iter().map(text).collect();
    Phrase::new(parts.join(if all { " && " } else { " || " }), Binding::Loosest)
}

pub(super) fn sign(predicate: Predicate) -> &'static str {
    match predicate {
        Predicate::Eq => "==",
        Predicate::Ne => "!=",
        Predicate::Ult | Predicate::Slt => "<",
        Predicate::Ule | Predicate::Sle => "<=",
        Predicate::Ugt | Predicate::Sgt => ">",
        Predicate::Uge | Predicate::Sge => ">=",
    }
}
