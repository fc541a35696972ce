//! Puts the calls of the runtime into one function.

use super::checks::{Test, checks_at};
use super::prepare::{filler, forget_purity, settle};
use super::probes::{ESCAPES, Probes};
use super::runtime::{Events, FRAME_HEAD_WORDS};
use super::tables::Record;
use super::taint::Taints;
use super::terms::ANYTHING;
use crate::config::Kind;
use crate::ir::{BlockId, Call, Op, Terminator, ValueId};
use crate::llvm::edit::Editor;
use crate::llvm::results::Originals;
use crate::llvm::view::{Block, Shape, Value};
use crate::models::Size;
use crate::solve::Decision;
use llvm_sys::LLVMOpcode::*;
use rustc_hash::{FxHashMap, FxHashSet};

/// What is the same for all functions.
pub struct Shared<'s> {
    pub editor: &'s Editor,
    pub origins: Originals<'s>,
    pub events: Events,
    pub proved: FxHashMap<ValueId, Vec<Kind>>,
}

struct Instrumenter<'s, 'a> {
    shared: &'s Shared<'s>,
    editor: &'s Editor,
    probes: Probes<'s, 'a>,
    frame: Value,
    taints: Taints<'s>,
    /// For each block, the source of each edge to it.
    edges: FxHashMap<Block, Vec<Block>>,
    escaping: FxHashSet<Value>,
    /// The records that follow an `invoke`, at its normal destination.
    after_invokes: FxHashMap<BlockId, Vec<Returned>>,
}

/// What is to be done once a call has returned.
struct Returned {
    call: Value,
    from: Block,
    allocation: Record,
    probe: Record,
}

pub fn instrument<'s>(shared: &'s Shared<'s>, probes: Probes<'s, '_>, function: Value) {
    let (editor, definition) = (shared.editor, probes.function);
    let instructions: Vec<Value> = function.blocks().flat_map(Block::instructions).collect();
    let edges = function.edge_sources();
    let lets_go = |user: &&Value| user.is_call() || matches!(user.opcode(), LLVMStore | LLVMRet | LLVMInsertValue);
    let escaping = instructions.iter().filter(lets_go).flat_map(|user| user.operands()).collect();
    let starts: FxHashMap<Block, Value> = function.blocks().map(|block| (block, first_ordinary(block))).collect();

    editor.place_before(instructions[0]);
    let frame_words = FRAME_HEAD_WORDS + probes.decisions.state_count;
    let frame = editor.alloca(editor.array_type(editor.int_type(64), frame_words.div_ceil(2) as u64));
    let order = probes.solved.map_or(vec![definition.entry()], |solved| solved.cfg.order().to_vec());
    let (taints, after_invokes) = (Taints::new(editor), FxHashMap::default());
    let mut instrumenter = Instrumenter { shared, editor, probes, frame, taints, edges, escaping, after_invokes };
    instrumenter.enter(function);
    for block in order {
        instrumenter.block(block, starts[&instrumenter.original(block)]);
    }
    instrumenter.fill_promoted_slots(&instructions);
    instrumenter.taints.connect_phis();
    forget_purity(editor, function);
    settle(editor, &instructions);
}

fn first_ordinary(block: Block) -> Value {
    let ordinary = block.instructions().find(|instruction| !matches!(instruction.opcode(), LLVMPHI | LLVMLandingPad));
    ordinary.unwrap_or(block.terminator())
}

impl Instrumenter<'_, '_> {
    fn original(&self, block: BlockId) -> Block {
        self.shared.origins.block(block)
    }

    fn word(&self, number: u32) -> Value {
        self.editor.number(self.editor.int_type(32), number.into())
    }

    fn wide(&self, number: u64) -> Value {
        self.editor.number(self.editor.int_type(64), number.into())
    }

    fn bits(&self, value: Value) -> Value {
        self.editor.to_bits(value, 64)
    }

