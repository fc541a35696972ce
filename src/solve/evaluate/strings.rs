//! How long a string may be: the distance to the first zero byte.

use super::Evaluation;
use super::access::{MOST_ADDRESSES, Written};
use super::library::Modelled;
use crate::chi::Term;
use crate::domain::{Int, Leaf, Offsets, Pointer, Shape, Storage, Target};
use crate::ir::{Type, ValueId};
use crate::models::{Bound, Printed, Source};
use crate::solve::leaves::Step;
use crate::solve::state::{Arm, Cell, Cells, Slot, Span, State};

/// How many bytes of an initialiser are searched for a terminator.
const LONGEST_SEARCH: u32 = 4096;
/// A greater size may be a negative `int`, with which nothing is written.
pub const MOST_TERMINATED: u128 = 1 << 31;
/// No object is as long.
pub const ENDLESS: u128 = 1 << 60;

impl Evaluation<'_, '_> {
    /// The block has a zero byte at one of these offsets.
    pub(super) fn terminate(&mut self, state: &mut State, storage: Storage, offsets: Offsets) {
        if offsets.first >= 0 && self.world.is_followed(storage) && !self.body.reentered {
            let at = self.algebra().leaf(Int::unsigned_range(64, offsets.first as u128, offsets.last as u128));
            state.cells.set(Cell { storage, slot: Slot::Terminator }, at);
        }
    }

    /// What is known after a call that leaves a string, unless it fails by yielding null.
    pub(super) fn end_string(&mut self, before: &State, arm: Arm, modelled: Modelled) -> Option<Arm> {
        let Modelled { site, call, model } = modelled;
        let output = model.terminates.and_then(|index| {
            let write = model.writes.iter().find(|it| it.access.pointer == Source::Argument(index))?;
            let extent = self.extent_of(before, modelled, write.access);
            let (least, most) = self.algebra().flat(extent).int(64).unsigned_bounds();
            let address = self.get(before, call.args[index]);
            let target = self.algebra().flat(address).pointer().sole_target()?;
            (least > 0 && most < MOST_TERMINATED).then_some((call.args[index], target, most))
        });
        let Some((pointer, target, most)) = output else { return Some(arm) };
        let mut success = arm.clone();
        let first = Written {
            certain: true,
            nullable: false,
            ..self.bytes_written(Offsets::ZERO, self.solver.algebra.unknown)
        };
        self.write(&mut success.state, site, pointer, first, self.world.pointers.call_writes(site));
        self.terminate(
            &mut success.state,
            target.storage,
            target.offsets.plus(Offsets::between(0, most as i128 - 1, 1)),
        );
        if !model.returns.contains(&Source::Null) {
            return Some(success);
        }
        success.values[0] = self.algebra().map(Step::Dereferenced, arm.values[0]);
        let failure = Arm::new(arm.state, self.algebra().leaf(Pointer::null()));
        self.one_of(site, [success, failure].into_iter().filter(|it| it.values[0] != Term::BOTTOM).collect())
    }

    /// The most bytes that a call like `sprintf` makes of its format and its arguments.
    pub(super) fn most_printed(&mut self, state: &State, Modelled { call, model, .. }: Modelled) -> Option<u64> {
        let mut sum = 0;
        for piece in model.tail?.output(self.program, call, model.parameters)? {
            let most = match piece.source {
                Printed::Fixed(bytes) => bytes,
                Printed::String { argument, limit } => {
                    let length = self.bound(state, call, Bound::Length(argument)).1 as u64;
                    // A null pointer is printed as `(null)`.
                    let string = self.get(state, call.args[argument]);
                    let may_be_null = self.algebra().flat(string).pointer().null.is_some();
                    length.max(if may_be_null { 6 } else { 0 }).min(limit)
                }
                Printed::Integer { argument, bits, radix, is_signed, more } => {
                    let term = self.get(state, call.args[argument]);
                    let int = Some(self.algebra().flat(term))
                        .filter(|it| !it.unwritten)
                        .map_or(Int::top(bits), |it| it.int(bits));
                    let digits = |magnitude: u128| u64::from(magnitude.max(1).ilog(radix.into())) + 1;
                    let (low, high) = int.signed_bounds();
                    more + match is_signed {
                        true => (digits(low.unsigned_abs()) + u64::from(low < 0)).max(digits(high.unsigned_abs())),
                        false => digits(int.unsigned_bounds().1),
                    }
                }
            };
            sum = Some(sum + most.max(piece.width)).filter(|&it| u128::from(it) < MOST_TERMINATED)?;
        }
        Some(sum)
    }

    /// Forgets the block's terminator if a write may hit it.
    pub(super) fn disturb_terminator(&mut self, cells: &mut Cells, storage: Storage, offsets: Offsets, size: u64) {
        let cell = Cell { storage, slot: Slot::Terminator };
        let Some(at) = cells.get(cell) else { return };
        let (first, last) = self.algebra().flat(at).int(64).unsigned_bounds();
        if offsets.overlaps(size, Offsets::between(first as i128, last as i128, 1), 1) {
            cells.update_range(cells.of_storage(storage), |other, term| (other != cell).then_some(term));
        }
    }

