//! The results of recent operations: a direct-mapped table that may forget.

use super::Term;
use rustc_hash::FxBuildHasher;
use std::hash::BuildHasher;

/// Names a function on terms. Equal keys must mean equal functions, so a key holds all that the function captures.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct OpKey {
    /// Kinds below [`OpKey::FIRST_FREE_KIND`] are the store's own.
    pub kind: u32,
    pub detail: u64,
}

impl OpKey {
    pub const FIRST_FREE_KIND: u32 = 16;
}

/// The store's own operations. Kind 0 marks an empty slot.
#[derive(Clone, Copy)]
pub(super) enum Builtin {
    Join = 1,
    Within,
    Restrict,
    Mask,
    Under,
    Collapse,
    Depth,
    Age,
    AnyChild,
    Prune,
}

impl Builtin {
    pub(super) fn key(self, detail: u64) -> OpKey {
        OpKey { kind: self as u32, detail }
    }
}

#[derive(Clone, Copy)]
struct Slot {
    detail: u64,
    kind: u32,
    operands: [Term; 2],
    result: Term,
}

const EMPTY: Slot = Slot { detail: 0, kind: 0, operands: [Term::BOTTOM; 2], result: Term::BOTTOM };
const FEWEST_SLOTS: usize = 1 << 10;
const MOST_SLOTS: usize = 1 << 17;

pub(super) struct Cache {
    slots: Vec<Slot>,
    pub(super) hits: u64,
    pub(super) misses: u64,
}

impl Default for Cache {
    fn default() -> Self {
        Self { slots: vec![EMPTY; FEWEST_SLOTS], hits: 0, misses: 0 }
    }
}

impl Cache {
    fn index(&self, op: OpKey, a: Term, b: Term) -> usize {
        let operands = u64::from(a.0) << 32 | u64::from(b.0);
        FxBuildHasher.hash_one((op.detail, op.kind, operands)) as usize & (self.slots.len() - 1)
    }

    pub(super) fn get(&mut self, op: OpKey, a: Term, b: Term) -> Option<Term> {
        let slot = &self.slots[self.index(op, a, b)];
        let found = slot.kind == op.kind && slot.detail == op.detail && slot.operands == [a, b];
        self.hits += u64::from(found);
        found.then_some(slot.result)
    }

    /// Returns `result`.
    pub(super) fn put(&mut self, op: OpKey, a: Term, b: Term, result: Term) -> Term {
        self.misses += 1;
        // Small modules should not pay for clearing a large table.
        if self.slots.len() < MOST_SLOTS && self.misses > 2 * self.slots.len() as u64 {
            self.slots = vec![EMPTY; MOST_SLOTS.min(4 * self.slots.len())];
        }
        let index = self.index(op, a, b);
        self.slots[index] = Slot { detail: op.detail, kind: op.kind, operands: [a, b], result };
        result
    }

    pub(super) fn clear(&mut self) {
        self.slots.fill(EMPTY);
    }
}
