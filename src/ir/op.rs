//! Instructions and terminators.

use super::{BlockId, Constant, Promises, ValueId, VariableId};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum BinaryOp {
    Add,
    Sub,
    Mul,
    UDiv,
    SDiv,
    URem,
    SRem,
    Shl,
    LShr,
    AShr,
    And,
    Or,
    Xor,
}

/// The kinds of overflow that yield poison (`nsw`, `nuw`).
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Wrap {
    pub no_signed: bool,
    pub no_unsigned: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Predicate {
    Eq,
    Ne,
    Ult,
    Ule,
    Ugt,
    Uge,
    Slt,
    Sle,
    Sgt,
    Sge,
}

impl Predicate {
    /// Holds exactly when this one does not.
    pub fn negated(self) -> Self {
        use Predicate::*;
        match self {
            Eq => Ne,
            Ne => Eq,
            Ult => Uge,
            Ule => Ugt,
            Ugt => Ule,
            Uge => Ult,
            Slt => Sge,
            Sle => Sgt,
            Sgt => Sle,
            Sge => Slt,
        }
    }

    /// The same test with its operands exchanged.
    pub fn swapped(self) -> Self {
        use Predicate::*;
        match self {
            Eq | Ne => self,
            Ult => Ugt,
            Ule => Uge,
            Ugt => Ult,
            Uge => Ule,
            Slt => Sgt,
            Sle => Sge,
            Sgt => Slt,
            Sge => Sle,
        }
    }
}

/// Conversions between scalars. Those of vectors are [`Op::Opaque`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Cast {
    Trunc,
    ZExt,
    SExt,
    PointerToInt,
    IntToPointer,
    /// The same bits under another type.
    Bits,
    SignedToFloat,
    UnsignedToFloat,
    FloatToSigned,
    FloatToUnsigned,
    FloatToFloat,
}

/// Operations on `f32` and `f64` whose result IEEE 754 fixes. With fast-math flags they are [`Op::Opaque`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum FloatOp {
    Add,
    Sub,
    Mul,
    Div,
    /// True for these outcomes, as LLVM numbers them: 1 equal, 2 greater, 4 less, 8 unordered.
    Compare(u8),
}

/// LLVM's pure intrinsics on scalar integers. Their flag arguments, such as "zero is poison", are left out.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Intrinsic {
    SMin,
    SMax,
    UMin,
    UMax,
    Abs,
    CountOnes,
    LeadingZeros,
    TrailingZeros,
    ByteSwap,
    FunnelLeft,
    FunnelRight,
    Saturating {
        op: BinaryOp,
        signed: bool,
    },
    /// Yields an aggregate: the wrapped result at offset 0, and an `i1` at `flag_offset`.
    WithOverflow {
        op: BinaryOp,
        signed: bool,
        flag_offset: u8,
    },
}

/// `value * scale` bytes, the value being sign-extended or truncated to a pointer's width first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Index {
    pub value: ValueId,
    pub scale: i64,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Ordering {
    Plain,
    /// Also an access that is both volatile and atomic.
    Volatile,
    Atomic,
}

#[derive(Debug)]
pub struct Call {
    /// For inline assembly, a [`Constant::Opaque`].
    pub callee: ValueId,
    pub args: Box<[ValueId]>,
    /// The site's and, for a direct call, the callee's.
    pub promises: Promises,
    pub is_assembly: bool,
    /// A bit for each of the first arguments that must have been written, as a piece of a struct need not.
    pub defined_args: u32,
}

#[derive(Debug)]
pub enum Op {
    Constant(Constant),
    /// `by_value` is the size of a `byval` parameter, which points to a private copy of what its argument points to.
    Param {
        by_value: Option<u64>,
        variable: Option<VariableId>,
    },
    /// One entry for each distinct predecessor. `variable` is the promoted variable that it merges.
    Phi {
        incoming: Box<[(BlockId, ValueId)]>,
        variable: Option<VariableId>,
    },
    /// On scalar integers.
    Binary {
        op: BinaryOp,
        wrap: Wrap,
        lhs: ValueId,
        rhs: ValueId,
    },
    /// On scalar integers or pointers.
    Compare {
        predicate: Predicate,
        lhs: ValueId,
        rhs: ValueId,
    },
    Float {
        op: FloatOp,
        lhs: ValueId,
        rhs: ValueId,
    },
    Cast {
        cast: Cast,
        value: ValueId,
    },
    /// With a scalar condition.
    Select {
        condition: ValueId,
        if_true: ValueId,
        if_false: ValueId,
    },
    Freeze(ValueId),
    /// The same value: `llvm.expect`, `llvm.threadlocal.address` and their like.
    Copy(ValueId),
    Intrinsic {
        intrinsic: Intrinsic,
        args: Box<[ValueId]>,
    },
    /// `getelementptr` on one pointer. `inbounds` is recorded to tell that it cannot wrap to or from null.
    Offset {
        base: ValueId,
        bytes: i64,
        indices: Box<[Index]>,
        inbounds: bool,
    },
    /// The part of an aggregate or vector that starts at a byte offset.
    Extract {
        aggregate: ValueId,
        offset: u32,
    },
    Insert {
        aggregate: ValueId,
        value: ValueId,
        offset: u32,
    },
    /// A stack object of `size` bytes, times `count` (unsigned) if there is one.
    Alloca {
        size: u64,
        count: Option<ValueId>,
        variable: Option<VariableId>,
    },
    Load {
        address: ValueId,
        ordering: Ordering,
    },
    Store {
        address: ValueId,
        value: ValueId,
        ordering: Ordering,
    },
    /// `atomicrmw` and `cmpxchg`. It writes something computed from `value` and the old contents, which it yields
    /// (at offset 0 of an aggregate, for `cmpxchg`). If `exchanges`, what it writes is `value` itself or nothing.
    AtomicUpdate {
        address: ValueId,
        value: ValueId,
        exchanges: bool,
    },
    Fence,
    /// Intrinsics that touch memory or control are calls to their declarations.
    Call(Call),
    /// The `va_arg` instruction: advances the list at `list` and yields its next argument.
    NextArgument {
        list: ValueId,
    },
    /// `landingpad` and the funclet pads: values that come from the unwinder.
    Caught,
    /// Where promotion erased a load of `variable`, which found `value`. It has the load's type and no users.
    Read {
        variable: VariableId,
        value: ValueId,
        /// Whether the load had users, which that of `(void)x` has not.
        is_used: bool,
    },
    /// Where promotion erased a store of `value` to `variable`. It has the value's type and no users.
    Write {
        variable: VariableId,
        value: ValueId,
    },
    /// Where the input's debug information says that `variable` now equals `value`. Typed and unused as `Write`.
    Bind {
        variable: VariableId,
        value: ValueId,
    },
    /// Touches no memory, and yields something unknown that may be computed from its operands.
    Opaque(Box<[ValueId]>),
    /// May do whatever a call to outside code with these arguments may.
    Unknown(Box<[ValueId]>),
}

