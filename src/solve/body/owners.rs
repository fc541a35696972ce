//! Where a function may let go of the blocks that it allocates.
//!
//! An *owner* is a call of an allocator or of a wrapper. Its result is the only pointer to its block, until that or a
//! pointer made from it is *handed on*: stored, or given to a call that may keep or free it.

use crate::cfg::{Cfg, LoopId};
use crate::ir::{BinaryOp, Call, Cast, Op, Type, ValueId};
use crate::pointer::ObjectId;
use crate::solve::world::World;
use cranelift_entity::SecondaryMap;
use rustc_hash::FxHashMap;

/// A bit for each of a function's first owners.
type OwnerSet = u64;

#[derive(Default)]
pub struct Owners {
    all: Vec<(ValueId, ObjectId)>,
    /// Whose blocks each value may point to.
    derived: FxHashMap<ValueId, OwnerSet>,
    handed_on: FxHashMap<ValueId, OwnerSet>,
    handed_on_in: SecondaryMap<LoopId, OwnerSet>,
}

impl Owners {
    pub fn find(world: &World, cfg: &Cfg) -> Self {
        let instructions = || cfg.order().iter().flat_map(|&block| world.program.blocks[block].instructions.iter());
        let new_object = |site| world.pointers.object_of_result(world.program, world.models, site);
        let all = instructions().filter_map(|site| Some((site, new_object(site)?)));
        let mut owners = Self { all: all.take(OwnerSet::BITS as usize).collect(), ..Self::default() };
        if owners.all.is_empty() {
            return owners;
        }
        owners.derived = owners.all.iter().enumerate().map(|(nth, &(site, _))| (site, 1 << nth)).collect();
        while instructions().filter(|&value| owners.derive(world, value)).count() > 0 {}
        for value in instructions() {
            let handed_on = owners.handed_on_by(world, value);
            if handed_on != 0 {
                owners.handed_on.insert(value, handed_on);
                let innermost = world.program.values[value].block.and_then(|block| cfg.innermost_loop(block));
                for id in std::iter::successors(innermost, |&id| cfg.loops()[id].parent) {
                    owners.handed_on_in[id] |= handed_on;
                }
            }
        }
        owners
    }

    pub fn is_empty(&self) -> bool {
        self.all.is_empty()
    }

    /// The object of an owner's blocks.
    pub fn object(&self, site: ValueId) -> Option<ObjectId> {
        self.all.iter().find(|it| it.0 == site).map(|it| it.1)
    }

    pub fn may_point_to(&self, value: ValueId, owner: ValueId) -> bool {
        self.has(self.of(value), owner)
    }

    pub fn is_handed_on_by(&self, instruction: ValueId, owner: ValueId) -> bool {
        self.handed_on.get(&instruction).is_some_and(|&set| self.has(set, owner))
    }

    pub fn is_handed_on_in(&self, id: LoopId, owner: ValueId) -> bool {
        self.has(self.handed_on_in[id], owner)
    }

    fn has(&self, set: OwnerSet, owner: ValueId) -> bool {
        self.all.iter().position(|it| it.0 == owner).is_some_and(|nth| set >> nth & 1 != 0)
    }

    fn of(&self, value: ValueId) -> OwnerSet {
        self.derived.get(&value).copied().unwrap_or(0)
    }

    fn of_operands(&self, op: &Op) -> OwnerSet {
        let mut set = 0;
        op.for_each_operand(|operand| set |= self.of(operand));
        set
    }

    /// Gives a value the owners of what it is made from, and says whether any was new.
    fn derive(&mut self, world: &World, id: ValueId) -> bool {
        let value = &world.program.values[id];
        let is_derived = only_derives(&value.op) || matches!(value.op, Op::Call(_)) && value.ty == Type::Pointer;
        let new = if is_derived { self.of_operands(&value.op) & !self.of(id) } else { 0 };
        if new != 0 {
            *self.derived.entry(id).or_default() |= new;
        }
        new != 0
    }

    fn handed_on_by(&self, world: &World, id: ValueId) -> OwnerSet {
        let program = world.program;
        let is_address = |it: ValueId| matches!(program.values[it].op, Op::Cast { cast: Cast::PointerToInt, .. });
        match &program.values[id].op {
            &Op::Store { value, .. } | &Op::AtomicUpdate { value, .. } => self.of(value),
            Op::Call(call) => self.handed_on_by_call(world, id, call),
            // A distance within a block is no pointer to it.
            &Op::Binary { op: BinaryOp::Sub, lhs, rhs, .. } if is_address(lhs) && is_address(rhs) => {
                self.of(lhs) ^ self.of(rhs)
            }
            Op::Load { .. } | Op::Compare { .. } | Op::Read { .. } | Op::Write { .. } | Op::Bind { .. } => 0,
            op if only_derives(op) => 0,
            op => self.of_operands(op),
        }
    }

    fn handed_on_by_call(&self, world: &World, site: ValueId, call: &Call) -> OwnerSet {
        let (program, pointers) = (world.program, world.pointers);
        let model = world.models.at_direct_call(program, call);
        let may_free = |object| match model {
            Some(model) => model.frees.is_some(),
            None => pointers.region_touches(pointers.call_frees(site), object, 0, i64::MAX),
        };
        // What `printf` and its kin get after their format, they only read or write.
        let named = model.filter(|model| model.tail.is_some()).map_or(usize::MAX, |model| model.parameters);
        let mut handed_on = 0;
        for (position, &argument) in call.args.iter().enumerate().take(named).filter(|&(_, &it)| self.of(it) != 0) {
            let is_kept = pointers.may_keep(program, world.models, site, position);
            let lost_sight_of = self.all.iter().enumerate().filter(|&(_, &(_, object))| is_kept || may_free(object));
            handed_on |= lost_sight_of.fold(0, |set, (nth, _)| set | 1 << nth) & self.of(argument);
        }
        handed_on
    }
}

fn only_derives(op: &Op) -> bool {
    matches!(op, Op::Phi { .. } | Op::Select { .. } | Op::Copy(_) | Op::Freeze(_) | Op::Offset { .. } | Op::Cast { .. })
}
