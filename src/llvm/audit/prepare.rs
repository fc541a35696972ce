//! Pins down what LLVM leaves open, so that a run shows values as the analysis reasons about them.
//!
//! Each change picks one of the behaviours that the module allowed. `undef` becomes a filler that the runtime knows,
//! operations wrap rather than yield poison, and stack slots are never shared.

use crate::llvm::edit::{Editor, Slot};
use crate::llvm::view::{Shape, Ty, Value};
use llvm_sys::LLVMValueKind;

/// As in the runtime.
const FILLER: u128 = u128::from_le_bytes([0xa5; 16]);
const LARGEST_FILLED_CONSTANT: u64 = 256;

/// A value of the type that looks like memory which was never written.
pub fn filler(editor: &Editor, ty: Ty) -> Option<Value> {
    editor.view().layout().size(ty).filter(|&size| (1..=LARGEST_FILLED_CONSTANT).contains(&size))?;
    filler_within(editor, ty, 4)
}

fn filler_within(editor: &Editor, ty: Ty, depth: u32) -> Option<Value> {
    let part = |ty| filler_within(editor, ty, depth.checked_sub(1)?);
    match ty.shape() {
        Shape::Int(_) | Shape::F32 | Shape::F64 => Some(editor.number(ty, FILLER)),
        Shape::Pointer { address_space: 0 } => Some(editor.address(FILLER)),
        Shape::Struct { fields } => {
            Some(editor.record(ty, &(0..fields).map(|index| part(ty.field(index))).collect::<Option<Vec<_>>>()?))
        }
        Shape::Array { length: length @ ..=LARGEST_FILLED_CONSTANT } => {
            Some(editor.array(ty.element(), &vec![part(ty.element())?; length as usize]))
        }
        _ => None,
    }
}

/// The same constant, if it is `undef` or a struct with such fields, with the filler in their place.
fn filled(editor: &Editor, operand: Value) -> Option<Value> {
    let whole = |part: Value| editor.is_undefined(part).then(|| filler(editor, part.ty())).flatten();
    if operand.kind() != LLVMValueKind::LLVMConstantStructValueKind {
        return whole(operand);
    }
    let fields: Vec<_> = operand.operands().map(|field| whole(field).unwrap_or(field)).collect();
    Some(editor.record(operand.ty(), &fields))
}

/// Comes after the probes, which read the flags. `instructions` are those that the function had before.
pub fn settle(editor: &Editor, instructions: &[Value]) {
    for &instruction in instructions {
        if instruction.callee_starts_with("llvm.lifetime.") {
            editor.erase(instruction);
            continue;
        }
        editor.drop_poison_flags(instruction);
        if instruction.is_call() && !instruction.callee_starts_with("llvm.") {
            forget_purity(editor, instruction);
        }
        for (index, operand) in (0..).zip(instruction.operands()) {
            if let Some(filled) = filled(editor, operand) {
                editor.set_operand(instruction, index, filled);
            }
        }
    }
}

/// An audited function calls the runtime, so it can no longer be moved or dropped.
pub fn forget_purity(editor: &Editor, function_or_call: Value) {
    for name in ["memory", "speculatable"] {
        editor.remove_attribute(function_or_call, Slot::Function, name);
    }
}
