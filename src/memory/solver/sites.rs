//! The edges that loads, stores and calls add as their operands gain targets.

use super::lattice::Step;
use super::{Edge, Fact, Node, Solver};
use crate::ir::{FuncId, Symbol, ValueId};
use crate::memory::accesses::{ReadId, WriteId, moved, of_object};
use crate::memory::cells::Cell;
use crate::pointer::sets::SetId;
use crate::pointer::{Location, ObjectId, ObjectKind};
use cranelift_entity::entity_impl;

#[derive(Clone, Copy, PartialEq, Eq)]
pub struct LinkId(u32);
entity_impl!(LinkId, "link");

/// A call, and one function that it may enter.
pub struct Link {
    pub call: ValueId,
    pub callee: FuncId,
    /// Each entry of the callee, with what the call passes to it.
    pub inputs: Vec<(Node, Node)>,
    /// Each exit of the callee, with what it defines at the call.
    pub outputs: Vec<(Node, Node)>,
    /// What another callee defines at the call, with the version before, which this callee leaves.
    pub bypasses: Vec<(Node, Node)>,
    pub is_open: bool,
}

pub struct Load {
    pub result: Node,
    /// By where the cell starts.
    pub versions: Vec<(Location, Node)>,
    pub seen: SetId,
}

pub struct Definition {
    pub cell: Cell,
    pub is_single: bool,
    pub previous: Node,
    pub node: Node,
    pub is_written: bool,
    pub is_passed_on: bool,
}

pub struct Store {
    pub value: Node,
    pub definitions: Vec<Definition>,
    pub seen: SetId,
}

