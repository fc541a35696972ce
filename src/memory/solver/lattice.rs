//! The sets that the solver propagates, interned, with their operations remembered.
//!
//! A set that outgrows the limit becomes *anything*, which at a value means that value's bound. Offsets cannot grow
//! without end, for each location that reaches a value is replaced by the location of its bound that covers it.

use super::Node;
use crate::ir::ValueId;
use crate::memory::accesses::of_object;
use crate::pointer::sets::{Builder, SetId, Sets};
use crate::pointer::{Location, ObjectId, Offsets, Pointers, TargetsId};
use rustc_hash::FxHashMap;
use std::borrow::Cow;
use std::hash::Hash;

/// The member that stands for all others.
const EVERY: u32 = 0;
/// With so many offsets from one entry, a set is taken to have any.
const MOST_OFFSETS: usize = 3;

/// A node with more abstract targets returns all its targets to every caller.
const MOST_ORIGINS: usize = 32;

/// Numbers its items from 1.
struct Numbering<Item> {
    items: Vec<Item>,
    numbers: FxHashMap<Item, u32>,
}

impl<Item: Copy + Eq + Hash> Numbering<Item> {
    fn new() -> Self {
        Self { items: Vec::new(), numbers: FxHashMap::default() }
    }

    fn number(&mut self, item: Item) -> u32 {
        *self.numbers.entry(item).or_insert_with(|| {
            self.items.push(item);
            self.items.len() as u32
        })
    }

    fn item(&self, number: u32) -> Item {
        self.items[number as usize - 1]
    }
}

/// What is added to a pointer.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Step(u32);

impl Step {
    pub const ZERO: Self = Self(1);
}

/// A sorted list of locations that covers a value's targets.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Bound(u32);

pub struct Lattice<'a> {
    pointers: &'a Pointers,
    sets: Sets,
    builder: Builder,
    locations: Numbering<Location>,
    /// Abstract targets: those of an entry, shifted.
    origins: Numbering<(Node, Offsets)>,
    steps: Numbering<Offsets>,
    bounds: Vec<Cow<'a, [Location]>>,
    given_bounds: FxHashMap<TargetsId, Bound>,
    found_bounds: FxHashMap<SetId, Bound>,
    unions: FxHashMap<(SetId, SetId), SetId>,
    fitted: FxHashMap<(SetId, Step, Bound), SetId>,
    shifted_origins: FxHashMap<(SetId, Step), SetId>,
    contents: FxHashMap<Location, SetId>,
    pub anything: SetId,
    /// The most members of a set.
    pub limit: usize,
    /// The members handled so far.
    pub work: usize,
}

impl<'a> Lattice<'a> {
    pub fn new(pointers: &'a Pointers, limit: usize) -> Self {
        let (mut sets, mut steps) = (Sets::default(), Numbering::new());
        steps.number(Offsets::ZERO);
        Self {
            pointers,
            anything: sets.single(EVERY),
            sets,
            builder: Builder::default(),
            locations: Numbering::new(),
            origins: Numbering::new(),
            steps,
            bounds: Vec::new(),
            given_bounds: FxHashMap::default(),
            found_bounds: FxHashMap::default(),
            unions: FxHashMap::default(),
            fitted: FxHashMap::default(),
            shifted_origins: FxHashMap::default(),
            contents: FxHashMap::default(),
            limit,
            work: 0,
        }
    }

    pub fn step(&mut self, offsets: Offsets) -> Step {
        Step(self.steps.number(offsets))
    }

    fn finish(&mut self) -> SetId {
        let set = self.builder.finish(&mut self.sets);
        self.work += self.sets.words(set).len();
        if self.sets.len(set) > self.limit { self.anything } else { set }
    }

    pub fn of(&mut self, locations: impl IntoIterator<Item = Location, IntoIter: ExactSizeIterator>) -> SetId {
        let locations = locations.into_iter();
        if locations.len() > self.limit {
            return self.anything;
        }
        self.work += locations.len();
        locations.for_each(|location| self.builder.insert(self.locations.number(location)));
        self.finish()
    }

    /// Andersen's answer for a load from there.
    pub fn contents(&mut self, start: Location) -> SetId {
        if let Some(&known) = self.contents.get(&start) {
            return known;
        }
        let set = self.of(self.pointers.contents(start));
        self.contents.insert(start, set);
        set
    }

    pub fn len(&self, set: SetId) -> usize {
        self.sets.len(set)
    }

    /// The locations of `set`, which is not `anything`, that `known` lacks.
    pub fn new_locations(&mut self, set: SetId, known: SetId) -> Vec<Location> {
        self.work += self.sets.len(set);
        let is_new = |&member: &u32| !self.sets.has_between(known, member, member);
        self.sets.members(set).filter(is_new).map(|member| self.locations.item(member)).collect()
    }

    pub fn union(&mut self, a: SetId, b: SetId) -> SetId {
        let (a, b) = (a.min(b), a.max(b));
        if a == b || a == SetId::EMPTY {
            return b;
        }
        if a == self.anything {
            return a;
        }
        if let Some(&known) = self.unions.get(&(a, b)) {
            return known;
        }
        self.builder.add(self.sets.words(a));
        self.builder.add(self.sets.words(b));
        let union = self.finish();
        self.unions.insert((a, b), union);
        union
    }

    pub fn given_bound(&mut self, targets: TargetsId) -> Bound {
        *self.given_bounds.entry(targets).or_insert_with(|| {
            self.bounds.push(self.pointers.locations(targets).into());
            Bound(self.bounds.len() as u32 - 1)
        })
    }

