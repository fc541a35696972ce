//! The expressions of a program, as its source had them.
//!
//! In SSA form an operand is a value, not the variable that it came from. So each block is read again: an operand is
//! the variable whose latest read yielded it, or the expression that computed it, as long as nothing has since been
//! written that those depend on. Otherwise it is the value itself. Either way, the instruction computes exactly what
//! its expression would yield at that moment.

use super::slots::{Access, Slots, SlotsId};
use super::{Step, Supergraph};
use crate::ir::{
    BinaryOp, BlockId, Cast, Constant, FloatOp, FuncId, Op, Ordering, Predicate, Program, Type, ValueId, VariableId,
};
use cranelift_entity::{PrimaryMap, SecondaryMap, entity_impl};
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

/// Larger expressions are not followed.
const MOST_NODES: u8 = 16;

#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct ExpressionId(u32);
entity_impl!(ExpressionId, "expression");

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Operator {
    /// A constant, a parameter, or the latest result of an instruction.
    Value(ValueId),
    Variable(VariableId),
    Load,
    /// The bytes, and the scale of each index.
    Offset(i64, SmallVec<[i64; 2]>),
    Cast(Cast),
    Binary(BinaryOp),
    Compare(Predicate),
    Float(FloatOp),
}

type Operands = SmallVec<[ExpressionId; 2]>;

#[derive(Debug)]
pub struct Expression {
    pub operator: Operator,
    pub operands: Operands,
    /// The first instruction that computes it.
    pub instance: ValueId,
    /// The function whose variables or values it uses, if it uses any.
    pub function: Option<FuncId>,
    /// For a load, what any of its instances may read.
    pub(super) reads: SmallVec<[SlotsId; 2]>,
    nodes: u8,
}

#[derive(Default)]
pub struct Expressions {
    pub all: PrimaryMap<ExpressionId, Expression>,
    pub(super) computed_by: SecondaryMap<ValueId, Option<ExpressionId>>,
    ids: FxHashMap<(Operator, Type, Operands), ExpressionId>,
}

/// What has happened so far in a block. An instruction's id is its time.
#[derive(Default)]
struct History {
    /// By the value found, the reads of variables that no instruction has used yet.
    unused_reads: FxHashMap<ValueId, SmallVec<[(ValueId, VariableId); 2]>>,
    variable_written: FxHashMap<VariableId, ValueId>,
    memory_written: Option<ValueId>,
}

impl Expressions {
    pub fn new(supergraph: &Supergraph, slots: &mut Slots) -> Self {
        let (program, mut expressions) = (supergraph.program, Self::default());
        for function in supergraph.functions.values().flatten().map(|&function| &program.functions[function]) {
            let has_variables = function.values.iter().any(|value| matches!(program.values[value].op, Op::Read { .. }));
            function.blocks.iter().for_each(|block| expressions.read_block(supergraph, slots, block, has_variables));
        }
        expressions
    }

    /// The expression and all inside it.
    pub fn parts(&self, id: ExpressionId) -> impl Iterator<Item = &Expression> {
        let mut pending = SmallVec::<[ExpressionId; MOST_NODES as usize]>::from_slice(&[id]);
        std::iter::from_fn(move || {
            pending.pop().map(|id| &self.all[id]).inspect(|it| pending.extend_from_slice(&it.operands))
        })
    }

