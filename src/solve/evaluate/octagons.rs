//! Relations between integers, the room behind pointers, and the lengths of strings.
//!
//! The octagons are over mathematical integers. An instruction enters them only where it cannot wrap, by its leaves or
//! by `nsw`. A result that `nsw` makes poison is taken to be the mathematical one, so its leaf, which leaves that out,
//! is imported only where a branch or an access has shown that it is not poison.

use super::Evaluation;
use super::strings::ENDLESS;
use crate::domain::{Int, Octagon, Signed};
use crate::ir::{BinaryOp, BlockId, Call, Cast, Op, Type, ValueId};
use crate::models::{Bound, Model, Role};
use crate::plan::{Forms, Linear, Quantity, argument_accesses};
use crate::pointer::{ObjectId, Region};
use crate::solve::body::Member;
use crate::solve::state::State;

const LOWEST: i128 = i128::MIN;
const HIGHEST: i128 = i128::MAX;

/// `source + [low, high]`, or just the range.
type Assignment = (Option<Quantity>, i128, i128);
const UNKNOWN: Assignment = (None, LOWEST, HIGHEST);

impl Evaluation<'_, '_> {
    pub(super) fn bounds_of(&mut self, state: &State, value: ValueId) -> (i128, i128) {
        let Type::Int(bits) = self.program.values[value].ty else { return (LOWEST, HIGHEST) };
        let int = self.int_of(state, value, bits);
        int.signed_bounds()
    }

    /// What an integer may be, its unwritten bits included.
    fn int_of(&mut self, state: &State, value: ValueId, bits: u8) -> Int {
        let term = self.get(state, value);
        let int = Some(self.algebra().flat(term))
            .filter(|leaf| !leaf.unwritten)
            .map_or(Int::top(bits), |leaf| leaf.int(bits));
        // Widening takes a counter's leaf to the very end, where the next step would wrap.
        let members = self.packs.members(Quantity::Integer(self.body.leader(value)));
        let ranges =
            members.filter_map(|it| Some(state.relations.get(it.pack)?.range(Signed::plus(it.variable), None)));
        let (lowest, highest) = Int::top(bits).signed_bounds();
        ranges.fold(int, |int, (low, high)| {
            let (low, high) = (low.unwrap_or(LOWEST).max(lowest), high.unwrap_or(HIGHEST).min(highest));
            (low <= high).then(|| int.meet(&Int::signed_range(bits, low, high))).flatten().unwrap_or(int)
        })
    }

    fn is_exact(&mut self, state: &State, value: ValueId) -> bool {
        let Type::Int(bits) = self.program.values[value].ty else { return false };
        match self.program.values[value].op {
            Op::Cast { cast: Cast::SExt, .. } | Op::Binary { wrap: crate::ir::Wrap { no_signed: true, .. }, .. } => {
                true
            }
            Op::Cast { cast, value } => {
                let (low, high) = self.bounds_of(state, value);
                if cast == Cast::ZExt { low >= 0 } else { -(1 << (bits - 1)) <= low && high < 1 << (bits - 1) }
            }
            Op::Binary { op, lhs, rhs, .. } => {
                let (a, b) = (self.int_of(state, lhs, bits), self.int_of(state, rhs, bits));
                match (op, b.as_constant()) {
                    (BinaryOp::Shl, Some(by)) if by + 1 < bits.into() => {
                        Int::overflows(BinaryOp::Mul, true, &a, &Int::constant(bits, 1 << by)) == Some(false)
                    }
                    (BinaryOp::Add | BinaryOp::Sub | BinaryOp::Mul, _) => {
                        Int::overflows(op, true, &a, &b) == Some(false)
                    }
                    _ => false,
                }
            }
            _ => false,
        }
    }

    pub(super) fn read_form<T>(
        &mut self,
        state: &State,
        read: impl FnOnce(Forms, &mut dyn FnMut(ValueId) -> bool) -> T,
    ) -> T {
        let body = self.body;
        let forms = Forms {
            program: self.program,
            models: self.world.models,
            leader: &|value| body.leader(value),
            command_line: self.world.command_line,
        };
        read(forms, &mut |value| self.is_exact(state, value))
    }

    /// An integer as a quantity plus a constant.
    pub(super) fn shifted(&mut self, state: &State, value: ValueId) -> Option<(Quantity, i128)> {
        let form = self.read_form(state, |forms, is_exact| forms.integer(value, is_exact));
        form.root.filter(|_| form.scale == 1).map(|root| (root, form.offset))
    }

    pub(super) fn octagon(&self, state: &State, pack: usize) -> Octagon {
        state.relations.get(pack).cloned().unwrap_or_else(|| Octagon::top(self.packs.all[pack].len()))
    }

