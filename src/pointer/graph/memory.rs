//! The cells of objects.
//!
//! An object is divided into slots as wide as a pointer. An access to one known slot uses that slot's node. Any other
//! access uses a node for its range of slots, one for writing and one for reading, with edges to and from all that
//! the range overlaps; so a read of many slots does not mix them. An access outside its object is undefined, and
//! finds no cell.

use super::places::OUTSIDE;
use super::{Event, Graph, Node};
use crate::ir::{Program, Type};
use crate::pointer::{Location, ObjectId, Offsets};
use cranelift_entity::SecondaryMap;
use rustc_hash::FxHashMap;

/// How many ranges an object keeps apart, in each direction. Later ones are the whole object.
const RANGES_PER_OBJECT: usize = 24;

/// `size` bytes from any of the offsets.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(in crate::pointer) struct Access {
    pub offsets: Offsets,
    pub size: u64,
}

impl Access {
    pub const ANYWHERE: Self = Self { offsets: Offsets::ANY, size: 1 };
    pub const ONWARDS: Self = Self { offsets: Offsets::ONWARDS, size: 1 };

    pub fn at(offset: i64, size: u64) -> Self {
        Self { offsets: Offsets::exactly(offset), size }
    }

    /// The first bytes, or with no size all from the start on.
    pub fn first(size: Option<u64>) -> Self {
        size.map_or(Self::ONWARDS, |size| Self::at(0, size))
    }

    /// Scalable vectors have no fixed size.
    pub fn of_type(program: &Program, ty: Type) -> Self {
        Self::first(Some(program.size_of(ty).into()).filter(|&size| size > 0))
    }

    /// The bytes of a `va_list` that may hold pointers. On x86-64 two counters come first.
    pub fn of_va_list(program: &Program) -> Self {
        let is_structure = !["windows", "mingw", "cygwin", "uefi"].iter().any(|system| program.target.contains(system));
        match program.target.starts_with("x86_64") && program.pointer_bits == 64 && is_structure {
            true => Self::at(8, 16),
            false => Self::at(0, 32),
        }
    }

    pub fn shifted(self, by: Offsets) -> Self {
        Self { offsets: self.offsets.plus(by), size: self.size }
    }

    pub fn shifted_by(self, bytes: u64) -> Self {
        self.shifted(Offsets::between(bytes.into(), bytes.into(), 0))
    }

    pub fn overlaps(self, other: Self) -> bool {
        self.offsets.overlaps(self.size, other.offsets, other.size)
    }
}

/// What the solver must know of an object.
#[derive(Clone, Copy, Debug, Default)]
pub(in crate::pointer) struct Shape {
    pub size: Option<u64>,
    /// All its bytes are one cell, wherever an access lands.
    pub is_one_cell: bool,
    /// Only [`Graph::initialised`] writes it.
    pub is_constant: bool,
    /// It is constant, and holds no pointer.
    pub is_plain: bool,
    /// A call may enter it: it is a function, or memory that may hold code.
    pub is_code: bool,
    /// Code that sets go on naming beside [`OUTSIDE`], because a call of it is not just a call of outside code.
    pub stays_named: bool,
    /// Others will inherit what the program stores in it, but not what [`Graph::reallocate`] puts there.
    pub has_private_part: bool,
}

pub(super) type BankId = u32;

/// The cells of one object.
#[derive(Default)]
pub(super) struct Bank {
    slots: Vec<(Offsets, Node)>,
    writes: Vec<(Offsets, Node)>,
    pub reads: Vec<(Offsets, Node)>,
    /// The copies that start in it, with the byte at which they do.
    pub sources_of: Vec<(u32, i64)>,
}

impl Bank {
    /// All that it holds is in these.
    pub fn contents(&self) -> impl Iterator<Item = (Offsets, Node)> {
        self.slots.iter().chain(&self.writes).copied()
    }
}

#[derive(Clone, Copy, Default)]
pub(super) struct Banks {
    pub shape: Shape,
    /// What loads see.
    pub whole: BankId,
    /// What stores write and heirs inherit. It flows into `whole`, if that is another.
    pub public: BankId,
}

