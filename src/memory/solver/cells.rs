//! The nodes and edges of memory: one node for each version of each cell.

use super::lattice::Step;
use super::sites::{Definition, Store};
use super::{Edge, Fact, Node, Solver};
use crate::ir::{FuncId, Piece, Symbol, ValueId};
use crate::memory::Subject;
use crate::memory::accesses::{Stored, WriteId, is_plain};
use crate::memory::cells::Cell;
use crate::memory::events::{Action, Event};
use crate::memory::selection::Woven;
use crate::memory::web::{Version, VersionId};
use crate::pointer::sets::SetId;
use crate::pointer::{Location, ObjectKind, Offsets, Region};
use cranelift_entity::PrimaryMap;
use rustc_hash::{FxHashMap, FxHashSet};

/// How functions are entered other than by a call of the module's.
pub struct Start {
    /// `main`, if only the loader calls it.
    main: Option<FuncId>,
    /// What may be written before `main`.
    early_writes: Vec<Region>,
    callbacks: FxHashSet<FuncId>,
}

impl Start {
    pub fn new(subject: Subject, whole_program: bool) -> Self {
        let Subject { program, pointers, .. } = subject;
        let values = subject.bodies().flat_map(|function| program.functions[function].values.iter());
        let calls = values.filter(|&value| subject.call(value).is_some());
        let callbacks: FxHashSet<_> = calls.flat_map(|call| pointers.callbacks(call)).copied().collect();
        let is_hidden = |main: &FuncId| {
            whole_program
                && !callbacks.contains(main)
                && !pointers.escaped(pointers.object_of_symbol(Symbol::Function(*main)))
        };
        let main = program.function_named("main").filter(is_hidden);
        // A named section may be a table of constructors.
        let has_tables = program.globals.values().any(|global| global.pinned)
            || program.functions.values().any(|function| function.pinned && function.has_body());
        let hidden = subject.bodies().filter(|&other| has_tables && Some(other) != main && pointers.is_entry(other));
        let early_writes =
            program.constructors.iter().copied().chain(hidden).map(|early| pointers.function_writes(early));
        let mut early_writes: Vec<_> = early_writes.collect();
        early_writes.sort_unstable();
        early_writes.dedup();
        Self { main, early_writes, callbacks }
    }
}

/// Wrappers' blocks, whose heirs start with what they hold at the return.
#[derive(Default)]
pub struct Births {
    /// For a private cell, its owner and the version at that function's exit.
    exits: FxHashMap<Cell, (FuncId, Node)>,
    heirs: Vec<(Cell, ValueId, Node)>,
}

/// One cell of a web.
struct Lane<'a> {
    woven: &'a Woven<'a>,
    cell: Cell,
    nodes: PrimaryMap<VersionId, Node>,
}

