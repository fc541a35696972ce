//! Writes a value as the expression that computed it: `count(p) - n / 2`.
//!
//! The expression comes from the IR, not from the source's text, so it is right inside macros and after optimisation.
//! Conversions are left out, and so is everything deeper than [`DEPTH`].

use super::names::Names;
use crate::ir::{BinaryOp, Cast, Constant, FloatOp, Intrinsic, Op, SourceType, SourceTypeId, Symbol, Type, ValueId};
use crate::ir::{BlockId, Terminator, VariableId};
use cranelift_entity::EntityRef;

pub(super) const DEPTH: u8 = 8;
/// How far before an instruction the reads of its operands are sought.
const LOOK_BACK: usize = 48;
/// The longest arguments that a call is written with.
const ARGUMENTS_LENGTH: usize = 28;

/// How tightly an expression holds together.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Binding {
    Loosest,
    Comparison,
    /// Shifts and bitwise operators, whose order nobody remembers: they get parentheses inside any other operator.
    Bitwise,
    Sum,
    Product,
    Prefix,
    Postfix,
}

pub(super) struct Phrase {
    pub text: String,
    pub binding: Binding,
    pub ty: Option<SourceTypeId>,
}

impl Phrase {
    pub fn new(text: String, binding: Binding) -> Self {
        Self { text, binding, ty: None }
    }

    pub fn atom(text: impl Into<String>) -> Self {
        Self::new(text.into(), Binding::Postfix)
    }

    pub fn typed(self, ty: Option<SourceTypeId>) -> Self {
        Self { ty, ..self }
    }

    /// The text, in parentheses unless it binds at least this tightly.
    pub fn within(&self, binding: Binding) -> String {
        if self.binding >= binding { self.text.clone() } else { format!("({})", self.text) }
    }
}