    fn assigned(&self, octagon: Octagon, pack: usize, variable: usize, (source, low, high): Assignment) -> Octagon {
        match source.map(|source| self.packs.variable(pack, source)) {
            Some(None) => octagon.forget(variable),
            source => octagon.assign(variable, source.flatten().map(Signed::plus), low, high),
        }
    }

    pub(super) fn assign(&mut self, state: &mut State, member: Member, assignment: Assignment) {
        if assignment == UNKNOWN && state.relations.get(member.pack).is_none_or(|it| it.is_free(member.variable)) {
            return;
        }
        let octagon = self.assigned(self.octagon(state, member.pack), member.pack, member.variable, assignment);
        state.relations.set(member.pack, octagon);
    }

    /// A parameter or an instruction other than a phi has just been defined.
    pub(super) fn define_quantities(&mut self, state: &mut State, value: ValueId) {
        // In a loop that is followed round by round, the octagons still speak of the last round's value.
        self.packs.about(value).iter().for_each(|&member| self.assign(state, member, UNKNOWN));
        for &member in self.packs.about(value) {
            let assignment = match member.quantity {
                Quantity::Integer(_) => {
                    let related = self
                        .relation_of(state, value)
                        .filter(|it| it.0.is_some_and(|it| self.packs.variable(member.pack, it).is_some()));
                    let (low, high) = self.bounds_of(state, value);
                    related.unwrap_or((None, low, high))
                }
                Quantity::Room { element, .. } => self.room_of(state, value, element).unwrap_or(UNKNOWN),
                Quantity::Length(_) | Quantity::Steps(_) => UNKNOWN,
            };
            self.assign(state, member, assignment);
            // What tests have shown of a size must outlast its own last use.
            if let (Quantity::Room { .. }, Some(size), Op::Call(_)) =
                (member.quantity, assignment.0, &self.program.values[value].op)
            {
                for (pack, octagon, ..) in self.together(state, size, member.quantity) {
                    octagon.into_iter().for_each(|octagon| state.relations.set(pack, octagon));
                }
            }
        }
    }

    /// How an integer that is no linear form is still bounded by one of its operands.
    fn relation_of(&mut self, state: &State, value: ValueId) -> Option<Assignment> {
        use BinaryOp::*;
        let (source, low, high) = match self.program.values[value].op {
            Op::Binary { op, lhs, rhs, .. } => {
                let ((least, _), (low, high)) = (self.bounds_of(state, lhs), self.bounds_of(state, rhs));
                match op {
                    Add if self.is_exact(state, value) => (lhs, low, high),
                    Sub if self.is_exact(state, value) => (lhs, high.saturating_neg(), low.saturating_neg()),
                    // The divisor is not zero, or the run has ended.
                    URem | SRem if low >= 0 => (rhs, LOWEST, -1),
                    UDiv | SDiv | LShr | AShr if least >= 0 && low >= 0 => (lhs, LOWEST, 0),
                    _ => return None,
                }
            }
            Op::Call(ref call) => match self.direct_model(call)?.range?.high {
                Bound::Argument(index) if self.bounds_of(state, call.args[index]).0 >= 0 => {
                    (call.args[index], LOWEST, 0)
                }
                _ => return None,
            },
            _ => return None,
        };
        let (source, offset) = self.shifted(state, source)?;
        Some((Some(source), if low == LOWEST { low } else { low + offset }, high + offset))
    }

    fn direct_model(&self, call: &Call) -> Option<&Model> {
        self.world.models.at_direct_call(self.program, call)
    }

    pub(super) fn room_of(&mut self, state: &State, site: ValueId, element: u32) -> Option<Assignment> {
        let (args, size) = self.packs.allocated.get(&site)?;
        let size = self.read_form(state, |forms, is_exact| forms.size(args, *size, is_exact))?;
        let spare = size.offset.div_euclid(element.into());
        (size.scale == element).then_some((size.root, spare, spare))
    }

    /// A call that has returned has found the terminators of the strings that it read.
    pub(super) fn note_strings_read(&mut self, state: &mut State, site: ValueId, call: &Call) {
        let Some(model) = self.direct_model(call).filter(|it| it.role == Some(Role::StringLength)) else { return };
        let Some((index, _)) = argument_accesses(model).next() else { return };
        let (pointer, length) = (self.body.leader(call.args[index]), Some(Quantity::Integer(site)));
        let pointers = self.world.pointers;
        let is_steady =
            || !pointers.locations(pointers.targets(pointer)).iter().any(|it| pointers.is_asynchronous(it.object));
        for &member in self.packs.about(pointer) {
            match member.quantity {
                Quantity::Length(_) if is_steady() => self.assign(state, member, (length, 0, 0)),
                // The room of a new block is known better already.
                Quantity::Room { element: 1, .. } if !self.packs.allocated.contains_key(&pointer) => {
                    self.assign(state, member, (length, 1, 1));
                }
                _ => {}
            }
        }
    }

