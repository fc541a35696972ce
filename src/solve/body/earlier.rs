//! What earlier instructions show about a site, whatever the values are.
//!
//! A run ends at its first undefined behaviour. So where every path to an access has made others from the same base,
//! that is not null, the bytes between those lie inside its object, and the object is alive unless it may have ended
//! since. None of this needs to know which object it is, so it covers all of the heap.

use super::equal::{Equalities, plain_access};
use crate::cfg::{Cfg, LoopId};
use crate::config::{Kind, Kinds};
use crate::ir::{BinaryOp, BlockId, Cast, Constant, Op, Ordering, Predicate, Terminator, ValueId};
use crate::models::Role;
use crate::pointer::{ObjectId, Region};
use crate::solve::world::World;
use cranelift_entity::SecondaryMap;
use rustc_hash::FxHashMap;
use smallvec::SmallVec;
use std::ops::Range;

/// The most bases that are known to be alive at once.
const MOST_ALIVE: usize = 24;
/// A loop with more ways to end an object is taken to end all.
const MOST_ENDINGS: usize = 32;
/// The objects of a larger region are not looked at one by one.
const MOST_OBJECTS: usize = 32;
/// How many dominators up the test of a divisor is looked for.
const FARTHEST_TEST: usize = 64;

/// What an instruction may end.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Ending {
    Freed(Region),
    /// What the library lends may end at any call into it, as a stream's buffer or a mapping does.
    Lent,
    /// Those of a lifetime marker's argument.
    Scope(ValueId),
    /// The locals of a thread or a coroutine that goes on meanwhile.
    OtherStacks,
    Everything,
}

/// A pointer whose object is alive, with the region of an access that showed it. Each path may have had its own.
type Alive = (ValueId, Region);

struct Walk<'a> {
    world: &'a World<'a>,
    cfg: &'a Cfg,
    equalities: &'a Equalities,
}

/// The checks that hold at each site for such a reason.
pub fn shown_by_earlier(world: &World, cfg: &Cfg, equalities: &Equalities) -> FxHashMap<ValueId, Kinds> {
    let (walk, program) = (Walk { world, cfg, equalities }, world.program);
    let (in_loops, mut shown) = (walk.endings_in_loops(), FxHashMap::default());
    let (mut accessed, mut dereferenced) = (FxHashMap::default(), FxHashMap::default());
    let mut at_end: Vec<SmallVec<[Alive; 4]>> = Vec::with_capacity(cfg.order().len());
    for &block in cfg.order() {
        let mut earlier = cfg.predecessors(block).iter().filter_map(|&it| at_end.get(cfg.position(it)? as usize));
        let mut alive = earlier.next().cloned().unwrap_or_default();
        earlier.for_each(|other| keep_common(&mut alive, other));
        cfg.loop_headed_by(block).iter().flat_map(|&id| &in_loops[id]).for_each(|&it| walk.end(&mut alive, it));
        let dominates = |other: &ValueId| program.values[*other].block.is_some_and(|it| cfg.dominates(it, block));
        for site in program.blocks[block].instructions.iter() {
            let mut kinds = Kinds::NONE.with(Kind::DivZero, walk.divides_by_tested(site, block));
            if let Some((address, content)) = plain_access(world, site) {
                let (base, start) = equalities.split(world, address);
                let bytes = start..start + i64::from(program.size_of(program.values[content].ty));
                let root = walk.root_of(base);
                let is_global = matches!(program.constant(root), Some(Constant::Address { .. }));
                let is_alive = is_global || alive.iter().any(|it| it.0 == root);
                let (pointers, region) = (world.pointers, world.pointers.accessed(site));
                if !is_alive && !bytes.is_empty() && !pointers.regions_overlap(region, pointers.freed_by_handlers()) {
                    let oldest = alive.first().map(|it| it.0).filter(|_| alive.len() >= MOST_ALIVE);
                    alive.retain(|it| Some(it.0) != oldest);
                    alive.push((root, region));
                }
                let is_inside = lies_between(accessed.entry(base).or_default(), site, bytes, dominates);
                let first = dereferenced.entry(walk.null_with(address)).or_insert(site);
                *first = Some(*first).filter(dominates).unwrap_or(site);
                let is_not_null = *first != site && !program.functions[program.blocks[block].function].null_is_valid;
                kinds = kinds.with(Kind::Bounds, is_inside).with(Kind::UseAfterFree, is_alive);
                kinds = kinds.with(Kind::Null, is_not_null);
            }
            walk.endings(site, |ending| walk.end(&mut alive, ending));
            shown.extend((kinds != Kinds::NONE).then_some((site, kinds)));
        }
        at_end.push(alive);
    }
    shown
}

