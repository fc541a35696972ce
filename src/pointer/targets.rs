//! Each value's locations. A large set stays a bit set plus offsets until someone asks for its list.

use super::graph::places::{EXPOSED, NUMBER, OUTSIDE, TOKENS};
use super::graph::{Access, Node, Solved};
use super::sets::SetId;
use super::translate::{Hidden, Term};
use super::{Location, ObjectId, Offsets};
use crate::ir::{Program, Type, ValueId};
use cranelift_entity::{PrimaryMap, entity_impl};
use rustc_hash::FxHashMap;
use std::sync::{Arc, OnceLock};

/// Sets of up to so many places are listed at once, which gives equal lists one id.
const SMALL_SET: usize = 16;
/// More locations of one object in a list are joined.
const LOCATIONS_PER_OBJECT: usize = 16;

/// A set of locations. Equal ids have equal sets.
#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct TargetsId(u32);
entity_impl!(TargetsId, "targets");

impl TargetsId {
    pub const EMPTY: Self = Self(0);
    /// Just [`Location::OUTSIDE`].
    pub const OUTSIDE: Self = Self(1);
}

/// A set of the solver's, as a value sees it.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct View {
    set: SetId,
    offsets: Offsets,
    is_pointer: bool,
}

/// The solver's answer.
pub(super) struct Solution {
    pub solved: Solved,
    pub exposed: Node,
}

impl Solution {
    /// Whether the set stands for all exposed objects.
    pub fn is_guessed(&self, set: SetId, is_pointer: bool) -> bool {
        self.solved.sets.has_between(set, EXPOSED, if is_pointer { NUMBER } else { EXPOSED })
    }

    fn for_each_location(&self, view: View, mut visit: impl FnMut(Location)) {
        let Solved { sets, places, .. } = &self.solved;
        let guessed =
            if self.is_guessed(view.set, view.is_pointer) { self.solved.set(self.exposed) } else { SetId::EMPTY };
        let has_outside = guessed != SetId::EMPTY || sets.has_between(view.set, OUTSIDE, OUTSIDE);
        for place in sets.members(view.set).chain(sets.members(guessed)).filter(|&place| place != NUMBER) {
            let location = places.location(place);
            if place < TOKENS {
                visit(location);
            } else if !(has_outside && places.is_escaped(location.object)) {
                visit(location.shifted(view.offsets));
            }
        }
    }

    /// The targets of a pointer that is loaded from the location.
    pub fn contents(&self, location: Location) -> Vec<Location> {
        if location.object == ObjectId::OUTSIDE {
            return vec![Location::OUTSIDE];
        }
        let cells = &self.solved.cells;
        let access = Access { offsets: location.offsets(), size: cells.slot_size() };
        let mut sets: Vec<SetId> = cells.holding(location.object, access).map(|node| self.solved.set(node)).collect();
        sets.sort_unstable();
        sets.dedup();
        self.list(sets.into_iter().map(|set| View { set, offsets: Offsets::ZERO, is_pointer: true }))
    }

    fn list(&self, views: impl IntoIterator<Item = View>) -> Vec<Location> {
        let mut locations = Vec::new();
        views.into_iter().for_each(|view| self.for_each_location(view, |location| locations.push(location)));
        self.shortest(locations)
    }

    /// Sorted, and without what other locations cover.
    fn shortest(&self, mut locations: Vec<Location>) -> Vec<Location> {
        locations.sort_unstable();
        locations.dedup();
        let has_outside = locations.first().is_some_and(|first| first.object == ObjectId::OUTSIDE);
        let mut shortest = Vec::with_capacity(locations.len());
        for group in locations.chunk_by(|a, b| a.object == b.object) {
            match group[0].object {
                ObjectId::OUTSIDE => shortest.push(Location::OUTSIDE),
                object if has_outside && self.solved.places.is_escaped(object) => {}
                ObjectId::LIBRARY => shortest.push(Location::anywhere_in(ObjectId::LIBRARY)),
                _ if group.len() == 1 => shortest.push(group[0]),
                object => shortest.extend(joined(group).into_iter().map(|offsets| Location::new(object, offsets))),
            }
        }
        shortest
    }
}

/// The offsets of one object's sorted locations, in as few progressions as is exact or the budget allows.
fn joined(locations: &[Location]) -> Vec<Offsets> {
    let all = locations.iter().map(|location| location.offsets());
    if locations.len() > LOCATIONS_PER_OBJECT {
        return all.reduce(Offsets::join).into_iter().collect();
    }
    let mut kept: Vec<Offsets> = Vec::new();
    for mut offsets in all.rev() {
        if kept.iter().any(|other| other.contains(offsets)) {
            continue;
        }
        if let Some(&next) = kept.iter().find(|next| offsets.exact() == Some(next.first - next.stride as i64)) {
            offsets = offsets.join(next);
        }
        kept.retain(|&other| !offsets.contains(other));
        kept.push(offsets);
    }
    kept.sort_unstable();
    kept
}

