//! Questions about memory SSA, for cells of any type. The webs that they need are built on demand.

use super::Subject;
use super::accesses::{Accesses, ReadId, Span, WriteId};
use super::cells::{self, Cell, Demands, Group, Interest};
use super::events::{Action, Event, Events};
use super::frames::{Frames, Life};
use super::web::{Version, VersionId, Weaver, Web};
use crate::ir::{FuncId, Op, ValueId};
use rustc_hash::{FxHashMap, FxHashSet};

/// An access with more targets is not taken apart into cells.
const MOST_CELLS: usize = 16;
/// A cell whose web would be larger is followed within each function only.
const LARGEST_WEB: usize = 4_000;

/// The memory SSA form of a program.
pub struct MemorySsa {
    pub(super) accesses: Accesses,
    frames: Frames,
}

/// Where the bytes that a load yields may come from.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Reaching {
    /// Stores, and calls that were not followed. Sorted.
    pub writes: Vec<ValueId>,
    /// What memory held when one of these was entered, be it from outside or by a call that was not followed. Sorted.
    pub entries: Vec<FuncId>,
    /// A stack object as it was made.
    pub unwritten: bool,
}

impl MemorySsa {
    pub fn new(subject: Subject) -> Self {
        Self { accesses: Accesses::new(subject, subject.bodies()), frames: Frames::new(subject) }
    }

    /// For each of these loads, what may reach it. Asking about many at once is quicker.
    pub fn reaching(&self, subject: Subject, loads: &[ValueId]) -> Vec<Reaching> {
        let mut found: FxHashMap<_, _> = loads.iter().map(|&load| (load, Reaching::default())).collect();
        let mut demands = Demands::new();
        for &load in loads {
            let read = self.read_of(subject, load);
            match read.and_then(|read| Some((read, self.cells(subject, self.accesses.reads[read].span)?))) {
                Some((read, cells)) => {
                    cells.into_iter().for_each(|(cell, _)| demands.entry(cell).or_default().push(read))
                }
                None => _ = found.insert(load, self.without_order(subject, load)),
            }
        }
        demands.values_mut().for_each(|reads| reads.sort_unstable());
        let mut weaver = Weaver::default();
        for group in cells::group(subject, (&self.accesses, &self.frames), demands, Interest::AllWrites, LARGEST_WEB) {
            for (cells, events, is_linked) in self.events_of(subject, &group) {
                let web = weaver.weave(subject, &events);
                for &(read, version) in &web.reads {
                    let Some(reaching) = found.get_mut(&self.accesses.reads[read].instruction) else { continue };
                    let search = Search { subject, ssa: self, web: &web, cells, life: group.pattern.life, is_linked };
                    search.run(version, reaching);
                }
            }
        }
        loads.iter().map(|load| found[load].clone().sorted()).collect()
    }

    fn read_of(&self, subject: Subject, load: ValueId) -> Option<ReadId> {
        let reads = self.accesses.bodies[subject.program.function_of(load)?].reads;
        let position = self.accesses.reads.values().as_slice().partition_point(|read| read.instruction < load);
        Some(ReadId::from_u32(position as u32))
            .filter(|&read| reads.contains(read) && self.accesses.reads[read].instruction == load)
    }

    /// The cells of an access, unless they are many or one of them gets no flow-sensitive facts.
    pub(super) fn cells(&self, subject: Subject, span: Span) -> Option<Vec<(Cell, Life)>> {
        let starts = span.starts(subject.pointers);
        if starts.len() > MOST_CELLS {
            return None;
        }
        starts.map(|start| Some((Cell { start, size: span.size }, self.frames.life(subject, start.object)?))).collect()
    }

    /// All in the load's function that may write the same bytes.
    fn without_order(&self, subject: Subject, load: ValueId) -> Reaching {
        let Subject { program, pointers, .. } = subject;
        let Some(function) = program.function_of(load) else { return Reaching::default() };
        let written = |value: ValueId| match program.values[value].op {
            Op::Store { .. } | Op::AtomicUpdate { .. } => pointers.accessed(value),
            _ => pointers.call_writes(value),
        };
        let values = program.functions[function].values.iter();
        let writes = values.filter(|&value| pointers.regions_overlap(written(value), pointers.accessed(load)));
        Reaching { writes: writes.collect(), entries: vec![function], unwritten: false }
    }