    /// Terminators in the region may have been overwritten.
    pub(super) fn forget_lengths(&mut self, state: &mut State, region: Region) {
        let pointers = self.world.pointers;
        for &member in self.packs.lengths.iter().filter(|_| region != Region::EMPTY) {
            let locations = pointers.locations(pointers.targets(member.quantity.value()));
            let is_hit = |object| object == ObjectId::OUTSIDE || pointers.region_touches(region, object, 0, i64::MAX);
            if state.relations.get(member.pack).is_some()
                && (locations.len() > 16 || locations.iter().any(|it| is_hit(it.object)))
            {
                self.assign(state, member, UNKNOWN);
            }
        }
    }

    /// Along an edge, the phis take their inputs, all at once.
    pub(super) fn pass_quantities(&mut self, state: &mut State, from: BlockId, to: BlockId, inputs: &[ValueId]) {
        let (body, program, packs) = (self.body, self.program, self.packs);
        if body.cfg.loop_headed_by(to).is_some() && !body.cfg.is_back_edge(from, to) {
            let is_defined =
                |it: &&Member| program.values[it.quantity.value()].block.is_none_or(|it| body.cfg.dominates(it, from));
            packs.lengths.iter().filter(is_defined).for_each(|&member| self.measure(state, member));
        }
        let position = body.position(to);
        state.relations.retain(|pack| packs.is_used_from(pack, position));
        let mut moves: Vec<(Member, Assignment)> = Vec::new();
        for (phi, &input) in program.blocks[to].instructions.iter().zip(inputs) {
            for &member in packs.about(phi) {
                moves.push((member, self.input_of(state, member, input)));
            }
        }
        moves.sort_by_key(|(member, _)| member.pack);
        for moves in moves.chunk_by(|a, b| a.0.pack == b.0.pack) {
            let (pack, count) = (moves[0].0.pack, packs.all[moves[0].0.pack].len());
            let mut order: Vec<_> = (0..count).map(Some).chain(moves.iter().map(|_| None)).collect();
            // Unless a phi reads another, they can take their turns.
            let is_moved = |source| moves.iter().any(|(member, _)| member.quantity == source);
            if moves.iter().all(|(member, (source, ..))| source.is_none_or(|it| it == member.quantity || !is_moved(it)))
            {
                moves.iter().for_each(|&(member, assignment)| self.assign(state, member, assignment));
                continue;
            }
            let mut octagon = self.octagon(state, pack).select(&order);
            for (nth, &(member, assignment)) in moves.iter().enumerate() {
                octagon = self.assigned(octagon, pack, count + nth, assignment);
                order[member.variable] = Some(count + nth);
            }
            state.relations.set(pack, octagon.select(&order[..count]));
        }
    }

    fn input_of(&mut self, state: &State, member: Member, input: ValueId) -> Assignment {
        let packs = self.packs;
        if let Quantity::Integer(_) = member.quantity {
            let related =
                self.shifted(state, input).filter(|&(source, _)| packs.variable(member.pack, source).is_some());
            let (low, high) = self.bounds_of(state, input);
            return related.map_or((None, low, high), |(source, offset)| (Some(source), offset, offset));
        }
        match (member.quantity, self.read_form(state, |forms, is_exact| forms.address(input, is_exact))) {
            (Quantity::Length(_), (base, Linear { root: None, offset: step @ 0.., .. })) => {
                (Some(Quantity::Length(base)), -step, -step)
            }
            (Quantity::Steps(phi), (base, _)) if base == phi => (Some(member.quantity), 1, 1),
            (Quantity::Steps(_), _) => (None, 0, 0),
            _ => UNKNOWN,
        }
    }

    /// Gives a length what the cells know of it, unless it is known already.
    fn measure(&mut self, state: &mut State, member: Member) {
        let least = state.relations.get(member.pack).and_then(|it| it.range(Signed::plus(member.variable), None).0);
        if least.is_none_or(|least| least < 0) {
            let length = self.string_length(state, member.quantity.value());
            let (least, most) = self.algebra().flat(length).int(64).unsigned_bounds();
            if most < ENDLESS {
                self.assign(state, member, (None, least as i128, most as i128));
            }
        }
    }
}
