//! The variables of memory SSA, and the groups of them that share one SSA form.
//!
//! A cell is what some read looks at. Cells may overlap: a write defines every cell that it touches, and a read uses
//! only its own.

use super::Subject;
use super::accesses::{Accesses, ClassId, Footprint, ReadId, moved};
use super::frames::{Frames, Life};
use crate::ir::{FuncId, ValueId};
use crate::pointer::{Location, ObjectId, ObjectKind, Pointers, Region};
use cranelift_entity::SecondaryMap;
use rustc_hash::FxHashMap;
use std::collections::BTreeMap;
use std::ops::Range;

/// `size` bytes from any of the offsets of `start`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Cell {
    pub start: Location,
    pub size: u64,
}

impl Cell {
    pub fn overlaps(self, start: Location, size: u64) -> bool {
        if start.object != self.start.object
            || start.first >= self.end()
            || start.last + size as i64 <= self.start.first
        {
            return false;
        }
        (start.stride == 0 && self.start.stride == 0) || self.start.offsets().overlaps(self.size, start.offsets(), size)
    }

    /// Whether writing so many bytes from there leaves nothing of it.
    pub fn is_covered_by(self, start: Location, size: u64) -> bool {
        start.object == self.start.object
            && start.stride == 0
            && start.first <= self.start.first
            && self.end() <= start.first + size as i64
    }

    pub fn is_in(self, pointers: &Pointers, region: Region) -> bool {
        pointers.region_touches(region, self.start.object, self.start.first, self.end())
    }

    /// The same bytes under the names that the object has inside a wrapper.
    pub fn inherited(self, pointers: &Pointers) -> impl Iterator<Item = Self> {
        let inner = pointers.object(self.start.object).inherits.iter();
        inner.map(move |&object| Self { start: Location { object, ..self.start }, ..self })
    }

    fn end(self) -> i64 {
        self.start.last + self.size as i64
    }
}

/// The reads of each cell.
pub type Demands = BTreeMap<Cell, Vec<ReadId>>;

/// Which writes count.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Interest {
    AllWrites,
    /// Those that may add or remove a pointer.
    Pointers,
}

impl Interest {
    pub fn includes(self, accesses: &Accesses, class: ClassId, life: Life, cell: Cell) -> bool {
        let class = &accesses.classes[class];
        let may_replace =
            matches!(class.footprint, Footprint::Store { size, .. } if life.is_single && size >= cell.size);
        self == Interest::AllWrites || !class.is_plain || may_replace
    }
}

/// What decides a cell's SSA form.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Pattern {
    pub life: Life,
    pub reads: Vec<ReadId>,
    pub writers: Vec<ClassId>,
    /// The call that makes its blocks, if they may start with something in them.
    pub birth: Option<ValueId>,
}

impl Pattern {
    pub fn reads_by_function<'a>(
        &'a self,
        subject: Subject<'a>,
        accesses: &'a Accesses,
    ) -> impl Iterator<Item = (FuncId, &'a [ReadId])> {
        let function = move |read: ReadId| subject.function_of(accesses.reads[read].instruction);
        self.reads.chunk_by(move |&a, &b| function(a) == function(b)).map(move |reads| (function(reads[0]), reads))
    }
}

/// Cells that are always touched together.
pub struct Group {
    pub pattern: Pattern,
    /// Sorted.
    pub cells: Vec<Cell>,
    /// Its reads and writes.
    pub sites: usize,
}