impl Names<'_> {
    /// What the source calls a value: its variable, or else its expression.
    pub fn value(&self, value: ValueId) -> String {
        self.phrase(value, value, DEPTH).text
    }

    /// What the source calls an operand where `user` uses it.
    pub fn operand(&self, operand: ValueId, user: ValueId) -> String {
        self.phrase(operand, user, DEPTH).text
    }

    /// The expression that computes a value, though a variable may hold it.
    pub fn definition(&self, value: ValueId) -> String {
        self.compute(value, DEPTH).text
    }

    /// The right-hand side of an assignment to a variable.
    pub fn assigned(&self, assignment: ValueId) -> String {
        let value = self.program.carried(assignment);
        match self.variable_read(value, assignment) {
            Some(other) if Some(other) != self.variable_of(assignment) => self.variable(other),
            _ => self.definition(value),
        }
    }

    /// The memory that `user` reads or writes through an address.
    pub fn accessed(&self, address: ValueId, user: ValueId, ty: Type) -> String {
        self.memory_at(address, user, Some(ty), DEPTH).text
    }

    /// The source type of what an instruction yields or stores.
    pub fn type_of(&self, value: ValueId) -> Option<SourceTypeId> {
        match self.program.values[value].op {
            Op::Store { address, value: stored, .. } => {
                self.memory_at(address, value, Some(self.program.values[stored].ty), DEPTH).ty
            }
            _ => self.phrase(value, value, DEPTH).ty,
        }
    }

    /// Whether integers of the type have a sign, as far as we know.
    pub fn is_signed(&self, ty: Option<SourceTypeId>) -> bool {
        !ty.is_some_and(|ty| matches!(self.program.source_types[ty], SourceType::Integer { signed: false }))
    }

    /// Whether the source writes a constant out where `user` has it, rather than reading it from a variable. The
    /// user of a function's result is the result itself, at the end of `block`.
    pub fn is_literal(&self, constant: ValueId, user: ValueId, block: BlockId) -> bool {
        if user != constant {
            return self.variable_read(constant, user).is_none();
        }
        let last = self.program.blocks[block].instructions.iter().next_back();
        match last.map(|last| &self.program.values[last].op) {
            Some(&Op::Read { value, variable, .. }) => value != constant || !self.is_named(variable),
            _ => true,
        }
    }

    /// The variable from which `user` got the value.
    pub fn variable_read(&self, value: ValueId, user: ValueId) -> Option<VariableId> {
        let values = &self.program.values;
        if let Some(own) = self.variable_of(value).filter(|&own| value == user && self.is_named(own)) {
            return Some(own);
        }
        let is_constant = self.is_fixed(value);
        let earlier = (0..user.index()).rev().map(ValueId::new).take(LOOK_BACK);
        let mut in_block =
            earlier.take_while(|&at| values[at].block.is_some() && values[at].block == values[user].block);
        // A fixed value may also be written out, so a read of one counts only in the same statement.
        let is_near = |at: ValueId| values[at].place.map(|it| it.line) == values[user].place.map(|it| it.line);
        let read = in_block.find_map(|at| match values[at].op {
            Op::Read { variable, value: read, .. } if read == value => {
                Some(Some(variable).filter(|_| !is_constant || is_near(at)))
            }
            Op::Write { .. } | Op::Store { .. } if is_constant => Some(None),
            _ => None,
        });
        read.flatten().filter(|&variable| self.is_named(variable)).or_else(|| self.holder(value))
    }

    pub(super) fn of_variable(&self, variable: VariableId) -> Phrase {
        Phrase::atom(self.variable(variable)).typed(self.program.variables[variable].ty)
    }

    pub(super) fn phrase(&self, value: ValueId, user: ValueId, depth: u8) -> Phrase {
        match self.variable_read(value, user) {
            Some(variable) => self.of_variable(variable),
            None => self.compute(value, depth),
        }
    }

    /// The second of two operands. If they are the same constant, only the first came from a variable.
    pub(super) fn second_phrase(&self, first: ValueId, second: ValueId, user: ValueId, depth: u8) -> Phrase {
        let repeated = first == second && self.program.constant(second).is_some();
        if repeated { self.compute(second, depth) } else { self.phrase(second, user, depth) }
    }

    pub(super) fn compute(&self, value: ValueId, depth: u8) -> Phrase {
        let instruction = &self.program.values[value];
        if let Op::Constant(constant) = &instruction.op {
            return self.constant(value, constant, depth);
        }
        let Some(depth) = depth.checked_sub(1) else { return Phrase::atom("…") };
        let operand = |operand: ValueId| self.phrase(operand, value, depth);
        match &instruction.op {
            Op::Compare { .. } | Op::Binary { .. } | Op::Phi { .. } | Op::Select { .. } | Op::Float { .. }
                if instruction.ty == Type::Int(1) =>
            {
                self.test(value, true, depth)
            }
            &Op::Binary { op, lhs, rhs, .. } => self.binary(value, op, lhs, rhs, depth),
            &Op::Float { op, lhs, rhs } => {
                let (sign, binding) = float_operator(op);
                infix(&operand(lhs), sign, &operand(rhs), binding)
            }
            &Op::Cast { cast: Cast::ZExt | Cast::SExt, value: inner } => operand(inner),
            &Op::Cast { value: inner, .. } => operand(inner).typed(None),
            &(Op::Freeze(inner) | Op::Copy(inner)) => operand(inner),
            &(Op::Read { value: inner, .. } | Op::Write { value: inner, .. } | Op::Bind { value: inner, .. }) => {
                self.compute(inner, depth)
            }
            &Op::Select { condition, if_true, if_false } => {
                let condition = self.test(condition, true, depth).within(Binding::Comparison);
                let [yes, no] = [if_true, if_false].map(|arm| operand(arm).within(Binding::Bitwise));
                Phrase::new(format!("{condition} ? {yes} : {no}"), Binding::Loosest)
            }
            &Op::Load { address, .. } => self.memory_at(address, value, Some(instruction.ty), depth),
            Op::Offset { .. } | Op::Alloca { .. } | Op::Param { by_value: Some(_), .. } => self.address(value, depth),
            Op::Call(call) => {
                let direct = self.program.direct_callee(call);
                let callee =
                    direct.map_or_else(|| operand(call.callee).within(Binding::Postfix), |it| self.function(it));
                // LLVM's `memcpy` and its kin end with a flag that the source does not have.
                let has_flag = direct.is_some_and(|it| self.program.functions[it].name.starts_with("llvm.mem"));
                let args = &call.args[..call.args.len().saturating_sub(has_flag.into())];
                self.call(if call.is_assembly { "asm" } else { &callee }, args, value, depth)
            }
            Op::Intrinsic { intrinsic, args } => self.call(intrinsic_name(*intrinsic), args, value, depth),
            Op::Phi { incoming, variable: None } if self.has_debug_information(value) => {
                self.conditional(incoming, depth)
            }
            Op::NextArgument { .. } => Phrase::atom("va_arg(…)"),
            _ => Phrase::atom(self.in_ir(value)),
        }
    }

    /// The `?:` whose result a phi is, if its arms are single blocks that follow the test.
    fn conditional(&self, incoming: &[(BlockId, ValueId)], depth: u8) -> Phrase {
        let blocks = &self.program.blocks;
        let &[(first, yes), (second, no)] = incoming else { return Phrase::atom("…") };
        let arm = |block: BlockId, value| {
            self.phrase(value, blocks[block].instructions.iter().next_back().unwrap_or(value), depth)
                .within(Binding::Bitwise)
        };
        let test = match first.index().checked_sub(1).map(|before| &blocks[BlockId::new(before)].terminator) {
            Some(&Terminator::Branch { condition, if_true, .. }) if if_true == first => {
                self.test(condition, true, depth)
            }
            _ => Phrase::atom("…"),
        };
        Phrase::new(
            format!("{} ? {} : {}", test.within(Binding::Comparison), arm(first, yes), arm(second, no)),
            Binding::Loosest,
        )
    }

    pub fn has_debug_information(&self, value: ValueId) -> bool {
        self.program.function_of(value).is_some_and(|function| self.program.functions[function].place.is_some())
    }

    fn constant(&self, value: ValueId, constant: &Constant, depth: u8) -> Phrase {
        match (constant, self.program.values[value].ty) {
            (&Constant::Int(int), Type::Int(bits)) => {
                Phrase::atom(super::leaf::integer(&crate::domain::Int::constant(bits, int), true))
            }
            (&Constant::Float(bits), ty) => Phrase::atom(super::leaf::float(bits, ty == Type::F64)),
            (Constant::Null, _) => Phrase::atom("null"),
            (Constant::Unwritten, _) => Phrase::atom("unwritten"),
            (&Constant::Address { symbol: Symbol::Function(function), .. }, _) => Phrase::atom(self.function(function)),
            (Constant::Address { .. }, _) => self.address(value, depth),
            _ => Phrase::atom("…"),
        }
    }

    fn binary(&self, value: ValueId, op: BinaryOp, lhs: ValueId, rhs: ValueId, depth: u8) -> Phrase {
        let (left, right) = (self.phrase(lhs, value, depth), self.second_phrase(lhs, rhs, value, depth));
        let (sign, binding) = operator(op);
        let phrase = match (op, right.text.strip_prefix('-')) {
            (BinaryOp::Add, Some(magnitude)) if self.program.constant(rhs).is_some() => {
                infix(&left, "-", &Phrase::atom(magnitude), binding)
            }
            (BinaryOp::Sub, _) if left.text == "0" => {
                Phrase::new(format!("-{}", right.within(Binding::Postfix)), Binding::Prefix)
            }
            _ => infix(&left, sign, &right, binding),
        };
        let same_width = |operand: ValueId| !matches!(self.program.values[operand].op, Op::Cast { .. });
        phrase.typed(left.ty.filter(|_| same_width(lhs)).or(right.ty.filter(|_| same_width(rhs))))
    }

    fn call(&self, callee: &str, args: &[ValueId], call: ValueId, depth: u8) -> Phrase {
        let mut text = String::new();
        for &argument in args {
            let next = self.phrase(argument, call, depth.min(3)).text;
            text += if text.is_empty() { "" } else { ", " };
            if text.len() + next.len() > ARGUMENTS_LENGTH {
                text += "…";
                break;
            }
            text += &next;
        }
        Phrase::atom(format!("{callee}({text})"))
    }
}

