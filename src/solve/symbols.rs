//! The χ-symbols of one function: which run-time decision each names, and how it ages.
//!
//! Symbols follow the order of the blocks, so later decisions are greater. A loop's symbols are consecutive: first
//! those of its earlier rounds, oldest first, then those of the current round, with its inner loops' among them.

use crate::cfg::{Cfg, LoopId};
use crate::chi::Symbol;
use crate::ir::{BlockId, Function, Op, Program, ValueId};
use cranelift_entity::SecondaryMap;

/// The children of a [`Decision::Outcome`]. Where a call has fewer outcomes, the last repeats.
pub const OUTCOMES: usize = 4;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Decision {
    /// By which of [`Cfg::predecessors`] the block was entered.
    Join(BlockId),
    /// Which operand a `select` took: child 0 if its condition held.
    Select(ValueId),
    /// In which of [`OUTCOMES`] ways a call ended. The ways have no names: the claim is that one of them fits all
    /// facts about that call. For an allocation, the first is success and the others are failure.
    Outcome(ValueId),
    /// In which of its contexts the function was entered. Only in the merged frame.
    Entry,
}

/// What a symbol stands for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Meaning {
    pub decision: Decision,
    /// How many rounds of the decision's innermost loop ago. After the loop, its last round counts as age 0.
    pub age: u8,
}

#[derive(Debug)]
struct Entry {
    meaning: Meaning,
    /// The loop whose rounds age it, and its name one round later, unless it is joined away then.
    older: Option<(LoopId, Symbol)>,
}

#[derive(Debug)]
pub struct Symbols {
    entries: Vec<Entry>,
    /// By position in the function's blocks, then in its values. `u32::MAX` for none.
    current: Vec<u32>,
    first_of_loop: SecondaryMap<LoopId, u32>,
}

impl Symbols {
    pub(super) fn new(program: &Program, function: &Function, cfg: &Cfg, rounds: u8) -> Self {
        let current = vec![u32::MAX; function.blocks.len() + function.values.len()];
        let mut symbols = Self { entries: Vec::new(), current, first_of_loop: SecondaryMap::new() };
        let mut own: SecondaryMap<LoopId, Vec<Decision>> = SecondaryMap::new();
        for &block in cfg.order().iter().filter(|_| rounds > 1) {
            if let Some(innermost) = cfg.innermost_loop(block) {
                // An outcome means what the last analysis of its call made it mean, so it cannot outlive its round.
                own[innermost].extend(decisions(program, cfg, block).filter(|it| !matches!(it, Decision::Outcome(_))));
            }
        }
        // The symbol of age 1 that the loop's next decision takes.
        let mut next_older: SecondaryMap<LoopId, u32> = SecondaryMap::new();
        for &block in cfg.order() {
            if let Some(headed) = cfg.loop_headed_by(block) {
                symbols.add_earlier_rounds(headed, &own[headed], rounds);
                next_older[headed] = (symbols.entries.len() - own[headed].len()) as u32;
            }
            for decision in decisions(program, cfg, block) {
                let remembered = rounds > 1 && !matches!(decision, Decision::Outcome(_));
                let older = cfg.innermost_loop(block).filter(|_| remembered).map(|innermost| {
                    next_older[innermost] += 1;
                    (innermost, Symbol(next_older[innermost] - 1))
                });
                symbols.current[slot(function, decision)] = symbols.entries.len() as u32;
                symbols.entries.push(Entry { meaning: Meaning { decision, age: 0 }, older });
            }
        }
        symbols.entries.push(Entry { meaning: Meaning { decision: Decision::Entry, age: 0 }, older: None });
        symbols
    }

    fn add_earlier_rounds(&mut self, of_loop: LoopId, decisions: &[Decision], rounds: u8) {
        self.first_of_loop[of_loop] = self.entries.len() as u32;
        for age in (1..rounds).rev() {
            for &decision in decisions {
                let older =
                    (age + 1 < rounds).then(|| (of_loop, Symbol((self.entries.len() - decisions.len()) as u32)));
                self.entries.push(Entry { meaning: Meaning { decision, age }, older });
            }
        }
    }

    pub fn meaning(&self, symbol: Symbol) -> Meaning {
        self.entries[symbol.0 as usize].meaning
    }

    /// The symbol of a decision in the current round.
    pub fn current(&self, function: &Function, decision: Decision) -> Option<Symbol> {
        let index = match decision {
            Decision::Entry => self.entries.len() as u32 - 1,
            _ => self.current[slot(function, decision)],
        };
        (index != u32::MAX).then_some(Symbol(index))
    }

    /// Smaller symbols were decided before the loop began.
    pub(super) fn first_of(&self, of_loop: LoopId) -> Symbol {
        Symbol(self.first_of_loop[of_loop])
    }

    /// What a symbol from [`Self::first_of`] upwards becomes over a back edge of the loop.
    pub(super) fn older(&self, symbol: Symbol, of_loop: LoopId) -> Option<Symbol> {
        self.entries[symbol.0 as usize].older.filter(|&(owner, _)| owner == of_loop).map(|(_, older)| older)
    }
}

fn slot(function: &Function, decision: Decision) -> usize {
    match decision {
        Decision::Join(block) => function.blocks.position(block),
        Decision::Select(value) | Decision::Outcome(value) => function.blocks.len() + function.values.position(value),
        Decision::Entry => unreachable!("the entry's symbol is the last"),
    }
}

fn decisions(program: &Program, cfg: &Cfg, block: BlockId) -> impl Iterator<Item = Decision> {
    let of_instruction = |value| match program.values[value].op {
        Op::Select { .. } => Some(Decision::Select(value)),
        Op::Call(_) => Some(Decision::Outcome(value)),
        _ => None,
    };
    let join = cfg.is_join(block).then_some(Decision::Join(block));
    join.into_iter().chain(program.blocks[block].instructions.iter().filter_map(of_instruction))
}
