//! The SSA form of one group of cells, in all the functions that have events for it.
//!
//! Phis stand at the iterated dominance frontiers of the definitions, and a use finds its definition by walking up the
//! dominator tree.

use super::Subject;
use super::accesses::ReadId;
use super::events::{Action, Event, Events};
use super::frames::Life;
use crate::cfg::{Adjacency, Cfg};
use crate::ir::{BlockId, FuncId, IdRange, Terminator, ValueId};
use cranelift_entity::{EntityRef, PrimaryMap, SecondaryMap, entity_impl};
use smallvec::SmallVec;

/// Where a function's frontiers have more members for each block, every join is taken to be in all of them.
const WIDEST_FRONTIERS: usize = 64;

#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct VersionId(u32);
entity_impl!(VersionId, "m");

#[derive(Debug)]
pub enum Version {
    Entry(FuncId),
    /// What an event that defines makes of the version before.
    Event(Event, VersionId),
    /// Without a block, it joins the returns of a function.
    Phi(Option<BlockId>, SmallVec<[VersionId; 4]>),
}

#[derive(Clone, Copy, Debug)]
pub struct Boundary {
    pub function: FuncId,
    pub entry: VersionId,
    /// `None` if the function defines nothing.
    pub exit: Option<VersionId>,
}

#[derive(Default)]
pub struct Web {
    pub versions: PrimaryMap<VersionId, Version>,
    pub reads: Vec<(ReadId, VersionId)>,
    /// What each call's callees start with. Sorted.
    passed: Vec<(ValueId, VersionId)>,
    /// Sorted.
    boundaries: Vec<Boundary>,
}

impl Web {
    /// The version that a call of the function defines, if it defines any.
    pub fn exit_to_callers(&self, function: FuncId, life: Life) -> Option<VersionId> {
        let position = self.boundaries.binary_search_by_key(&function, |boundary| boundary.function).ok()?;
        self.boundaries[position].exit.filter(|_| life.owner != Some(function))
    }

    pub fn boundaries(&self) -> &[Boundary] {
        &self.boundaries
    }

    pub fn passed(&self, call: ValueId) -> Option<VersionId> {
        Some(self.passed[self.passed.binary_search_by_key(&call, |&(call, _)| call).ok()?].1)
    }
}

/// What SSA construction needs of a function.
struct Shape {
    cfg: Cfg,
    blocks: IdRange<BlockId>,
    /// `None` if they are too wide.
    frontiers: Option<Adjacency<BlockId>>,
    returns: Vec<BlockId>,
}

impl Shape {
    fn new(subject: Subject, function: FuncId) -> Self {
        let (cfg, blocks) = (Cfg::new(subject.program, function), subject.program.functions[function].blocks);
        let returns = cfg.order().iter().copied();
        let returns = returns
            .filter(|&block| matches!(subject.program.blocks[block].terminator, Terminator::Return(_)))
            .collect();
        Self { frontiers: frontiers(&cfg, blocks), cfg, blocks, returns }
    }
}

/// By Cooper, Harvey and Kennedy, "A Simple, Fast Dominance Algorithm".
fn frontiers(cfg: &Cfg, blocks: IdRange<BlockId>) -> Option<Adjacency<BlockId>> {
    let (mut pairs, mut latest) = (Vec::new(), vec![None; blocks.len()]);
    for &join in cfg.order().iter().filter(|&&block| cfg.is_join(block)) {
        for &predecessor in cfg.predecessors(join) {
            let path = std::iter::successors(Some(predecessor), |&block| cfg.idom(block));
            let path = path.take_while(|&block| Some(block) != cfg.idom(join)).map(|block| blocks.position(block));
            pairs.extend(
                path.take_while(|&position| latest[position].replace(join) != Some(join))
                    .map(|position| (position, join)),
            );
        }
        if pairs.len() > WIDEST_FRONTIERS * blocks.len() {
            return None;
        }
    }
    Some(Adjacency::new(blocks.len(), &pairs))
}

/// A table over blocks that is emptied in constant time.
#[derive(Default)]
struct Marks {
    entries: SecondaryMap<BlockId, (u32, u32)>,
    round: u32,
}

impl Marks {
    fn get(&self, block: BlockId) -> Option<VersionId> {
        let (round, version) = self.entries[block];
        (round == self.round).then_some(VersionId(version))
    }

    fn set(&mut self, block: BlockId, version: VersionId) {
        self.entries[block] = (self.round, version.0);
    }
}