pub(super) fn infix(left: &Phrase, sign: &str, right: &Phrase, binding: Binding) -> Phrase {
    let (of_left, of_right) = match binding {
        Binding::Loosest => (Binding::Comparison, Binding::Comparison),
        Binding::Comparison => (Binding::Sum, Binding::Sum),
        Binding::Sum => (Binding::Sum, Binding::Product),
        Binding::Product => (Binding::Product, Binding::Prefix),
        _ => (Binding::Prefix, Binding::Prefix),
    };
    Phrase::new(format!("{} {sign} {}", left.within(of_left), right.within(of_right)), binding)
}

pub(super) fn operator(op: BinaryOp) -> (&'static str, Binding) {
    match op {
        BinaryOp::Add => ("+", Binding::Sum),
        BinaryOp::Sub => ("-", Binding::Sum),
        BinaryOp::Mul => ("*", Binding::Product),
        BinaryOp::UDiv | BinaryOp::SDiv => ("/", Binding::Product),
        BinaryOp::URem | BinaryOp::SRem => ("%", Binding::Product),
        BinaryOp::Shl => ("<<", Binding::Bitwise),
        BinaryOp::LShr | BinaryOp::AShr => (">>", Binding::Bitwise),
        BinaryOp::And => ("&", Binding::Bitwise),
        BinaryOp::Or => ("|", Binding::Bitwise),
        BinaryOp::Xor => ("^", Binding::Bitwise),
    }
}

pub(super) fn float_operator(op: FloatOp) -> (&'static str, Binding) {
    match op {
        FloatOp::Add => operator(BinaryOp::Add),
        FloatOp::Sub => operator(BinaryOp::Sub),
        FloatOp::Mul => operator(BinaryOp::Mul),
        FloatOp::Div => operator(BinaryOp::SDiv),
        FloatOp::Compare(outcomes) => {
            let signs = ["is unordered with", "==", ">", ">=", "<", "<=", "!=", "is ordered with"];
            (signs[usize::from(outcomes & 7)], Binding::Comparison)
        }
    }
}

fn intrinsic_name(intrinsic: Intrinsic) -> &'static str {
    match intrinsic {
        Intrinsic::SMin | Intrinsic::UMin => "min",
        Intrinsic::SMax | Intrinsic::UMax => "max",
        Intrinsic::Abs => "abs",
        Intrinsic::CountOnes => "popcount",
        Intrinsic::LeadingZeros => "clz",
        Intrinsic::TrailingZeros => "ctz",
        Intrinsic::ByteSwap => "bswap",
        Intrinsic::FunnelLeft => "fshl",
        Intrinsic::FunnelRight => "fshr",
        Intrinsic::Saturating { .. } => "saturating",
        Intrinsic::WithOverflow { .. } => "overflowing",
    }
}
