//! Which cells get memory SSA, within a budget.
//!
//! The cheapest groups come first, and each may take a few times its even share of what is left. A cell that would
//! cost more still gets SSA within each function that both stores and loads it, where every call that may write it
//! resets it. Everywhere else a load yields Andersen's answer for the cell.

use super::accesses::{Accesses, ClassId, Footprint, ReadId};
use super::cells::{self, Cell, Demands, Group, Interest, Pattern};
use super::events::Events;
use super::frames::{Frames, Life};
use super::web::{Weaver, Web};
use super::{Budget, Statistics, Subject};
use crate::ir::{FuncId, Op};
use crate::pointer::{Location, ObjectId, TargetsId};
use rustc_hash::{FxHashMap, FxHashSet};
use std::collections::BTreeMap;

/// How many even shares of the remaining budget one group may take.
const SHARES: usize = 8;
/// A store with more targets is not expected to become a strong update.
const WIDEST_LOCAL_STORE: usize = 8;

/// A web, and the cells that share it.
pub struct Woven<'a> {
    pub web: &'a Web,
    pub cells: &'a [Cell],
    pub life: Life,
    /// Reads that cannot find the cells alive, and are not in the web.
    pub dead_reads: Vec<ReadId>,
    /// It follows calls.
    pub is_linked: bool,
}

pub struct Selection<'a> {
    pub subject: Subject<'a>,
    pub accesses: &'a Accesses,
    pub frames: &'a Frames,
    pub budget: Budget,
}

impl Selection<'_> {
    /// Shows each chosen web once. No read of a cell is in two of them.
    pub fn weave(&self, statistics: &mut Statistics, mut take: impl FnMut(Woven)) {
        let Self { subject, accesses, frames, budget } = *self;
        let groups = self.groups(statistics);
        let (mut weaver, mut left, mut unlinked) = (Weaver::default(), budget.versions, Vec::new());
        let complete = groups.partition_point(|group| group.sites <= budget.sites);
        for (index, group @ Group { pattern, cells, .. }) in groups[..complete].iter().enumerate() {
            if budget.reached_limit().is_some() {
                return;
            }
            let share = left.min(left / (complete - index) * SHARES) / cells.len();
            let Some((events, size)) = Events::linked(subject, (accesses, frames), pattern, share) else {
                // Finding out took time too.
                left -= share / SHARES;
                unlinked.push(group);
                continue;
            };
            let web = weaver.weave(subject, &events);
            left = left.saturating_sub(size.max(web.versions.len()) * cells.len());
            statistics.linked_cells += cells.len();
            take(Woven { web: &web, cells, life: pattern.life, dead_reads: self.dead_reads(pattern), is_linked: true });
        }
        unlinked.extend(&groups[complete..]);
        statistics.unlinked_cells = unlinked.iter().map(|group| group.cells.len()).sum();
        self.weave_locally(&unlinked, &mut weaver, take);
    }

    /// Those whose contents may differ from place to place, with the fewest sites first.
    fn groups(&self, statistics: &mut Statistics) -> Vec<Group> {
        let Self { subject, accesses, frames, budget } = *self;
        let demands = self.demands(statistics);
        let mut groups = cells::group(subject, (accesses, frames), demands, Interest::Pointers, budget.sites);
        let is_store = |&class: &ClassId| matches!(accesses.classes[class].footprint, Footprint::Store { .. });
        groups.retain(|Group { pattern, sites, .. }| {
            *sites > budget.sites || pattern.birth.is_some() || pattern.writers.iter().any(is_store)
        });
        groups.sort_by_key(|group| group.sites);
        groups
    }

    fn dead_reads(&self, pattern: &Pattern) -> Vec<ReadId> {
        let readers = pattern.reads_by_function(self.subject, self.accesses);
        let unseen = readers.filter(|&(reader, _)| !self.frames.sees(pattern.life, reader));
        unseen.flat_map(|(_, reads)| reads).copied().collect()
    }

    fn weave_locally(&self, groups: &[&Group], weaver: &mut Weaver, mut take: impl FnMut(Woven)) {
        let Self { subject, accesses, .. } = *self;
        let stored = self.narrowly_stored();
        let mut left = self.budget.steps;
        for group in groups.iter().filter(|group| group.pattern.life.is_single) {
            let life = group.pattern.life;
            for (function, reads) in group.pattern.reads_by_function(subject, accesses) {
                for &cell in group.cells.iter().filter(|cell| stored.contains(&(function, cell.start.object))) {
                    let cost = subject.program.functions[function].values.len();
                    let Some(rest) = left.checked_sub(cost) else { return };
                    left = rest;
                    let events = Events::local(subject, accesses, function, (cell, life), reads, Interest::Pointers);
                    take(Woven {
                        web: &weaver.weave(subject, &events),
                        cells: &[cell],
                        life,
                        dead_reads: Vec::new(),
                        is_linked: false,
                    });
                }
            }
        }
    }

    fn narrowly_stored(&self) -> FxHashSet<(FuncId, ObjectId)> {
        let mut stored = FxHashSet::default();
        for write in self.accesses.writes.values() {
            let Some((span, _)) = write.store.filter(|(span, _)| span.size >= self.subject.word()) else { continue };
            let (starts, function) = (span.starts(self.subject.pointers), self.subject.function_of(write.instruction));
            if starts.len() <= WIDEST_LOCAL_STORE {
                stored.extend(starts.map(|start| (function, start.object)));
            }
        }
        stored
    }

    /// The cells from which a pointer may be loaded, for the reads with the fewest targets.
    fn demands(&self, statistics: &mut Statistics) -> Demands {
        let Subject { program, pointers, .. } = self.subject;
        let size = self.subject.word();
        let mut alike = BTreeMap::<_, Vec<ReadId>>::new();
        for (id, read) in self.accesses.reads.iter().filter(|(_, read)| read.span.size == size) {
            let is_load = matches!(program.values[read.instruction].op, Op::Load { .. });
            if !is_load || pointers.targets(read.instruction) != TargetsId::EMPTY {
                let width = read.span.starts(pointers).len();
                alike.entry((width, pointers.targets(read.span.address), read.span.offset)).or_default().push(id);
            }
        }
        let mut holds = FxHashMap::default();
        let mut holds_pointer =
            |start: Location| *holds.entry(start).or_insert_with(|| !pointers.contents(start).is_empty());
        let (mut demands, mut left) = (Demands::new(), self.budget.versions);
        for ((width, ..), reads) in alike {
            let Some(rest) = left.checked_sub(width * reads.len()) else {
                statistics.wide_loads += reads.len();
                continue;
            };
            left = rest;
            for start in self.accesses.reads[reads[0]].span.starts(pointers).filter(|&start| holds_pointer(start)) {
                demands.entry(Cell { start, size }).or_default().extend(&reads);
            }
        }
        demands.values_mut().for_each(|reads| reads.sort_unstable());
        // A block that a wrapper yields starts with what was stored in it under its inner names.
        let mut waiting: Vec<Cell> = demands.keys().copied().collect();
        while let Some(heir) = waiting.pop() {
            for cell in heir.inherited(pointers).filter(|cell| holds_pointer(cell.start)) {
                demands.entry(cell).or_insert_with(|| {
                    waiting.push(cell);
                    Vec::new()
                });
            }
        }
        demands
    }
}
