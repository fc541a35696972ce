//! Runs the random programs, taking each branch by chance.
//!
//! A run ends at its first undefined access, or when its fuel is spent. Memory that was never written holds null.

use crate::ir::{Constant, FuncId, Op, Piece, Symbol, Terminator, ValueId};
use crate::memory::Subject;
use crate::pointer::{Location, ObjectId, ObjectKind, Offsets};
use fastrand::Rng;
use std::collections::{BTreeMap, BTreeSet};

const RUNS: usize = 12;
/// In instructions.
const FUEL: usize = 300;

/// An object, which of its instances, and an offset. A global is instance 0.
type Address = (ObjectId, usize, i64);
/// `None` is null.
type Pointer = Option<Address>;
type Values = BTreeMap<ValueId, Pointer>;

/// A method that yields an `Option<Pointer>` ends the run with `None`.
struct Machine<'a> {
    subject: Subject<'a>,
    random: &'a mut Rng,
    seen: &'a mut BTreeSet<(ValueId, Location)>,
    memory: BTreeMap<Address, Pointer>,
    /// By instance.
    is_alive: Vec<bool>,
    fuel: usize,
}

/// Where each value pointed in some run.
pub fn pointers_seen(subject: Subject, seed: u64) -> BTreeSet<(ValueId, Location)> {
    let (mut random, mut seen) = (Rng::with_seed(seed), BTreeSet::new());
    for _ in 0..RUNS {
        let (memory, is_alive) = (BTreeMap::new(), vec![true]);
        let mut machine = Machine { subject, random: &mut random, seen: &mut seen, memory, is_alive, fuel: FUEL };
        machine.initialise();
        machine.call(subject.program.function_named("main").unwrap(), vec![None]);
    }
    seen
}

impl Machine<'_> {
    fn initialise(&mut self) {
        for (id, global) in &self.subject.program.globals {
            let object = self.subject.pointers.object_of_symbol(Symbol::Global(id));
            for (offset, piece) in &global.initializer.as_ref().unwrap().pieces {
                if let &Piece::Value(value) = piece {
                    self.memory.insert((object, 0, *offset as i64), self.operand(&Values::new(), value));
                }
            }
        }
    }

    fn operand(&self, values: &Values, value: ValueId) -> Pointer {
        match self.subject.program.constant(value) {
            Some(&Constant::Address { symbol, offset }) => {
                Some((self.subject.pointers.object_of_symbol(symbol), 0, offset))
            }
            _ => values.get(&value).copied().flatten(),
        }
    }

    fn accessible(&self, pointer: Pointer) -> Option<Address> {
        let (object, instance, offset) = pointer?;
        let size = self.subject.pointers.object(object).size? as i64;
        pointer.filter(|_| self.is_alive[instance] && (0..size).contains(&offset))
    }

    fn define(&mut self, values: &mut Values, value: ValueId, pointer: Pointer) {
        values.insert(value, pointer);
        self.seen.extend(pointer.map(|(object, _, offset)| (value, Location::new(object, Offsets::exactly(offset)))));
    }

    fn call(&mut self, function: FuncId, arguments: Vec<Pointer>) -> Option<Pointer> {
        let program = self.subject.program;
        let (function, mut values) = (&program.functions[function], Values::new());
        function.params.iter().zip(arguments).for_each(|(parameter, given)| self.define(&mut values, parameter, given));
        let (mut block, mut from) = (function.entry(), None);
        loop {
            let on_entry = values.clone();
            for value in program.blocks[block].instructions.iter() {
                self.fuel = self.fuel.checked_sub(1)?;
                let pointer = match &program.values[value].op {
                    Op::Phi { incoming, .. } => {
                        self.operand(&on_entry, incoming.iter().find(|edge| Some(edge.0) == from).unwrap().1)
                    }
                    _ => self.execute(&values, value)?,
                };
                self.define(&mut values, value, pointer);
            }
            if let Terminator::Return(result) = program.blocks[block].terminator {
                let locals = values.iter().filter(|&(&value, _)| matches!(program.values[value].op, Op::Alloca { .. }));
                locals.for_each(|(_, local)| self.is_alive[local.unwrap().1] = false);
                return Some(self.operand(&values, result?));
            }
            let mut successors = Vec::new();
            program.blocks[block].terminator.for_each_successor(|next| successors.push(next));
            (from, block) = (Some(block), self.random.choice(successors)?);
        }
    }

    fn execute(&mut self, values: &Values, instruction: ValueId) -> Option<Pointer> {
        let Subject { program, pointers, .. } = self.subject;
        let is_malloc = self.subject.models_at(instruction).next().is_some();
        if is_malloc || matches!(program.values[instruction].op, Op::Alloca { .. }) {
            self.is_alive.push(true);
            return Some(Some((pointers.object_of(instruction).unwrap(), self.is_alive.len() - 1, 0)));
        }
        Some(match program.values[instruction].op {
            Op::Load { address, .. } => {
                self.memory.get(&self.accessible(self.operand(values, address))?).copied().flatten()
            }
            Op::Store { address, value, .. } => {
                self.memory.insert(self.accessible(self.operand(values, address))?, self.operand(values, value));
                None
            }
            Op::Offset { base, bytes, .. } => {
                self.operand(values, base).map(|(object, instance, offset)| (object, instance, offset + bytes))
            }
            Op::Select { if_true, if_false, .. } => {
                let chosen = if self.random.bool() { if_true } else { if_false };
                self.operand(values, chosen)
            }
            Op::Call(ref call) => {
                let ObjectKind::Function(callee) = pointers.object(self.operand(values, call.callee)?.0).kind else {
                    return None;
                };
                self.call(callee, call.args.iter().map(|&argument| self.operand(values, argument)).collect())?
            }
            Op::Read { value, .. } | Op::Write { value, .. } | Op::Copy(value) => self.operand(values, value),
            ref op => panic!("no random program has {op:?}"),
        })
    }
}
