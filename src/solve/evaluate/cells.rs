//! Reading and changing the cells of a state.

use super::Evaluation;
use crate::chi::Term;
use crate::domain::{Leaf, Offsets, Storage};
use crate::ir::{Type, ValueId};
use crate::pointer::Region;
use crate::solve::Budget;
use crate::solve::ambient::Place;
use crate::solve::leaves::Step;
use crate::solve::state::{Cell, Cells, Slot, Span, State};
use crate::solve::strays::Stray;
use crate::solve::world::ended_by;
use smallvec::SmallVec;

/// The most cells of a state.
pub const MOST_CELLS: usize = 160;

impl Evaluation<'_, '_> {
    /// What the cells say of one. [`Term::BOTTOM`] if its block does not exist, and `None` if nothing is known.
    pub(super) fn find(&mut self, cells: &Cells, cell: Cell) -> Option<Term> {
        if let Some(exact) = cells.get(cell) {
            return Some(exact);
        }
        let unwritten = self.solver.algebra.unwritten;
        match cell.slot {
            Slot::Life => Some(unwritten),
            _ if cell.storage.is_named() && cells.life(cell.storage).is_none_or(|it| it == unwritten) => {
                Some(Term::BOTTOM)
            }
            Slot::Data(span) => self.find_data(cells, cell.storage, span),
            _ => None,
        }
    }

    /// From the smallest cell that covers the span.
    pub(super) fn find_data(&mut self, cells: &Cells, storage: Storage, span: Span) -> Option<Term> {
        let (whole, term) =
            cells.data(storage).filter(|(it, _)| it.covers(span)).min_by_key(|(it, _)| (it.size, it.ty != span.ty))?;
        Some(self.part(whole, term, span))
    }

    pub(super) fn part(&mut self, whole: Span, term: Term, part: Span) -> Term {
        match whole == part {
            true => term,
            false => self
                .algebra()
                .map(Step::Extract { size: whole.size, offset: part.offset - whole.offset, ty: part.ty }, term),
        }
    }

    /// An aggregate, from the cells that lie in it.
    pub(super) fn assemble(&mut self, state: &State, storage: Storage, span: Span) -> Option<Term> {
        let mut aggregate = None;
        for (other, term) in state.cells.data(storage).filter(|(other, _)| other.overlaps(span)) {
            let shared = Span::stretch(other.offset.max(span.offset)..other.end().min(span.end()));
            let piece = if span.covers(other) { other } else { shared };
            let part = self.part(other, term, piece);
            // Inside an aggregate, a cell that knows nothing could no longer be told from a value.
            let part =
                self.complete(Some(part), Place::In(storage.object, Offsets::exactly(piece.offset.into())), piece.ty);
            let step = Step::Overlay { size: span.size, offset: shared.offset - span.offset, part: shared.size };
            let grown = self.algebra().apply(step, aggregate.unwrap_or(Term::TOP), part);
            aggregate = Some(self.settle(state, grown));
        }
        aggregate
    }

    pub(super) fn life(&mut self, state: &State, storage: Storage) -> Term {
        self.seen(state, state.cells.life(storage).unwrap_or(Term::TOP))
    }

    /// Takes the bytes out of the cells, and keeps what lies beside them.
    fn cut_out(&mut self, cells: &mut Cells, storage: Storage, hole: Span) -> SmallVec<[(Span, Term); 2]> {
        let touched: SmallVec<[_; 2]> = cells.data(storage).filter(|(span, _)| span.overlaps(hole)).collect();
        let is_touched = |cell: Cell| matches!(cell.slot, Slot::Data(span) if span.overlaps(hole));
        cells.update_range(cells.of_storage(storage), |cell, term| (!is_touched(cell)).then_some(term));
        for &(span, term) in &touched {
            for beside in [span.offset..hole.offset, hole.end()..span.end()].into_iter().filter(|it| !it.is_empty()) {
                let beside = Span::stretch(beside);
                let part = self.part(span, term, beside);
                self.remember(cells, storage, beside, part);
            }
        }
        touched
    }

    /// Adds a fact about bytes, if it tells anything.
    pub(super) fn remember(&mut self, cells: &mut Cells, storage: Storage, span: Span, term: Term) {
        // That a global has been written is no news.
        let is_news = term != Term::TOP && (storage.is_named() || term != self.solver.algebra.unknown);
        if is_news && term != Term::BOTTOM && !self.body.reentered {
            cells.set(Cell { storage, slot: Slot::Data(span) }, term);
            self.trim(cells);
        }
    }

    /// The bytes now hold this, and nothing else.
    pub(super) fn overwrite(&mut self, cells: &mut Cells, storage: Storage, span: Span, term: Term) {
        self.disturb_terminator(cells, storage, Offsets::exactly(span.offset.into()), span.size.into());
        self.overwrite_data(cells, storage, span, term);
    }

