//! A shadow for each value, which says at run time whether it is poison or was computed from something unwritten.
//!
//! Such a value is outside the promise, and so is whatever is computed from it. The runtime starts a taint where a
//! value looks unwritten and its leaf allows that; the code here starts one at an overflow.

use crate::ir::{BinaryOp, Intrinsic, Op, Wrap};
use crate::llvm::edit::Editor;
use crate::llvm::view::{Block, Shape, Value};
use llvm_sys::LLVMIntPredicate::{LLVMIntEQ, LLVMIntNE, LLVMIntUGE};
use llvm_sys::LLVMOpcode::{LLVMAShr, LLVMAnd, LLVMLShr, LLVMOr, LLVMShl};
use rustc_hash::FxHashMap;

/// The bit of the runtime's `TAINT_POISON`.
const POISON_BIT: u128 = 1;

pub struct Taints<'e> {
    editor: &'e Editor,
    /// Without an entry, a value is never tainted.
    shadows: FxHashMap<Value, Value>,
    /// Each phi with its shadow, whose operands are added last.
    phis: Vec<(Value, Value)>,
}

impl<'e> Taints<'e> {
    pub fn new(editor: &'e Editor) -> Self {
        Self { editor, shadows: FxHashMap::default(), phis: Vec::new() }
    }

    pub fn of(&self, value: Value) -> Option<Value> {
        self.shadows.get(&value).copied()
    }

    pub fn set(&mut self, value: Value, taint: Option<Value>) {
        self.shadows.extend(taint.map(|taint| (value, taint)));
    }

    pub fn shadow_phi(&mut self, phi: Value, block: Block) {
        self.editor.place_at_start(block);
        let shadow = self.editor.phi(self.editor.int_type(32));
        self.phis.push((phi, shadow));
        self.shadows.insert(phi, shadow);
    }

    pub fn connect_phis(self) {
        let clean = self.editor.zero(self.editor.int_type(32));
        for &(phi, shadow) in &self.phis {
            for (index, operand) in (0..).zip(phi.operands()) {
                let from = phi.incoming_block(index);
                // The shadow of an `invoke` is made after its edge.
                let taint = self.of(operand).filter(|_| operand != from.terminator());
                self.editor.add_incoming(shadow, taint.unwrap_or(clean), from);
            }
        }
    }

    /// Computes an instruction's taint from its operands, just after it.
    pub fn inherited(&self, instruction: Value, op: &Op) -> Option<Value> {
        let poison = match op {
            Op::Binary { op, wrap, .. } => self.overflows(instruction, *op, *wrap),
            Op::Intrinsic { intrinsic: Intrinsic::LeadingZeros | Intrinsic::TrailingZeros, .. } => {
                let (operand, zero_is_poison) = (instruction.operand(0), instruction.operand(1));
                let is_zero = self.editor.compare(LLVMIntEQ, operand, self.editor.zero(operand.ty()));
                Some(self.editor.binary(LLVMAnd, is_zero, zero_is_poison))
            }
            Op::Load { .. } | Op::Read { .. } | Op::Call(_) | Op::Freeze(_) | Op::Alloca { .. } => return None,
            _ => None,
        };
        let word = self.editor.int_type(32);
        let poison = poison
            .map(|is| self.editor.binary(LLVMShl, self.editor.to_bits(is, 32), self.editor.number(word, POISON_BIT)));
        self.any(instruction.operands().filter_map(|operand| self.of(operand)).chain(poison))
    }

    fn any(&self, flags: impl Iterator<Item = Value>) -> Option<Value> {
        flags.reduce(|a, b| self.editor.binary(LLVMOr, a, b))
    }

    fn overflows(&self, result: Value, op: BinaryOp, wrap: Wrap) -> Option<Value> {
        let (editor, lhs, rhs) = (self.editor, result.operand(0), result.operand(1));
        let Shape::Int(bits) = result.ty().shape() else { return None };
        let signs =
            [(wrap.no_signed, 's', LLVMAShr), (wrap.no_unsigned, 'u', LLVMLShr)].into_iter().filter(|sign| sign.0);
        let name = match op {
            BinaryOp::Add => "add",
            BinaryOp::Sub => "sub",
            BinaryOp::Mul => "mul",
            BinaryOp::Shl | BinaryOp::LShr | BinaryOp::AShr => {
                let is_short = rhs.as_signed().is_some_and(|amount| (0..bits.into()).contains(&amount));
                let too_far =
                    (!is_short).then(|| editor.compare(LLVMIntUGE, rhs, editor.number(rhs.ty(), bits.into())));
                let loses_bits =
                    signs.map(|(_, _, back)| editor.compare(LLVMIntNE, editor.binary(back, result, rhs), lhs));
                return self.any(loses_bits.chain(too_far));
            }
            _ => return None,
        };
        self.any(signs.map(|(_, sign, _)| {
            let checked = editor.intrinsic(&format!("llvm.{sign}{name}.with.overflow"), result.ty());
            editor.extract(editor.call(checked, &[lhs, rhs]), 1)
        }))
    }
}
