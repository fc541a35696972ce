//! What the changes to a module start from: the analysis's results, and the parts of the module that they speak of.

use super::Origins;
use super::view::{Block, Value};
use crate::check::Finding;
use crate::ir::{BlockId, FuncId, Program, Symbol, ValueId};
use crate::models::Models;
use crate::pointer::Pointers;
use crate::solve::Solution;

#[derive(Clone, Copy)]
pub struct Results<'a> {
    pub program: &'a Program,
    pub models: &'a Models,
    pub pointers: &'a Pointers,
    pub solution: &'a Solution,
    pub findings: &'a [Finding],
}

/// [`Origins`] as handles. Whoever makes one vouches that their module is live.
#[derive(Clone, Copy)]
pub(super) struct Originals<'o>(pub &'o Origins);

impl Originals<'_> {
    pub fn value(self, value: ValueId) -> Option<Value> {
        self.0.value(value).map(Value)
    }

    pub fn slot(self, phi: ValueId) -> Option<Value> {
        self.0.slot(phi).map(Value)
    }

    pub fn block(self, block: BlockId) -> Block {
        Block(self.0.block(block))
    }

    pub fn function(self, function: FuncId) -> Value {
        Value(self.0.function(function))
    }

    pub fn symbol(self, symbol: Symbol) -> Value {
        Value(self.0.symbol(symbol))
    }
}