    /// As [`Self::overwrite`], for bytes that have not changed since the terminator was known.
    pub(super) fn overwrite_data(&mut self, cells: &mut Cells, storage: Storage, span: Span, term: Term) {
        let mut touched = cells.data(storage).filter(|(other, _)| other.overlaps(span));
        let replaces = touched.next().is_some_and(|(other, _)| other == span) && touched.next().is_none();
        drop(touched);
        if !replaces || term.is_leaf() && self.solver.algebra.has(term, Leaf::VAGUE) || term == Term::BOTTOM {
            self.cut_out(cells, storage, span);
        }
        self.remember(cells, storage, span, term);
    }

    /// `size` bytes at one of the offsets may have been written, with `value` if that is given.
    pub(super) fn damage(
        &mut self,
        cells: &mut Cells,
        storage: Storage,
        offsets: Offsets,
        size: u64,
        value: Option<(Type, Term)>,
    ) {
        self.disturb_terminator(cells, storage, offsets, size);
        let clamp = |offset: i128| offset.clamp(0, Span::END.into()) as u32;
        let end = i128::from(offsets.last) + i128::from(size);
        let hull = clamp(offsets.first.into()).min(Span::END - 1)..clamp(end);
        if hull.is_empty() {
            return;
        }
        let hull = Span::stretch(hull);
        for (span, old) in self.cut_out(cells, storage, hull) {
            let start = Offsets::exactly(span.offset.into());
            let distances =
                offsets.plus(start.negated()).within(1 - size.min(Span::END.into()) as i64, i64::from(span.size) - 1);
            let (span, new) = match (distances, value) {
                (None, _) if span.end() < Span::END || end <= Span::END.into() => (span, old),
                (Some(Offsets::ZERO), Some((ty, value))) if ty == span.ty => {
                    let joined = self.algebra().store.join(old, value);
                    (span, self.algebra().limit(joined))
                }
                _ => {
                    let shared = Span::stretch(span.offset.max(hull.offset)..span.end().min(hull.end()));
                    (shared, self.algebra().map(Step::Overwritten, old))
                }
            };
            self.remember(cells, storage, span, new);
        }
    }

    /// Any bytes of the region may have been written.
    pub(super) fn clobber(&mut self, state: &mut State, region: Region) {
        self.strays.writes.add(Stray::Within(region));
        self.clobber_blocks(state, region, |_| true);
    }

    /// The same, of the blocks that `is_reached` picks.
    pub(super) fn clobber_blocks(&mut self, state: &mut State, region: Region, is_reached: impl Fn(Storage) -> bool) {
        self.loaded.clear();
        if region == Region::EMPTY {
            return;
        }
        self.forget_lengths(state, region);
        let (pointers, algebra) = (self.world.pointers, &mut self.solver.algebra);
        state.cells.update(|cell, term| {
            let touches = |start: u32, end: i64| {
                pointers.region_touches(region, cell.storage.object, start.into(), end) && is_reached(cell.storage)
            };
            match cell.slot {
                Slot::Terminator if touches(0, i64::MAX) => None,
                Slot::Data(span) if touches(span.offset, span.reach()) => {
                    cell.storage.is_named().then(|| algebra.map(Step::Overwritten, term)).filter(|&it| it != Term::TOP)
                }
                _ => Some(term),
            }
        });
    }

    /// `site` may have freed the region's named blocks that `is_reached` picks.
    pub(super) fn free_blocks(
        &mut self,
        state: &mut State,
        site: ValueId,
        region: Region,
        is_reached: impl Fn(Storage) -> bool,
    ) {
        let pointers = self.world.pointers;
        if region != Region::EMPTY {
            let may_free = |it: Storage| pointers.region_touches(region, it.object, 0, i64::MAX) && is_reached(it);
            self.may_have_freed(&mut state.cells, site, may_free);
        }
    }

    /// `site` may have freed the named blocks for which `may_free` holds.
    pub(super) fn may_have_freed(&mut self, cells: &mut Cells, site: ValueId, may_free: impl Fn(Storage) -> bool) {
        let algebra = &mut self.solver.algebra;
        cells.update(|cell, life| {
            let freed = (cell.slot == Slot::Life && may_free(cell.storage)).then(|| algebra.leaf(ended_by(site)));
            Some(freed.map_or(life, |freed| algebra.apply(Step::MayEnd, life, freed)))
        });
    }

    /// Keeps a state within its budget, by dropping the cells that tell least.
    pub(super) fn trim(&mut self, cells: &mut Cells) {
        if cells.len() <= MOST_CELLS {
            return;
        }
        self.note_exhausted(Budget::Cells);
        let algebra = &self.solver.algebra;
        let is_data = |cell: Cell| matches!(cell.slot, Slot::Data(_));
        cells.update(|cell, term| (!is_data(cell) || !algebra.has(term, Leaf::VAGUE)).then_some(term));
        let mut excess = cells.len().saturating_sub(MOST_CELLS * 3 / 4);
        cells.update(|cell, term| {
            let is_dropped = is_data(cell) && excess > 0;
            excess -= usize::from(is_dropped);
            (!is_dropped).then_some(term)
        });
    }
}