    fn enter(&mut self, function: Value) {
        self.editor.call(self.shared.events.enter, &[self.frame, self.word(self.probes.decisions.record)]);
        for (id, parameter) in self.probes.function.params.iter().zip(function.params()) {
            if let Op::Param { by_value: Some(size), .. } = self.probes.results.program.values[id].op {
                let object = self.probes.encoder.objects.of_value(id).unwrap_or(0);
                self.on_stack(object, parameter, self.wide(size), false);
            }
            if self.probes.solved.is_some() {
                self.test_result(id, parameter, None);
            }
        }
    }

    /// `start` is the first instruction that was neither a phi nor a landing pad.
    fn block(&mut self, id: BlockId, start: Value) {
        let (block, original) = (&self.probes.results.program.blocks[id], self.original(id));
        for returned in self.after_invokes.remove(&id).unwrap_or_default() {
            self.after_invoke(&returned, original, start);
        }
        if let Some((record, needs_edge)) = self.probes.block(id) {
            let child = if needs_edge { self.child_taken(id) } else { self.word(0) };
            self.editor.place_before(start);
            self.editor.call(self.shared.events.block, &[self.frame, self.word(record), child]);
        }
        if self.probes.is_dead(id) {
            return;
        }
        for value in block.instructions.iter() {
            self.instruction(value, id, start);
        }
        let (probe, terminator) = (self.probes.terminator_operand(id), original.terminator());
        if probe != 0 && !original.instructions().any(|instruction| self.editor.is_forced_tail_call(instruction)) {
            self.editor.place_before(terminator);
            let operand = terminator.operand(0);
            self.test(self.word(probe), operand, self.taints.of(operand));
        }
    }

    /// A new phi, with an operand for each edge.
    fn by_edge(&self, block: Block, zero: Value, operand: impl Fn(Block) -> Option<Value>) -> Value {
        self.editor.place_at_start(block);
        let phi = self.editor.phi(zero.ty());
        self.edges[&block].iter().for_each(|&from| self.editor.add_incoming(phi, operand(from).unwrap_or(zero), from));
        phi
    }

    fn child_taken(&self, id: BlockId) -> Value {
        let predecessors = self.probes.solved.map_or(&[][..], |solved| solved.cfg.predecessors(id));
        let children: FxHashMap<Block, u32> = predecessors.iter().map(|&from| self.original(from)).zip(0..).collect();
        self.by_edge(self.original(id), self.word(0), |from| children.get(&from).map(|&child| self.word(child)))
    }

    fn instruction(&mut self, id: ValueId, block: BlockId, start: Value) {
        let op = &self.probes.results.program.values[id].op;
        let Some(instruction) = self.shared.origins.value(id) else {
            return self.promoted_phi(id, start);
        };
        self.test_checks(id, instruction);
        match op {
            Op::Call(call) => return self.call(id, call, instruction, block),
            Op::Phi { .. } => {
                self.taints.shadow_phi(instruction, self.original(block));
                self.editor.place_before(start);
                return self.test_result(id, instruction, self.taints.of(instruction));
            }
            Op::Caught => return,
            _ if instruction == self.original(block).terminator() || self.editor.is_forced_tail_call(instruction) => {
                return;
            }
            _ => self.editor.place_after(instruction),
        }
        match *op {
            Op::Alloca { .. } => {
                let object = self.probes.encoder.objects.of_value(id).unwrap_or(0);
                self.fill_slot(object, instruction);
            }
            Op::Write { .. } if instruction.opcode() == LLVMStore => {
                let (probe, stored) = (self.probes.value(id, ESCAPES), instruction.operand(0));
                if probe != 0 {
                    self.test(self.word(probe), stored, self.taints.of(stored));
                }
            }
            Op::Write { .. } | Op::Bind { .. } | Op::Store { .. } => {}
            _ => {
                if let Op::Select { .. } = op {
                    self.select(id, instruction.operand(0));
                }
                self.test_result(id, instruction, self.taints.inherited(instruction, op));
            }
        }
    }

