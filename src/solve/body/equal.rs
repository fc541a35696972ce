//! Finds the values that repeat an earlier one, so that a test of either tells of both.
//!
//! A pure instruction repeats one with the same operation and operands that dominates it, and a phi one of its block
//! with the same inputs. A load repeats the value last loaded from or stored to the same address, if that is the same
//! value on every path and nothing in between may write there. This needs no knowledge of which block the address
//! points to, so it covers all of the heap.

use crate::cfg::{Cfg, LoopId};
use crate::ir::{
    BinaryOp, BlockId, Cast, Constant, Function, IdRange, Index, Op, Ordering, Predicate, Type, ValueId, Wrap,
};
use crate::models::Role;
use crate::pointer::Region;
use crate::solve::world::World;
use cranelift_entity::SecondaryMap;
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

/// The most addresses whose contents are remembered at once.
const MOST_AVAILABLE: usize = 32;
/// A loop that writes more different regions is taken to write everything.
const MOST_REGIONS: usize = 96;

pub struct Equalities {
    values: IdRange<ValueId>,
    leaders: Vec<ValueId>,
    opposites: FxHashMap<ValueId, ValueId>,
}

#[derive(PartialEq, Eq, Hash)]
enum Expression {
    Binary(BinaryOp, Wrap, ValueId, ValueId),
    Compare(Predicate, ValueId, ValueId),
    Cast(Cast, Type, ValueId),
    Offset(ValueId, i64, SmallVec<[Index; 1]>, bool),
    Extract(Type, ValueId, u32),
    Phi(BlockId, Vec<(BlockId, ValueId)>),
}

#[derive(Clone, Copy, PartialEq, Eq)]
struct Available {
    base: ValueId,
    offset: i64,
    ty: Type,
    value: ValueId,
    region: Region,
}

/// What an instruction may change. `None`: anything.
type Clobber = Option<Region>;

impl Equalities {
    pub fn find(world: &World, function: &Function, cfg: &Cfg, reentered: bool) -> Self {
        let values = function.values;
        let mut found = Self { values, leaders: values.iter().collect(), opposites: FxHashMap::default() };
        if !reentered {
            found.walk(world, cfg);
        }
        found
    }

    pub fn leader(&self, value: ValueId) -> ValueId {
        if self.values.contains(value) { self.leaders[self.values.position(value)] } else { value }
    }

    pub fn opposite(&self, comparison: ValueId) -> Option<ValueId> {
        self.opposites.get(&comparison).copied()
    }

    fn walk(&mut self, world: &World, cfg: &Cfg) {
        let program = world.program;
        let in_loops = written_in_loops(world, cfg);
        let mut seen = FxHashMap::default();
        let mut at_end: Vec<Vec<Available>> = Vec::with_capacity(cfg.order().len());
        for &block in cfg.order() {
            let mut earlier = cfg.predecessors(block).iter().filter_map(|&it| at_end.get(cfg.position(it)? as usize));
            let mut available = earlier.next().cloned().unwrap_or_default();
            earlier.for_each(|other| available.retain(|it| other.contains(it)));
            match cfg.loop_headed_by(block).map(|id| &in_loops[id]) {
                Some(Some(regions)) => regions.iter().for_each(|&it| forget(world, &mut available, Some(it))),
                Some(None) => available.clear(),
                None => {}
            }
            for value in program.blocks[block].instructions.iter() {
                let dominates =
                    |other: &ValueId| program.values[*other].block.is_some_and(|it| cfg.dominates(it, block));
                if let Some(expression) = self.expression(world, value) {
                    if let Expression::Compare(predicate, lhs, rhs) = expression {
                        let negated = Expression::Compare(predicate.negated(), lhs, rhs);
                        self.opposites.extend(seen.get(&negated).copied().filter(dominates).map(|it| (value, it)));
                    }
                    let first = seen.entry(expression).or_insert(value);
                    *first = Some(*first).filter(dominates).unwrap_or(value);
                    self.leaders[self.values.position(value)] = *first;
                } else if let Some(same) = self.visit(world, value, &mut available) {
                    self.leaders[self.values.position(value)] = self.leader(same);
                }
            }
            at_end.push(available);
        }
    }

    fn expression(&self, world: &World, value: ValueId) -> Option<Expression> {
        let value = &world.program.values[value];
        let is_unwritten = |input| matches!(world.program.constant(input), Some(Constant::Unwritten));
        Some(match &value.op {
            &Op::Binary { op, wrap, lhs, rhs } => Expression::Binary(op, wrap, self.leader(lhs), self.leader(rhs)),
            &Op::Compare { predicate, lhs, rhs } => match (self.leader(lhs), self.leader(rhs)) {
                (lhs, rhs) if lhs <= rhs => Expression::Compare(predicate, lhs, rhs),
                (lhs, rhs) => Expression::Compare(predicate.swapped(), rhs, lhs),
            },
            &Op::Cast { cast, value: operand } => Expression::Cast(cast, value.ty, self.leader(operand)),
            Op::Offset { base, bytes, indices, inbounds } if *bytes != 0 || !indices.is_empty() => {
                let indices = indices.iter().map(|it| Index { value: self.leader(it.value), ..*it }).collect();
                Expression::Offset(self.leader(*base), *bytes, indices, *inbounds)
            }
            &Op::Extract { aggregate, offset } => Expression::Extract(value.ty, self.leader(aggregate), offset),
            // Two variables that were never written need not agree.
            Op::Phi { incoming, .. } if !incoming.iter().any(|&(_, input)| is_unwritten(input)) => Expression::Phi(
                value.block?,
                incoming.iter().map(|&(from, input)| (from, self.leader(input))).collect(),
            ),
            _ => return None,
        })
    }

