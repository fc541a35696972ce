//! Writes a value as the expression that computed it: `p->items[i + 1]`.
//!
//! The expression comes from the IR, not from the source's text, so it is right inside macros and after optimisation.
//! Conversions are left out, and so is everything deeper than [`DEPTH`].

use super::member::{self, plus};
use super::names::Names;
use crate::ir::{BinaryOp, Cast, Constant, FloatOp, Intrinsic, Op, SourceType, SourceTypeId, Symbol, Type, ValueId};
use crate::ir::{BlockId, Index, VariableId};
use cranelift_entity::EntityRef;

pub(super) const DEPTH: u8 = 6;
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

    fn atom(text: impl Into<String>) -> Self {
        Self::new(text.into(), Binding::Postfix)
    }

    fn typed(self, ty: Option<SourceTypeId>) -> Self {
        Self { ty, ..self }
    }

    /// The text, in parentheses unless it binds at least this tightly.
    pub fn within(&self, binding: Binding) -> String {
        if self.binding >= binding { self.text.clone() } else { format!("({})", self.text) }
    }
}

/// An address as `base + bytes + indices`.
struct Address {
    base: ValueId,
    /// The instruction that uses `base`.
    user: ValueId,
    bytes: i64,
    subscripts: Vec<(String, i64)>,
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
        self.memory_at(address, user, Some(self.program.size_of(ty).into()), DEPTH).text
    }

    /// The source type of what an instruction yields or stores.
    pub fn type_of(&self, value: ValueId) -> Option<SourceTypeId> {
        match self.program.values[value].op {
            Op::Store { address, value: stored, .. } => {
                let size = self.program.size_of(self.program.values[stored].ty);
                self.memory_at(address, value, Some(size.into()), DEPTH).ty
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
        !last.is_some_and(|last| matches!(self.program.values[last].op, Op::Read { value, .. } if value == constant))
    }

    /// The variable from which `user` got the value.
    pub fn variable_read(&self, value: ValueId, user: ValueId) -> Option<VariableId> {
        let values = &self.program.values;
        if let Some(own) = self.variable_of(value).filter(|&own| value == user && self.is_named(own)) {
            return Some(own);
        }
        let is_constant = self.program.constant(value).is_some();
        let earlier = (0..user.index()).rev().map(ValueId::new).take(LOOK_BACK);
        let mut in_block =
            earlier.take_while(|&at| values[at].block.is_some() && values[at].block == values[user].block);
        // Equal constants are one value, so a read of one counts only in the same statement.
        let is_near = |at: ValueId| values[at].place.map(|it| it.line) == values[user].place.map(|it| it.line);
        let read = in_block.find_map(|at| match values[at].op {
            Op::Read { variable, value: read } if read == value => {
                Some(Some(variable).filter(|_| !is_constant || is_near(at)))
            }
            Op::Write { .. } | Op::Store { .. } if is_constant => Some(None),
            _ => None,
        });
        read.flatten().filter(|&variable| self.is_named(variable)).or_else(|| self.holder(value))
    }

    fn of_variable(&self, variable: VariableId) -> Phrase {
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

    fn compute(&self, value: ValueId, depth: u8) -> Phrase {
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
            &Op::Load { address, .. } => {
                self.memory_at(address, value, Some(self.program.size_of(instruction.ty).into()), depth)
            }
            Op::Offset { .. } | Op::Alloca { .. } | Op::Param { by_value: Some(_), .. } => self.address(value, depth),
            Op::Call(call) => {
                let callee = self.program.direct_callee(call).map(|callee| self.function(callee));
                let callee = callee.unwrap_or_else(|| operand(call.callee).within(Binding::Postfix));
                self.call(if call.is_assembly { "asm" } else { &callee }, &call.args, value, depth)
            }
            Op::Intrinsic { intrinsic, args } => self.call(intrinsic_name(*intrinsic), args, value, depth),
            Op::NextArgument { .. } => Phrase::atom("va_arg(…)"),
            _ if instruction.place.is_some() || self.has_debug_information(value) => Phrase::atom("…"),
            _ => Phrase::atom(self.in_ir(value)),
        }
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

    /// Sums a chain of address computations, as far back as a variable.
    fn decompose(&self, address: ValueId, user: ValueId, depth: u8) -> Address {
        let mut sum = Address { base: address, user, bytes: 0, subscripts: Vec::new() };
        for _ in 0..DEPTH {
            let is_named = sum.base != sum.user && self.variable_read(sum.base, sum.user).is_some();
            match &self.program.values[sum.base].op {
                _ if is_named => break,
                Op::Offset { base, bytes, indices, .. } => {
                    let subscript = |index: &Index| (self.phrase(index.value, sum.base, depth).text, index.scale);
                    sum.subscripts.splice(..0, indices.iter().map(subscript).collect::<Vec<_>>());
                    (sum.user, sum.base, sum.bytes) = (sum.base, *base, sum.bytes.wrapping_add(*bytes));
                }
                &Op::Copy(inner) => (sum.user, sum.base) = (sum.base, inner),
                _ => break,
            }
        }
        sum
    }

    /// The variable in whose storage an address lies, and how far in.
    fn storage(&self, base: ValueId, user: ValueId) -> Option<(Phrase, i64)> {
        match self.program.values[base].op {
            _ if base != user && self.variable_read(base, user).is_some() => None,
            Op::Constant(Constant::Address { symbol: Symbol::Global(global), offset }) => {
                let ty = self.program.globals[global].variable.and_then(|it| self.program.variables[it].ty);
                Some((Phrase::atom(self.global(global)).typed(ty), offset))
            }
            Op::Alloca { .. } | Op::Param { by_value: Some(_), .. } => {
                let variable = self.variable_stored_at(base).map(|variable| self.of_variable(variable));
                Some((variable.unwrap_or_else(|| Phrase::atom(self.in_ir(base))), 0))
            }
            _ => None,
        }
    }

    fn address(&self, value: ValueId, depth: u8) -> Phrase {
        let memory = self.memory_at(value, value, None, depth);
        let is_array = memory.ty.is_some_and(|ty| matches!(self.program.source_types[ty], SourceType::Array { .. }));
        match memory.text.strip_prefix('*') {
            Some(pointer) => Phrase::atom(pointer),
            None if is_array || memory.text.starts_with('"') => memory.typed(None),
            None => Phrase::new(format!("&{}", memory.text), Binding::Prefix),
        }
    }

    /// The lvalue at an address, of `size` bytes if that is known.
    fn memory_at(&self, address: ValueId, user: ValueId, size: Option<u64>, depth: u8) -> Phrase {
        let Address { base, user, bytes, subscripts } = self.decompose(address, user, depth);
        let Some((variable, offset)) = self.storage(base, user) else {
            return self.through_pointer(&self.phrase(base, user, depth), bytes, &subscripts, size);
        };
        let bytes = bytes.wrapping_add(offset);
        match variable.ty.and_then(|ty| member::part_selected(self.program, ty, bytes, &subscripts, size)) {
            Some((path, ty)) => Phrase::atom(variable.text + &path).typed(Some(ty)),
            None if bytes == 0 && subscripts.is_empty() => variable,
            None if bytes == 0 && subscripts.len() == 1 => untyped(&variable, bytes, &subscripts),
            None => untyped(&Phrase::new(format!("&{}", variable.text), Binding::Prefix), bytes, &subscripts),
        }
    }

    fn through_pointer(&self, pointer: &Phrase, bytes: i64, subscripts: &[(String, i64)], size: Option<u64>) -> Phrase {
        let Some(pointee) = self.pointee(pointer.ty) else { return untyped(pointer, bytes, subscripts) };
        let (extent, name) = (member::extent(self.program, pointee), pointer.within(Binding::Postfix));
        let (element, inner_bytes, inner) = match (subscripts.split_first(), extent, size) {
            (Some(((subscript, scale), rest)), ..) if *scale > 0 && extent.unwrap_or(0) <= *scale as u64 => {
                (Some(plus(subscript, bytes.div_euclid(*scale))), bytes.rem_euclid(*scale), rest)
            }
            (None, None, Some(size @ 1..=16)) if bytes != 0 && bytes % size as i64 == 0 => {
                (Some((bytes / size as i64).to_string()), 0, subscripts)
            }
            _ => (None, bytes, subscripts),
        };
        let Some((path, ty)) = member::part_selected(self.program, pointee, inner_bytes, inner, size) else {
            return untyped(pointer, bytes, subscripts);
        };
        let phrase = match (element, path.strip_prefix('.')) {
            (Some(element), _) => Phrase::atom(format!("{name}[{element}]{path}")),
            (None, Some(members)) => Phrase::atom(format!("{name}->{members}")),
            (None, None) if path.is_empty() => untyped(pointer, 0, &[]),
            (None, None) => Phrase::atom(format!("(*{name}){path}")),
        };
        phrase.typed(Some(ty))
    }
}

/// What lies at an address whose type we do not know.
fn untyped(pointer: &Phrase, bytes: i64, subscripts: &[(String, i64)]) -> Phrase {
    let text = match subscripts {
        [] if bytes == 0 => format!("*{}", pointer.within(Binding::Prefix)),
        [(subscript, _)] if bytes == 0 => {
            return Phrase::atom(format!("{}[{subscript}]", pointer.within(Binding::Postfix)));
        }
        _ => {
            let scaled: String =
                subscripts.iter().map(|(subscript, scale)| format!(" + {scale}×({subscript})")).collect();
            let unit = if bytes.unsigned_abs() == 1 && scaled.is_empty() { "" } else { " bytes" };
            format!("*({}{unit})", plus(&(pointer.within(Binding::Sum) + &scaled), bytes))
        }
    };
    Phrase::new(text, Binding::Prefix)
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

fn operator(op: BinaryOp) -> (&'static str, Binding) {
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
