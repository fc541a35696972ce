//! Sets of bytes, as sets of parts of objects.
//!
//! An object is cut wherever an access through a pointer with few targets begins or ends. Other accesses take every
//! part that they overlap. Once a budget of work is spent, each new region that is not small is all of memory.

use super::touches::Extent;
use crate::pointer::graph::{Access, Cells};
use crate::pointer::sets::{Builder, SetId, Sets};
use crate::pointer::targets::Targets;
use crate::pointer::{Location, ObjectId, Offsets};
use cranelift_entity::EntityRef;
use rustc_hash::FxHashMap;
use std::ops::Range;

const PARTS_PER_OBJECT: usize = 1024;
/// In words of sets that are kept, and locations that are visited.
const ALLOWANCE: usize = 24_000_000;
const SMALL_REGION: usize = 16;

/// A set of bytes of objects. Equal regions have equal ids.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Region(SetId);

impl Region {
    pub const EMPTY: Self = Self(SetId::EMPTY);
}

pub(in crate::pointer) struct Regions {
    /// Each part's object and first byte, sorted. An object's first part also has all the bytes before it.
    parts: Vec<(ObjectId, i64)>,
    /// Where each object's parts start, and where the last one's end.
    first_parts: Vec<u32>,
    sets: Sets,
}

impl Regions {
    pub(super) fn new(objects: usize, targets: &Targets, extents: impl Iterator<Item = Extent>) -> Self {
        let mut cuts: Vec<(ObjectId, i64)> = (0..objects).map(|object| (ObjectId::new(object), 0)).collect();
        for extent in extents {
            let Extent::Through(id, access) = extent else { continue };
            for location in targets.small(id).unwrap_or_default() {
                let offsets = location.offsets().plus(access.offsets);
                let end = offsets.last.saturating_add_unsigned(access.size);
                let ends = [offsets.first].into_iter().chain(offsets.is_bounded_above().then_some(end));
                cuts.extend(ends.filter(|&cut| cut > 0).map(|cut| (location.object, cut)));
            }
        }
        cuts.sort_unstable();
        cuts.dedup();
        let (mut parts, mut first_parts) = (Vec::new(), Vec::new());
        for cuts in cuts.chunk_by(|a, b| a.0 == b.0) {
            first_parts.push(parts.len() as u32);
            parts.extend(cuts.iter().step_by(cuts.len().div_ceil(PARTS_PER_OBJECT)));
        }
        first_parts.push(parts.len() as u32);
        Self { parts, first_parts, sets: Sets::default() }
    }

    fn parts_of(&self, object: ObjectId) -> Range<u32> {
        self.first_parts[object.index()]..self.first_parts[object.index() + 1]
    }

    fn part_at(&self, object: ObjectId, byte: i64) -> u32 {
        let Range { start, end } = self.parts_of(object);
        start + self.parts[start as usize + 1..end as usize].partition_point(|part| part.1 <= byte) as u32
    }

    pub fn touches(&self, region: Region, object: ObjectId, start: i64, end: i64) -> bool {
        start < end && self.sets.has_between(region.0, self.part_at(object, start), self.part_at(object, end - 1))
    }

    pub fn overlap(&self, a: Region, b: Region) -> bool {
        self.sets.overlap(a.0, b.0)
    }

    pub fn objects(&self, region: Region) -> impl Iterator<Item = ObjectId> {
        let mut previous = None;
        let objects = self.sets.members(region.0).map(|part| self.parts[part as usize].0);
        objects.filter(move |&object| previous.replace(object) != Some(object))
    }
}

/// Makes regions, and remembers the answers.
pub(super) struct Algebra {
    pub regions: Regions,
    pub everything: Region,
    locations_visited: usize,
    builder: Builder,
    unions: FxHashMap<(Region, Region), Region>,
    differences: FxHashMap<(Region, Region), Region>,
}

impl Algebra {
    pub fn new(regions: Regions) -> Self {
        let (everything, locations_visited, builder, unions, differences) = Default::default();
        let mut algebra = Self { regions, everything, locations_visited, builder, unions, differences };
        (0..algebra.regions.parts.len() as u32).for_each(|part| algebra.builder.insert(part));
        algebra.everything = algebra.finish();
        algebra
    }

    pub fn is_over_budget(&self) -> bool {
        self.regions.sets.total_words() + self.locations_visited / 4 > ALLOWANCE
    }

    fn is_too_large(&self, region: Region) -> bool {
        self.is_over_budget() && self.regions.sets.words(region.0).len() > SMALL_REGION
    }

    fn finish(&mut self) -> Region {
        Region(self.builder.finish(&mut self.regions.sets))
    }

    pub fn of_objects(&mut self, objects: impl IntoIterator<Item = ObjectId>) -> Region {
        objects.into_iter().flat_map(|object| self.regions.parts_of(object)).for_each(|part| self.builder.insert(part));
        self.finish()
    }

    /// What an access finds at the locations that `list` visits. `OUTSIDE` stands for `escaped`.
    pub fn of_access(
        &mut self,
        cells: &Cells,
        escaped: Region,
        access: Access,
        list: impl FnOnce(&mut dyn FnMut(Location)),
    ) -> Region {
        let (regions, builder) = (&self.regions, &mut self.builder);
        list(&mut |location| {
            self.locations_visited += 1;
            let (object, access) = (location.object, access.shifted(location.offsets()));
            if object == ObjectId::OUTSIDE {
                return builder.add(regions.sets.words(escaped.0));
            }
            if !cells.is_inside(object, access) {
                return;
            }
            let first = regions.part_at(object, access.offsets.first);
            let last = regions.part_at(object, access.offsets.last.saturating_add_unsigned(access.size - 1));
            let is_hit = |&part: &u32| {
                let (start, is_inner) = (regions.parts[part as usize].1, first < part && part < last);
                !is_inner
                    || access.overlaps(Access {
                        offsets: Offsets::exactly(start),
                        size: start.abs_diff(regions.parts[part as usize + 1].1),
                    })
            };
            (first..=last).filter(is_hit).for_each(|part| builder.insert(part));
        });
        self.finish()
    }

    pub fn union(&mut self, a: Region, b: Region) -> Region {
        if a == b || a.min(b) == Region::EMPTY {
            return a.max(b);
        }
        if let Some(&known) = self.unions.get(&(a.min(b), a.max(b))) {
            return known;
        }
        let union = self.union_of(vec![a, b]);
        self.unions.insert((a.min(b), a.max(b)), union);
        union
    }

    pub fn union_of(&mut self, mut all: Vec<Region>) -> Region {
        all.retain(|&region| region != Region::EMPTY);
        all.sort_unstable();
        all.dedup();
        if all.len() < 2 {
            return all.pop().unwrap_or_default();
        }
        if all.iter().any(|&region| region == self.everything || self.is_too_large(region)) {
            return self.everything;
        }
        all.iter().for_each(|region| self.builder.add(self.regions.sets.words(region.0)));
        self.finish()
    }

    /// At least what `a` has and `b` lacks.
    pub fn without(&mut self, a: Region, b: Region) -> Region {
        if a.min(b) == Region::EMPTY || self.is_too_large(a) {
            return a;
        }
        *self.differences.entry((a, b)).or_insert_with(|| {
            self.builder.add(self.regions.sets.words(a.0));
            self.builder.remove(self.regions.sets.words(b.0));
            Region(self.builder.finish(&mut self.regions.sets))
        })
    }

    pub fn common(&mut self, a: Region, b: Region) -> Region {
        Region(self.regions.sets.common(a.0, b.0))
    }
}