    fn select(&self, id: ValueId, condition: Value) {
        if let decision @ 1.. = self.probes.decision(Decision::Select(id)) {
            let (truth, taint) =
                (self.editor.to_bits(condition, 32), self.taints.of(condition).unwrap_or(self.word(0)));
            self.editor.call(self.shared.events.select, &[self.frame, self.word(decision), truth, taint]);
        }
    }

    /// A phi that promotion made has no instruction, but its variable's slot holds its value.
    fn promoted_phi(&mut self, id: ValueId, start: Value) {
        if let Some(slot) = self.shared.origins.slot(id) {
            self.editor.place_before(start);
            let probe = self.probes.value(id, 0);
            if probe != 0 {
                self.test(self.word(probe), self.editor.load(slot.allocated_type(), slot), None);
            }
        }
    }

    /// Returns the value's taint.
    fn test(&self, probe: Value, value: Value, taint: Option<Value>) -> Value {
        self.editor
            .call(self.shared.events.value, &[self.frame, probe, self.bits(value), taint.unwrap_or(self.word(0))])
    }

    fn probe_of(&mut self, id: ValueId, value: Value) -> Record {
        self.probes.value(id, if self.escaping.contains(&value) { ESCAPES } else { 0 })
    }

    fn test_result(&mut self, id: ValueId, value: Value, inherited: Option<Value>) {
        let probe = self.probe_of(id, value);
        let taint = if probe == 0 { inherited } else { Some(self.test(self.word(probe), value, inherited)) };
        self.taints.set(value, taint);
    }

    fn on_stack(&self, object: Record, base: Value, size: Value, is_fresh: bool) {
        self.editor
            .call(self.shared.events.stack, &[self.word(object), self.bits(base), size, self.word(is_fresh.into())]);
    }

    fn fill_slot(&self, object: Record, slot: Value) {
        let size = self.editor.view().layout().stride(slot.allocated_type());
        let (Some(size), Shape::Pointer { address_space: 0 }) = (size, slot.ty().shape()) else { return };
        match filler(self.editor, slot.allocated_type()) {
            Some(filler) if object == 0 && slot.operand(0).as_signed() == Some(1) => self.editor.store(filler, slot),
            _ => self.on_stack(
                object,
                slot,
                self.editor.binary(LLVMMul, self.bits(slot.operand(0)), self.wide(size)),
                true,
            ),
        }
    }

    /// Fills the slots that the program does not show, and every slot again where its lifetime starts.
    fn fill_promoted_slots(&self, instructions: &[Value]) {
        let (program, origins) = (self.probes.results.program, self.shared.origins);
        let shown = self.probes.function.values.iter().filter(|&id| matches!(program.values[id].op, Op::Alloca { .. }));
        let shown: FxHashSet<Value> = shown.filter_map(|id| origins.value(id)).collect();
        let is_slot = |value: Value| value.is_instruction() && value.opcode() == LLVMAlloca;
        for &instruction in instructions {
            let slot = if instruction.callee_starts_with("llvm.lifetime.start") {
                instruction.operand(instruction.argument_count() - 1)
            } else {
                instruction
            };
            if is_slot(slot) && !shown.contains(&instruction) {
                self.editor.place_after(instruction);
                self.fill_slot(0, slot);
            }
        }
    }

    /// `None` where only the callee finds out.
    fn measure(&self, size: Size, call: Value) -> Option<Value> {
        let argument = |index: usize| self.bits(call.operand(index as u32));
        match size {
            Size::Bytes(bytes) => Some(self.wide(bytes)),
            Size::Argument(index) => Some(argument(index)),
            Size::Product(first, second) => Some(self.editor.binary(LLVMMul, argument(first), argument(second))),
            Size::Scaled(index, bytes) => Some(self.editor.binary(LLVMMul, argument(index), self.wide(bytes))),
            Size::String(_) | Size::StringWithin { .. } | Size::Joined { .. } | Size::Unknown => None,
        }
    }

