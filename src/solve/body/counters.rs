//! Hints for widening: which phis count, and the constants at which their loops are likely to stop.

use crate::domain::Int;
use crate::ir::{BinaryOp, Constant, Function, Op, Program, Type, ValueId};
use rustc_hash::{FxHashMap, FxHashSet};

/// Each threshold may cost a round, so there are few.
const MOST_THRESHOLDS: usize = 12;

#[derive(Default)]
pub struct Counters {
    stepped: FxHashSet<ValueId>,
    compared: FxHashMap<ValueId, Vec<i128>>,
    /// Those of the whole function, for what is kept in memory.
    pub all_thresholds: Vec<i128>,
    /// Constant addresses, each with a constant that what it holds is compared with.
    pub of_globals: Vec<(ValueId, i128)>,
}

impl Counters {
    pub fn find(program: &Program, function: &Function, leader: impl Fn(ValueId) -> ValueId) -> Self {
        let mut counters = Self::default();
        let origin = |value| origin(program, &leader, value);
        for value in function.values.iter() {
            match &program.values[value].op {
                Op::Phi { incoming, .. } if incoming.iter().any(|&(_, it)| it != value && origin(it) == value) => {
                    counters.stepped.insert(value);
                }
                &Op::Compare { lhs, rhs, .. } => {
                    for (tested, bound) in [(lhs, rhs), (rhs, lhs)] {
                        let Some(bound) = signed_constant(program, leader(bound)) else { continue };
                        add(counters.compared.entry(origin(tested)).or_default(), bound);
                        add(&mut counters.all_thresholds, bound);
                        if let Op::Load { address, .. } = program.values[origin(tested)].op {
                            counters.of_globals.extend(program.constant(address).map(|_| (address, bound)));
                        }
                    }
                }
                _ => {}
            }
        }
        counters
    }

    /// Whether the phi grows with each round, so that there is no point in waiting before widening it.
    pub fn is_counter(&self, phi: ValueId) -> bool {
        self.stepped.contains(&phi)
    }

    pub fn thresholds(&self, phi: ValueId) -> &[i128] {
        self.compared.get(&phi).map_or(&[], Vec::as_slice)
    }
}

/// The thresholds of each constant address, from all the functions that test what it holds.
pub fn of_globals<'a>(all: impl Iterator<Item = &'a Counters>) -> FxHashMap<ValueId, Vec<i128>> {
    let mut found: FxHashMap<_, Vec<_>> = FxHashMap::default();
    all.flat_map(|it| &it.of_globals).for_each(|&(address, bound)| add(found.entry(address).or_default(), bound));
    found
}

fn add(thresholds: &mut Vec<i128>, bound: i128) {
    for near in [bound.saturating_sub(1), bound, bound.saturating_add(1)] {
        if let (Err(index), ..MOST_THRESHOLDS) = (thresholds.binary_search(&near), thresholds.len()) {
            thresholds.insert(index, near);
        }
    }
}

fn signed_constant(program: &Program, value: ValueId) -> Option<i128> {
    match (program.constant(value)?, program.values[value].ty) {
        (&Constant::Int(value), Type::Int(bits)) => Int::constant(bits, value).as_signed_constant(),
        _ => None,
    }
}

/// The value that this one is a few additions and casts away from.
fn origin(program: &Program, leader: &impl Fn(ValueId) -> ValueId, mut value: ValueId) -> ValueId {
    for _ in 0..4 {
        value = match program.values[leader(value)].op {
            Op::Binary { op: BinaryOp::Add | BinaryOp::Sub, lhs: operand, .. }
            | Op::Offset { base: operand, .. }
            | Op::Cast { value: operand, .. } => operand,
            _ => break,
        };
    }
    leader(value)
}