impl Op {
    /// Visits the values that this one is computed from. A constant has none.
    pub fn for_each_operand(&self, mut visit: impl FnMut(ValueId)) {
        match self {
            Op::Constant(_) | Op::Param { .. } | Op::Fence | Op::Caught => {}
            Op::Phi { incoming, .. } => incoming.iter().for_each(|&(_, value)| visit(value)),
            Op::Binary { lhs, rhs, .. }
            | Op::Compare { lhs, rhs, .. }
            | Op::Float { lhs, rhs, .. }
            | Op::Insert { aggregate: lhs, value: rhs, .. }
            | Op::Store { address: lhs, value: rhs, .. }
            | Op::AtomicUpdate { address: lhs, value: rhs, .. } => [*lhs, *rhs].into_iter().for_each(visit),
            Op::Cast { value, .. }
            | Op::Freeze(value)
            | Op::Copy(value)
            | Op::Extract { aggregate: value, .. }
            | Op::Load { address: value, .. }
            | Op::NextArgument { list: value }
            | Op::Read { value, .. }
            | Op::Write { value, .. }
            | Op::Bind { value, .. } => visit(*value),
            Op::Select { condition, if_true, if_false } => {
                [*condition, *if_true, *if_false].into_iter().for_each(visit)
            }
            Op::Offset { base, indices, .. } => {
                visit(*base);
                indices.iter().for_each(|index| visit(index.value));
            }
            Op::Alloca { count, .. } => count.iter().copied().for_each(visit),
            Op::Call(call) => {
                visit(call.callee);
                call.args.iter().copied().for_each(visit);
            }
            Op::Intrinsic { args, .. } | Op::Opaque(args) | Op::Unknown(args) => args.iter().copied().for_each(visit),
        }
    }
}

#[derive(Debug)]
pub enum Terminator {
    Jump(BlockId),
    Branch {
        condition: ValueId,
        if_true: BlockId,
        if_false: BlockId,
    },
    /// On a [`super::Type::Int`]. Case values are zero-extended and distinct.
    Switch {
        value: ValueId,
        cases: Box<[(u128, BlockId)]>,
        default: BlockId,
    },
    /// Follows the block's last instruction, a call.
    Invoke {
        normal: BlockId,
        unwind: BlockId,
    },
    /// To any of these, for reasons that we do not model: `indirectbr`, `callbr`, funclet edges.
    Any(Box<[BlockId]>),
    Return(Option<ValueId>),
    /// Goes on unwinding into the caller.
    Resume(Option<ValueId>),
    Unreachable,
}

impl Terminator {
    /// Visits each edge's target, so a block may come up more than once.
    pub fn for_each_successor(&self, mut visit: impl FnMut(BlockId)) {
        match self {
            Terminator::Jump(target) => visit(*target),
            Terminator::Branch { if_true: first, if_false: second, .. }
            | Terminator::Invoke { normal: first, unwind: second } => [*first, *second].into_iter().for_each(visit),
            Terminator::Switch { cases, default, .. } => {
                cases.iter().for_each(|&(_, target)| visit(target));
                visit(*default);
            }
            Terminator::Any(targets) => targets.iter().copied().for_each(visit),
            Terminator::Return(_) | Terminator::Resume(_) | Terminator::Unreachable => {}
        }
    }

    pub fn operand(&self) -> Option<ValueId> {
        match self {
            Terminator::Branch { condition: value, .. } | Terminator::Switch { value, .. } => Some(*value),
            Terminator::Return(value) | Terminator::Resume(value) => *value,
            _ => None,
        }
    }
}
