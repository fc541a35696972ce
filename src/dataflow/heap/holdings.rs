//! Which pointer each variable holds, where that is the same on all paths.

use crate::dataflow::Step;
use crate::dataflow::engine::{Call, Direction, Problem, ProcedureId};
use crate::ir::{Op, Program, Type, ValueId, VariableId};
use std::collections::BTreeMap;

/// Further variables are not shown.
const MOST_HELD: usize = 256;

pub(super) struct Holdings<'a>(pub &'a Program);

/// `None` is on no path.
pub(super) type Held = Option<BTreeMap<VariableId, ValueId>>;

impl Problem<Step> for Holdings<'_> {
    type Fact = Held;
    const DIRECTION: Direction = Direction::Forward;

    fn bottom(&self, _: ProcedureId) -> Held {
        None
    }

    fn boundary(&self) -> Held {
        Some(BTreeMap::new())
    }

    fn join(&self, held: &mut Held, other: &Held) -> bool {
        let (Some(ours), Some(theirs)) = (held.as_mut(), other) else {
            return other.is_some() && std::mem::replace(held, other.clone()).is_none();
        };
        let before = ours.len();
        ours.retain(|variable, value| theirs.get(variable) == Some(value));
        ours.len() < before
    }

    fn transfer(&self, _: ProcedureId, step: &Step, held: &mut Held) {
        let (&Step::Instruction(instruction), Some(held)) = (step, held) else { return };
        let (variable, value) = match self.0.values[instruction].op {
            Op::Write { variable, value } | Op::Bind { variable, value } => (variable, value),
            Op::Phi { variable: Some(variable), .. } => (variable, instruction),
            _ => return,
        };
        held.remove(&variable);
        if self.0.values[value].ty == Type::Pointer && held.len() < MOST_HELD {
            held.insert(variable, value);
        }
    }

    fn enter(&self, _: &Call<Step>, _: &Held) -> Held {
        self.boundary()
    }

    fn leave(&self, _: &Call<Step>, outer: &Held, _: &Held) -> Held {
        outer.clone()
    }
}