    /// Of a set other than `anything`.
    pub fn found_bound(&mut self, set: SetId) -> Bound {
        *self.found_bounds.entry(set).or_insert_with(|| {
            let mut locations: Vec<_> = self.sets.members(set).map(|member| self.locations.item(member)).collect();
            locations.sort_unstable();
            if has_outside(&locations) {
                locations
                    .retain(|location| location.object == ObjectId::OUTSIDE || !self.pointers.escaped(location.object));
            }
            self.bounds.push(locations.into());
            Bound(self.bounds.len() as u32 - 1)
        })
    }

    pub fn bound(&self, bound: Bound) -> &[Location] {
        &self.bounds[bound.0 as usize]
    }

    /// The part of the bound that `set + step` may meet.
    pub fn fit(&mut self, set: SetId, step: Step, bound: Bound) -> SetId {
        if set == SetId::EMPTY {
            return set;
        }
        if let Some(&known) = self.fitted.get(&(set, step, bound)) {
            return known;
        }
        let (covers, offsets) = (&self.bounds[bound.0 as usize], self.steps.item(step.0));
        let fitted = if set == self.anything && covers.len() > self.limit {
            set
        } else {
            let mut met = if set == self.anything { covers.to_vec() } else { Vec::new() };
            for member in self.sets.members(set).filter(|&member| member != EVERY) {
                meet(self.pointers, self.locations.item(member), offsets, covers, &mut met);
            }
            self.work += met.len();
            met.into_iter().for_each(|location| self.builder.insert(self.locations.number(location)));
            self.finish()
        };
        self.fitted.insert((set, step, bound), fitted);
        fitted
    }

    /// As [`Self::fit`], with a set for the bound.
    pub fn fit_into(&mut self, set: SetId, step: Step, cover: SetId) -> SetId {
        if cover == self.anything {
            return if set == SetId::EMPTY { set } else { cover };
        }
        let bound = self.found_bound(cover);
        self.fit(set, step, bound)
    }

    /// The set, and the names that its blocks get when the call returns.
    pub fn with_heirs(&mut self, set: SetId, call: ValueId) -> SetId {
        if set == self.anything {
            return set;
        }
        let heir = |location: Location| Location { object: self.pointers.renamed(call, location.object), ..location };
        let heirs: Vec<_> = self.sets.members(set).map(|member| heir(self.locations.item(member))).collect();
        let heirs = self.of(heirs);
        self.union(set, heirs)
    }

    pub fn origin(&mut self, entry: Node) -> SetId {
        self.sets.single(self.origins.number((entry, Offsets::ZERO)))
    }

    /// The members of a set of abstract targets other than `anything`, widened so that shifting them again must end.
    pub fn origins(&mut self, set: SetId) -> Vec<(Node, Offsets)> {
        let mut origins: Vec<_> = self.sets.members(set).map(|member| self.origins.item(member)).collect();
        self.work += origins.len();
        origins.sort_unstable();
        for of_entry in origins.chunk_by_mut(|a, b| a.0 == b.0).filter(|of_entry| of_entry.len() >= MOST_OFFSETS) {
            of_entry.iter_mut().for_each(|origin| origin.1 = Offsets::ANY);
        }
        origins.dedup();
        origins
    }

    /// `known ∪ (new + step)`, for abstract targets.
    pub fn join_origins(&mut self, known: SetId, new: SetId, step: Step) -> SetId {
        let new = self.shift_origins(new, step);
        let union = self.union(known, new);
        if union != known && self.sets.len(union) > MOST_ORIGINS { self.anything } else { union }
    }

    fn shift_origins(&mut self, set: SetId, step: Step) -> SetId {
        if step == Step::ZERO || set == SetId::EMPTY || set == self.anything {
            return set;
        }
        if let Some(&known) = self.shifted_origins.get(&(set, step)) {
            return known;
        }
        for (entry, offsets) in self.origins(set) {
            self.builder.insert(self.origins.number((entry, offsets.plus(self.steps.item(step.0)))));
        }
        let shifted = self.finish();
        self.shifted_origins.insert((set, step), shifted);
        shifted
    }
}

fn has_outside(sorted: &[Location]) -> bool {
    sorted.first().is_some_and(|first| first.object == ObjectId::OUTSIDE)
}

/// Adds locations that cover all that `location + step` shares with the bound.
fn meet(pointers: &Pointers, location: Location, step: Offsets, bound: &[Location], met: &mut Vec<Location>) {
    let object = location.object;
    if object == ObjectId::OUTSIDE {
        match has_outside(bound) {
            true => met.push(location),
            false => met.extend(bound.iter().filter(|cover| pointers.escaped(cover.object))),
        }
    } else if has_outside(bound) && pointers.escaped(object) {
        // The bound has no offsets to offer, so only one step from the start stays exact.
        let stays_exact = step == Offsets::ZERO || location.offsets() == Offsets::ZERO;
        met.push(if stays_exact { location.shifted(step) } else { Location::anywhere_in(object) });
    } else {
        let (offsets, covers) = (location.offsets().plus(step), of_object(bound, object));
        let equal = covers.iter().find(|cover| cover.offsets() == offsets);
        match equal.or_else(|| covers.iter().find(|cover| cover.offsets().contains(offsets))) {
            Some(&cover) => met.push(cover),
            None => met.extend(covers.iter().filter(|cover| cover.offsets().overlaps(1, offsets, 1))),
        }
    }
}
