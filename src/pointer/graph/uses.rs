//! What is done for each member of a node's set.
//!
//! Large sets recur, whole or in part, at thousands of loads and stores. So an access goes through a hub: a node that
//! is joined to the cells of one set, or of one word of a set, and serves every access that meets the same again.

use super::places::{ABSOLUTE, EXPOSED, NUMBER, Place, TOKENS};
use super::{Access, Event, Graph, Node};
use crate::pointer::Location;
use crate::pointer::sets::{SetId, Word};
use rustc_hash::FxHashMap;

/// Below so many members or words, a hub saves nothing.
const SMALLEST_HUB: usize = 3;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Use {
    Shift { step: u32, to: Node },
    Load { access: u32, to: Node },
    Store { access: u32, from: Node },
    CopyFrom { copy: u32 },
    Launder { to: Node },
    Escape { numbers_too: bool },
    Expose,
    Watch { tag: u32, only_code: bool },
}

impl Use {
    fn other_node(&mut self) -> Option<&mut Node> {
        match self {
            Self::Shift { to, .. } | Self::Load { to, .. } | Self::Launder { to } => Some(to),
            Self::Store { from, .. } => Some(from),
            _ => None,
        }
    }

    fn with_other_node(mut self, node: Node) -> Self {
        self.other_node().into_iter().for_each(|other| *other = node);
        self
    }
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Route {
    access: u32,
    is_store: bool,
}

#[derive(Default)]
pub(super) struct Shared {
    accesses: Vec<Access>,
    numbers: FxHashMap<Access, u32>,
    shifted: FxHashMap<(SetId, u32), SetId>,
    set_hubs: FxHashMap<(SetId, Route), Node>,
    word_hubs: FxHashMap<(Word, Route), Node>,
}

impl Shared {
    pub fn number(&mut self, access: Access) -> u32 {
        *self.numbers.entry(access).or_insert_with(|| {
            self.accesses.push(access);
            self.accesses.len() as u32 - 1
        })
    }
}

impl Graph {
    pub(super) fn apply(&mut self, usage: Use, set: SetId) {
        let first = self.sets.words(set)[0];
        let tokens = Word { index: 0, bits: if first.index == 0 { first.bits & ((1 << TOKENS) - 1) } else { 0 } };
        tokens.members().for_each(|token| self.apply_to_token(usage, token));
        match usage {
            Use::Shift { step, to } => self.send_shifted(set, step, to),
            Use::Load { access, to } => self.connect_set(set, Route { access, is_store: false }, to),
            Use::Store { access, from } => self.connect_set(set, Route { access, is_store: true }, from),
            Use::CopyFrom { copy } => self.copy_from_set(set, copy),
            Use::Launder { to } => self.add_place(to, NUMBER),
            Use::Escape { .. } => self.locations(set).into_iter().for_each(|location| self.escape(location.object)),
            Use::Expose => {
                for location in self.locations(set) {
                    self.builder.insert(self.places.of(Location::anywhere_in(location.object)));
                }
                let anywhere = self.builder.finish(&mut self.sets);
                self.send(anywhere, self.exposed);
            }
            Use::Watch { tag, only_code } => {
                for word in self.sets.words(set) {
                    let bits = word.bits & if only_code { self.places.code.word(word.index) } else { u64::MAX };
                    let places = Word { index: word.index, bits }.members().filter(|&place| place >= TOKENS);
                    self.events
                        .extend(places.map(|place| Event::Reached { tag, location: self.places.location(place) }));
                }
            }
        }
    }

