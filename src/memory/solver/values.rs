//! The nodes and edges of SSA values. A value whose instruction is not understood here keeps Andersen's targets.

use super::lattice::Step;
use super::sites::{Link, Load};
use super::{Edge, Fact, Node, Solver};
use crate::ir::{Call, FuncId, Op, Ordering, Terminator, ValueId};
use crate::memory::accesses::ReadId;
use crate::models::Source;
use crate::pointer::sets::SetId;
use crate::pointer::{Derivation, TargetsId, in_argument};
use cranelift_entity::SecondaryMap;
use cranelift_entity::packed_option::PackedOption;

impl Solver<'_> {
    pub(super) fn add_values(&mut self) {
        let (subject, program) = (self.subject, self.subject.program);
        let values = || subject.bodies().flat_map(|function| program.functions[function].values.iter());
        let mut derived = Vec::new();
        for value in
            values().filter(|&value| subject.pointers.targets(value) != TargetsId::EMPTY && !subject.is_number(value))
        {
            let derivation = self.derivation(value);
            if derivation.is_some() || self.is_followed(value) {
                let node = self.node();
                self.nodes[node].bound = Some(self.lattice.given_bound(subject.pointers.targets(value)));
                self.of_value[value] = node.into();
                derived.extend(derivation.into_iter().flatten().map(|(operand, offsets)| (operand, offsets, node)));
            }
        }
        for (operand, offsets, node) in derived {
            let (operand, step) = (self.operand(operand), self.lattice.step(offsets));
            self.attach(operand, Edge::Flow(node, step));
        }
        // Notes of the source's variables have no users, so they need no node of their own.
        for note in values() {
            if let Op::Read { value, .. } | Op::Write { value, .. } | Op::Bind { value, .. } = program.values[note].op {
                self.of_value[note] = self.of_value[value];
            }
        }
        let mut exits = SecondaryMap::new();
        subject.bodies().for_each(|function| exits[function] = self.add_boundary(function));
        for value in values() {
            subject.call(value).into_iter().for_each(|call| self.add_call(value, call, &exits));
        }
        for (id, read) in &self.accesses.reads {
            match self.of_value[read.instruction].expand() {
                _ if subject.call(read.instruction).is_some() => self.add_load(id, None),
                Some(result) => self.add_load(id, Some(result)),
                None => {}
            }
        }
    }

    fn derivation(&self, value: ValueId) -> Option<Derivation> {
        let subject = self.subject;
        match &subject.program.values[value].op {
            Op::Read { .. } | Op::Write { .. } | Op::Bind { .. } => None,
            Op::Call(call) => {
                let callee = subject.program.direct_callee(call).filter(|&callee| !subject.runs_body(value, callee))?;
                let sources = subject.models.at_call(subject.program, callee, call)?.returns.iter();
                let sources = sources.filter(|&&source| source != Source::Null).map(|&source| in_argument(source));
                let derivation: Derivation = sources
                    .map(|source| source.map(|(index, offsets)| (call.args[index], offsets)))
                    .collect::<Option<_>>()?;
                Some(derivation).filter(|derivation| !derivation.is_empty())
            }
            _ => subject.pointers.derivation(subject.program, value),
        }
    }

    /// Whether the value comes from memory or across a call, in a way that has edges.
    fn is_followed(&self, value: ValueId) -> bool {
        let (subject, program) = (self.subject, self.subject.program);
        match &program.values[value].op {
            Op::Param { by_value, .. } => by_value.is_none(),
            Op::Load { ordering, .. } => {
                *ordering == Ordering::Plain && u64::from(program.size_of(program.values[value].ty)) == subject.word()
            }
            Op::Call(_) => subject.pointers.callees(value).iter().any(|&callee| subject.runs_only_body(value, callee)),
            _ => false,
        }
    }

    pub(super) fn operand(&mut self, value: ValueId) -> Node {
        let pointers = self.subject.pointers;
        if self.subject.is_number(value) {
            return self.constant(self.lattice.anything);
        }
        let targets = pointers.targets(value);
        if let Some(node) = self.of_value[value].expand().or_else(|| self.given_constants.get(&targets).copied()) {
            return node;
        }
        let set = self.lattice.of(pointers.locations(targets).iter().copied());
        let node = self.constant(set);
        self.given_constants.insert(targets, node);
        node
    }

    /// Makes the parameters entries, and yields the node of the result.
    fn add_boundary(&mut self, id: FuncId) -> PackedOption<Node> {
        let program = self.subject.program;
        let function = &program.functions[id];
        for entry in function.params.iter().filter_map(|parameter| self.of_value[parameter].expand()) {
            self.entries.push(entry);
            if self.subject.pointers.is_entry(id) {
                self.seeds.push((entry, Fact::from_callers(self.lattice.anything)));
            }
        }
        let mut exit = None;
        for block in function.blocks.iter() {
            if let Terminator::Return(Some(value)) = program.blocks[block].terminator {
                let (returned, exit) = (self.operand(value), *exit.get_or_insert_with(|| self.node()));
                self.attach(returned, Edge::Flow(exit, Step::ZERO));
            }
        }
        exit.into()
    }

    fn add_call(&mut self, value: ValueId, call: &Call, exits: &SecondaryMap<FuncId, PackedOption<Node>>) {
        let (subject, first) = (self.subject, self.links.len() as u32);
        let callees = subject.pointers.callees(value);
        if !callees.iter().any(|&callee| subject.runs_body(value, callee)) {
            return;
        }
        for &callee in callees {
            let (mut inputs, mut outputs) = (Vec::new(), Vec::new());
            if subject.runs_body(value, callee) {
                for (parameter, &argument) in subject.program.functions[callee].params.iter().zip(&call.args) {
                    inputs.extend(self.of_value[parameter].expand().map(|entry| (entry, self.operand(argument))));
                }
                outputs.extend(exits[callee].expand().zip(self.of_value[value].expand()));
            }
            self.links.push(Link { call: value, callee, inputs, outputs, bypasses: Vec::new(), is_open: false });
        }
        self.links_of_call.insert(value, first..self.links.len() as u32);
        if subject.program.direct_callee(call).is_none() {
            let callee = self.operand(call.callee);
            self.attach(callee, Edge::Call(value));
        }
    }

    /// A word of a copy is no value, and gets a node here.
    fn add_load(&mut self, read: ReadId, result: Option<Node>) {
        let (address, result) =
            (self.operand(self.accesses.reads[read].span.address), result.unwrap_or_else(|| self.node()));
        self.loads.insert(read, Load { result, versions: Vec::new(), seen: SetId::EMPTY });
        self.attach(address, Edge::Load(read));
    }
}