impl Solver<'_> {
    pub(super) fn sort_sites(&mut self) {
        self.loads.values_mut().for_each(|load| load.versions.sort_unstable());
        self.stores.values_mut().for_each(|store| store.definitions.sort_unstable_by_key(|definition| definition.cell));
        self.links.values_mut().for_each(|link| link.inputs.sort_unstable());
    }

    pub(super) fn reset_sites(&mut self) {
        self.loads.values_mut().for_each(|load| load.seen = SetId::EMPTY);
        self.links.values_mut().for_each(|link| link.is_open = false);
        for store in self.stores.values_mut() {
            store.seen = SetId::EMPTY;
            store.definitions.iter_mut().for_each(|one| (one.is_written, one.is_passed_on) = (false, false));
        }
    }

    pub(super) fn links_of(&self, call: ValueId) -> impl Iterator<Item = LinkId> + use<> {
        self.links_of_call.get(&call).cloned().unwrap_or_default().map(LinkId)
    }

    pub(super) fn load(&mut self, read: ReadId, address: SetId) {
        let load = self.loads.get_mut(&read).expect("an edge leads to its load");
        let (result, seen) = (load.result, std::mem::replace(&mut load.seen, address));
        if address == self.lattice.anything {
            return self.merge(result, Fact::in_every_context(address), Step::ZERO);
        }
        let offset = self.accesses.reads[read].span.offset;
        for start in self.lattice.new_locations(address, seen).into_iter().map(|start| moved(start, offset)) {
            let versions = &self.loads[&read].versions;
            match versions.binary_search_by_key(&start, |&(start, _)| start) {
                Ok(index) => self.connect(versions[index].1, Edge::Flow(result, Step::ZERO)),
                Err(_) => {
                    let contents = self.lattice.contents(start);
                    self.merge(result, Fact::in_every_context(contents), Step::ZERO);
                }
            }
        }
    }

    pub(super) fn store(&mut self, write: WriteId, address: SetId) {
        let store = self.stores.get_mut(&write).expect("an edge leads to its store");
        let seen = std::mem::replace(&mut store.seen, address);
        let Some((span, _)) = self.accesses.writes[write].store.filter(|_| seen != address) else { return };
        let (is_anywhere, count) = (address == self.lattice.anything, self.lattice.len(address));
        let mut starts = if is_anywhere { Vec::new() } else { self.lattice.new_locations(address, seen) };
        starts.iter_mut().for_each(|start| *start = moved(*start, span.offset));
        starts.sort_unstable();
        let is_outside = starts.first().is_some_and(|start| start.object == ObjectId::OUTSIDE);
        self.lattice.work += store.definitions.len();

        let mut edges = Vec::new();
        for definition in &mut store.definitions {
            let cell = definition.cell;
            let near = of_object(&starts, cell.start.object);
            let is_written = is_anywhere
                || (is_outside && self.subject.pointers.escaped(cell.start.object))
                || near.iter().any(|&start| cell.overlaps(start, span.size));
            if is_written && !std::mem::replace(&mut definition.is_written, true) {
                edges.push((store.value, definition.node));
            }
            let is_strong =
                definition.is_single && count == 1 && matches!(near, &[only] if cell.is_covered_by(only, span.size));
            if !is_strong && !std::mem::replace(&mut definition.is_passed_on, true) {
                edges.push((definition.previous, definition.node));
            }
        }
        edges.into_iter().for_each(|(from, to)| self.connect(from, Edge::Flow(to, Step::ZERO)));
    }

    pub(super) fn call(&mut self, call: ValueId, callee: SetId) {
        let pointers = self.subject.pointers;
        let is_anything = callee == self.lattice.anything;
        let targets = if is_anything { Vec::new() } else { self.lattice.new_locations(callee, SetId::EMPTY) };
        let mut objects: Vec<_> = targets.into_iter().map(|target| target.object).collect();
        objects.sort_unstable();
        let is_outside = objects.first() == Some(&ObjectId::OUTSIDE);
        for link in self.links_of(call) {
            let object = pointers.object_of_symbol(Symbol::Function(self.links[link].callee));
            if is_anything || (is_outside && pointers.escaped(object)) || objects.binary_search(&object).is_ok() {
                self.open(link);
            }
        }
        // An incomplete call does not list every escaped function.
        let is_unknown = |&object: &ObjectId| match pointers.object(object).kind {
            ObjectKind::Function(function) => {
                pointers.escaped(object) && pointers.callees(call).binary_search(&function).is_err()
            }
            _ => true,
        };
        if !pointers.is_complete(call) && (is_anything || objects.iter().any(is_unknown)) {
            self.give_up_result(call);
        }
    }

    fn give_up_result(&mut self, call: ValueId) {
        if let Some(result) = self.of_value[call].expand() {
            self.merge(result, Fact::in_every_context(self.lattice.anything), Step::ZERO);
        }
    }

    pub(super) fn open_direct_links(&mut self) {
        for link in self.links.keys() {
            let call = self.subject.call(self.links[link].call);
            if call.is_some_and(|call| self.subject.program.direct_callee(call).is_some()) {
                self.open(link);
            }
        }
    }

    fn open(&mut self, link: LinkId) {
        if std::mem::replace(&mut self.links[link].is_open, true) {
            return;
        }
        let Link { call, callee, .. } = self.links[link];
        if !self.subject.runs_only_body(call, callee) || self.subject.pointers.yields_outside_blocks(call, callee) {
            self.give_up_result(call);
        }
        for index in 0..self.links[link].inputs.len() {
            let (entry, passed) = self.links[link].inputs[index];
            self.connect(passed, Edge::Enter(entry));
        }
        for index in 0..self.links[link].outputs.len() {
            let (exit, defined) = self.links[link].outputs[index];
            self.connect(exit, Edge::Leave(defined, link));
        }
        for index in 0..self.links[link].bypasses.len() {
            let (defined, previous) = self.links[link].bypasses[index];
            self.connect(previous, Edge::Flow(defined, Step::ZERO));
        }
    }

    pub(super) fn leave(&mut self, exit: Fact, link: LinkId, to: Node) {
        let call = self.links[link].call;
        let is_summarised = self.valid_paths && exit.origins != self.lattice.anything;
        let mut returned = if is_summarised { exit.own } else { exit.all };
        if self.of_value[call] == to.into() && self.subject.pointers.object_of(call).is_some() {
            returned = self.lattice.with_heirs(returned, call);
        }
        self.merge(to, Fact::in_every_context(returned), Step::ZERO);
        if !is_summarised {
            return;
        }
        for (entry, offsets) in self.lattice.origins(exit.origins) {
            let inputs = &self.links[link].inputs;
            let Ok(index) = inputs.binary_search_by_key(&entry, |&(entry, _)| entry) else { continue };
            let (passed, step) = (inputs[index].1, self.lattice.step(offsets));
            if self.summaries.insert((passed, to, step)) {
                self.connect(passed, Edge::Flow(to, step));
            }
        }
    }
}