#[derive(Default)]
pub struct Weaver {
    shapes: rustc_hash::FxHashMap<FuncId, Shape>,
    phis: Marks,
    at_end: Marks,
}

impl Weaver {
    pub fn weave(&mut self, subject: Subject, events: &Events) -> Web {
        let mut web = Web::default();
        for (function, events) in events.by_function(subject) {
            let shape = self.shapes.entry(function).or_insert_with(|| Shape::new(subject, function));
            self.phis.round += 1;
            self.at_end.round += 1;
            let entry = web.versions.push(Version::Entry(function));
            let mut builder = Builder { shape, phis: &mut self.phis, at_end: &mut self.at_end, web: &mut web, entry };
            let exit = builder.build(events);
            web.boundaries.push(Boundary { function, entry, exit });
        }
        web.passed.sort_unstable();
        web.boundaries.sort_unstable_by_key(|boundary| boundary.function);
        web
    }
}

struct Builder<'a> {
    shape: &'a Shape,
    phis: &'a mut Marks,
    at_end: &'a mut Marks,
    web: &'a mut Web,
    entry: VersionId,
}

impl Builder<'_> {
    /// Yields the exit, if anything is defined.
    fn build(&mut self, events: &[Event]) -> Option<VersionId> {
        let (shape, cfg) = (self.shape, &self.shape.cfg);
        let reached = || events.iter().filter(|event| cfg.position(event.block).is_some());
        let definitions = || reached().filter(|event| event.action.defines());
        let joins = self.place_phis(definitions().map(|event| event.block).collect());
        // The definitions will get the next ids, in order.
        for (event, id) in definitions().zip(self.web.versions.len()..) {
            self.at_end.set(event.block, VersionId::new(id));
        }
        let mut current = None;
        for &event in reached() {
            let mut version = match current {
                Some((block, version)) if block == event.block => version,
                _ => self.at_start(event.block),
            };
            match event.action {
                Action::Read(read) => self.web.reads.push((read, version)),
                Action::Pass => self.web.passed.push((event.instruction, version)),
                _ => version = self.web.versions.push(Version::Event(event, version)),
            }
            current = Some((event.block, version));
        }
        for (join, phi) in joins {
            self.web.versions[phi] = Version::Phi(Some(join), self.ends_of(cfg.predecessors(join)));
        }
        definitions().next()?;
        let returned = self.ends_of(&shape.returns);
        Some(if let [only] = returned[..] { only } else { self.web.versions.push(Version::Phi(None, returned)) })
    }

    fn place_phis(&mut self, mut waiting: Vec<BlockId>) -> Vec<(BlockId, VersionId)> {
        let Shape { cfg, blocks, frontiers, .. } = self.shape;
        waiting.dedup();
        let mut joins = Vec::new();
        let mut place = |join| {
            let is_new = self.phis.get(join).is_none();
            if is_new {
                let phi = self.web.versions.push(Version::Phi(Some(join), SmallVec::new()));
                self.phis.set(join, phi);
                self.at_end.set(join, phi);
                joins.push((join, phi));
            }
            is_new
        };
        match frontiers {
            Some(frontiers) => {
                while let Some(block) = waiting.pop() {
                    waiting.extend(frontiers[blocks.position(block)].iter().copied().filter(|&join| place(join)));
                }
            }
            None if waiting.is_empty() => {}
            None => cfg.order().iter().filter(|&&block| cfg.is_join(block)).for_each(|&join| _ = place(join)),
        }
        joins
    }

    fn ends_of(&mut self, blocks: &[BlockId]) -> SmallVec<[VersionId; 4]> {
        let mut versions: SmallVec<_> = blocks.iter().map(|&block| self.end_of(Some(block))).collect();
        versions.sort_unstable();
        versions.dedup();
        versions
    }

    fn at_start(&mut self, block: BlockId) -> VersionId {
        self.phis.get(block).unwrap_or_else(|| self.end_of(self.shape.cfg.idom(block)))
    }

    fn end_of(&mut self, block: Option<BlockId>) -> VersionId {
        let cfg = &self.shape.cfg;
        let dominators = || std::iter::successors(block, |&block| cfg.idom(block));
        let version = dominators().find_map(|block| self.at_end.get(block)).unwrap_or(self.entry);
        for block in dominators() {
            if self.at_end.get(block).is_some() {
                break;
            }
            self.at_end.set(block, version);
        }
        version
    }
}
