//! Every place where a program uses a value.

use super::{Constant, Op, Piece, Program, ValueId};

/// Calling an address or loading from it does not hand it on.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Use {
    Called,
    LoadedFrom,
    Other,
}

impl Program {
    /// Visits the operands of instructions and terminators, and the parts of constants and initialisers.
    pub fn for_each_use(&self, mut visit: impl FnMut(ValueId, Use)) {
        let mut tables: Vec<_> = self.globals.values().filter_map(|global| global.initializer.as_ref()).collect();
        for value in self.values.values() {
            match &value.op {
                Op::Call(call) => {
                    visit(call.callee, Use::Called);
                    call.args.iter().for_each(|&it| visit(it, Use::Other));
                }
                Op::Load { address, .. } => visit(*address, Use::LoadedFrom),
                Op::Constant(Constant::Opaque(operands)) => operands.iter().for_each(|&it| visit(it, Use::Other)),
                Op::Constant(Constant::Aggregate(contents)) => tables.push(contents),
                op => op.for_each_operand(|it| visit(it, Use::Other)),
            }
        }
        self.blocks.values().filter_map(|block| block.terminator.operand()).for_each(|it| visit(it, Use::Other));
        for (_, piece) in tables.into_iter().flat_map(|contents| &contents.pieces) {
            if let &Piece::Value(value) = piece {
                visit(value, Use::Other);
            }
        }
    }
}
