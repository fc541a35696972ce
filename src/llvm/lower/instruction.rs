//! The meaning of each instruction and terminator, but for calls.

use super::function::FunctionLowering;
use crate::ir::{BinaryOp, Cast, FloatOp, Index, Op, Ordering, Predicate, Terminator, Type, Wrap};
use crate::llvm::view::Value;
use llvm_sys::LLVMIntPredicate::*;
use llvm_sys::LLVMOpcode::{self, *};

impl FunctionLowering<'_> {
    pub fn instruction(&mut self, instruction: Value) -> Op {
        self.exact(instruction).unwrap_or_else(|| {
            self.shared.count_unknown(instruction.opcode_name());
            let operands = self.operands(instruction.operands());
            match instruction.opcode() {
                LLVMLoad | LLVMStore | LLVMAtomicRMW | LLVMAtomicCmpXchg | LLVMVAArg => Op::Unknown(operands),
                _ => Op::Opaque(operands),
            }
        })
    }

    fn exact(&mut self, instruction: Value) -> Option<Op> {
        let opcode = instruction.opcode();
        let operand = |this: &mut Self, index| this.operand(instruction.operand(index));
        Some(match opcode {
            LLVMCall | LLVMInvoke | LLVMCallBr => self.call(instruction),
            LLVMLoad | LLVMStore | LLVMAtomicRMW | LLVMAtomicCmpXchg | LLVMVAArg => self.access(instruction)?,
            LLVMGetElementPtr => self.element_address(instruction)?,
            LLVMAlloca => self.alloca(instruction)?,
            LLVMPHI => self.phi(instruction),
            LLVMICmp => self.comparison(instruction)?,
            LLVMFAdd | LLVMFSub | LLVMFMul | LLVMFDiv | LLVMFCmp => self.float(instruction)?,
            LLVMExtractValue | LLVMInsertValue | LLVMExtractElement | LLVMInsertElement => self.part(instruction)?,
            LLVMSelect
                if self.type_of(instruction.operand(0)) == Type::Int(1) && !instruction.has_fast_math_flags() =>
            {
                Op::Select { condition: operand(self, 0), if_true: operand(self, 1), if_false: operand(self, 2) }
            }
            LLVMFreeze => Op::Freeze(operand(self, 0)),
            LLVMFence => Op::Fence,
            LLVMLandingPad | LLVMCatchPad | LLVMCleanupPad => Op::Caught,
            _ => match binary_op(opcode) {
                Some(op) => self.binary(op, instruction)?,
                None => self.cast(instruction)?,
            },
        })
    }

    fn binary(&mut self, op: BinaryOp, instruction: Value) -> Option<Op> {
        let Type::Int(_) = self.type_of(instruction) else { return None };
        let wrap = match op {
            BinaryOp::Add | BinaryOp::Sub | BinaryOp::Mul | BinaryOp::Shl => {
                Wrap { no_signed: instruction.no_signed_wrap(), no_unsigned: instruction.no_unsigned_wrap() }
            }
            _ => Wrap::default(),
        };
        let (lhs, rhs) = (self.operand(instruction.operand(0)), self.operand(instruction.operand(1)));
        Some(Op::Binary { op, wrap, lhs, rhs })
    }

    fn comparison(&mut self, instruction: Value) -> Option<Op> {
        let (Type::Int(_) | Type::Pointer) = self.type_of(instruction.operand(0)) else { return None };
        let predicate = match instruction.int_predicate() {
            LLVMIntEQ => Predicate::Eq,
            LLVMIntNE => Predicate::Ne,
            LLVMIntULT => Predicate::Ult,
            LLVMIntULE => Predicate::Ule,
            LLVMIntUGT => Predicate::Ugt,
            LLVMIntUGE => Predicate::Uge,
            LLVMIntSLT => Predicate::Slt,
            LLVMIntSLE => Predicate::Sle,
            LLVMIntSGT => Predicate::Sgt,
            LLVMIntSGE => Predicate::Sge,
        };
        let (lhs, rhs) = (self.operand(instruction.operand(0)), self.operand(instruction.operand(1)));
        Some(Op::Compare { predicate, lhs, rhs })
    }

    fn follows_ieee(&self, instruction: Value) -> bool {
        self.exact_floats && !instruction.has_fast_math_flags()
    }

    fn float(&mut self, instruction: Value) -> Option<Op> {
        let (Type::F32 | Type::F64) = self.type_of(instruction.operand(0)) else { return None };
        let op = match instruction.opcode() {
            _ if !self.follows_ieee(instruction) => return None,
            LLVMFAdd => FloatOp::Add,
            LLVMFSub => FloatOp::Sub,
            LLVMFMul => FloatOp::Mul,
            LLVMFDiv => FloatOp::Div,
            _ => FloatOp::Compare(instruction.float_predicate() as u8),
        };
        Some(Op::Float { op, lhs: self.operand(instruction.operand(0)), rhs: self.operand(instruction.operand(1)) })
    }

    fn cast(&mut self, instruction: Value) -> Option<Op> {
        let cast = match instruction.opcode() {
            LLVMTrunc => Cast::Trunc,
            LLVMZExt => Cast::ZExt,
            LLVMSExt => Cast::SExt,
            LLVMPtrToInt | LLVMPtrToAddr => Cast::PointerToInt,
            LLVMIntToPtr => Cast::IntToPointer,
            LLVMBitCast => Cast::Bits,
            _ if !self.follows_ieee(instruction) => return None,
            LLVMSIToFP => Cast::SignedToFloat,
            LLVMUIToFP => Cast::UnsignedToFloat,
            LLVMFPToSI => Cast::FloatToSigned,
            LLVMFPToUI => Cast::FloatToUnsigned,
            LLVMFPTrunc | LLVMFPExt => Cast::FloatToFloat,
            _ => return None,
        };
        let value = self.operand(instruction.operand(0));
        match (self.type_of(instruction.operand(0)), self.type_of(instruction)) {
            _ if cast == Cast::Bits && instruction.operand(0).ty() == instruction.ty() => Some(Op::Copy(value)),
            (Type::Bytes(_), _) | (_, Type::Bytes(_)) => None,
            _ => Some(Op::Cast { cast, value }),
        }
    }

    fn phi(&mut self, phi: Value) -> Op {
        let edge = |(value, index)| (self.block(phi.incoming_block(index)), self.operand(value));
        let mut incoming: Vec<_> = phi.operands().zip(0..).map(edge).collect();
        incoming.sort_by_key(|&(from, _)| from);
        incoming.dedup_by_key(|&mut (from, _)| from);
        Op::Phi { incoming: incoming.into(), variable: None }
    }

    fn alloca(&mut self, alloca: Value) -> Option<Op> {
        let Type::Pointer = self.type_of(alloca) else { return None };
        let count = alloca.operand(0);
        let known_count = count.as_signed().filter(|_| matches!(self.type_of(count), Type::Int(..=64)));
        let stride = self.shared.layout.stride(alloca.allocated_type());
        let total = known_count.and_then(|count| stride?.checked_mul(count.try_into().ok()?));
        let (size, count) = match (total, stride, self.type_of(count)) {
            (Some(total), ..) => (total, None),
            (None, Some(stride), Type::Int(_)) => (stride, Some(self.operand(count))),
            _ => (1, Some(self.shared.unknown(Type::Int(self.shared.program.pointer_bits)))),
        };
        Some(Op::Alloca { size, count, variable: self.variable_at(alloca) })
    }

    /// `None` in another address space, and for a value of no fixed size.
    fn access(&mut self, access: Value) -> Option<Op> {
        let (address, moved) = match access.opcode() {
            LLVMStore => (access.operand(1), access.operand(0)),
            LLVMAtomicRMW => (access.operand(0), access.operand(1)),
            LLVMAtomicCmpXchg => (access.operand(0), access.operand(2)),
            _ => (access.operand(0), access),
        };
        if self.type_of(address) != Type::Pointer || self.shared.value_size(moved.ty()).is_none() {
            return None;
        }
        let (address, value) = (self.operand(address), self.operand(moved));
        let ordering = || match (access.is_volatile(), access.is_atomic()) {
            (true, _) => Ordering::Volatile,
            (false, true) => Ordering::Atomic,
            (false, false) => Ordering::Plain,
        };
        Some(match access.opcode() {
            LLVMLoad => Op::Load { address, ordering: ordering() },
            LLVMStore => Op::Store { address, value, ordering: ordering() },
            LLVMVAArg => Op::NextArgument { list: address },
            opcode => Op::AtomicUpdate { address, value, exchanges: opcode != LLVMAtomicRMW || access.is_exchange() },
        })
    }

    fn element_address(&mut self, gep: Value) -> Option<Op> {
        let Type::Pointer = self.type_of(gep) else { return None };
        let mut variable = Vec::new();
        let bytes = self.shared.offset(gep, |index, scale| variable.push((index, scale)))?;
        let index = |(index, scale)| match self.type_of(index) {
            Type::Int(_) => Some(Index { value: self.operand(index), scale: self.shared.wrap_offset(scale) }),
            _ => None,
        };
        let indices = variable.into_iter().filter(|&(_, scale)| scale != 0).map(index).collect::<Option<_>>()?;
        Some(Op::Offset { base: self.operand(gep.operand(0)), bytes, indices, inbounds: gep.is_inbounds() })
    }

    /// Takes a member out of an aggregate or a vector, or puts one in.
    fn part(&mut self, instruction: Value) -> Option<Op> {
        let whole = instruction.operand(0);
        self.shared.value_size(whole.ty())?;
        let step = |(offset, ty), index| self.shared.member(ty, index).map(|(start, member)| (offset + start, member));
        let (offset, _) = match instruction.opcode() {
            LLVMExtractValue | LLVMInsertValue => {
                instruction.indices().iter().map(|&index| u64::from(index)).try_fold((0, whole.ty()), step)?
            }
            _ => step((0, whole.ty()), instruction.operands().next_back()?.as_signed()?.try_into().ok()?)?,
        };
        let (aggregate, offset) = (self.operand(whole), offset as u32);
        Some(match instruction.opcode() {
            LLVMExtractValue | LLVMExtractElement => Op::Extract { aggregate, offset },
            _ => Op::Insert { aggregate, value: self.operand(instruction.operand(1)), offset },
        })
    }

    pub fn terminator(&mut self, terminator: Value) -> Terminator {
        let target = |this: &Self, index| this.block(terminator.successor(index));
        match (terminator.opcode(), terminator.successor_count()) {
            (LLVMRet, _) => Terminator::Return(terminator.operands().next().map(|value| self.operand(value))),
            (LLVMResume, _) => Terminator::Resume(Some(self.operand(terminator.operand(0)))),
            (LLVMCleanupRet, 0) => Terminator::Resume(None),
            (_, 0) => Terminator::Unreachable,
            (LLVMBr | LLVMCatchRet | LLVMCleanupRet, 1) => Terminator::Jump(target(self, 0)),
            (LLVMBr, _) => {
                let condition = self.operand(terminator.operand(0));
                Terminator::Branch { condition, if_true: target(self, 0), if_false: target(self, 1) }
            }
            (LLVMInvoke, _) => Terminator::Invoke { normal: target(self, 0), unwind: target(self, 1) },
            (LLVMSwitch, count) if matches!(self.type_of(terminator.operand(0)), Type::Int(_)) => {
                let case = |index| (terminator.switch_case(index - 1).scalar_bits(), target(self, index));
                let cases = (1..count).map(case).collect();
                Terminator::Switch { value: self.operand(terminator.operand(0)), cases, default: target(self, 0) }
            }
            _ => {
                self.shared.count_unknown(terminator.opcode_name());
                Terminator::Any(terminator.successors().map(|block| self.block(block)).collect())
            }
        }
    }
}

fn binary_op(opcode: LLVMOpcode) -> Option<BinaryOp> {
    Some(match opcode {
        LLVMAdd => BinaryOp::Add,
        LLVMSub => BinaryOp::Sub,
        LLVMMul => BinaryOp::Mul,
        LLVMUDiv => BinaryOp::UDiv,
        LLVMSDiv => BinaryOp::SDiv,
        LLVMURem => BinaryOp::URem,
        LLVMSRem => BinaryOp::SRem,
        LLVMShl => BinaryOp::Shl,
        LLVMLShr => BinaryOp::LShr,
        LLVMAShr => BinaryOp::AShr,
        LLVMAnd => BinaryOp::And,
        LLVMOr => BinaryOp::Or,
        LLVMXor => BinaryOp::Xor,
        _ => return None,
    })
}
