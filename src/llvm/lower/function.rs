//! One function: which values it gets, in which order, and how an operand finds its value.
//!
//! An operand may be defined later than its use, so all values are first laid out as [`Item`]s, which fixes their
//! ids, and then lowered one by one.

use super::body::Body;
use super::promote::{Access, Definition, Promotion};
use super::{Lowering, text};
use crate::ir::{self, BlockId, FuncId, IdRange, Op, Symbol, Type, ValueId, Variable, VariableId};
use crate::llvm::shim::Kind;
use crate::llvm::view::{Block, Dominators, Node, Value, VariableRecord};
use cranelift_entity::EntityRef;
use llvm_sys::LLVMOpcode::*;
use rustc_hash::FxHashMap;
use std::ops::Range;

/// What becomes one value of the program.
#[derive(Clone, Copy)]
enum Item {
    Param(Value, u32),
    Instruction(Value),
    /// Of the promotion.
    Phi(usize),
    Read(Value, usize),
    Write(Value, usize),
    Bind(VariableRecord, Value),
    /// The bytes that a call's `byval` argument passes, at this index.
    Copied(Value, u32),
    /// What the runtime may do with the operands of a call's bundles, or of a funclet's pad.
    Runtime(Value),
}

pub(super) struct FunctionLowering<'a> {
    pub shared: &'a mut Lowering,
    pub body: &'a Body,
    promotion: &'a Promotion,
    function: Value,
    id: FuncId,
    first_block: usize,
    /// Of parameters and instructions; an erased load has that of the value it finds.
    ids: FxHashMap<Value, ValueId>,
    phi_ids: Vec<ValueId>,
    pub copied: FxHashMap<(Value, u32), ValueId>,
    /// The variable that lives at an address.
    declared: FxHashMap<Value, VariableRecord>,
    /// The variable that a parameter is the first value of.
    params: FxHashMap<Value, VariableId>,
    slot_variables: Vec<VariableId>,
    variables: FxHashMap<(Node, Option<Node>), VariableId>,
    /// What the input's text calls its unnamed blocks and values.
    block_numbers: Vec<u32>,
    numbers: FxHashMap<Value, u32>,
    dominators: Option<Dominators>,
    pub exact_floats: bool,
}

pub(super) fn lower(shared: &mut Lowering, function: Value) {
    let Symbol::Function(id) = shared.symbols[&function] else { unreachable!("a function's symbol is a function") };
    let body = Body::new(shared.trusted_blocks(function));
    let promotion = Promotion::new(&body);
    // The x87 unit computes with more digits than the types have.
    let may_use_x87 = matches!(shared.program.target.as_bytes(), [b'i', _, b'8', b'6', ..]);
    let mut lowering = FunctionLowering {
        first_block: shared.program.blocks.len(),
        exact_floats: function.has_exact_floats() && !may_use_x87,
        shared,
        body: &body,
        promotion: &promotion,
        function,
        id,
        ids: <_>::default(),
        phi_ids: vec![ValueId::new(0); promotion.phis.len()],
        copied: <_>::default(),
        declared: <_>::default(),
        params: <_>::default(),
        slot_variables: Vec::new(),
        variables: <_>::default(),
        block_numbers: Vec::new(),
        numbers: <_>::default(),
        dominators: None,
    };
    lowering.run();
}