impl Solver<'_> {
    pub fn add_web(&mut self, woven: Woven) {
        for &cell in woven.cells {
            let nodes = woven.web.versions.values().map(|version| self.version_node(&woven, cell, version)).collect();
            let lane = Lane { woven: &woven, cell, nodes };
            for (id, version) in &woven.web.versions {
                self.add_version(&lane, lane.nodes[id], version);
            }
            let nothing = self.constant(SetId::EMPTY);
            let reads = woven.web.reads.iter().map(|&(read, version)| (read, lane.nodes[version]));
            for (read, node) in reads.chain(woven.dead_reads.iter().map(|&read| (read, nothing))) {
                self.loads.entry(read).and_modify(|load| load.versions.push((cell.start, node)));
            }
            if woven.is_linked {
                self.add_entries(&lane);
            }
        }
    }

    /// Versions that are known from the start share their nodes.
    fn version_node(&mut self, woven: &Woven, cell: Cell, version: &Version) -> Node {
        let is_unknown = match *version {
            Version::Entry(function) if woven.life.owner == Some(function) => return self.constant(SetId::EMPTY),
            Version::Entry(_) => !woven.is_linked,
            Version::Event(Event { action: Action::Write(write), .. }, _) => {
                self.accesses.writes[write].store.is_none()
            }
            Version::Event(Event { action, .. }, _) => matches!(action, Action::Clobber | Action::Unwound),
            Version::Phi(..) => false,
        };
        if is_unknown {
            let contents = self.lattice.contents(cell.start);
            self.constant(contents)
        } else {
            self.node()
        }
    }

    fn add_version(&mut self, lane: &Lane, node: Node, version: &Version) {
        match *version {
            Version::Entry(_) => {}
            Version::Phi(_, ref operands) => {
                operands.iter().for_each(|&operand| self.attach(lane.nodes[operand], Edge::Flow(node, Step::ZERO)));
            }
            Version::Event(Event { instruction, action, .. }, previous) => match (action, lane.nodes[previous]) {
                (Action::Write(write), previous) => self.add_definition(lane, write, previous, node),
                (Action::Return, previous) => self.add_return(lane, instruction, previous, node),
                (Action::Birth, previous) => {
                    self.attach(previous, Edge::Flow(node, Step::ZERO));
                    self.births.heirs.push((lane.cell, instruction, node));
                }
                _ => {}
            },
        }
    }

    fn add_definition(&mut self, lane: &Lane, write: WriteId, previous: Node, node: Node) {
        let Some((span, stored)) = self.accesses.writes[write].store else { return };
        // Where null is an address, a store without targets may have gone there.
        let function = self.subject.function_of(self.accesses.writes[write].instruction);
        if self.subject.program.functions[function].null_is_valid {
            self.attach(previous, Edge::Flow(node, Step::ZERO));
        }
        if !self.stores.contains_key(&write) {
            let value = match stored {
                Stored::Plain => self.constant(SetId::EMPTY),
                Stored::Value(value) => self.operand(value),
                Stored::Copied(read) => self.loads[&read].result,
            };
            self.stores.insert(write, Store { value, definitions: Vec::new(), seen: SetId::EMPTY });
            let address = self.operand(span.address);
            self.attach(address, Edge::Store(write));
        }
        let (cell, is_single) = (lane.cell, lane.woven.life.is_single);
        let definition = Definition { cell, is_single, previous, node, is_written: false, is_passed_on: false };
        self.stores.entry(write).and_modify(|store| store.definitions.push(definition));
    }

    fn add_return(&mut self, lane: &Lane, call: ValueId, previous: Node, node: Node) {
        for link in self.links_of(call) {
            let link = &mut self.links[link];
            match lane.woven.web.exit_to_callers(link.callee, lane.woven.life) {
                Some(exit) => link.outputs.push((lane.nodes[exit], node)),
                None => link.bypasses.push((node, previous)),
            }
        }
    }

    fn add_entries(&mut self, lane: &Lane) {
        let (Woven { web, life, .. }, pointers) = (lane.woven, self.subject.pointers);
        for boundary in web.boundaries() {
            let (function, entry) = (boundary.function, lane.nodes[boundary.entry]);
            if life.owner == Some(function) {
                let exit = boundary.exit.filter(|_| life.is_private);
                self.births.exits.extend(exit.map(|exit| (lane.cell, (function, lane.nodes[exit]))));
                continue;
            }
            self.entries.push(entry);
            if pointers.is_entry(function) && (!life.is_private || self.start.callbacks.contains(&function)) {
                let initial = (self.start.main == Some(function)).then(|| self.initial_contents(lane.cell)).flatten();
                let contents = initial.unwrap_or_else(|| self.lattice.contents(lane.cell.start));
                self.seeds.push((entry, Fact::from_callers(contents)));
            }
            for &call in pointers.callers(function) {
                let Some(passed) = web.passed(call) else { continue };
                let position = pointers.callees(call).binary_search(&function).ok();
                if let Some(link) = position.and_then(|position| self.links_of(call).nth(position)) {
                    self.links[link].inputs.push((entry, lane.nodes[passed]));
                }
            }
        }
    }

    /// What a cell holds when `main` starts, if that is known.
    fn initial_contents(&mut self, cell: Cell) -> Option<SetId> {
        let Subject { program, pointers, .. } = self.subject;
        let object = cell.start.object;
        if pointers.escaped(object) || self.start.early_writes.iter().any(|&region| cell.is_in(pointers, region)) {
            return None;
        }
        let ObjectKind::Global(global) = pointers.object(object).kind else { return Some(SetId::EMPTY) };
        let mut targets = Vec::new();
        for (offset, piece) in &program.globals[global].initializer.as_ref()?.pieces {
            let &Piece::Value(value) = piece else { continue };
            let start = Location::new(object, Offsets::exactly(*offset as i64));
            if cell.overlaps(start, program.size_of(program.values[value].ty).into()) {
                targets.extend_from_slice(pointers.locations(pointers.targets(value)));
            }
        }
        targets.sort_unstable();
        targets.dedup();
        Some(self.lattice.of(targets))
    }

    pub(super) fn add_births(&mut self) {
        let (subject, Births { exits, heirs }) = (self.subject, std::mem::take(&mut self.births));
        for (cell, call, node) in heirs {
            let mut blocks = subject.models_at(call).filter_map(|model| model.allocates.as_ref());
            let mut is_unknown = blocks.any(|block| !is_plain(&block.content));
            for inner in cell.inherited(subject.pointers) {
                let link = exits.get(&inner).and_then(|&(wrapper, exit)| {
                    self.links_of(call).find(|&link| self.links[link].callee == wrapper).map(|link| (link, exit))
                });
                match link {
                    Some((link, exit)) => self.links[link].outputs.push((exit, node)),
                    None => is_unknown |= self.lattice.contents(inner.start) != SetId::EMPTY,
                }
            }
            if is_unknown {
                let contents = self.lattice.contents(cell.start);
                self.seeds.push((node, Fact::in_every_context(contents)));
            }
        }
    }
}