    /// Follows an instruction's effect on memory, and gives the value that it repeats.
    fn visit(&self, world: &World, value: ValueId, available: &mut Vec<Available>) -> Option<ValueId> {
        let program = world.program;
        if let Op::Copy(same) | Op::Offset { base: same, .. } = program.values[value].op {
            return Some(same);
        }
        let Some((address, content)) = plain_access(world, value) else {
            // An allocator writes only `errno`, where no pointer can be.
            let is_spared = |it: &mut Available| it.ty == Type::Pointer && only_allocates(world, value);
            let spared: Vec<_> = available.extract_if(.., is_spared).collect();
            clobbers(world, value, |clobber| forget(world, available, clobber));
            available.extend(spared);
            return None;
        };
        let (base, offset) = self.split(world, address);
        let (ty, region) = (program.values[content].ty, world.pointers.accessed(value));
        let new = Available { base, offset, ty, value: self.leader(content), region };
        if content == value {
            if let Some(known) = available.iter().find(|it| (it.base, it.offset, it.ty) == (base, offset, ty)) {
                return Some(known.value);
            }
        } else {
            let end = |it: &Available| it.offset + i64::from(program.size_of(it.ty));
            available.retain(|old| match old.base == base {
                true => end(old) <= offset || end(&new) <= old.offset,
                false => !world.pointers.regions_overlap(old.region, region),
            });
        }
        let is_wanted = world.config.flow != crate::config::FlowPolicy::None;
        if is_wanted && ty != Type::Bytes(0) && region != Region::EMPTY && !world.has_asynchronous(region) {
            available.drain(..available.len().saturating_sub(MOST_AVAILABLE - 1));
            available.push(new);
        }
        None
    }

    /// An address as another plus a constant.
    pub fn split(&self, world: &World, address: ValueId) -> (ValueId, i64) {
        let (mut base, mut offset) = (self.leader(address), 0);
        for _ in 0..8 {
            match &world.program.values[base].op {
                Op::Offset { base: inner, bytes, indices, .. }
                    if indices.is_empty() && bytes.unsigned_abs() < 1 << 24 =>
                {
                    (base, offset) = (self.leader(*inner), offset + bytes);
                }
                _ => break,
            }
        }
        (base, offset)
    }
}

/// The address, and the value that it holds afterwards.
pub fn plain_access(world: &World, access: ValueId) -> Option<(ValueId, ValueId)> {
    match world.program.values[access].op {
        Op::Load { address, ordering: Ordering::Plain } => Some((address, access)),
        // How far a scalable vector reaches is not known.
        Op::Store { address, value, ordering: Ordering::Plain } if world.program.values[value].ty != Type::Bytes(0) => {
            Some((address, value))
        }
        _ => None,
    }
}

fn only_allocates(world: &World, site: ValueId) -> bool {
    let Op::Call(call) = &world.program.values[site].op else { return false };
    world.models.at_direct_call(world.program, call).is_some_and(|model| {
        let does_more = model.synchronises || model.runs_outside_code || model.tail.is_some();
        model.allocates.is_some() && model.writes.is_empty() && model.callbacks.is_empty() && !does_more
    })
}

fn forget(world: &World, available: &mut Vec<Available>, clobber: Clobber) {
    available.retain(|it| clobber.is_some_and(|region| !world.pointers.regions_overlap(it.region, region)));
}

fn clobbers(world: &World, value: ValueId, mut visit: impl FnMut(Clobber)) {
    let pointers = world.pointers;
    match world.program.values[value].op {
        Op::Load { ordering: Ordering::Plain, .. } => {}
        Op::Store { ordering: Ordering::Plain, .. } => visit(Some(pointers.accessed(value))),
        Op::Load { .. } | Op::Fence => visit(Some(pointers.synchronised())),
        Op::Store { .. } | Op::AtomicUpdate { .. } => {
            visit(Some(pointers.accessed(value)));
            visit(Some(pointers.synchronised()));
        }
        Op::Call(_) if world.models_at(value).any(|model| model.role == Some(Role::LifetimeStart)) => visit(None),
        Op::Call(_) | Op::Unknown(_) | Op::NextArgument { .. } => visit(Some(pointers.call_writes(value))),
        _ => {}
    }
}

/// `None` for a loop that may write anything.
fn written_in_loops(world: &World, cfg: &Cfg) -> SecondaryMap<LoopId, Option<Vec<Region>>> {
    let mut written = SecondaryMap::with_default(Some(Vec::new()));
    let add = |regions: &mut Option<Vec<Region>>, clobber: Clobber| match (regions.as_mut(), clobber) {
        (Some(known), Some(region)) if known.contains(&region) => {}
        (Some(known), Some(region)) if known.len() < MOST_REGIONS => known.push(region),
        _ => *regions = None,
    };
    for &block in cfg.order() {
        let Some(id) = cfg.innermost_loop(block) else { continue };
        for value in world.program.blocks[block].instructions.iter() {
            clobbers(world, value, |clobber| add(&mut written[id], clobber));
        }
    }
    for (id, inner) in cfg.loops().iter().rev() {
        // Another entry may come from where something else was written.
        if !inner.reducible {
            written[id] = None;
        }
        match (inner.parent, written[id].clone()) {
            (Some(parent), Some(regions)) => regions.into_iter().for_each(|it| add(&mut written[parent], Some(it))),
            (Some(parent), None) => written[parent] = None,
            (None, _) => {}
        }
    }
    written
}
