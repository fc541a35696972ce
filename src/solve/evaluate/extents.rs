//! The numbers of bytes that a model speaks of.

use super::Evaluation;
use super::library::Modelled;
use super::strings::MOST_TERMINATED;
use crate::chi::Term;
use crate::domain::Int;
use crate::ir::{BinaryOp, Call, Cast, Intrinsic, Op, Type, ValueId, Wrap};
use crate::models::{Access, Bound, Size, Source};
use crate::solve::leaves::Step;
use crate::solve::state::State;

/// The bytes of the library's own memory around a pointer.
pub struct LibraryRoom {
    pub before: u32,
    pub after: u32,
    /// The call has no arguments and changes nothing, as for `errno`. So this is no part of something that can be closed,
    /// and the next call does not replace it.
    pub is_lasting: bool,
}

impl Evaluation<'_, '_> {
    /// If a library function has yielded the pointer, or the memory that it was loaded from.
    pub(super) fn library_room(&self, pointer: ValueId) -> Option<LibraryRoom> {
        let (site, is_loaded) = match self.program.values[pointer].op {
            Op::Load { address, .. } if self.program.values[pointer].ty == Type::Pointer => {
                (self.body.leader(address), true)
            }
            _ => (pointer, false),
        };
        let Op::Call(call) = &self.program.values[site].op else { return None };
        let model = self.world.models.at_direct_call(self.program, call)?;
        let sources = if is_loaded { model.result_holds.as_slice() } else { &model.returns };
        let mut sources = sources.iter().filter(|&&source| source != Source::Null);
        match (sources.next(), sources.next()) {
            (Some(&Source::Library { before, after: after @ 1.. }), None) => {
                Some(LibraryRoom { before, after, is_lasting: call.args.is_empty() && model.keeps_errno })
            }
            _ => None,
        }
    }

    /// The bytes of an access: its size, or fewer if it is all that a format can print.
    pub(super) fn extent_of(&mut self, state: &State, modelled: Modelled, access: Access) -> Term {
        // A block of a size that overflows is never allocated, but an access of that size is tried.
        if self.may_overflow(state, modelled.call, access.size) {
            return self.solver.algebra.unknown;
        }
        let size = self.modelled_size(state, modelled.call, access.size);
        let is_output = modelled.model.terminates.map(Source::Argument) == Some(access.pointer) && !access.exact;
        let Some(printed) = is_output.then(|| self.most_printed(state, modelled)).flatten() else { return size };
        let most = self.algebra().number(printed + 1);
        if access.size == Size::Unknown {
            return most;
        }
        // Some libraries refuse a size that is no `int`, and write nothing.
        if self.algebra().flat(size).int(64).unsigned_bounds().1 >= MOST_TERMINATED {
            return self.algebra().leaf(Int::unsigned_range(64, 0, u128::from(printed) + 1));
        }
        let least = self.algebra().apply(Step::Intrinsic { intrinsic: Intrinsic::UMin, bits: 64 }, size, most);
        self.settle(state, least)
    }

    fn may_overflow(&mut self, state: &State, call: &Call, size: Size) -> bool {
        let mut most = |index| self.bound(state, call, Bound::Argument(index)).1 as u64;
        match size {
            Size::Product(a, b) => most(a).checked_mul(most(b)).is_none(),
            Size::Scaled(count, bytes) => most(count).checked_mul(bytes).is_none(),
            _ => false,
        }
    }

    /// A number of bytes, as an integer of 64 bits.
    pub(super) fn modelled_size(&mut self, state: &State, call: &Call, size: Size) -> Term {
        let with_terminator = |this: &mut Self, string: usize| {
            let (length, one) = (this.string_length(state, call.args[string]), this.algebra().number(1));
            this.algebra().apply(Step::Binary { op: BinaryOp::Add, wrap: Wrap::default(), bits: 64 }, length, one)
        };
        match size {
            Size::Bytes(bytes) => self.algebra().number(bytes),
            Size::Argument(index) => self.unsigned(state, call.args[index]),
            Size::Product(a, b) => {
                let (a, b) = (self.unsigned(state, call.args[a]), self.unsigned(state, call.args[b]));
                self.product(state, a, b)
            }
            Size::Scaled(count, bytes) => {
                let (count, bytes) = (self.unsigned(state, call.args[count]), self.algebra().number(bytes));
                self.product(state, count, bytes)
            }
            Size::String(string) => with_terminator(self, string),
            Size::StringWithin { string, limit } => {
                let (whole, limit) = (with_terminator(self, string), call.args[limit]);
                let limit = match self.program.values[limit].ty {
                    from if self.program.is_narrower_than_pointer(limit) => {
                        let narrow = self.get(state, limit);
                        self.algebra().map(Step::Cast { cast: Cast::SExt, from, to: Type::Int(64) }, narrow)
                    }
                    _ => self.unsigned(state, limit),
                };
                let least =
                    self.algebra().apply(Step::Intrinsic { intrinsic: Intrinsic::UMin, bits: 64 }, whole, limit);
                self.settle(state, least)
            }
            Size::Joined { string, more } => {
                let (own, more) = (self.bound(state, call, Bound::Length(string)), self.bound(state, call, more));
                let most = (own.1 + more.1 + 1).min(u64::MAX.into());
                self.algebra().leaf(Int::unsigned_range(64, own.0 as u128 + 1, most as u128))
            }
            Size::Unknown => self.solver.algebra.unknown,
        }
    }

    /// The least and the greatest that a bound can be.
    pub(super) fn bound(&mut self, state: &State, call: &Call, bound: Bound) -> (i128, i128) {
        let term = match bound {
            Bound::Constant(value) => return (value.into(), value.into()),
            Bound::Argument(index) => self.unsigned(state, call.args[index]),
            Bound::Length(index) => self.string_length(state, call.args[index]),
        };
        let (least, most) = self.algebra().flat(term).int(64).unsigned_bounds();
        (least as i128, most as i128)
    }
}
