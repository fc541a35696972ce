//! How long an object lives, and whether it stands for one real object.
//!
//! A local of a function that may be entered again stands for one object of each activation. That does no harm if no
//! activation can get hold of another's: the local is *private* when its address is never stored where it outlives the
//! frames on the stack, and never passed along a cycle of calls. Each access then means the newest one, and a call
//! that may re-enter the owner leaves it alone. The block that a wrapper has yet to return is private in the same way.

use super::Subject;
use crate::ir::{Cast, FuncId, Op, Type, ValueId};
use crate::models::When;
use crate::pointer::{Location, ObjectId, ObjectKind, Pointers};
use cranelift_entity::{EntityRef, SecondaryMap};
use fixedbitset::FixedBitSet;

/// Who calls whom takes a bit for each pair of components. With more of them, nothing is private.
const MOST_COMPONENTS: usize = 1 << 15;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Life {
    /// It is new when this function starts, and gone when it returns.
    pub owner: Option<FuncId>,
    /// Only the owner and what it calls, outside its own cycle of calls, can touch it.
    pub is_private: bool,
    /// The object, if its address is never stored, so that only the calls that are passed it can touch it.
    pub only_passed: Option<ObjectId>,
    /// A store to it replaces what it held.
    pub is_single: bool,
}

impl Life {
    /// Whether the call's callees may use the object, and whether they may define it, if they touch it at all.
    pub fn is_open_to(self, pointers: &Pointers, call: ValueId) -> (bool, bool) {
        let may_touch =
            |region| self.only_passed.is_none_or(|object| pointers.region_touches(region, object, 0, i64::MAX));
        let may_define = may_touch(pointers.call_writes(call));
        (may_define || may_touch(pointers.call_reads(call)), may_define)
    }
}

pub struct Frames {
    component: SecondaryMap<FuncId, u32>,
    /// For each component, the others that it may call, directly or not.
    below: Vec<FixedBitSet>,
    /// Objects that another activation of their function may reach.
    shared: FixedBitSet,
    /// Blocks that a wrapper gives another name when it returns them.
    inherited: FixedBitSet,
    in_cycle: FixedBitSet,
}

impl Frames {
    pub fn new(subject: Subject) -> Self {
        let pointers = subject.pointers;
        let (components, objects) = (pointers.components(), pointers.objects().len());
        let mut frames = Self {
            component: SecondaryMap::with_default(u32::MAX),
            below: Vec::with_capacity(components.len()),
            shared: published(subject),
            inherited: FixedBitSet::with_capacity(objects),
            in_cycle: FixedBitSet::with_capacity(components.len()),
        };
        if components.len() > MOST_COMPONENTS {
            frames.shared.insert_range(..);
            return frames;
        }
        frames.inherited.extend(pointers.objects().flat_map(|(_, object)| &object.inherits).map(|inner| inner.index()));
        for (index, members) in components.iter().enumerate() {
            members.iter().for_each(|&member| frames.component[member] = index as u32);
            frames.add_component(subject, index, members);
        }
        frames
    }

    fn add_component(&mut self, subject: Subject, index: usize, members: &[FuncId]) {
        let Subject { program, pointers, .. } = subject;
        let (mut below, mut passed) = (FixedBitSet::with_capacity(index), Vec::new());
        for value in members.iter().flat_map(|&member| program.functions[member].values.iter()) {
            let Some(call) = subject.call(value) else { continue };
            let mut stays = false;
            for &callee in pointers.callees(value).iter().chain(pointers.callbacks(value)) {
                let other = self.component[callee] as usize;
                stays |= other == index;
                if other < index && !below.put(other) {
                    below.union_with(&self.below[other]);
                }
            }
            passed.extend(call.args.iter().filter(|_| stays));
            self.in_cycle.set(index, stays || self.in_cycle[index]);
        }
        self.below.push(below);
        if !passed.is_empty() {
            let mut reached = self.shared.clone();
            spread(subject, &mut reached, pointees(subject, passed));
            let is_own = |object: &usize| match pointers.object(ObjectId::new(*object)).kind {
                ObjectKind::Stack(value) => self.component[subject.function_of(value)] as usize == index,
                _ => false,
            };
            let own: Vec<_> = reached.difference(&self.shared).filter(is_own).collect();
            self.shared.extend(own);
        }
    }

