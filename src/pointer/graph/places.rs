//! The members of the solver's sets: numbered locations, and a few tokens.
//!
//! A cycle that adds to an offset would make locations without end. Each location therefore remembers the one that it
//! was first made from, and by which step; a step that comes up a third time in that ancestry is taken to repeat for
//! ever. An object that still gathers too many locations collapses: all but its start become "any offset".

use crate::pointer::sets::Mask;
use crate::pointer::{Location, ObjectId, Offsets};
use cranelift_entity::SecondaryMap;
use rustc_hash::FxHashMap;

pub(in crate::pointer) type Place = u32;

/// Outside memory, and every escaped object.
pub(in crate::pointer) const OUTSIDE: Place = 0;
/// A pointer made from an integer of unknown origin: outside memory, and every exposed object.
pub(in crate::pointer) const EXPOSED: Place = 1;
/// Data that may spell an exposed address. Used as a pointer, it is [`EXPOSED`].
pub(in crate::pointer) const NUMBER: Place = 2;
/// A pointer made from an integer that is too small to be an object's address, such as `SIG_IGN`.
pub(in crate::pointer) const ABSOLUTE: Place = 3;
pub(in crate::pointer) const TOKENS: Place = 4;

const LONGEST_ANCESTRY: usize = 8;
/// How many locations the solver may derive for one object.
const LOCATIONS_PER_OBJECT: usize = 48;

struct Origin {
    parent: Option<Place>,
    step: Offsets,
    is_widened: bool,
}

#[derive(Clone, Default)]
struct OfObject {
    places: Vec<Place>,
    derived: usize,
    /// The place of "any offset", once the object has collapsed.
    collapsed: Option<Place>,
    /// Its start has collapsed too.
    is_flat: bool,
    is_escaped: bool,
    is_code: bool,
    /// Sets go on naming it beside [`OUTSIDE`].
    stays_named: bool,
}

pub(in crate::pointer) struct Places {
    pub locations: Vec<Location>,
    origins: Vec<Origin>,
    numbers: FxHashMap<Location, Place>,
    objects: SecondaryMap<ObjectId, OfObject>,
    /// Those that a collapse has replaced.
    pub(super) retired: Mask,
    /// Those that [`OUTSIDE`] stands for.
    pub(super) escaped: Mask,
    /// Those of functions.
    pub(super) code: Mask,
}

impl Default for Places {
    fn default() -> Self {
        Self {
            locations: vec![Location::OUTSIDE; TOKENS as usize],
            origins: (0..TOKENS).map(|_| Origin { parent: None, step: Offsets::ZERO, is_widened: false }).collect(),
            numbers: FxHashMap::default(),
            objects: SecondaryMap::new(),
            retired: Mask::default(),
            escaped: Mask::default(),
            code: Mask::default(),
        }
    }
}

impl Places {
    pub fn location(&self, place: Place) -> Location {
        self.locations[place as usize]
    }

    /// The place of a location that the program names.
    pub fn of(&mut self, location: Location) -> Place {
        self.find(location)
            .unwrap_or_else(|| self.add(location, Origin { parent: None, step: Offsets::ZERO, is_widened: false }))
    }

    /// A place that covers `place + step`.
    pub fn shifted(&mut self, place: Place, step: Offsets) -> Place {
        let from = self.location(place);
        if place < TOKENS || from.offsets() == Offsets::ANY {
            return place;
        }
        let mut to = from.shifted(step);
        if self.origins[place as usize].is_widened && from.offsets().contains(to.offsets()) {
            return place;
        }
        if let Some(known) = self.find(to) {
            return known;
        }
        self.objects[to.object].derived += 1;
        if self.objects[to.object].derived > LOCATIONS_PER_OBJECT {
            return self.collapse(to.object);
        }
        let is_widened = self.seems_to_repeat(place, step);
        if is_widened {
            to = Location::new(to.object, to.offsets().repeated(step));
        }
        let place = self.find(to).unwrap_or_else(|| self.add(to, Origin { parent: Some(place), step, is_widened }));
        self.origins[place as usize].is_widened |= is_widened;
        place
    }

    fn seems_to_repeat(&self, place: Place, step: Offsets) -> bool {
        let origin = |place: Place| &self.origins[place as usize];
        let ancestry = std::iter::successors(Some(origin(place)), |child| child.parent.map(origin));
        let (length, repeats) =
            ancestry.fold((0, 0), |(length, repeats), origin| (length + 1, repeats + usize::from(origin.step == step)));
        repeats >= 2 || length > LONGEST_ANCESTRY
    }

    fn find(&self, location: Location) -> Option<Place> {
        let object = &self.objects[location.object];
        match object.collapsed {
            Some(any) if object.is_flat || location.offsets() != Offsets::ZERO => Some(any),
            _ => self.numbers.get(&location).copied(),
        }
    }

    fn add(&mut self, location: Location, origin: Origin) -> Place {
        let place = self.locations.len() as Place;
        self.locations.push(location);
        self.origins.push(origin);
        self.numbers.insert(location, place);
        let object = &mut self.objects[location.object];
        object.places.push(place);
        if object.is_escaped && !object.stays_named {
            self.escaped.insert(place);
        }
        if object.is_code {
            self.code.insert(place);
        }
        place
    }

    fn collapse(&mut self, object: ObjectId) -> Place {
        let any = self.of(Location::anywhere_in(object));
        let state = &mut self.objects[object];
        state.collapsed = Some(any);
        for &place in &state.places {
            if place != any && (state.is_flat || self.locations[place as usize].offsets() != Offsets::ZERO) {
                self.retired.insert(place);
            }
        }
        any
    }

    /// Leaves the object one place.
    pub(super) fn flatten(&mut self, object: ObjectId) {
        self.objects[object].is_flat = true;
        self.collapse(object);
    }

    /// What stands for a retired place.
    pub(super) fn successor(&self, place: Place) -> Place {
        self.objects[self.location(place).object].collapsed.expect("only a collapse retires places")
    }

    /// Only before the object has places.
    pub(super) fn mark_as_code(&mut self, object: ObjectId, stays_named: bool) {
        (self.objects[object].is_code, self.objects[object].stays_named) = (true, stays_named);
    }

    /// Whether that is news.
    pub(super) fn mark_as_escaped(&mut self, object: ObjectId) -> bool {
        let state = &mut self.objects[object];
        let is_news = !std::mem::replace(&mut state.is_escaped, true);
        if is_news && !state.stays_named {
            state.places.iter().for_each(|&place| self.escaped.insert(place));
        }
        is_news
    }

    pub fn is_escaped(&self, object: ObjectId) -> bool {
        self.objects[object].is_escaped
    }

    pub fn is_collapsed(&self, object: ObjectId) -> bool {
        self.objects[object].collapsed.is_some()
    }
}
