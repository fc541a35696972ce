//! The one relation that crosses a call: an argument points to at least as many elements as another says.

use super::Evaluation;
use crate::ir::{Call, FuncId, ValueId};
use crate::plan::{Linear, Quantity, Room};
use crate::solve::state::State;

impl Evaluation<'_, '_> {
    /// Of the rooms that would help the callee, those that this call is sure to give it.
    pub(super) fn rooms_given(&mut self, state: &State, call: &Call, callee: FuncId) -> Box<[Room]> {
        let is_wanted = self.solver.has_questions() && self.solver.has_value_contexts();
        let Some(body) = self.solver.body(callee).filter(|_| is_wanted) else { return Box::default() };
        let passed = |this: &Self, param| this.passed(call, body.function.params.position(param), param);
        let is_given = |room: &Room| match (passed(self, room.pointer), passed(self, room.count)) {
            (Some(pointer), Some(count)) => self.has_room(state, pointer, count, room.element),
            _ => false,
        };
        body.packs.rooms.iter().copied().filter(is_given).collect()
    }

    fn has_room(&mut self, state: &State, pointer: ValueId, count: ValueId, element: u32) -> bool {
        let pointer = self.body.leader(pointer);
        let Some((count, ahead)) = self.shifted(state, count) else { return false };
        let is_own =
            |room: &Room| (room.pointer, Quantity::Integer(room.count), room.element) == (pointer, count, element);
        if self.entry_rooms.iter().any(is_own) {
            return ahead <= 0;
        }
        let size = self.read_form(state, |forms, is_exact| {
            let (args, size) = forms.block_size(pointer)?;
            forms.size(&args, size, is_exact)
        });
        matches!(size, Some(Linear { root, scale, offset })
            if root == Some(count) && scale == element && ahead * i128::from(element) <= offset)
    }

    pub(super) fn assume_rooms(&mut self, state: &mut State) {
        for &Room { pointer, count, element } in self.entry_rooms {
            for member in self.packs.members(Quantity::Room { pointer, element }) {
                self.assign(state, member, (Some(Quantity::Integer(count)), 0, 0));
            }
        }
    }
}