    /// `None` for memory that gets no flow-sensitive facts.
    pub fn life(&self, subject: Subject, object: ObjectId) -> Option<Life> {
        let Subject { program, pointers, .. } = subject;
        Some(match pointers.object(object).kind {
            _ if pointers.is_asynchronous(object) => return None,
            ObjectKind::Global(global) if !program.globals[global].constant => {
                Life { is_single: !program.globals[global].thread_local, ..Life::default() }
            }
            ObjectKind::Stack(value) if !pointers.is_reachable(subject.function_of(value)) => return None,
            ObjectKind::Stack(value) if matches!(program.values[value].op, Op::Alloca { .. }) => {
                let function = subject.function_of(value);
                let is_private = !self.shared.contains(object.index());
                let is_many =
                    pointers.is_recursive(function) || (pointers.is_concurrent(function) && pointers.is_shared(object));
                let owner = Some(function).filter(|_| is_private || !is_many);
                let runs_once = subject.block_of(value) == program.functions[function].entry();
                Life {
                    owner,
                    is_private,
                    only_passed: pointers.is_private(object).then_some(object),
                    is_single: owner.is_some() && runs_once,
                }
            }
            ObjectKind::Heap(call) => {
                let function = subject.function_of(call);
                let is_private = self.inherited.contains(object.index())
                    && !self.in_cycle.contains(self.component[function] as usize);
                Life { owner: Some(function).filter(|_| is_private), is_private, ..Life::default() }
            }
            _ => return None,
        })
    }

    /// Whether the function may touch an object with this life.
    pub fn sees(&self, life: Life, function: FuncId) -> bool {
        match life.owner.filter(|&owner| life.is_private && owner != function) {
            Some(owner) => self.below[self.component[owner] as usize].contains(self.component[function] as usize),
            None => true,
        }
    }
}

fn pointees(subject: Subject, values: Vec<ValueId>) -> Vec<ObjectId> {
    let mut sets: Vec<_> = values.into_iter().map(|value| subject.pointers.targets(value)).collect();
    sets.sort_unstable();
    sets.dedup();
    let locations = sets.into_iter().flat_map(|targets| subject.pointers.locations(targets));
    locations.map(|location| location.object).filter(|&object| is_on_stack(subject, object)).collect()
}

fn is_on_stack(subject: Subject, object: ObjectId) -> bool {
    matches!(subject.pointers.object(object).kind, ObjectKind::Stack(_))
}

/// Marks the objects, and all that they lead to.
fn spread(subject: Subject, marked: &mut FixedBitSet, mut waiting: Vec<ObjectId>) {
    while let Some(object) = waiting.pop() {
        if !marked.put(object.index()) {
            let held = subject.pointers.contents(Location::anywhere_in(object));
            waiting
                .extend(held.into_iter().map(|location| location.object).filter(|held| !marked.contains(held.index())));
        }
    }
}

/// The objects that can be reached without being handed down the stack.
fn published(subject: Subject) -> FixedBitSet {
    let Subject { program, pointers, .. } = subject;
    let mut given_away = Vec::new();
    for value in subject.bodies().flat_map(|function| program.functions[function].values.iter()) {
        // An address may come back as a number, as through a pipe.
        given_away.extend(pointers.is_guessed(value).then_some(value));
        match &program.values[value].op {
            Op::Call(call) => {
                let is_kept = subject.models_at(value).any(|model| {
                    !model.keeps.is_empty() || model.callbacks.iter().any(|callback| callback.when != When::Now)
                });
                given_away.extend(call.args.iter().filter(|_| is_kept));
            }
            // An address may travel through any integer.
            Op::Cast { cast: Cast::PointerToInt, value } => given_away.push(*value),
            _ if program.values[value].ty != Type::Pointer => given_away.push(value),
            _ => {}
        }
    }
    let mut roots = pointees(subject, given_away);
    let objects = pointers.objects().map(|(object, _)| object);
    roots.extend(objects.filter(|&object| !is_on_stack(subject, object) || pointers.escaped(object)));
    let mut marked = FixedBitSet::with_capacity(pointers.objects().len());
    spread(subject, &mut marked, roots);
    marked
}