    /// The group's events throughout the program, or else those of each cell in each function that reads it.
    fn events_of<'g>(&self, subject: Subject, group: &'g Group) -> Vec<(&'g [Cell], Events, bool)> {
        let (accesses, pattern) = (&self.accesses, &group.pattern);
        let linked = (group.sites <= LARGEST_WEB)
            .then(|| Events::linked(subject, (accesses, &self.frames), pattern, LARGEST_WEB));
        if let Some((events, _)) = linked.flatten() {
            return vec![(&group.cells, events, true)];
        }
        let local = pattern.reads_by_function(subject, accesses).flat_map(|(function, reads)| {
            group.cells.chunks(1).map(move |cell| {
                (
                    cell,
                    Events::local(subject, accesses, function, (cell[0], pattern.life), reads, Interest::AllWrites),
                    false,
                )
            })
        });
        local.collect()
    }

    /// Whether the write leaves nothing of the cell, whenever it runs.
    pub(super) fn replaces(&self, subject: Subject, write: WriteId, (cell, life): (Cell, Life)) -> bool {
        self.accesses.writes[write].store.is_some_and(|(span, _)| {
            let mut starts = span.starts(subject.pointers);
            life.is_single && starts.len() == 1 && starts.all(|start| cell.is_covered_by(start, span.size))
        })
    }
}

impl Reaching {
    fn sorted(mut self) -> Self {
        self.writes.sort_unstable();
        self.writes.dedup();
        self.entries.sort_unstable();
        self.entries.dedup();
        self
    }
}

/// A walk backwards through a web, along valid paths.
struct Search<'a> {
    subject: Subject<'a>,
    ssa: &'a MemorySsa,
    web: &'a Web,
    cells: &'a [Cell],
    life: Life,
    is_linked: bool,
}

/// A version, and whether the walk came to its function by way of a return.
type Point = (VersionId, bool);

#[derive(Default)]
struct Walk {
    waiting: Vec<Point>,
    seen: FxHashSet<Point>,
    /// For each function whose exit the walk has entered, where it goes on if it gets to the entry.
    resumptions: FxHashMap<FuncId, Vec<Point>>,
    crossed: FxHashSet<FuncId>,
}

impl Search<'_> {
    fn run(&self, start: VersionId, reaching: &mut Reaching) {
        let mut walk = Walk { waiting: vec![(start, false)], ..Walk::default() };
        while let Some(point @ (version, in_callee)) = walk.waiting.pop() {
            if !walk.seen.insert(point) {
                continue;
            }
            match self.web.versions[version] {
                Version::Entry(function) if in_callee => {
                    walk.crossed.insert(function);
                    walk.waiting.extend(walk.resumptions.remove(&function).unwrap_or_default());
                }
                Version::Entry(function) => self.leave_entry(function, &mut walk, reaching),
                Version::Phi(_, ref operands) => {
                    walk.waiting.extend(operands.iter().map(|&operand| (operand, in_callee)))
                }
                Version::Event(Event { instruction, action: Action::Return, .. }, previous) => {
                    self.enter_callees(instruction, (previous, in_callee), &mut walk);
                }
                Version::Event(Event { instruction, action, .. }, previous) => {
                    reaching.writes.push(instruction);
                    let replaces = |write| {
                        self.cells.iter().all(|&cell| self.ssa.replaces(self.subject, write, (cell, self.life)))
                    };
                    if !matches!(action, Action::Write(write) if replaces(write)) {
                        walk.waiting.push((previous, in_callee));
                    }
                }
            }
        }
    }

    fn leave_entry(&self, function: FuncId, walk: &mut Walk, reaching: &mut Reaching) {
        let pointers = self.subject.pointers;
        if self.life.owner == Some(function) {
            reaching.unwritten |= self.life.is_single;
        } else if self.is_linked {
            reaching.entries.extend(pointers.is_entry(function).then_some(function));
            walk.waiting
                .extend(pointers.callers(function).iter().filter_map(|&call| Some((self.web.passed(call)?, false))));
        } else {
            reaching.entries.push(function);
        }
    }

    fn enter_callees(&self, call: ValueId, before: Point, walk: &mut Walk) {
        for &callee in self.subject.pointers.callees(call) {
            let exit = self.web.exit_to_callers(callee, self.life);
            walk.waiting.extend(exit.map(|exit| (exit, true)));
            match exit.is_none() || walk.crossed.contains(&callee) {
                true => walk.waiting.push(before),
                false => walk.resumptions.entry(callee).or_default().push(before),
            }
        }
    }
}
