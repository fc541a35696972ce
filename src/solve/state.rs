//! What is known at one point of a function beyond each value's definition.
//!
//! A state only adds to facts that hold everywhere: a value without an entry has its definition's term, and memory
//! without a cell holds what [`super::ambient`] says. So any entry may be dropped, with one exception. A named block
//! has a [`Slot::Life`] for as long as its name is in use, and a state without one is on a path that did not allocate it.

use super::relations::Relations;
use crate::chi::Term;
use crate::domain::Storage;
use crate::ir::{Type, ValueId};
use crate::pointer::ObjectId;
use smallvec::SmallVec;
use std::ops::Range;
use std::rc::Rc;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Slot {
    /// 0 while the block lives, then [`super::world::ended_by`] its end. Unwritten on paths that did not allocate it.
    Life,
    /// The bytes of a block whose object has no fixed size.
    Size,
    /// The offset of some zero byte.
    Terminator,
    /// Bytes, read as a type. Cells may overlap: each is true by itself.
    Data(Span),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Span {
    pub offset: u32,
    pub size: u32,
    pub ty: Type,
}

impl Span {
    /// Cells lie below this offset, and a stretch that reaches it stands for all the rest of its block.
    pub const END: u32 = i32::MAX as u32;

    pub fn stretch(bytes: Range<u32>) -> Self {
        let size = bytes.end - bytes.start;
        Self { offset: bytes.start, size, ty: Type::Bytes(size) }
    }

    pub fn at(offset: i64, size: u32, ty: Type) -> Option<Self> {
        let fits = offset >= 0 && size > 0 && offset + i64::from(size) <= Self::END.into();
        fits.then_some(Self { offset: offset as u32, size, ty })
    }

    pub fn end(self) -> u32 {
        self.offset + self.size
    }

    /// The end of the bytes that it stands for.
    pub fn reach(self) -> i64 {
        if self.end() == Self::END { i64::MAX } else { self.end().into() }
    }

    pub fn covers(self, other: Self) -> bool {
        self.offset <= other.offset && other.end() <= self.end()
    }

    pub fn overlaps(self, other: Self) -> bool {
        self.offset < other.end() && other.offset < self.end()
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Cell {
    pub storage: Storage,
    pub slot: Slot,
}

/// A sorted map, shared between states until one of them changes it.
#[derive(Debug, PartialEq, Eq, Hash)]
pub struct Facts<Key>(Rc<Vec<(Key, Term)>>);

impl<Key> Clone for Facts<Key> {
    fn clone(&self) -> Self {
        Self(self.0.clone())
    }
}

impl<Key> Default for Facts<Key> {
    fn default() -> Self {
        Self(Rc::default())
    }
}

impl<Key> std::ops::Deref for Facts<Key> {
    type Target = [(Key, Term)];

    fn deref(&self) -> &Self::Target {
        &self.0
    }
}

impl<Key: Ord + Copy> FromIterator<(Key, Term)> for Facts<Key> {
    fn from_iter<I: IntoIterator<Item = (Key, Term)>>(entries: I) -> Self {
        let mut entries: Vec<_> = entries.into_iter().collect();
        entries.sort_by_key(|&(key, _)| key);
        entries.dedup_by_key(|&mut (key, _)| key);
        Self(Rc::new(entries))
    }
}

impl<Key: Ord + Copy> Facts<Key> {
    pub fn is_shared_with(&self, other: &Self) -> bool {
        Rc::ptr_eq(&self.0, &other.0)
    }

    pub fn get(&self, key: Key) -> Option<Term> {
        self.binary_search_by_key(&key, |&(key, _)| key).ok().map(|index| self[index].1)
    }

    pub fn set(&mut self, key: Key, term: Term) {
        match self.binary_search_by_key(&key, |&(key, _)| key) {
            Ok(index) if self[index].1 == term => {}
            Ok(index) => Rc::make_mut(&mut self.0)[index].1 = term,
            Err(index) => Rc::make_mut(&mut self.0).insert(index, (key, term)),
        }
    }

    /// Replaces or drops each entry in a range of positions. A map that does not change stays shared.
    pub fn update_range(&mut self, positions: Range<usize>, mut change: impl FnMut(Key, Term) -> Option<Term>) {
        let mut dropped: SmallVec<[usize; 8]> = SmallVec::new();
        for index in positions {
            let (key, old) = self[index];
            match change(key, old) {
                Some(new) if new == old => {}
                Some(new) => Rc::make_mut(&mut self.0)[index].1 = new,
                None => dropped.push(index),
            }
        }
        if !dropped.is_empty() {
            let (mut dropped, mut positions) = (dropped.iter().copied().peekable(), 0..);
            Rc::make_mut(&mut self.0).retain(|_| positions.next().and_then(|at| dropped.next_if_eq(&at)).is_none());
        }
    }

    pub fn update(&mut self, change: impl FnMut(Key, Term) -> Option<Term>) {
        self.update_range(0..self.len(), change);
    }
}

pub type Cells = Facts<Cell>;

impl Cells {
    pub fn of_object(&self, object: ObjectId) -> Range<usize> {
        let start = self.partition_point(|(cell, _)| cell.storage.object < object);
        start..start + self[start..].iter().take_while(|(cell, _)| cell.storage.object == object).count()
    }

    pub fn of_storage(&self, storage: Storage) -> Range<usize> {
        let start = self.partition_point(|(cell, _)| cell.storage < storage);
        start..start + self[start..].iter().take_while(|(cell, _)| cell.storage == storage).count()
    }

    pub fn life(&self, storage: Storage) -> Option<Term> {
        self.get(Cell { storage, slot: Slot::Life })
    }

    /// The named blocks, each with its life.
    pub fn lives(&self) -> impl Iterator<Item = (Storage, Term)> {
        self.iter().filter(|(cell, _)| cell.slot == Slot::Life).map(|&(cell, life)| (cell.storage, life))
    }

    /// The data cells of one block.
    pub fn data(&self, storage: Storage) -> impl Iterator<Item = (Span, Term)> {
        self[self.of_storage(storage)].iter().filter_map(|&(cell, term)| match cell.slot {
            Slot::Data(span) => Some((span, term)),
            _ => None,
        })
    }
}

#[derive(Clone, Debug)]
pub struct State {
    /// The paths on which this point is reached. Never [`Term::BOTTOM`].
    pub guard: Term,
    /// What tests have shown about values since their definitions.
    pub refined: Facts<ValueId>,
    /// For a pointer, on each path: [`super::world::ended_by`] the call that was given it to free, or unknown.
    pub freed: Facts<ValueId>,
    /// For a call that allocates: true on the paths where only the function's own values point to its block.
    pub owned: Facts<ValueId>,
    pub cells: Cells,
    pub relations: Relations,
}

impl State {
    /// Nothing is known but the cells.
    pub fn new(cells: Cells) -> Self {
        Self {
            guard: Term::REACHED,
            refined: Facts::default(),
            freed: Facts::default(),
            owned: Facts::default(),
            cells,
            relations: Relations::default(),
        }
    }
}

/// A state on its way into a join, with the values that it brings: the phis' inputs, or a call's result.
#[derive(Clone, Debug)]
pub struct Arm {
    pub state: State,
    pub values: SmallVec<[Term; 4]>,
}

impl Arm {
    pub fn new(state: State, value: Term) -> Self {
        Self { state, values: SmallVec::from_slice(&[value]) }
    }
}
