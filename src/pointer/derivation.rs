//! How pointers move within a function without touching memory: by phis, casts, offsets and arithmetic.

use super::Offsets;
use super::indices::{self, signed_constant};
use crate::ir::{BinaryOp, Cast, Constant, Op, Ordering, Program, Type, ValueId};
use rustc_hash::FxHashMap;
use smallvec::{SmallVec, smallvec};

/// Values, each with what is added to it.
pub type Derivation = SmallVec<[(ValueId, Offsets); 2]>;

/// How many integer instructions are searched for the pointer that an `inttoptr` gives back.
const LONGEST_ROUND_TRIP: usize = 32;
/// A larger constant that is added to an address may be another address.
const LARGEST_TAG: u64 = 1 << 16;

pub(super) struct Derivations {
    /// Of the offset instructions that have indices.
    steps: FxHashMap<ValueId, Offsets>,
}

impl Derivations {
    pub fn new(program: &Program) -> Self {
        Self { steps: indices::steps(program) }
    }

    /// The operands whose targets, shifted, are all that the value's are. `None` for any other kind of value.
    pub fn of(&self, program: &Program, value: ValueId) -> Option<Derivation> {
        let same = |operand| (operand, Offsets::ZERO);
        Some(match program.values[value].op {
            Op::Phi { ref incoming, .. } => incoming.iter().map(|&(_, operand)| same(operand)).collect(),
            Op::Select { if_true, if_false, .. } => smallvec![same(if_true), same(if_false)],
            Op::Copy(value)
            | Op::Freeze(value)
            | Op::Read { value, .. }
            | Op::Write { value, .. }
            | Op::Bind { value, .. }
            | Op::Cast { cast: Cast::Trunc | Cast::ZExt | Cast::SExt | Cast::Bits | Cast::PointerToInt, value } => {
                smallvec![same(value)]
            }
            Op::Cast { cast: Cast::IntToPointer, value }
                if RoundTrip { program, path: Vec::new(), fuel: LONGEST_ROUND_TRIP }.starts_at_pointer(value) =>
            {
                smallvec![same(value)]
            }
            Op::Offset { base, .. } if matches!(program.constant(base), Some(Constant::Null)) => return None,
            Op::Offset { base, bytes, ref indices, .. } => {
                smallvec![(base, if indices.is_empty() { Offsets::exactly(bytes) } else { self.steps[&value] })]
            }
            Op::Binary { op, lhs, rhs, .. } => return arithmetic(program, op, lhs, rhs),
            _ => return None,
        })
    }
}

/// Whether the type has room for a whole address.
pub(super) fn is_wide(program: &Program, ty: Type) -> bool {
    ty == Type::Bytes(0) || program.size_of(ty) >= program.size_of(Type::Pointer)
}

/// A result may be any operand's address, or a piece of it, but for the difference of two addresses.
fn arithmetic(program: &Program, op: BinaryOp, lhs: ValueId, rhs: ValueId) -> Option<Derivation> {
    use BinaryOp::*;
    let is_wide = is_wide(program, program.values[lhs].ty);
    let step = match (op, signed_constant(program, rhs).filter(|_| is_wide).map(i128::from)) {
        (Add, Some(constant)) => Offsets::between(constant, constant, 0),
        (Sub, Some(constant)) => Offsets::between(-constant, -constant, 0),
        (Or, Some(bits @ 0..)) => Offsets::between(0, bits, 1),
        (And, Some(mask @ ..0)) => Offsets::between(mask + 1, 0, 1),
        (Sub, None) if is_address(program, rhs) => return None,
        _ => return Some(smallvec![(lhs, Offsets::ANY), (rhs, Offsets::ANY)]),
    };
    Some(smallvec![(lhs, step)])
}

/// The search from an `inttoptr` back to a pointer.
struct RoundTrip<'a> {
    program: &'a Program,
    path: Vec<ValueId>,
    fuel: usize,
}

impl RoundTrip<'_> {
    /// Whether the integer is on every path a pointer, perhaps tagged, aligned or moved.
    fn starts_at_pointer(&mut self, integer: ValueId) -> bool {
        let program = self.program;
        if self.path.contains(&integer) {
            return true;
        }
        if self.fuel == 0 || !is_wide(program, program.values[integer].ty) {
            return false;
        }
        self.fuel -= 1;
        self.path.push(integer);
        let starts_at_pointer = match program.values[integer].op {
            // Compilers lower atomic pointers to integers.
            Op::Cast { cast: Cast::PointerToInt, .. } | Op::Load { ordering: Ordering::Atomic, .. } => true,
            Op::Constant(Constant::Opaque(ref operands)) => operands.len() == 1,
            Op::Copy(operand) | Op::Freeze(operand) => self.starts_at_pointer(operand),
            Op::Phi { ref incoming, .. } => incoming.iter().all(|&(_, operand)| self.is_pointer_or_null(operand)),
            Op::Select { if_true, if_false, .. } => {
                self.is_pointer_or_null(if_true) && self.is_pointer_or_null(if_false)
            }
            Op::Binary { op: BinaryOp::Sub, lhs, rhs, .. } => {
                !is_address(program, rhs) && self.adjusts(BinaryOp::Sub, lhs, rhs)
            }
            Op::Binary {
                op: op @ (BinaryOp::Add | BinaryOp::And | BinaryOp::Or | BinaryOp::Xor), lhs, rhs, ..
            } => self.adjusts(op, lhs, rhs) || self.adjusts(op, rhs, lhs),
            _ => false,
        };
        self.path.pop();
        starts_at_pointer
    }

    fn is_pointer_or_null(&mut self, integer: ValueId) -> bool {
        matches!(self.program.constant(integer), Some(Constant::Int(0) | Constant::Unwritten))
            || self.starts_at_pointer(integer)
    }

    fn adjusts(&mut self, op: BinaryOp, pointer: ValueId, by: ValueId) -> bool {
        let is_slight = |constant: i64| constant.unsigned_abs() <= LARGEST_TAG && (op != BinaryOp::And || constant < 0);
        signed_constant(self.program, by).is_none_or(is_slight) && self.starts_at_pointer(pointer)
    }
}

/// Whether an integer is plainly an address, so that subtracting it leaves none.
fn is_address(program: &Program, integer: ValueId) -> bool {
    matches!(program.values[integer].op, Op::Cast { cast: Cast::PointerToInt, .. } | Op::Constant(Constant::Opaque(_)))
}