/// Which nodes hold what is in memory.
pub(in crate::pointer) struct Cells {
    pub(super) slot_size: i64,
    pub(super) banks: Vec<Bank>,
    pub(super) objects: SecondaryMap<ObjectId, Banks>,
}

impl Cells {
    pub fn slot_size(&self) -> u64 {
        self.slot_size as u64
    }

    pub fn is_constant(&self, object: ObjectId) -> bool {
        self.objects[object].shape.is_constant
    }

    /// Whether the access may touch a byte of the object.
    pub fn is_inside(&self, object: ObjectId, access: Access) -> bool {
        access.size > 0 && self.slots(object, access).is_some()
    }

    /// The slots that an access touches.
    pub(super) fn slots(&self, object: ObjectId, access: Access) -> Option<Offsets> {
        let (shape, slot) = (self.objects[object].shape, self.slot_size);
        if shape.is_one_cell {
            return Some(Offsets::ONWARDS);
        }
        let reach = access.size.checked_sub(1)?.min(Offsets::ANY.last as u64) as i64;
        let end = shape.size.map_or(i64::MAX, |size| size.min(i64::MAX as u64) as i64 - 1);
        let starts = access.offsets.within(-reach, end)?;
        let keeps_stride = starts.stride % slot as u64 == 0 && starts.first.rem_euclid(slot) + reach < slot;
        let stride = if keeps_stride { starts.stride / slot as u64 } else { 1 };
        Some(Offsets::between(
            (starts.first.max(0) / slot).into(),
            ((starts.last + reach).min(end) / slot).into(),
            stride,
        ))
    }

    /// Prepares for [`Self::holding`].
    pub(super) fn sort(&mut self) {
        self.banks.iter_mut().for_each(|bank| bank.slots.sort_unstable());
    }

    /// The nodes whose sets make up what an access may read.
    pub fn holding(&self, object: ObjectId, access: Access) -> impl Iterator<Item = Node> {
        let bank = &self.banks[self.objects[object].whole as usize];
        self.slots(object, access).into_iter().flat_map(|slots| {
            let from_first = &bank.slots[bank.slots.partition_point(|(slot, _)| slot.first < slots.first)..];
            let cells = from_first.iter().take_while(move |(slot, _)| slot.first <= slots.last).chain(&bank.writes);
            cells.filter(move |(cell, _)| cell.overlaps(1, slots, 1)).map(|&(_, node)| node)
        })
    }
}

pub(super) struct Memory {
    pub cells: Cells,
    slot_nodes: FxHashMap<(BankId, i64), Node>,
}

impl Memory {
    pub fn new(pointer_size: u64) -> Self {
        // Bank 0 stays empty, for the objects that hold nothing.
        let cells =
            Cells { slot_size: pointer_size as i64, banks: vec![Bank::default()], objects: SecondaryMap::new() };
        Self { cells, slot_nodes: FxHashMap::default() }
    }

    fn new_bank(&mut self) -> BankId {
        self.cells.banks.push(Bank::default());
        self.cells.banks.len() as BankId - 1
    }
}

impl Graph {
    pub fn add_object(&mut self, object: ObjectId, shape: Shape) {
        let whole = if shape.is_plain { 0 } else { self.memory.new_bank() };
        let public = if shape.has_private_part { self.memory.new_bank() } else { whole };
        self.memory.cells.objects[object] = Banks { shape, whole, public };
        if public != whole {
            self.mirror(public, whole);
        }
        if shape.is_code {
            self.places.mark_as_code(object, shape.stays_named);
        }
    }

    /// Adds the library's memory: one cell that points to itself and to its code, which outside code can reach.
    pub fn add_library(&mut self, object: ObjectId) {
        self.add_object(object, Shape { is_one_cell: true, is_code: true, ..Shape::default() });
        self.places.flatten(object);
        self.places.mark_as_escaped(object);
        let cell = self.write_node(self.memory.cells.objects[object].whole, Offsets::ONWARDS);
        self.add_location(cell, Location::anywhere_in(object));
        self.copy(cell, self.escaping);
    }

    /// The node that holds what an access may read.
    pub fn read(&mut self, object: ObjectId, access: Access) -> Option<Node> {
        let banks = self.memory.cells.objects[object];
        if banks.shape.is_plain {
            return None;
        }
        let slots = self.memory.cells.slots(object, access)?;
        Some(self.read_node(banks.whole, slots))
    }