/// Groups the cells that have flow-sensitive facts. A group of over `most_sites` lacks some writers.
pub fn group(
    subject: Subject,
    (accesses, frames): (&Accesses, &Frames),
    demands: Demands,
    interest: Interest,
    most_sites: usize,
) -> Vec<Group> {
    let mut table = Table { groups: Vec::new(), of_object: SecondaryMap::new(), escaped: Vec::new() };
    for (cell, reads) in demands {
        let Some(life) = frames.life(subject, cell.start.object) else { continue };
        let (sites, birth) = (reads.len(), birth(subject, cell, interest));
        table.add(
            subject,
            Group { pattern: Pattern { life, reads, writers: Vec::new(), birth }, cells: vec![cell], sites },
        );
    }
    let mut touched = Vec::new();
    for (id, class) in &accesses.classes {
        table.find_touched(subject.pointers, class.footprint, &mut touched, most_sites);
        for index in touched.drain(..) {
            let Group { pattern, cells, sites } = &mut table.groups[index];
            if pattern.writers.last() != Some(&id) && interest.includes(accesses, id, pattern.life, cells[0]) {
                pattern.writers.push(id);
                *sites += class.writes.len();
            }
        }
    }
    let (complete, crowded): (Vec<_>, _) = table.groups.into_iter().partition(|group| group.sites <= most_sites);
    merge_equal(complete).into_iter().chain(crowded).collect()
}

fn birth(subject: Subject, cell: Cell, interest: Interest) -> Option<ValueId> {
    let object = subject.pointers.object(cell.start.object);
    let ObjectKind::Heap(call) = object.kind else { return None };
    let mut blocks = subject.models_at(call).filter_map(|model| model.allocates.as_ref());
    let is_filled = blocks.any(|block| !super::accesses::is_plain(&block.content));
    (interest == Interest::AllWrites || is_filled || !object.inherits.is_empty()).then_some(call)
}

fn merge_equal(singles: Vec<Group>) -> Vec<Group> {
    let mut first_with = FxHashMap::default();
    let leaders: Vec<usize> =
        (0..).zip(&singles).map(|(index, one)| *first_with.entry(&one.pattern).or_insert(index)).collect();
    let mut groups: Vec<Option<Group>> = Vec::with_capacity(singles.len());
    for (single, leader) in singles.into_iter().zip(leaders) {
        match groups.get_mut(leader) {
            Some(Some(group)) => {
                group.cells.extend(single.cells);
                groups.push(None);
            }
            _ => groups.push(Some(single)),
        }
    }
    groups.into_iter().flatten().collect()
}

/// One group for each cell, in order.
struct Table {
    groups: Vec<Group>,
    of_object: SecondaryMap<ObjectId, Range<usize>>,
    escaped: Vec<usize>,
}

impl Table {
    fn add(&mut self, subject: Subject, group: Group) {
        let (object, index) = (group.cells[0].start.object, self.groups.len());
        let range = &mut self.of_object[object];
        *range = if range.start == range.end { index } else { range.start }..index + 1;
        self.escaped.extend(subject.pointers.escaped(object).then_some(index));
        self.groups.push(group);
    }

    fn find_touched(&self, pointers: &Pointers, footprint: Footprint, touched: &mut Vec<usize>, most_sites: usize) {
        let is_open = |index: &usize| self.groups[*index].sites <= most_sites;
        let cells_of = |object| self.of_object[object].clone().filter(is_open);
        let cell = |index: &usize| self.groups[*index].cells[0];
        match footprint {
            // Asking about a few cells is quicker than going through a large footprint.
            _ if self.groups.len() <= 16 => {
                touched.extend((0..self.groups.len()).filter(|index| footprint.touches(pointers, cell(index))));
            }
            Footprint::Region(region) => {
                let candidates = pointers.region_objects(region).flat_map(cells_of);
                touched.extend(candidates.filter(|index| cell(index).is_in(pointers, region)));
            }
            Footprint::Store { targets, offset, size } => {
                for &start in pointers.locations(targets) {
                    if start.object == ObjectId::OUTSIDE {
                        touched.extend(self.escaped.iter().copied().filter(is_open));
                    } else {
                        touched.extend(
                            cells_of(start.object).filter(|index| cell(index).overlaps(moved(start, offset), size)),
                        );
                    }
                }
            }
        }
    }
}