    fn apply_to_token(&mut self, usage: Use, token: Place) {
        match (usage, token) {
            (Use::Shift { .. } | Use::Launder { .. } | Use::Expose, _) => {}
            (Use::Escape { numbers_too: false }, NUMBER) => {}
            (_, EXPOSED | NUMBER) => self.add_use(self.exposed, usage),
            (Use::Escape { .. }, _) => {}
            (Use::Load { to, .. }, _) => self.add_place(to, token),
            (Use::Store { from, .. }, ABSOLUTE) => self.copy(from, self.exposing),
            (Use::Store { from, .. }, _) => self.copy(from, self.escaping),
            (Use::CopyFrom { copy }, _) => {
                let smear = self.smear_of(copy);
                self.add_place(smear, token);
            }
            (Use::Watch { tag, .. }, ABSOLUTE) => self.events.push(Event::Absolute { tag }),
            (Use::Watch { tag, .. }, _) => self.events.push(Event::Reached { tag, location: Location::OUTSIDE }),
        }
    }

    /// The members that are no tokens.
    pub(super) fn locations(&self, set: SetId) -> Vec<Location> {
        self.sets.members(set).filter(|&place| place >= TOKENS).map(|place| self.places.location(place)).collect()
    }

    fn send_shifted(&mut self, set: SetId, step: u32, to: Node) {
        let shifted = *self.shared.shifted.entry((set, step)).or_insert_with(|| {
            let step = self.shared.accesses[step as usize].offsets;
            self.budget.spend(self.sets.len(set));
            self.sets.members(set).for_each(|place| self.builder.insert(self.places.shifted(place, step)));
            self.builder.finish(&mut self.sets)
        });
        self.send(shifted, to);
    }

    /// Joins `value` to the cells that an access finds at the set's locations.
    fn connect_set(&mut self, set: SetId, route: Route, mut value: Node) {
        let words = self.sets.words(set).len();
        if words >= SMALLEST_HUB {
            if let Some(&hub) = self.shared.set_hubs.get(&(set, route)) {
                return self.connect(hub, route, value);
            }
            value = self.new_hub(route, value);
            self.shared.set_hubs.insert((set, route), value);
        }
        for index in 0..words {
            self.connect_word(self.sets.words(set)[index], route, value);
        }
    }

    fn connect_word(&mut self, word: Word, route: Route, mut value: Node) {
        if word.bits.count_ones() as usize >= SMALLEST_HUB {
            if let Some(&hub) = self.shared.word_hubs.get(&(word, route)) {
                return self.connect(hub, route, value);
            }
            value = self.new_hub(route, value);
            self.shared.word_hubs.insert((word, route), value);
        }
        let access = self.shared.accesses[route.access as usize];
        for place in word.members().filter(|&place| place >= TOKENS) {
            let location = self.places.location(place);
            let access = Access { offsets: location.offsets().plus(access.offsets), size: access.size };
            let cell =
                if route.is_store { self.written(location.object, access) } else { self.read(location.object, access) };
            cell.into_iter().for_each(|cell| self.connect(cell, route, value));
        }
    }

    fn new_hub(&mut self, route: Route, value: Node) -> Node {
        let hub = self.node();
        self.connect(hub, route, value);
        hub
    }

    fn connect(&mut self, memory: Node, route: Route, value: Node) {
        if route.is_store { self.copy(value, memory) } else { self.copy(memory, value) }
    }

    /// After a merge: of the uses that differ only in their other node, a hub serves all.
    pub(super) fn share_uses(&mut self, node: Node) {
        let mut uses = std::mem::take(&mut self.nodes[node as usize].uses);
        uses.iter_mut().filter_map(Use::other_node).for_each(|other| *other = self.find(*other));
        uses.sort_unstable();
        uses.dedup();
        let groups = uses.chunk_by(|a, b| a.with_other_node(0) == b.with_other_node(0));
        self.nodes[node as usize].uses = groups.map(|group| self.serve_all(group)).collect();
    }

    fn serve_all(&mut self, uses: &[Use]) -> Use {
        if let &[only] = uses {
            return only;
        }
        let hub = self.node();
        for mut usage in uses.iter().copied() {
            let is_store = matches!(usage, Use::Store { .. });
            let other = *usage.other_node().expect("only their other nodes tell these uses apart");
            if is_store { self.copy(other, hub) } else { self.copy(hub, other) }
        }
        uses[0].with_other_node(hub)
    }
}