    /// The node that takes what an access writes.
    pub fn written(&mut self, object: ObjectId, access: Access) -> Option<Node> {
        if self.memory.cells.objects[object].shape.is_constant { None } else { self.initialised(object, access) }
    }

    /// As [`Self::written`], for a constant too.
    pub fn initialised(&mut self, object: ObjectId, access: Access) -> Option<Node> {
        let slots = self.memory.cells.slots(object, access)?;
        Some(self.write_node(self.memory.cells.objects[object].public, slots))
    }

    /// Lets outside code read and write the object.
    pub fn escape(&mut self, object: ObjectId) {
        if !self.places.mark_as_escaped(object) {
            return;
        }
        if self.memory.cells.objects[object].shape.is_code {
            self.events.push(Event::CodeEscaped(object));
        }
        if let Some(contents) = self.read(object, Access::ANYWHERE) {
            self.copy(contents, self.escaping);
        }
        if let Some(cell) = self.written(object, Access::ANYWHERE) {
            self.add_place(cell, OUTSIDE);
        }
    }

    /// Hands outside code an heir of the object, which is outside memory from then on.
    pub fn bequeath_outside(&mut self, object: ObjectId) {
        let contents = self.read_node(self.memory.cells.objects[object].public, Offsets::ONWARDS);
        self.copy(contents, self.escaping);
    }

    fn read_node(&mut self, bank: BankId, slots: Offsets) -> Node {
        if let Some(slot) = slots.exact() {
            return self.slot_node(bank, slot);
        }
        let slots = match find_range(&self.bank(bank).reads, slots) {
            Ok(node) => return node,
            Err(slots) => slots,
        };
        let node = self.node();
        overlapping(self.bank(bank).contents(), slots).into_iter().for_each(|cell| self.copy(cell, node));
        self.memory.cells.banks[bank as usize].reads.push((slots, node));
        node
    }

    pub(super) fn write_node(&mut self, bank: BankId, slots: Offsets) -> Node {
        if let Some(slot) = slots.exact() {
            return self.slot_node(bank, slot);
        }
        let slots = match find_range(&self.bank(bank).writes, slots) {
            Ok(node) => return node,
            Err(slots) => slots,
        };
        let node = self.node();
        let cells = self.bank(bank).slots.iter().chain(&self.bank(bank).reads).copied();
        overlapping(cells, slots).into_iter().for_each(|cell| self.copy(node, cell));
        self.memory.cells.banks[bank as usize].writes.push((slots, node));
        self.announce_cell(bank, slots, node);
        node
    }

    fn slot_node(&mut self, bank: BankId, slot: i64) -> Node {
        if let Some(&node) = self.memory.slot_nodes.get(&(bank, slot)) {
            return node;
        }
        let (node, slots) = (self.node(), Offsets::exactly(slot));
        self.memory.slot_nodes.insert((bank, slot), node);
        overlapping(self.bank(bank).writes.iter().copied(), slots).into_iter().for_each(|range| self.copy(range, node));
        overlapping(self.bank(bank).reads.iter().copied(), slots).into_iter().for_each(|range| self.copy(node, range));
        self.memory.cells.banks[bank as usize].slots.push((slots, node));
        self.announce_cell(bank, slots, node);
        node
    }

    pub(super) fn bank(&self, bank: BankId) -> &Bank {
        &self.memory.cells.banks[bank as usize]
    }
}

/// The node that serves the slots, or else the range to make one for.
fn find_range(ranges: &[(Offsets, Node)], slots: Offsets) -> Result<Node, Offsets> {
    let find = |slots| ranges.iter().find(|(range, _)| *range == slots).map(|&(_, node)| node).ok_or(slots);
    find(slots).or_else(|slots| if ranges.len() < RANGES_PER_OBJECT { Err(slots) } else { find(Offsets::ONWARDS) })
}

fn overlapping(cells: impl Iterator<Item = (Offsets, Node)>, slots: Offsets) -> Vec<Node> {
    cells.filter(|(cell, _)| cell.overlaps(1, slots, 1)).map(|(_, node)| node).collect()
}
