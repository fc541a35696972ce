//! The program with its surroundings: what runs when a function is called, and how pointers move within one.

use super::Offsets;
use super::indices::{self, signed_constant};
use crate::ir::{BinaryOp, Call, Cast, Constant, FuncId, Linkage, Op, Ordering, Program, Type, ValueId};
use crate::models::{Model, Models};
use rustc_hash::FxHashMap;
use smallvec::{SmallVec, smallvec};

/// Values, each with what is added to it.
pub type Derivation = SmallVec<[(ValueId, Offsets); 2]>;

/// How many integer instructions are searched for the pointer that an `inttoptr` gives back.
const LONGEST_ROUND_TRIP: usize = 32;
/// A larger constant that is added to an address may be another address.
const LARGEST_TAG: u64 = 1 << 16;

/// What does not change from one level of pointer analysis to the next.
pub(super) struct Setting {
    pub whole_program: bool,
    steps: FxHashMap<ValueId, Offsets>,
}

impl Setting {
    pub fn new(program: &Program, whole_program: bool) -> Self {
        Self { whole_program, steps: indices::steps(program) }
    }

    /// The operands whose targets, shifted, are all that the value's are. `None` for any other kind of value.
    pub fn derivation(&self, program: &Program, value: ValueId) -> Option<Derivation> {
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

/// What a call of a function may run. Several may apply at once.
#[derive(Clone, Copy)]
pub struct Behaviour<'a> {
    pub model: Option<&'a Model>,
    pub runs_body: bool,
    pub runs_outside_code: bool,
}

#[derive(Clone, Copy)]
pub(super) struct World<'a> {
    pub program: &'a Program,
    pub models: &'a Models,
    pub setting: &'a Setting,
}

impl<'a> World<'a> {
    pub fn derivation(self, value: ValueId) -> Option<Derivation> {
        self.setting.derivation(self.program, value)
    }

    pub fn call(self, value: ValueId) -> Option<&'a Call> {
        match &self.program.values[value].op {
            Op::Call(call) => Some(call),
            _ => None,
        }
    }

    pub fn behaviour(self, callee: FuncId, call: &Call) -> Behaviour<'a> {
        let model = self.models.at_call(self.program, callee, call);
        let has_body = self.program.functions[callee].has_body();
        Behaviour {
            model,
            runs_body: has_body && model.is_none_or(Model::is_marker),
            runs_outside_code: model.is_none() && !self.has_final_body(callee),
        }
    }

    /// Whether no other code can stand in for the module's.
    pub fn has_final_body(self, function: FuncId) -> bool {
        let function = &self.program.functions[function];
        function.has_body() && !self.is_replaceable(function.linkage)
    }

    pub fn is_replaceable(self, linkage: Linkage) -> bool {
        linkage == Linkage::Replaceable && !self.setting.whole_program
    }

    /// Whether outside code can name a symbol that the module defines.
    pub fn is_visible(self, linkage: Linkage, pinned: bool) -> bool {
        pinned || (linkage != Linkage::Internal && !self.setting.whole_program)
    }

    /// Whether a call of outside code is known to keep no pointer, and to touch only what its arguments point into.
    pub fn is_confined(self, callee: FuncId, call: &Call) -> bool {
        self.program.functions[callee].name.starts_with("llvm.")
            && (call.promises.only_arguments || call.promises.writes_nothing)
    }
}

/// Which parameters each function's body depends on.
pub(super) struct Signatures(Vec<Option<Box<[bool]>>>);

impl Signatures {
    pub fn new(program: &Program) -> Self {
        Self(vec![None; program.functions.len()])
    }

    /// False if the callee needs a parameter that the call does not pass in any form that the callee could read.
    /// Surplus arguments and unused parameters do no harm on real machines, and programs rely on that.
    pub fn fit(&mut self, program: &Program, call: &Call, callee: FuncId) -> bool {
        let params = program.functions[callee].params;
        let is_float = |ty| matches!(ty, Type::F32 | Type::F64);
        let is_missing = |position: usize| {
            let wanted = program.values[params.nth(position)].ty;
            call.args.get(position).is_none_or(|&argument| match (program.values[argument].ty, wanted) {
                (Type::Bytes(_), _) | (_, Type::Bytes(_)) => false,
                (given, Type::Pointer) if program.constant(argument).is_none() && !is_wide(program, given) => true,
                (given, wanted) => is_float(given) != is_float(wanted),
            })
        };
        let used = &mut self.0[cranelift_entity::EntityRef::index(callee)];
        !(0..params.len()).any(|position| {
            is_missing(position) && used.get_or_insert_with(|| used_parameters(program, callee))[position]
        })
    }
}

fn used_parameters(program: &Program, function: FuncId) -> Box<[bool]> {
    let function = &program.functions[function];
    let mut used = vec![!function.has_body(); function.params.len()];
    let mut mark = |operand| {
        if function.params.contains(operand) {
            used[function.params.position(operand)] = true;
        }
    };
    for op in function.values.iter().map(|value| &program.values[value].op) {
        if !matches!(op, Op::Read { .. } | Op::Write { .. } | Op::Bind { .. }) {
            op.for_each_operand(&mut mark);
        }
    }
    function.blocks.iter().filter_map(|block| program.blocks[block].terminator.operand()).for_each(mark);
    used.into()
}