impl FunctionLowering<'_> {
    fn run(&mut self) {
        let mut items: Vec<_> = self.function.params().zip(0..).map(|(param, at)| Item::Param(param, at)).collect();
        let param_count = items.len();
        let ranges = self.lay_out_blocks(&mut items);
        let first = self.shared.program.values.len();
        let values = IdRange::new(first..first + items.len());
        self.reserve_ids(&items);
        self.number_the_unnamed();
        self.name_variables(&items);
        self.resolve_loads(&items);

        let entry = (!ranges.is_empty()).then(|| self.block_id(0));
        for (index, &item) in items.iter().enumerate().take(param_count) {
            self.lower_item(item, values.nth(index), entry);
        }
        for (block, range) in ranges.iter().enumerate() {
            for index in range.clone() {
                self.lower_item(items[index], values.nth(index), Some(self.block_id(block)));
            }
            self.push_block(block, IdRange::new(first + range.start..first + range.end));
        }
        let function = &mut self.shared.program.functions[self.id];
        function.params = IdRange::new(first..first + param_count);
        function.values = values;
        function.blocks = IdRange::new(self.first_block..self.first_block + ranges.len());
    }

    fn number_the_unnamed(&mut self) {
        let is_unnamed = |value: &Value| value.name().is_empty() && !value.ty().is_void();
        self.numbers.extend(self.function.params().filter(is_unnamed).zip(0..));
        let mut unnamed_blocks = 0;
        for block in &self.body.blocks {
            self.block_numbers.push(self.numbers.len() as u32 + unnamed_blocks);
            unnamed_blocks += u32::from(block.name().is_empty());
            let next = self.numbers.len() as u32 + unnamed_blocks;
            self.numbers.extend(block.instructions().filter(is_unnamed).zip(next..));
        }
    }

    fn name(&self, value: Value) -> Option<Box<str>> {
        match value.name() {
            [] => self.numbers.get(&value).map(|number| number.to_string().into()),
            name => Some(text(name)),
        }
    }

    /// Returns where each block's items stand.
    fn lay_out_blocks(&mut self, items: &mut Vec<Item>) -> Vec<Range<usize>> {
        let mut phis = vec![Vec::new(); self.body.blocks.len()];
        for (index, phi) in self.promotion.phis.iter().enumerate() {
            phis[phi.block].push(Item::Phi(index));
        }
        let body = self.body;
        let lay_out = |(&block, phis): (&Block, Vec<Item>)| {
            let start = items.len();
            items.extend(phis);
            for instruction in block.instructions() {
                instruction.variable_records().for_each(|record| self.lay_out_record(record, instruction, items));
                self.lay_out_instruction(instruction, items);
            }
            start..items.len()
        };
        body.blocks.iter().zip(phis).map(lay_out).collect()
    }

    fn lay_out_record(&mut self, record: VariableRecord, before: Value, items: &mut Vec<Item>) {
        if let Some(address) = record.address {
            self.declared.entry(address).or_insert(record);
        }
        let has_writes = record.address.is_some_and(|address| self.promotion.slot(address).is_some());
        let Some(value) = record.value.filter(|&value| !has_writes && self.promotion.slot(value).is_none()) else {
            return;
        };
        // Optimisation leaves records whose value is not defined yet, or not on every path.
        let function = self.function;
        let is_defined = !value.is_instruction()
            || self.dominators.get_or_insert_with(|| function.dominators()).dominates(value, before);
        if is_defined && before.opcode() != LLVMPHI {
            items.push(Item::Bind(record, value));
        }
    }

    fn lay_out_instruction(&mut self, instruction: Value, items: &mut Vec<Item>) {
        match (self.promotion.access(instruction), instruction.opcode()) {
            (Some(Access::Load(slot)), _) => items.push(Item::Read(instruction, slot)),
            (Some(Access::Store(slot)), _) => items.push(Item::Write(instruction, slot)),
            (Some(Access::Marker(_)), _) => {}
            (None, LLVMAlloca) if self.promotion.slot(instruction).is_some() => {}
            (None, LLVMCall | LLVMInvoke | LLVMCallBr) => self.lay_out_call(instruction, items),
            (None, LLVMCatchPad | LLVMCleanupPad) => {
                items.extend([Item::Instruction(instruction), Item::Runtime(instruction)])
            }
            // It may also unwind into the caller, as outside code may.
            (None, LLVMCatchSwitch) => items.push(Item::Runtime(instruction)),
            (None, LLVMRet | LLVMBr | LLVMSwitch | LLVMIndirectBr | LLVMUnreachable) => {}
            (None, LLVMResume | LLVMCleanupRet | LLVMCatchRet) => {}
            (None, _) => items.push(Item::Instruction(instruction)),
        }
    }

    fn lay_out_call(&mut self, call: Value, items: &mut Vec<Item>) {
        if call.opcode() == LLVMCall && call.callee_starts_with("llvm.dbg.") {
            return;
        }
        let traits = call.traits();
        if traits.copies_arguments {
            let copied = (0..call.argument_count()).filter(|&at| call.by_value_type(at).is_some());
            items.extend(copied.map(|at| Item::Copied(call, at)));
        }
        items.extend(traits.has_bundles_with_effects.then_some(Item::Runtime(call)));
        items.push(Item::Instruction(call));
    }

    fn reserve_ids(&mut self, items: &[Item]) {
        self.ids.reserve(items.len());
        for &item in items {
            let id = self.shared.push_value(Op::Fence, Type::Void);
            match item {
                Item::Param(value, _) | Item::Instruction(value) => drop(self.ids.insert(value, id)),
                Item::Phi(phi) => self.phi_ids[phi] = id,
                Item::Copied(call, index) => drop(self.copied.insert((call, index), id)),
                Item::Read(..) | Item::Write(..) | Item::Bind(..) | Item::Runtime(_) => {}
            }
        }
    }

    /// A variable's value may be another's load, and so on, so each chain is followed only once.
    fn resolve_loads(&mut self, items: &[Item]) {
        let mut chain = Vec::new();
        for &item in items {
            let Item::Read(mut value, _) = item else { continue };
            let id = loop {
                let Some(&found) = self.promotion.loads.get(&value).filter(|_| !self.ids.contains_key(&value)) else {
                    break self.operand(value);
                };
                chain.push(value);
                match found {
                    Definition::Store(store) => value = store.operand(0),
                    other => break self.definition(other, self.type_of(value)),
                }
            };
            self.ids.extend(chain.drain(..).map(|load| (load, id)));
        }
    }

    fn definition(&mut self, definition: Definition, ty: Type) -> ValueId {
        match definition {
            Definition::Unwritten => self.shared.unwritten(ty),
            Definition::Store(store) => self.operand(store.operand(0)),
            Definition::Phi(phi) => self.phi_ids[phi],
        }
    }

    pub fn operand(&mut self, value: Value) -> ValueId {
        self.ids.get(&value).copied().unwrap_or_else(|| self.shared.constant(value))
    }

    pub fn operands(&mut self, values: impl Iterator<Item = Value>) -> Box<[ValueId]> {
        values.map(|value| self.operand(value)).collect()
    }

    pub fn type_of(&self, value: Value) -> Type {
        self.shared.lower_type(value.ty())
    }

    pub fn block_id(&self, number: usize) -> BlockId {
        BlockId::new(self.first_block + number)
    }

    pub fn block(&self, block: Block) -> BlockId {
        self.block_id(self.body.number(block))
    }

    /// Each slot is a variable of its own, even if two have one declaration.
    fn name_variables(&mut self, items: &[Item]) {
        let has_debug_info = self.function.debug_node().is_some();
        for &slot in &self.promotion.slots {
            let variable = match self.declared.get(&slot) {
                Some(record) => self.shared.variable(record.variable, Some(self.id), slot.name()),
                None => self.shared.program.variables.push(Variable {
                    name: self.name(slot).unwrap_or_default(),
                    function: Some(self.id),
                    place: None,
                    ty: None,
                    artificial: has_debug_info || slot.name().is_empty(),
                }),
            };
            self.slot_variables.push(variable);
        }
        for &item in items {
            self.name_param(item);
        }
    }

    fn name_param(&mut self, item: Item) {
        let (record, value) = match item {
            Item::Bind(record, value) => (Some(record), value),
            Item::Write(store, _) | Item::Instruction(store) if store.opcode() == LLVMStore => {
                (self.declared.get(&store.operand(1)).copied(), store.operand(0))
            }
            _ => return,
        };
        let Some(record) = record.filter(|record| value.is_argument() && record.inlined_at.is_none()) else { return };
        if record.variable.describe().kind == Kind::Parameter && !self.params.contains_key(&value) {
            let variable = match item {
                Item::Write(_, slot) => self.slot_variables[slot],
                _ => self.variable(record),
            };
            self.params.insert(value, variable);
        }
    }

    /// Each inlined copy of a variable is one of its own.
    fn variable(&mut self, record: VariableRecord) -> VariableId {
        let key = (record.variable, record.inlined_at);
        *self.variables.entry(key).or_insert_with(|| self.shared.variable(record.variable, Some(self.id), b""))
    }

    pub fn variable_at(&mut self, address: Value) -> Option<VariableId> {
        let record = *self.declared.get(&address)?;
        Some(self.variable(record))
    }

    fn lower_item(&mut self, item: Item, id: ValueId, block: Option<BlockId>) {
        let (op, ty) = self.op_and_type(item);
        let (origin, location) = match item {
            Item::Param(param, _) => (Some(param), None),
            Item::Instruction(at) | Item::Read(at, _) | Item::Write(at, _) => (Some(at), at.debug_node()),
            Item::Copied(at, _) | Item::Runtime(at) => (None, at.debug_node()),
            Item::Bind(record, _) => (None, Some(record.location)),
            Item::Phi(phi) => {
                self.shared.origins.slots.insert(id, self.promotion.slots[self.promotion.phis[phi].slot].raw());
                (None, None)
            }
        };
        // The store of a parameter, and a stack slot, have no place but their variable's.
        let place = self.shared.place(location).or_else(|| match op {
            Op::Param { variable, .. } | Op::Alloca { variable, .. } => self.shared.program.variables[variable?].place,
            Op::Write { variable, .. } | Op::Bind { variable, .. } => self.shared.program.variables[variable].place,
            _ => None,
        });
        let name = origin.and_then(|origin| self.name(origin));
        self.shared.origins.values[id] = origin.map(Value::raw);
        self.shared.program.values[id] = ir::Value { op, ty, block, place, name };
    }

    fn op_and_type(&mut self, item: Item) -> (Op, Type) {
        match item {
            Item::Param(param, index) => {
                let by_value = self.function.by_value_type(index).and_then(|ty| self.shared.layout.stride(ty));
                let variable =
                    self.params.get(&param).copied().or_else(|| by_value.and_then(|_| self.variable_at(param)));
                (Op::Param { by_value, variable }, self.type_of(param))
            }
            Item::Instruction(instruction) => (self.instruction(instruction), self.type_of(instruction)),
            Item::Phi(phi) => self.promoted_phi(phi),
            Item::Read(load, slot) => {
                let (variable, is_used) = (self.slot_variables[slot], load.first_use().is_some());
                (Op::Read { variable, value: self.operand(load), is_used }, self.type_of(load))
            }
            Item::Write(store, slot) => {
                let value = store.operand(0);
                (Op::Write { variable: self.slot_variables[slot], value: self.operand(value) }, self.type_of(value))
            }
            Item::Bind(record, value) => {
                (Op::Bind { variable: self.variable(record), value: self.operand(value) }, self.type_of(value))
            }
            Item::Copied(call, index) => self.copied_argument(call, index),
            Item::Runtime(instruction) => (self.runtime_effect(instruction), Type::Void),
        }
    }

    fn promoted_phi(&mut self, phi: usize) -> (Op, Type) {
        let (body, phi) = (self.body, &self.promotion.phis[phi]);
        let ty = self.shared.lower_type(self.promotion.slots[phi.slot].allocated_type());
        let edges = body.predecessors[phi.block].iter().zip(&phi.incoming);
        let incoming = edges.map(|(&from, &input)| (self.block_id(from), self.definition(input, ty))).collect();
        (Op::Phi { incoming, variable: Some(self.slot_variables[phi.slot]) }, ty)
    }

    fn push_block(&mut self, number: usize, instructions: IdRange<ValueId>) {
        let block = self.body.blocks[number];
        let terminator = self.terminator(block.terminator());
        let terminator_place = self.shared.place(block.terminator().debug_node());
        let label = match block.name() {
            [] => self.block_numbers[number].to_string().into(),
            name => text(name),
        };
        self.shared.program.blocks.push(ir::Block {
            function: self.id,
            instructions,
            terminator,
            terminator_place,
            label,
        });
        self.shared.origins.blocks.push(block.raw());
    }
}