    fn test_checks(&mut self, site: ValueId, instruction: Value) {
        for &kind in self.shared.proved.get(&site).into_iter().flatten() {
            for check in checks_at(self.probes.results, site, kind) {
                let claim = match check.test {
                    Test::NotZero | Test::Distinct => Some(ANYTHING),
                    _ => self.probes.encoder.targets_of(check.operand.1),
                };
                self.editor.place_before(instruction);
                let (Some(claim), Some(extent)) = (claim, self.measure(check.extent, instruction)) else { continue };
                let probe = self.probes.claim(&format!("the `{}` check", kind.name()), site, claim);
                let subject = self.bits(instruction.operand(check.operand.0 as u32));
                let arguments = [self.frame, self.word(probe), self.word(check.test as u32), subject, extent];
                self.editor.call(self.shared.events.check, &arguments);
            }
        }
    }

    fn call(&mut self, id: ValueId, call: &Call, instruction: Value, block: BlockId) {
        let (editor, events) = (self.editor, &self.shared.events);
        editor.place_before(instruction);
        let record = self.probes.call(id, call);
        let announcement = record.map(|record| {
            let is_indirect = self.probes.results.program.constant(call.callee).is_none();
            [self.frame, self.word(record), if is_indirect { self.bits(instruction.callee()) } else { self.wide(0) }]
        });
        announcement.inspect(|arguments| _ = editor.call(events.call, arguments));
        let allocation = self.request(id, call, instruction);
        if editor.is_forced_tail_call(instruction) {
            return;
        }
        let (from, probe) = (self.original(block), self.probe_of(id, instruction));
        if instruction == from.terminator() {
            if let Terminator::Invoke { normal, .. } = self.probes.results.program.blocks[block].terminator {
                self.after_invoke_later(normal, block, Returned { call: instruction, from, allocation, probe });
            }
            return;
        }
        editor.place_after(instruction);
        if instruction.traits().returns_twice {
            announcement.inspect(|arguments| _ = editor.call(events.call, arguments));
        }
        if allocation != 0 {
            editor.call(events.allocation, &[self.frame, self.word(allocation), self.bits(instruction)]);
        }
        if probe != 0 {
            let taint = self.test(self.word(probe), instruction, None);
            self.taints.set(instruction, Some(taint));
        }
    }

    /// Tells the runtime what a call is about to allocate and free. Returns the record of its allocation, or 0.
    fn request(&mut self, id: ValueId, call: &Call, instruction: Value) -> Record {
        let encoder = &mut *self.probes.encoder;
        let (allocation, size) =
            encoder.objects.allocation(id, call, &mut encoder.tables).unwrap_or((0, Size::Unknown));
        let freed = encoder.objects.freed(id, call).map(|index| self.bits(instruction.operand(index as u32)));
        let size = self.measure(size, instruction);
        if size.is_some() || freed.is_some() {
            let [size, freed] = [size, freed].map(|value| value.unwrap_or(self.wide(0)));
            self.editor.call(self.shared.events.request, &[self.frame, size, freed]);
        }
        allocation
    }

    fn after_invoke_later(&mut self, normal: BlockId, from: BlockId, returned: Returned) {
        if returned.allocation == 0 && returned.probe == 0 {
            return;
        }
        if self.probes.solved.is_some_and(|solved| solved.cfg.is_back_edge(from, normal)) {
            // The head has its calls already, and these come before them.
            let head = self.original(normal);
            return self.after_invoke(&returned, head, first_ordinary(head));
        }
        self.after_invokes.entry(normal).or_default().push(returned);
    }

    /// Other edges to the destination pass the record 0, for which the runtime does nothing.
    fn after_invoke(&mut self, returned: &Returned, destination: Block, start: Value) {
        let on_edge = |value: Value| {
            self.by_edge(destination, self.editor.zero(value.ty()), |from| (from == returned.from).then_some(value))
        };
        let [result, allocation, probe] =
            [returned.call, self.word(returned.allocation), self.word(returned.probe)].map(on_edge);
        self.editor.place_before(start);
        self.editor.call(self.shared.events.allocation, &[self.frame, allocation, self.bits(result)]);
        let taint = self.test(probe, result, None);
        self.taints.set(returned.call, (self.edges[&destination].len() == 1).then_some(taint));
    }
}