    /// The length of the string at a pointer. It reaches [`ENDLESS`] where no terminator is known.
    pub(super) fn string_length(&mut self, state: &State, pointer: ValueId) -> Term {
        let address = self.get(state, pointer);
        let allowed = Int::unsigned_range(64, 0, self.tested_length(state, pointer).unwrap_or(ENDLESS).min(ENDLESS));
        let endless = self.algebra().leaf(allowed.clone());
        let mut sum = Term::BOTTOM;
        for (leaf, guard) in self.algebra().cases(address, MOST_ADDRESSES) {
            let lengths = self.accessible(&leaf, pointer).filter(|targets| !targets.is_empty()).and_then(|targets| {
                let lengths: Option<Vec<_>> = targets.iter().map(|&target| self.length_at(state, target)).collect();
                lengths?.into_iter().reduce(|a, b| a.join(&b))
            });
            let length = lengths.map_or(endless, |it| self.algebra().leaf(it.meet(&allowed).unwrap_or(it)));
            sum = self.algebra().add_case(sum, length, guard);
        }
        Some(self.settle(state, sum)).filter(|&sum| sum != Term::BOTTOM).unwrap_or(endless)
    }

    /// Of a string of four-byte characters: no more than the distance to one that is known to be zero.
    pub(super) fn wide_length(&mut self, state: &State, pointer: ValueId) -> Term {
        let address = self.get(state, pointer);
        let address = self.algebra().flat(address);
        let mut distance = |&Target { storage, offsets }: &Target| {
            let first = u32::try_from(offsets.exact()?).ok()?;
            let mut cells = self.known_bytes(state, storage, first)?.into_iter();
            cells
                .find_map(|(span, term)| {
                    let skipped = span.offset.saturating_sub(first).div_ceil(4);
                    let characters = (skipped..skipped + LONGEST_SEARCH)
                        .map(|nth| (nth, Span::at(i64::from(first) + 4 * i64::from(nth), 4, Type::Int(32))));
                    let mut inside = characters.map_while(|(nth, it)| Some((nth, it.filter(|&it| span.covers(it))?)));
                    inside.find(|&(_, character)| {
                        let character = self.part(span, term, character);
                        self.algebra().flat(character) == Int::constant(32, 0).into()
                    })
                })
                .map(|(nth, _)| nth)
        };
        let distances: Option<Vec<_>> =
            address.pointer().targets().and_then(|all| all.iter().map(&mut distance).collect());
        let most = distances.and_then(|all| all.into_iter().max()).map_or(ENDLESS, u128::from);
        self.algebra().leaf(Int::unsigned_range(64, 0, most))
    }

    /// The cells that reach beyond an offset, or a constant's contents.
    fn known_bytes(&mut self, state: &State, storage: Storage, first: u32) -> Option<Vec<(Span, Term)>> {
        let mut cells: Vec<_> = state.cells.data(storage).filter(|(span, _)| span.end() > first).collect();
        if self.world.is_constant(storage.object) {
            let size = self.world.size(storage.object)?.min(Span::END.into()) as u32;
            let contents = self.solver.algebra.leaf(self.world.initial_contents(storage.object)?);
            cells.push((Span::stretch(0..size), contents));
        }
        Some(cells)
    }

    pub(super) fn length_at(&mut self, state: &State, target: Target) -> Option<Int> {
        if !self.world.is_constant(target.storage.object) {
            return self.search_terminator(state, target);
        }
        if !self.solver.string_lengths.contains_key(&target) {
            let length = self.search_terminator(state, target);
            self.solver.string_lengths.insert(target, length);
        }
        self.solver.string_lengths[&target].clone()
    }

    fn search_terminator(&mut self, state: &State, Target { storage, offsets }: Target) -> Option<Int> {
        let (first, last) = (u32::try_from(offsets.first).ok()?, u32::try_from(offsets.last).ok()?);
        let cells = self.known_bytes(state, storage, first)?;
        // A stretch may reach beyond a block of variable size.
        let size = self.size_of_block(state, storage);
        let smallest = self.algebra().flat(size).int(64).unsigned_bounds().0.min(Span::END.into()) as u32;
        // The bytes before `clear` are known not to be zero.
        let mut clear = first;
        for (span, term) in cells {
            // Once a byte may be zero, only a zero from `last` on can tell more.
            let start = span.offset.max(if clear < span.offset.max(first) { last } else { first });
            for offset in start..span.end().min(smallest).min(start.saturating_add(LONGEST_SEARCH)) {
                let step = Step::Extract { size: span.size, offset: offset - span.offset, ty: Type::Int(8) };
                let byte = self.algebra().map(step, term);
                let byte = self.seen(state, byte);
                match self.algebra().flat(byte) {
                    Leaf { shape: Shape::Int(byte), unwritten: false }
                        if byte.as_constant() == Some(0) && offset >= last =>
                    {
                        return Some(Int::unsigned_range(
                            64,
                            clear.saturating_sub(last).into(),
                            (offset - first).into(),
                        ));
                    }
                    Leaf { shape: Shape::Int(byte), unwritten: false } => {
                        clear += u32::from(offset == clear && !byte.contains(0))
                    }
                    _ => break,
                }
            }
        }
        let at = state.cells.get(Cell { storage, slot: Slot::Terminator })?;
        let at = self.seen(state, at);
        let (earliest, latest) = self.algebra().flat(at).int(64).unsigned_bounds();
        (earliest >= last.into() && latest < ENDLESS / 2)
            .then(|| Int::unsigned_range(64, 0, latest - u128::from(first)))
    }
}