fn keep_common(alive: &mut SmallVec<[Alive; 4]>, other: &[Alive]) {
    alive.retain(|it| other.iter().any(|other| other.0 == it.0));
    for &entry in other {
        if !alive.contains(&entry) && alive.iter().any(|it| it.0 == entry.0) {
            alive.push(entry);
        }
    }
    if alive.len() > 2 * MOST_ALIVE {
        alive.clear();
    }
}

/// Whether the bytes lie within those from the first to the last that were accessed before from the same base.
/// `earlier` has such stretches, each with the access that widened it.
fn lies_between(
    earlier: &mut Vec<(ValueId, Range<i64>)>,
    access: ValueId,
    bytes: Range<i64>,
    dominates: impl Fn(&ValueId) -> bool,
) -> bool {
    while earlier.pop_if(|(other, _)| !dominates(other)).is_some() {}
    let known = earlier.last().map(|(_, known)| known.clone());
    let hull = known.as_ref().map_or(bytes.clone(), |known| known.start.min(bytes.start)..known.end.max(bytes.end));
    let is_within = known.as_ref() == Some(&hull) && !bytes.is_empty();
    earlier.extend((!is_within && !bytes.is_empty()).then_some((access, hull)));
    is_within
}

impl Walk<'_> {
    /// The pointer that an address takes its object from.
    fn root_of(&self, mut address: ValueId) -> ValueId {
        for _ in 0..8 {
            let Op::Offset { base, .. } = self.world.program.values[address].op else { break };
            address = self.equalities.leader(base);
        }
        address
    }

    /// A pointer that is not null if the address can be accessed. Only an offset that stays in bounds cannot lead away from null.
    fn null_with(&self, address: ValueId) -> ValueId {
        let base = |&it: &ValueId| match self.world.program.values[it].op {
            Op::Offset { base, inbounds: true, .. } => Some(self.equalities.leader(base)),
            _ => None,
        };
        std::iter::successors(Some(self.equalities.leader(address)), base).take(8).last().unwrap_or(address)
    }

    fn endings(&self, site: ValueId, mut visit: impl FnMut(Ending)) {
        let (world, pointers) = (self.world, self.world.pointers);
        match &world.program.values[site].op {
            Op::Load { ordering: Ordering::Plain, .. } | Op::Store { ordering: Ordering::Plain, .. } => {}
            Op::Load { .. } | Op::Store { .. } | Op::AtomicUpdate { .. } | Op::Fence | Op::Unknown(_) => {
                visit(Ending::Everything)
            }
            Op::Call(call) => {
                for model in world.models_at(site) {
                    match (model.role, call.args.last()) {
                        (Some(Role::LifetimeEnd), Some(&local)) => visit(Ending::Scope(local)),
                        (Some(Role::StackRestore), _) => visit(Ending::Everything),
                        _ => {}
                    }
                }
                let writes = |object| pointers.region_touches(pointers.call_writes(site), object, 0, i64::MAX);
                if writes(ObjectId::LIBRARY) || writes(ObjectId::OUTSIDE) {
                    visit(Ending::Lent);
                }
                if pointers.call_frees(site) != Region::EMPTY {
                    visit(Ending::Freed(pointers.call_frees(site)));
                }
                if pointers.synchronises(site) || world.switches_stacks {
                    visit(Ending::OtherStacks);
                }
            }
            _ => {}
        }
    }

    fn end(&self, alive: &mut SmallVec<[Alive; 4]>, ending: Ending) {
        let pointers = self.world.pointers;
        let touches = |region, object| pointers.region_touches(region, object, 0, i64::MAX);
        let may_end = |&&(_, region): &&Alive| match ending {
            Ending::Freed(freed) => pointers.regions_overlap(region, freed),
            Ending::Lent => touches(region, ObjectId::LIBRARY) || touches(region, ObjectId::OUTSIDE),
            Ending::Scope(local) => {
                pointers.locations(pointers.targets(local)).iter().any(|it| touches(region, it.object))
            }
            Ending::OtherStacks => {
                let mut objects = pointers.region_objects(region);
                objects.by_ref().take(MOST_OBJECTS).any(|it| self.world.may_be_anothers(it)) || objects.next().is_some()
            }
            Ending::Everything => true,
        };
        let ended: SmallVec<[ValueId; 4]> = alive.iter().filter(may_end).map(|it| it.0).collect();
        alive.retain(|it| !ended.contains(&it.0));
    }

    fn endings_in_loops(&self) -> SecondaryMap<LoopId, Vec<Ending>> {
        let (cfg, mut endings) = (self.cfg, SecondaryMap::<LoopId, Vec<Ending>>::new());
        let add = |known: &mut Vec<Ending>, ending| {
            let ending = if known.len() < MOST_ENDINGS { ending } else { Ending::Everything };
            known.extend((!known.contains(&ending)).then_some(ending));
        };
        for &block in cfg.order() {
            let Some(id) = cfg.innermost_loop(block) else { continue };
            for site in self.world.program.blocks[block].instructions.iter() {
                self.endings(site, |ending| add(&mut endings[id], ending));
            }
        }
        for (id, inner) in cfg.loops().iter().rev() {
            // Another entry may come from where nothing was accessed.
            endings[id].extend((!inner.reducible).then_some(Ending::Everything));
            if let Some(parent) = inner.parent {
                endings[id].clone().into_iter().for_each(|ending| add(&mut endings[parent], ending));
            }
        }
        endings
    }

    /// Whether it is a division, and a branch on every path to it has shown that the divisor is not zero. A leaf cannot
    /// say so of an interval with zero in its middle.
    fn divides_by_tested(&self, site: ValueId, block: BlockId) -> bool {
        use BinaryOp::*;
        let (program, leader) = (self.world.program, |value| self.equalities.leader(value));
        let Op::Binary { op: UDiv | SDiv | URem | SRem, rhs, .. } = program.values[site].op else { return false };
        let unextended = |value| match program.values[leader(value)].op {
            Op::Cast { cast: Cast::SExt | Cast::ZExt, value } => leader(value),
            _ => leader(value),
        };
        let is_zero = |value| matches!(program.constant(value), Some(Constant::Int(0)));
        let shows = |(a, b): (ValueId, ValueId)| {
            is_zero(b) && unextended(a) == unextended(rhs)
                || matches!(program.values[unextended(rhs)].op,
                    Op::Binary { op: Sub | Xor, lhs, rhs, .. } if (leader(lhs), leader(rhs)) == (leader(a), leader(b)))
        };
        let dominators = std::iter::successors(Some(block), |&it| self.cfg.idom(it)).take(FARTHEST_TEST);
        program.constant(rhs).is_none()
            && dominators.filter_map(|it| self.unequal_in(it)).any(|(a, b)| shows((a, b)) || shows((b, a)))
    }

    /// Two values that differ, by the only branch that leads to the block.
    fn unequal_in(&self, block: BlockId) -> Option<(ValueId, ValueId)> {
        use Predicate::*;
        let (program, &[from]) = (self.world.program, self.cfg.predecessors(block)) else { return None };
        let Terminator::Branch { condition, if_true, if_false } = program.blocks[from].terminator else { return None };
        let Op::Compare { predicate, lhs, rhs } = program.values[condition].op else { return None };
        let holds = if if_true == block { predicate } else { predicate.negated() };
        (if_true != if_false && matches!(holds, Ne | Slt | Sgt | Ult | Ugt)).then_some((lhs, rhs))
    }
}
