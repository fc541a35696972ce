//! Terms, leaves and target sets as records.

use super::objects::Objects;
use super::tables::{Record, Tables};
use crate::chi::{Symbol, Term, View};
use crate::domain::{Int, Leaf, Shape};
use crate::ir::{FuncId, ValueId};
use crate::llvm::Results;
use crate::pointer::{Location, Offsets, TargetsId};
use rustc_hash::FxHashMap;

pub const BOTTOM: Record = 0;
pub const ANYTHING: Record = 1;

const NODE: u32 = 1;
const POINTER: u32 = 2;
const UNWRITTEN: u32 = 4;
/// Any address but zero fits, since some target cannot be seen.
const OPEN: u32 = 8;
/// It may point outside its block, by a distance that does not tell the block.
const MAY_STRAY: u32 = 16;
const CALLEES: u32 = 32;
/// A plain number fits too, as it points to no object.
const NUMBERS: u32 = 64;

/// The pointer analysis does not count null as a target, nor the address of a member of a null struct.
const NEAR_NULL: i128 = 1 << 16;

pub struct Encoder<'a> {
    pub results: Results<'a>,
    pub tables: Tables,
    pub objects: Objects<'a>,
    leaves: FxHashMap<Term, Record>,
    target_sets: FxHashMap<TargetsId, Option<Record>>,
}

/// One function's nodes, whose symbols are its own.
#[derive(Default)]
pub struct Nodes {
    /// The decision's position in the function's record, and the age.
    pub slots: FxHashMap<Symbol, [u32; 2]>,
    records: FxHashMap<Term, Record>,
}

impl<'a> Encoder<'a> {
    pub fn new(results: Results<'a>, tables: Tables, objects: Objects<'a>) -> Self {
        Self { results, tables, objects, leaves: FxHashMap::default(), target_sets: FxHashMap::default() }
    }

    /// Recurses as deep as the term, which the analysis bounds.
    pub fn term(&mut self, term: Term, nodes: &mut Nodes) -> Record {
        match self.results.solution.terms.view(term) {
            View::Bottom => BOTTOM,
            View::Leaf(leaf) => self.leaves.get(&term).copied().unwrap_or_else(|| {
                let record = self.leaf(leaf);
                *self.leaves.entry(term).or_insert(record)
            }),
            View::Node(symbol, children) => nodes.records.get(&term).copied().unwrap_or_else(|| {
                let mut words = vec![NODE, children.len() as u32];
                words.extend(nodes.slots[&symbol]);
                words.extend(children.iter().map(|&child| self.term(child, nodes)));
                let says_nothing = words[4..].iter().all(|&child| child == ANYTHING);
                let record = if says_nothing { ANYTHING } else { self.tables.add(&words) };
                *nodes.records.entry(term).or_insert(record)
            }),
        }
    }

    fn leaf(&mut self, leaf: &Leaf) -> Record {
        let flags = if leaf.unwritten { UNWRITTEN } else { 0 };
        let progressions = match &leaf.shape {
            Shape::Nothing => Vec::new(),
            Shape::Int(int) => self.progressions(int),
            Shape::Float { bits, .. } => vec![self.tables.progression(64, *bits, 0, 0)],
            Shape::Pointer(pointer) => {
                let location = |target: &crate::domain::Target| Location::new(target.storage.object, target.offsets);
                let targets =
                    pointer.targets().map_or(vec![Location::OUTSIDE], |all| all.iter().map(location).collect());
                return self.pointer(flags, pointer.null, &targets).unwrap_or(ANYTHING);
            }
            _ => return ANYTHING,
        };
        self.tables.share([flags, progressions.len() as u32].into_iter().chain(progressions).collect())
    }

    /// Of a wider integer, the runtime sees the low 64 bits.
    fn progressions(&mut self, int: &Int) -> Vec<Record> {
        let int = if int.bits() > 64 { int.trunc(64) } else { int.clone() };
        let Some((start, end, stride)) = int.as_interval() else {
            let members = int.as_set().unwrap_or_default().iter();
            return members.map(|&member| self.tables.progression(int.bits(), member as u64, 0, 0)).collect();
        };
        let span = end.wrapping_sub(start) as u64 & u64::MAX >> (64 - int.bits());
        vec![self.tables.progression(int.bits(), start as u64, span, stride as u64)]
    }

    fn offsets(&mut self, offsets: Offsets) -> Record {
        self.tables.progression(64, offsets.first as u64, offsets.last.abs_diff(offsets.first), offsets.stride)
    }

    /// `None` if every pointer would fit.
    fn pointer(&mut self, mut flags: u32, null: Option<Offsets>, targets: &[Location]) -> Option<Record> {
        let mut visible = Vec::new();
        for target in targets {
            let Some(object) = self.objects.record(target.object) else {
                flags |= OPEN;
                continue;
            };
            let size = self.results.pointers.object(target.object).size.unwrap_or(0);
            if target.first != target.last && (target.first < 0 || target.last as u64 > size) {
                flags |= MAY_STRAY;
            }
            visible.push([object, self.offsets(target.offsets())]);
        }
        if flags & (OPEN | CALLEES) == OPEN {
            visible.clear();
            if null.is_some() {
                return None;
            }
        }
        visible.sort_unstable();
        let null = null.map_or(0, |offsets| self.offsets(offsets));
        let words = [flags | POINTER, visible.len() as u32, null].into_iter().chain(visible.into_iter().flatten());
        Some(self.tables.share(words.collect()))
    }

    /// What the pointer analysis says of a value. `None` if a run cannot tell whether that is so.
    pub fn targets_of(&mut self, value: ValueId) -> Option<Record> {
        let pointers = self.results.pointers;
        let set = pointers.targets(value);
        self.target_sets.get(&set).copied().unwrap_or_else(|| {
            let null = Offsets::between(-NEAR_NULL, NEAR_NULL, 1);
            let record = self.pointer(UNWRITTEN | NUMBERS, Some(null), pointers.locations(set));
            *self.target_sets.entry(set).or_insert(record)
        })
    }

    /// The functions that an indirect call may enter.
    pub fn callees_of(&mut self, call: ValueId) -> Record {
        let pointers = self.results.pointers;
        let entry_of = |&function: &FuncId| {
            Location::new(pointers.object_of_symbol(crate::ir::Symbol::Function(function)), Offsets::ZERO)
        };
        let others = (!pointers.is_complete(call)).then_some(Location::OUTSIDE);
        let targets: Vec<_> = pointers.callees(call).iter().map(entry_of).chain(others).collect();
        self.pointer(CALLEES, Some(Offsets::ZERO), &targets).unwrap_or(ANYTHING)
    }
}
