//! The solver's result: a term for every value and a guard for every block, in each context of each function.

use super::symbols::Symbols;
use crate::cfg::Cfg;
use crate::chi::{Store, Term};
use crate::config::Kind;
use crate::domain::Leaf;
use crate::ir::{BlockId, FuncId, IdRange, ValueId};
use crate::plan::Selection;
use cranelift_entity::{PrimaryMap, entity_impl};

#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct ContextId(u32);
entity_impl!(ContextId, "context");

/// What the solver found at the site of a check.
#[derive(Clone, Copy, Debug)]
pub struct Answer {
    pub site: ValueId,
    pub kind: Kind,
    /// On each path: true if all is well, false if it goes wrong, unknown, or no leaf if the site is not reached.
    pub holds: Term,
    /// The value in question: the pointer, divisor or condition.
    pub subject: Term,
    /// For `bounds`, the bytes accessed. Otherwise unknown.
    pub extent: Term,
    /// For `bounds`, the size of the object. For the lifetime checks, 0 while it lives, and
    /// then one more than the index of the [`ValueId`] of the call that freed it or whose frame held it.
    pub object: Term,
    /// For `leak`, the block at whose end the last pointer is gone.
    pub lost_at: Option<BlockId>,
    /// For `null`, that an earlier access would have gone wrong first.
    pub is_repeat: bool,
}

impl Answer {
    pub(super) fn terms(&self) -> [Term; 4] {
        [self.holds, self.subject, self.extent, self.object]
    }
}

/// The facts about one function. Their symbols are those of its [`Symbols`].
#[derive(Clone, Debug)]
pub struct Frame {
    pub(super) value_ids: IdRange<ValueId>,
    pub(super) block_ids: IdRange<BlockId>,
    pub(super) values: Box<[Term]>,
    pub(super) guards: Box<[Term]>,
    pub(super) operands: Box<[Term]>,
    /// Sorted: the contexts that each call may enter. Empty in a merged frame.
    pub calls: Vec<(ValueId, ContextId)>,
    /// For the sites that are reached. A site may have several of a kind, and that of a leak may be in a callee.
    /// Empty in a merged frame.
    pub answers: Vec<Answer>,
}

impl Frame {
    /// A parameter or instruction of this function, where it is defined and on the paths that reach it there.
    /// [`Term::BOTTOM`] if it is never reached or never completes; unknown for an instruction without a result.
    pub fn value(&self, value: ValueId) -> Term {
        self.values[self.value_ids.position(value)]
    }

    /// The paths on which the block is entered, its own decision included. [`Term::BOTTOM`] if there are none.
    pub fn guard(&self, block: BlockId) -> Term {
        self.guards[self.block_ids.position(block)]
    }

    /// What the block's terminator tests or returns, as known there. [`Term::BOTTOM`] if it is never reached; unknown
    /// if it has no operand.
    pub fn terminator_operand(&self, block: BlockId) -> Term {
        self.operands[self.block_ids.position(block)]
    }

    pub fn terms(&self) -> impl Iterator<Item = Term> {
        let answers = self.answers.iter().flat_map(Answer::terms);
        self.values.iter().chain(&self.guards).chain(&self.operands).copied().chain(answers)
    }
}

/// A function, analysed for one input.
#[derive(Debug)]
pub struct Context {
    pub function: FuncId,
    /// The last step of a shortest call string that leads here; `None` where outside code calls.
    pub caller: Option<(ContextId, ValueId)>,
    /// Its input is the join over all calls of the function. It serves those that got no context of their own.
    pub general: bool,
    pub frame: Frame,
}

/// A function that may be called.
#[derive(Debug)]
pub struct Solved {
    pub cfg: Cfg,
    pub symbols: Symbols,
    /// Never empty. Each call is covered by one of them.
    pub contexts: Vec<ContextId>,
    /// Holds in every call. Child `n` of [`super::Decision::Entry`] is `contexts[n]`.
    pub merged: Frame,
}

/// A budget that ran out, after which the analysis joined.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Budget {
    /// Some calls of the function share its general context.
    Contexts,
    /// Some of its loops were not iterated: what they change is unknown.
    LoopRounds,
    /// It has more memory cells than are followed at once.
    Cells,
    /// The limit of time or memory: it was evaluated in haste.
    Limit,
}

pub struct Solution {
    pub terms: Store<Leaf>,
    pub contexts: PrimaryMap<ContextId, Context>,
    pub(super) functions: PrimaryMap<FuncId, Option<Solved>>,
    /// Sorted.
    pub exhausted: Vec<(FuncId, Budget)>,
    /// How often a function's body was analysed.
    pub evaluations: u64,
    pub selection: Selection,
    pub(super) constants: cranelift_entity::SecondaryMap<ValueId, Option<Term>>,
}

impl Solution {
    /// `None` for a declaration, and for a function that is never called.
    pub fn function(&self, function: FuncId) -> Option<&Solved> {
        self.functions[function].as_ref()
    }

    /// As [`Frame::value`], but also for the constants that the function uses.
    pub fn term(&self, frame: &Frame, value: ValueId) -> Term {
        if frame.value_ids.contains(value) { frame.value(value) } else { self.constants[value].unwrap_or(Term::TOP) }
    }
}