#[derive(Clone)]
struct Entry {
    view: Option<View>,
    list: OnceLock<Arc<[Location]>>,
}

#[derive(Clone)]
pub(super) struct Targets {
    solution: Arc<Solution>,
    entries: PrimaryMap<TargetsId, Entry>,
    by_list: FxHashMap<Arc<[Location]>, TargetsId>,
    of_value: Vec<TargetsId>,
    hidden: FxHashMap<Hidden, TargetsId>,
}

impl Targets {
    pub fn new(program: &Program, solution: Arc<Solution>, terms: &[Term], hidden: &FxHashMap<Hidden, Term>) -> Self {
        let (entries, by_list, of_value, resolved) = Default::default();
        let mut targets = Self { solution, entries, by_list, of_value, hidden: resolved };
        targets.intern(Vec::new());
        targets.intern(vec![Location::OUTSIDE]);
        let mut by_view = FxHashMap::default();
        let values = program.values.values().zip(terms);
        targets.of_value =
            values.map(|(value, &term)| targets.resolve(term, value.ty == Type::Pointer, &mut by_view)).collect();
        targets.hidden = hidden.iter().map(|(&key, &term)| (key, targets.resolve(term, true, &mut by_view))).collect();
        targets
    }

    fn resolve(&mut self, term: Term, is_pointer: bool, by_view: &mut FxHashMap<View, TargetsId>) -> TargetsId {
        let view = match term {
            Term::Nothing => return TargetsId::EMPTY,
            Term::At(object, offsets) => return self.intern(vec![Location::new(object, offsets)]),
            Term::Node(node, offsets) => View { set: self.solution.solved.set(node), offsets, is_pointer },
        };
        *by_view.entry(view).or_insert_with(|| {
            let solution = &self.solution;
            if solution.solved.sets.len(view.set) <= SMALL_SET && !solution.is_guessed(view.set, is_pointer) {
                self.intern(solution.list([view]))
            } else {
                self.entries.push(Entry { view: Some(view), list: OnceLock::new() })
            }
        })
    }

    fn intern(&mut self, list: Vec<Location>) -> TargetsId {
        if let Some(&id) = self.by_list.get(&list[..]) {
            return id;
        }
        let list: Arc<[Location]> = list.into();
        let id = self.entries.push(Entry { view: None, list: list.clone().into() });
        self.by_list.insert(list, id);
        id
    }

    pub fn replace(&mut self, value: ValueId, locations: Vec<Location>) {
        self.of_value[value.as_u32() as usize] = self.intern(self.solution.shortest(locations));
    }

    pub fn of(&self, value: ValueId) -> TargetsId {
        self.of_value[value.as_u32() as usize]
    }

    pub fn hidden(&self, key: Hidden) -> TargetsId {
        self.hidden.get(&key).copied().unwrap_or(TargetsId::OUTSIDE)
    }

    pub fn locations(&self, id: TargetsId) -> &[Location] {
        let entry = &self.entries[id];
        entry.list.get_or_init(|| self.solution.list(entry.view).into())
    }

    /// The list, if the set is small enough to have had one from the start.
    pub fn small(&self, id: TargetsId) -> Option<&[Location]> {
        self.entries[id].view.is_none().then(|| self.locations(id))
    }

    /// Visits locations that make up the set, in no order, without keeping a list.
    pub fn for_each_location(&self, id: TargetsId, visit: impl FnMut(Location)) {
        match self.entries[id].view {
            Some(view) => self.solution.for_each_location(view, visit),
            None => self.locations(id).iter().copied().for_each(visit),
        }
    }

    /// Whether so many bytes from locations of two sorted lists may overlap.
    pub fn overlap(&self, a: &[Location], a_size: u64, b: &[Location], b_size: u64) -> bool {
        let is_outside = |location: &Location| {
            location.object == ObjectId::OUTSIDE || self.solution.solved.places.is_escaped(location.object)
        };
        let covers = |a: &[Location], b: &[Location]| {
            a.first().is_some_and(|first| first.object == ObjectId::OUTSIDE) && b.iter().any(is_outside)
        };
        let mut rest = b;
        covers(a, b)
            || covers(b, a)
            || a.iter().any(|a| {
                rest = &rest[rest.partition_point(|b| b.object < a.object)..];
                let mut same_object = rest.iter().take_while(|b| b.object == a.object);
                same_object.any(|b| a.offsets().overlaps(a_size, b.offsets(), b_size))
            })
    }
}