    fn read_block(&mut self, supergraph: &Supergraph, slots: &mut Slots, block: BlockId, has_variables: bool) {
        let (program, mut history) = (supergraph.program, History::default());
        for value in program.blocks[block].instructions.iter() {
            let op = &program.values[value].op;
            if let &Op::Read { variable, value: found, .. } = op {
                history.unused_reads.entry(found).or_default().push((value, variable));
                continue;
            }
            let mut inputs = SmallVec::<[ValueId; 4]>::new();
            op.for_each_operand(|operand| inputs.push(operand));
            // Reads come in the order of the operands, so the last operand takes the latest.
            let operand = |&input: &ValueId| self.operand(program, &mut history, input, value, has_variables);
            let operands: SmallVec<[_; 4]> = inputs.iter().rev().map(operand).collect();
            let read = slots.touched(supergraph, Step::Instruction(value), Access::Read);
            let is_steady = read.is_none_or(|read| slots[read].is_disjoint(&slots.asynchronous));
            if let (Some(operator), Some(operands), true) =
                (operator_of(op), operands.into_iter().rev().collect(), is_steady)
            {
                self.computed_by[value] = self.intern(program, operator, operands, value);
            }
            if let (Some(id), Some(read)) = (self.computed_by[value], read)
                && !self.all[id].reads.contains(&read)
            {
                self.all[id].reads.push(read);
            }
            match *op {
                Op::Write { variable, .. } => drop(history.variable_written.insert(variable, value)),
                Op::Load { ordering: Ordering::Plain, .. } => {}
                Op::Load { .. }
                | Op::Store { .. }
                | Op::AtomicUpdate { .. }
                | Op::Fence
                | Op::Call(_)
                | Op::Unknown(_)
                | Op::NextArgument { .. } => history.memory_written = Some(value),
                _ => {}
            }
        }
    }

    /// `None` for a temporary of a function that has variables: the source cannot compute with it again.
    fn operand(
        &mut self,
        program: &Program,
        history: &mut History,
        operand: ValueId,
        user: ValueId,
        has_variables: bool,
    ) -> Option<ExpressionId> {
        let is_unchanged = |history: &History, variable, since| history.variable_written.get(&variable) < Some(&since);
        if let Some((time, variable)) = history.unused_reads.get_mut(&operand).and_then(SmallVec::pop) {
            let leaf = self.intern(program, Operator::Variable(variable), Operands::new(), time);
            return leaf.filter(|_| is_unchanged(history, variable, time));
        }
        let is_current = |&id: &ExpressionId| {
            self.parts(id).all(|part| match part.operator {
                Operator::Variable(variable) => is_unchanged(history, variable, operand),
                Operator::Load => history.memory_written < Some(operand),
                _ => true,
            })
        };
        let is_near = program.values[operand].block == program.values[user].block;
        if let Some(id) = self.computed_by[operand].filter(|_| is_near).filter(is_current) {
            return Some(id);
        }
        if matches!(program.constant(operand), Some(Constant::Opaque(_) | Constant::Unwritten)) {
            return None;
        }
        let is_fixed = matches!(
            program.values[operand].op,
            Op::Constant(_) | Op::Alloca { .. } | Op::Param { by_value: Some(_), .. }
        );
        (is_fixed || !has_variables)
            .then(|| self.intern(program, Operator::Value(operand), Operands::new(), operand))?
    }

    fn intern(
        &mut self,
        program: &Program,
        operator: Operator,
        operands: Operands,
        instance: ValueId,
    ) -> Option<ExpressionId> {
        let nodes = operands.iter().try_fold(1u8, |sum, &operand| sum.checked_add(self.all[operand].nodes));
        let nodes = nodes.filter(|&nodes| nodes <= MOST_NODES)?;
        let function = match operator {
            Operator::Value(_) | Operator::Variable(_) => program.function_of(instance),
            _ => operands.iter().find_map(|&operand| self.all[operand].function),
        };
        let entry = self.ids.entry((operator.clone(), program.values[instance].ty, operands.clone()));
        Some(*entry.or_insert_with(|| {
            self.all.push(Expression { operator, operands, instance, function, reads: SmallVec::new(), nodes })
        }))
    }
}

fn operator_of(op: &Op) -> Option<Operator> {
    Some(match *op {
        Op::Load { ordering: Ordering::Plain, .. } => Operator::Load,
        Op::Offset { bytes, ref indices, .. } => Operator::Offset(bytes, indices.iter().map(|it| it.scale).collect()),
        Op::Cast { cast, .. } => Operator::Cast(cast),
        Op::Binary { op, .. } => Operator::Binary(op),
        Op::Compare { predicate, .. } => Operator::Compare(predicate),
        Op::Float { op, .. } => Operator::Float(op),
        _ => return None,
    })
}
