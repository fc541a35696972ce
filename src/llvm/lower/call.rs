//! Calls, and the intrinsics that are really operations.

use super::function::FunctionLowering;
use crate::ir::{BinaryOp, Call, Intrinsic, Op, Ordering, Promises, Type};
use crate::llvm::shim::Traits;
use crate::llvm::view::{Shape, Value};
use llvm_sys::LLVMOpcode::LLVMCall;
use llvm_sys::LLVMValueKind::LLVMInlineAsmValueKind;

/// The intrinsics that return their first argument.
const COPIES: [&str; 9] = [
    "expect",
    "threadlocal.address",
    "ssa.copy",
    "launder.invariant.group",
    "strip.invariant.group",
    "annotation",
    "ptr.annotation",
    "arithmetic.fence",
    "preserve.union.access.index",
];

/// It loads from a table of virtual functions, though it claims to touch no memory.
const CHECKED_LOAD: &str = "llvm.type.checked.load";

impl FunctionLowering<'_> {
    pub fn call(&mut self, call: Value) -> Op {
        let (callee, traits) = (call.callee(), call.traits());
        if let Some(op) = self.operation(call, traits) {
            return op;
        }
        let is_assembly = callee.kind() == LLVMInlineAsmValueKind;
        if is_assembly {
            self.shared.count_unknown(b"inline assembly");
            self.shared.note_assembly(callee.assembly_text());
        }
        let mut args = self.operands(call.operands().take(call.argument_count() as usize));
        let mut promises = promises(traits);
        promises.reads_nothing &= !call.callee_starts_with(CHECKED_LOAD);
        if traits.copies_arguments {
            // The caller makes the copy, whatever the callee promises.
            promises.reads_nothing = false;
            // A named parameter is a pointer to its copy, and a variadic one the bytes.
            for (arg, index) in args.iter_mut().zip(0..).skip(call.called_type().param_count() as usize) {
                *arg = self.copied.get(&(call, index)).copied().unwrap_or(*arg);
            }
        }
        // Some targets keep functions in an address space of their own.
        let callee = match self.shared.symbols.get(&callee) {
            Some(&symbol) => self.shared.address(symbol, 0),
            None => self.operand(callee),
        };
        Op::Call(Call { callee, args, promises, is_assembly, defined_args: traits.defined_arguments })
    }

    /// The operation that a call of an intrinsic stands for, if it touches neither memory nor control.
    fn operation(&mut self, call: Value, traits: Traits) -> Option<Op> {
        let callee = Some(call.callee()).filter(|callee| callee.is_function() && call.opcode() == LLVMCall)?;
        let name = str::from_utf8(callee.name().strip_prefix(b"llvm.")?).ok()?;
        let arguments = |count| call.operands().take(count);
        if COPIES.iter().any(|stem| is_overload(name, stem))
            && call.argument_count() > 0
            && call.ty() == call.operand(0).ty()
        {
            return Some(Op::Copy(self.operand(call.operand(0))));
        }
        // The code that it writes calls the function, and passes it the last argument.
        if name.starts_with("init.trampoline") {
            self.shared.count_unknown(callee.name());
            return Some(Op::Unknown(self.operands(arguments(call.argument_count() as usize))));
        }
        if !traits.pure || self.type_of(call) == Type::Void || call.callee_starts_with(CHECKED_LOAD) {
            return None;
        }
        Some(match self.integer_intrinsic(name, call) {
            Some((intrinsic, count)) => Op::Intrinsic { intrinsic, args: self.operands(arguments(count)) },
            None => {
                self.shared.count_unknown(callee.name());
                Op::Opaque(self.operands(arguments(call.argument_count() as usize)))
            }
        })
    }

    /// With the number of its arguments that are not flags.
    fn integer_intrinsic(&self, name: &str, call: Value) -> Option<(Intrinsic, usize)> {
        let Type::Int(_) = self.type_of(call.operands().next()?) else { return None };
        let (stem, rest) = name.split_once('.')?;
        Some(match stem {
            "smin" => (Intrinsic::SMin, 2),
            "smax" => (Intrinsic::SMax, 2),
            "umin" => (Intrinsic::UMin, 2),
            "umax" => (Intrinsic::UMax, 2),
            "abs" => (Intrinsic::Abs, 1),
            "ctpop" => (Intrinsic::CountOnes, 1),
            "ctlz" => (Intrinsic::LeadingZeros, 1),
            "cttz" => (Intrinsic::TrailingZeros, 1),
            "bswap" => (Intrinsic::ByteSwap, 1),
            "fshl" => (Intrinsic::FunnelLeft, 3),
            "fshr" => (Intrinsic::FunnelRight, 3),
            _ => (self.arithmetic_intrinsic(stem, rest, call)?, 2),
        })
    }

    fn arithmetic_intrinsic(&self, stem: &str, variant: &str, call: Value) -> Option<Intrinsic> {
        let op = match stem {
            "sadd" | "uadd" => BinaryOp::Add,
            "ssub" | "usub" => BinaryOp::Sub,
            "smul" | "umul" => BinaryOp::Mul,
            _ => return None,
        };
        let signed = stem.starts_with('s');
        if is_overload(variant, "with.overflow") && call.ty().shape() == (Shape::Struct { fields: 2 }) {
            let flag_offset = self.shared.member(call.ty(), 1)?.0.try_into().ok()?;
            return Some(Intrinsic::WithOverflow { op, signed, flag_offset });
        }
        (is_overload(variant, "sat") && op != BinaryOp::Mul).then_some(Intrinsic::Saturating { op, signed })
    }

    /// A variadic function finds the bytes of a `byval` argument in its list, and not the pointer.
    pub fn copied_argument(&mut self, call: Value, index: u32) -> (Op, Type) {
        let address = self.operand(call.operand(index));
        match call.by_value_type(index).and_then(|ty| self.shared.value_size(ty)) {
            Some(size) if self.type_of(call.operand(index)) == Type::Pointer => {
                (Op::Load { address, ordering: Ordering::Plain }, Type::Bytes(size))
            }
            _ => (Op::Unknown([address].into()), Type::Bytes(0)),
        }
    }

    pub fn runtime_effect(&mut self, instruction: Value) -> Op {
        let (what, operands): (&[u8], _) = match instruction.is_call() {
            // Bundles stand between the arguments and the callee.
            true => (b"operand bundle", instruction.argument_count()..instruction.operand_count() - 1),
            false => (instruction.opcode_name(), 0..instruction.operand_count()),
        };
        self.shared.count_unknown(what);
        let operands = operands.map(|index| instruction.operand(index));
        Op::Unknown(self.operands(operands.filter(|operand| operand.ty().shape() != Shape::Void)))
    }
}

/// Whether `name` is `stem`, perhaps with the suffixes that tell its types.
fn is_overload(name: &str, stem: &str) -> bool {
    name.strip_prefix(stem).is_some_and(|suffix| suffix.is_empty() || suffix.starts_with('.'))
}

pub fn promises(traits: Traits) -> Promises {
    let Traits {
        never_returns, never_unwinds, never_calls_back, reads_nothing, writes_nothing, only_arguments, ..
    } = traits;
    Promises { never_returns, never_unwinds, never_calls_back, reads_nothing, writes_nothing, only_arguments }
}
