//! The loops that write one element after another.

use crate::cfg::{Cfg, LoopId};
use crate::ir::{BinaryOp, BlockId, Cast, Op, Ordering, Type, ValueId};
use crate::models::Role;
use crate::plan::{Forms, Linear, Quantity};
use crate::solve::world::World;

/// A loop of more blocks is not searched.
const MOST_BLOCKS: usize = 32;

/// Each whole round stores an element of `size` bytes at `base + offset + size * counter`, and adds 1 to the counter.
#[derive(Clone, Copy)]
pub struct Fill {
    pub of_loop: LoopId,
    /// Where the store is.
    pub block: BlockId,
    pub base: ValueId,
    pub offset: i128,
    pub size: u32,
    pub counter: ValueId,
    /// The counter in the first round. Not negative.
    pub first: i128,
}

pub fn find(world: &World, cfg: &Cfg, forms: Forms) -> Vec<Fill> {
    let program = world.program;
    // Only the rounds in which the counter is not negative count, and in those it is the same after any extension.
    let mut is_exact = |value: ValueId| match program.values[value].op {
        Op::Cast { cast: Cast::SExt, .. } => true,
        Op::Cast { cast: Cast::ZExt, value } => matches!(program.values[(forms.leader)(value)].op, Op::Phi { .. }),
        Op::Binary { wrap, .. } => wrap.no_signed,
        _ => false,
    };
    let mut fills = Vec::new();
    for (id, data) in cfg.loops().iter().filter(|(_, it)| it.reducible && it.positions.len() <= MOST_BLOCKS) {
        let &[entry, latch] = cfg.predecessors(data.head) else { continue };
        let blocks = cfg.blocks_of(id);
        let instructions = || blocks.iter().flat_map(|&block| program.blocks[block].instructions.iter());
        let mut fill_by = |store: ValueId| {
            let Op::Store { address, value, ordering: Ordering::Plain } = program.values[store].op else { return None };
            let block = program.values[store].block.filter(|&it| cfg.dominates(it, latch))?;
            let (base, Linear { root, scale: size, offset }) = forms.address(address, &mut is_exact);
            let Some(Quantity::Integer(counter)) = root else { return None };
            let first = first_of(forms, counter, data.head, [entry, latch])?;
            let is_fixed = program.values[base].block.is_none_or(|it| !cfg.loop_contains(id, it));
            let is_dense = size == program.size_of(program.values[value].ty);
            let is_kept = || !instructions().any(|it| may_unwrite(world, it, store, base));
            (is_fixed && is_dense && is_kept()).then_some(Fill {
                of_loop: id,
                block,
                base,
                offset,
                size,
                counter,
                first,
            })
        };
        fills.extend(instructions().filter_map(&mut fill_by));
    }
    fills
}

/// The first value of a phi of the head that goes up by 1 in each round.
fn first_of(forms: Forms, counter: ValueId, head: BlockId, from: [BlockId; 2]) -> Option<i128> {
    let value = &forms.program.values[counter];
    let Op::Phi { incoming, .. } = &value.op else { return None };
    let [first, next] = from.map(|from| incoming.iter().find(|it| it.0 == from).map(|it| (forms.leader)(it.1)));
    let constant =
        |value| Some(forms.integer(value, &mut |_| false)).filter(|it| it.root.is_none()).map(|it| it.offset);
    let Op::Binary { op: BinaryOp::Add, lhs, rhs, .. } = forms.program.values[next?].op else { return None };
    let is_counter = value.block == Some(head) && (forms.leader)(lhs) == counter && constant(rhs) == Some(1);
    constant(first?).filter(|&first| is_counter && first >= 0)
}

/// Whether the instruction may make what a store has written from `base` unwritten again. Copies of unwritten bytes show
/// in what is ever stored there, but not those that reach an escaped object by a pointer from outside.
fn may_unwrite(world: &World, instruction: ValueId, store: ValueId, base: ValueId) -> bool {
    let (program, pointers) = (world.program, world.pointers);
    let objects = |it| pointers.locations(pointers.targets(it)).iter().map(|it| it.object);
    let copied_to = match &program.values[instruction].op {
        Op::Call(call) if world.models_at(instruction).any(|model| model.role == Some(Role::LifetimeStart)) => {
            return call.args.iter().any(|&local| objects(local).any(|it| objects(base).any(|other| other == it)));
        }
        Op::Call(_) if pointers.callees(instruction).len() > 1 || !pointers.calls_outside(instruction) => {
            pointers.call_writes(instruction)
        }
        &Op::Store { value, .. } if matches!(program.values[value].ty, Type::Bytes(_)) => {
            pointers.accessed(instruction)
        }
        _ => return false,
    };
    pointers.regions_overlap(copied_to, pointers.accessed(store)) && objects(base).any(|it| pointers.escaped(it))
}
