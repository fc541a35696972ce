//! Copies of memory that keep each pointer's distance from the start.
//!
//! A copy subscribes to the objects that it reads. Each of their cells, present or future, is forwarded to a node for
//! its distance from the start, and that node is stored at the same distance in the destination. A source without one
//! exact start, and whatever exceeds a budget, is smeared over the whole destination instead.

use super::memory::BankId;
use super::uses::Use;
use super::{Access, Graph, Node};
use crate::pointer::sets::SetId;
use crate::pointer::{ObjectId, Offsets};

const SOURCES_PER_COPY: usize = 48;
const DISTANCES_PER_COPY: usize = 96;

enum Destination {
    Pointer {
        pointer: Node,
        offsets: Offsets,
        distances: Vec<(Offsets, Node)>,
    },
    /// Slot for slot.
    Bank(BankId),
}

struct MemoryCopy {
    destination: Destination,
    /// What to add to the source pointer. `None`: the copy starts where its object does.
    source_offsets: Option<Offsets>,
    size: Option<u64>,
    sources: usize,
    is_over_budget: bool,
    smear: Option<Node>,
}

#[derive(Default)]
pub(super) struct Copies {
    all: Vec<MemoryCopy>,
    /// A copy, the byte at which it starts, and a cell that it has not seen.
    unforwarded: Vec<(u32, i64, Offsets, Node)>,
}

impl Graph {
    /// Copies `size` bytes, or any number, from one pointer plus offsets to another.
    pub fn copy_memory(&mut self, from: (Node, Offsets), (pointer, offsets): (Node, Offsets), size: Option<u64>) {
        let copy = self.new_copy(Destination::Pointer { pointer, offsets, distances: Vec::new() }, Some(from.1), size);
        self.add_use(from.0, Use::CopyFrom { copy });
    }

    /// Starts an object with the contents of the blocks that `old` points into.
    pub fn reallocate(&mut self, old: Node, new: ObjectId) {
        let copy = self.new_copy(Destination::Bank(self.memory.cells.objects[new].whole), None, None);
        self.add_use(old, Use::CopyFrom { copy });
    }

    /// Starts `heir` with what the program stores in `object`.
    pub fn inherit(&mut self, object: ObjectId, heir: ObjectId) {
        let objects = &self.memory.cells.objects;
        self.mirror(objects[object].public, objects[heir].public);
    }

    pub(super) fn mirror(&mut self, from: BankId, to: BankId) {
        let copy = self.new_copy(Destination::Bank(to), None, None);
        self.subscribe(copy, from, 0);
    }

    fn new_copy(&mut self, destination: Destination, source_offsets: Option<Offsets>, size: Option<u64>) -> u32 {
        let copy = MemoryCopy { destination, source_offsets, size, sources: 0, is_over_budget: false, smear: None };
        self.copies.all.push(copy);
        self.copies.all.len() as u32 - 1
    }

    pub(super) fn copy_from_set(&mut self, set: SetId, copy: u32) {
        let MemoryCopy { source_offsets, size, is_over_budget, .. } = self.copies.all[copy as usize];
        let access = source_offsets.map_or(Access::ANYWHERE, |offsets| Access::first(size).shifted(offsets));
        if is_over_budget {
            let (access, to) = (self.shared.number(access), self.smear_of(copy));
            return self.tasks.push((Use::Load { access, to }, set));
        }
        for location in self.locations(set) {
            let banks = self.memory.cells.objects[location.object];
            if banks.shape.is_plain {
                continue;
            }
            let state = &mut self.copies.all[copy as usize];
            state.sources += 1;
            state.is_over_budget = state.sources > SOURCES_PER_COPY;
            let start = source_offsets.map_or(Some(0), |offsets| location.offsets().plus(offsets).exact());
            match start.filter(|_| !state.is_over_budget && !banks.shape.is_one_cell) {
                Some(start) => self.subscribe(copy, banks.whole, start),
                None => {
                    if let Some(contents) = self.read(location.object, access.shifted(location.offsets())) {
                        let smear = self.smear_of(copy);
                        self.copy(contents, smear);
                    }
                }
            }
        }
    }

    fn subscribe(&mut self, copy: u32, bank: BankId, start: i64) {
        let bank = &mut self.memory.cells.banks[bank as usize];
        bank.sources_of.push((copy, start));
        self.copies.unforwarded.extend(bank.contents().map(|(slots, cell)| (copy, start, slots, cell)));
    }

    pub(super) fn announce_cell(&mut self, bank: BankId, slots: Offsets, cell: Node) {
        let subscribers = &self.memory.cells.banks[bank as usize].sources_of;
        self.copies.unforwarded.extend(subscribers.iter().map(|&(copy, start)| (copy, start, slots, cell)));
    }

    /// Whether there was one.
    pub(super) fn forward_a_cell(&mut self) -> bool {
        let Some((copy, start, slots, cell)) = self.copies.unforwarded.pop() else { return false };
        let to = match self.copies.all[copy as usize].destination {
            Destination::Bank(bank) => Some(self.write_node(bank, slots)),
            Destination::Pointer { .. } => self.node_at_distance(copy, start, slots),
        };
        to.into_iter().for_each(|to| self.copy(cell, to));
        true
    }

    fn node_at_distance(&mut self, copy: u32, start: i64, slots: Offsets) -> Option<Node> {
        let slot_size = self.memory.cells.slot_size;
        let last = self.copies.all[copy as usize].size.map_or(i64::MAX, |size| size.min(i64::MAX as u64) as i64 - 1);
        let distance = slots.times(slot_size).plus(Offsets::exactly(-start)).within(1 - slot_size, last)?;
        let node = self.nodes.len() as Node;
        let Destination::Pointer { pointer, offsets, distances } = &mut self.copies.all[copy as usize].destination
        else {
            return None;
        };
        if let Some(&(_, known)) = distances.iter().find(|(known, _)| *known == distance) {
            return Some(known);
        }
        if distances.len() >= DISTANCES_PER_COPY {
            return Some(self.smear_of(copy));
        }
        distances.push((distance, node));
        let (pointer, access) = (*pointer, Access { offsets: offsets.plus(distance), size: slot_size as u64 });
        self.node();
        self.store(pointer, access, node);
        Some(node)
    }

    /// The node whose set may land anywhere in the copy's destination.
    pub(super) fn smear_of(&mut self, copy: u32) -> Node {
        let MemoryCopy { smear, size, ref destination, .. } = self.copies.all[copy as usize];
        if let Some(smear) = smear {
            return smear;
        }
        let smear = match *destination {
            Destination::Bank(bank) => self.write_node(bank, Offsets::ONWARDS),
            Destination::Pointer { pointer, offsets, .. } => {
                let smear = self.node();
                self.store(pointer, Access::first(size).shifted(offsets), smear);
                smear
            }
        };
        self.copies.all[copy as usize].smear = Some(smear);
        smear
    }
}
