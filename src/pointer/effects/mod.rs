//! What accesses, calls and functions may read, write and free.
//!
//! Effects are gathered callees first, and all members of a recursion share theirs. A function's own stack objects
//! are no part of its effects, unless it is recursive and lets their address out. A stack object whose address is only
//! ever passed down is touched by just those calls that are passed it.
//!
//! A data race is undefined, so other threads' writes are charged to the calls that may synchronise. For code that
//! only `main` runs, those are the writes of thread functions and of outside code; for the rest, everyone's. Either
//! way they are limited to the objects that two threads can reach.

mod regions;
mod sharing;
mod touches;

pub use regions::Region;
pub(super) use regions::Regions;
pub(super) use touches::{Touches, Verb};

use super::call_graph::CallGraph;
use super::graph::Access;
use super::targets::{Targets, TargetsId};
use super::{Base, Object, ObjectId, ObjectKind};
use crate::ir::{FuncId, ValueId};
use cranelift_entity::{EntitySet, SecondaryMap};
use regions::Algebra;
use rustc_hash::FxHashMap;
use touches::{Extent, Touch};

/// A region for each [`Verb`].
#[derive(Clone, Copy, Default, PartialEq, Eq, Hash)]
pub(super) struct Effect {
    regions: [Region; 3],
    pub synchronises: bool,
}

impl Effect {
    pub fn region(self, verb: Verb) -> Region {
        self.regions[verb as usize]
    }

    fn map(self, change: impl FnMut(Region) -> Region) -> Self {
        Self { regions: self.regions.map(change), ..self }
    }
}

#[derive(Clone, Copy, Default)]
pub(super) struct Traits {
    pub is_asynchronous: bool,
    pub may_be_freed: bool,
    /// Two threads can reach it.
    pub is_shared: bool,
}

pub(super) struct Effects {
    pub regions: Regions,
    pub is_coarsened: bool,
    pub of_instruction: SecondaryMap<ValueId, Effect>,
    pub of_function: SecondaryMap<FuncId, Effect>,
    /// What other threads do, as seen from `main`'s thread and from any.
    pub of_other_threads: [Effect; 2],
    pub freed_by_handlers: Region,
    pub traits: SecondaryMap<ObjectId, Traits>,
}

struct Gatherer<'a> {
    base: &'a Base,
    targets: &'a Targets,
    calls: &'a CallGraph,
    touches: &'a Touches,
    algebra: Algebra,
    extents: FxHashMap<Extent, Region>,
    /// What each verb cannot apply to.
    immune: [Region; 3],
    escaped: Region,
    /// The stack objects whose address is only ever passed down.
    private: Region,
    /// Those of them that each set of targets has.
    private_targets: FxHashMap<TargetsId, Region>,
    of_instruction: SecondaryMap<ValueId, Effect>,
    of_function: SecondaryMap<FuncId, Effect>,
    of_outside: Effect,
}

impl Effects {
    pub fn new(base: &Base, targets: &Targets, calls: &CallGraph, touches: &Touches) -> Self {
        let mut gatherer = Gatherer::new(base, targets, calls, touches);
        calls.nested.iter().for_each(|members| gatherer.gather(members));
        let freed_by_handlers = gatherer.freed_by_handlers();
        let mut traits = gatherer.traits();
        let shared = sharing::shared_objects(base, targets, calls);
        shared.iter().for_each(|&object| traits[object].is_shared = true);
        let of_other_threads = gatherer.other_threads(shared);
        gatherer.charge_synchronisation(of_other_threads);
        let Gatherer { algebra, of_instruction, of_function, .. } = gatherer;
        Self {
            is_coarsened: algebra.is_over_budget(),
            regions: algebra.regions,
            of_instruction,
            of_function,
            of_other_threads,
            freed_by_handlers,
            traits,
        }
    }
}

impl<'a> Gatherer<'a> {
    fn new(base: &'a Base, targets: &'a Targets, calls: &'a CallGraph, touches: &'a Touches) -> Self {
        let objects = &base.facts.objects.all;
        let extents = touches.0.values().flatten().flat_map(|(_, touch)| &touch.extents).map(|&(_, extent)| extent);
        let mut algebra = Algebra::new(Regions::new(objects.len(), targets, extents));
        let mut select = |is_wanted: &dyn Fn(ObjectId) -> bool| {
            algebra.of_objects(objects.keys().filter(|&object| is_wanted(object)))
        };
        let immune = [
            Region::EMPTY,
            select(&|object| object != ObjectId::OUTSIDE && base.solution.solved.cells.is_constant(object)),
            select(&|object| {
                !matches!(objects[object].kind, ObjectKind::Heap(_) | ObjectKind::Outside | ObjectKind::Library)
            }),
        ];
        let (escaped, private) =
            (select(&|object| base.is_escaped(object)), select(&|object| base.facts.is_private[object]));
        let (extents, private_targets, of_instruction, of_function, of_outside) = Default::default();
        Self {
            base,
            targets,
            calls,
            touches,
            algebra,
            extents,
            immune,
            escaped,
            private,
            private_targets,
            of_instruction,
            of_function,
            of_outside,
        }
    }

    fn region(&mut self, extent: Extent) -> Region {
        *self.extents.entry(extent).or_insert_with(|| match extent {
            Extent::Object(object) => self.algebra.of_objects([object]),
            Extent::Everything => self.algebra.everything,
            Extent::Through(id, _) if self.algebra.is_over_budget() && self.targets.small(id).is_none() => {
                self.algebra.everything
            }
            Extent::Through(id, access) => {
                let cells = &self.base.solution.solved.cells;
                self.algebra.of_access(cells, self.escaped, access, |visit| self.targets.for_each_location(id, visit))
            }
        })
    }

    fn own_effect(&mut self, extents: &[(Verb, Extent)], synchronises: bool) -> Effect {
        let mut effect = Effect { synchronises, ..Effect::default() };
        for &(verb, extent) in extents {
            let region = self.region(extent);
            let region = self.algebra.without(region, self.immune[verb as usize]);
            effect.regions[verb as usize] = self.algebra.union(effect.region(verb), region);
        }
        effect
    }

    fn union(&mut self, effects: &[Effect]) -> Effect {
        let regions = [Verb::Read, Verb::Write, Verb::Free].map(|verb| match *effects {
            [a, b] => self.algebra.union(a.region(verb), b.region(verb)),
            _ => self.algebra.union_of(effects.iter().map(|effect| effect.region(verb)).collect()),
        });
        Effect { regions, synchronises: effects.iter().any(|effect| effect.synchronises) }
    }

    /// With the callees' effects as far as they are known.
    fn instruction(&mut self, value: ValueId, touch: &Touch) -> Effect {
        let own = self.own_effect(&touch.extents, touch.synchronises);
        let site = self.calls.site(value);
        if !touch.is_call || (site.runs.is_empty() && !site.reenters) {
            return own;
        }
        let callees = site.runs.iter().map(|&callee| self.of_function[callee]);
        let callees: Vec<Effect> = callees.chain(site.reenters.then_some(self.of_outside)).collect();
        let passed = touch.arguments.iter().map(|&argument| self.private_targets(argument)).collect();
        let passed = self.algebra.union_of(passed);
        let callees = self.union(&callees);
        let public = callees.map(|region| self.algebra.without(region, self.private));
        let passed = callees.map(|region| self.algebra.common(region, passed));
        let rest = self.union(&[own, passed]);
        self.union(&[public, rest])
    }

    fn private_targets(&mut self, id: TargetsId) -> Region {
        *self.private_targets.entry(id).or_insert_with(|| {
            if self.algebra.is_over_budget() && self.targets.small(id).is_none() {
                return self.private;
            }
            let mut objects = Vec::new();
            self.targets.for_each_location(id, |location| {
                objects.extend(self.base.facts.is_private[location.object].then_some(location.object))
            });
            self.algebra.of_objects(objects)
        })
    }

    fn record_instructions(&mut self, function: FuncId) -> Effect {
        let touches = self.touches.0[function].iter();
        let effects = touches.map(|(value, touch)| {
            self.of_instruction[*value] = self.instruction(*value, touch);
            self.of_instruction[*value]
        });
        let effects: Vec<Effect> = effects.collect();
        self.union(&effects)
    }

    fn gather(&mut self, members: &[Option<FuncId>]) {
        let effects = members.iter().map(|&member| match member {
            Some(function) => {
                let whole = self.record_instructions(function);
                self.without_own_stack(function, whole)
            }
            None => {
                let everything_escaped = [Verb::Read, Verb::Write, Verb::Free]
                    .map(|verb| (verb, Extent::Through(TargetsId::OUTSIDE, Access::ANYWHERE)));
                let entries = self.calls.called_from_outside.iter().map(|&entry| self.of_function[entry]);
                let mut effects: Vec<Effect> = entries.collect();
                effects.push(self.own_effect(&everything_escaped, true));
                self.union(&effects)
            }
        });
        let effects: Vec<Effect> = effects.collect();
        let shared = self.union(&effects);
        for &member in members {
            match member {
                Some(function) => self.of_function[function] = shared,
                None => self.of_outside = shared.map(|region| self.algebra.without(region, self.private)),
            }
        }
        for &function in members.iter().flatten() {
            let returns_twice = self.touches.0[function].iter().filter(|(_, touch)| touch.returns_twice);
            if self.calls.roles[function].is_recursive || returns_twice.clone().next().is_some() {
                let whole = self.record_instructions(function);
                // When such a call returns again, any of the function may have run.
                returns_twice.for_each(|&(call, _)| self.of_instruction[call] = whole);
            }
        }
    }

    fn without_own_stack(&mut self, function: FuncId, effect: Effect) -> Effect {
        let (facts, is_recursive) = (&self.base.facts, self.calls.roles[function].is_recursive);
        let own =
            facts.frame_objects[function].iter().copied().filter(|&object| !is_recursive || facts.is_private[object]);
        let own = self.algebra.of_objects(own);
        effect.map(|region| self.algebra.without(region, own))
    }

    fn instructions(&self) -> impl Iterator<Item = (FuncId, ValueId, &'a Touch)> + use<'a> {
        self.touches
            .0
            .iter()
            .flat_map(|(function, touches)| touches.iter().map(move |(value, touch)| (function, *value, touch)))
    }

    fn handlers(&self) -> impl Iterator<Item = FuncId> + use<'a> {
        self.calls.roles.iter().filter(|(_, roles)| roles.is_signal_handler).map(|(handler, _)| handler)
    }

    /// By the module's own code. Outside code that is fit to be called from a handler frees nothing.
    fn freed_by_handlers(&mut self) -> Region {
        let (mut pending, mut seen, mut freed) = (Vec::from_iter(self.handlers()), EntitySet::new(), Vec::new());
        while let Some(function) = pending.pop() {
            for (value, touch) in self.touches.0[function].iter().filter(|(_, touch)| touch.is_call) {
                let site = self.calls.site(*value);
                pending.extend(site.runs.iter().filter(|&&callee| seen.insert(callee)));
                freed.extend((!site.calls_outside).then(|| self.own_effect(&touch.extents, false).region(Verb::Free)));
            }
        }
        self.algebra.union_of(freed)
    }

    fn traits(&mut self) -> SecondaryMap<ObjectId, Traits> {
        let mut asynchronous: Vec<Region> =
            self.handlers().map(|handler| self.of_function[handler].region(Verb::Write)).collect();
        let mut freed = vec![self.of_outside.region(Verb::Free)];
        for (_, value, touch) in self.instructions() {
            let effect = self.of_instruction[value];
            asynchronous.extend(effect.regions.into_iter().filter(|_| touch.is_volatile));
            freed.push(effect.region(Verb::Free));
        }
        let asynchronous = self.algebra.union_of(asynchronous);
        let asynchronous = self.algebra.without(asynchronous, self.immune[Verb::Write as usize]);
        let freed = self.algebra.union_of(freed);
        let mut traits = SecondaryMap::<ObjectId, Traits>::new();
        self.algebra.regions.objects(asynchronous).for_each(|object| traits[object].is_asynchronous = true);
        self.algebra.regions.objects(freed).for_each(|object| traits[object].may_be_freed = true);
        // A wrapper may return a block that it has freed under the old name.
        let heirs: Vec<_> = self.base.facts.objects.all.iter().filter(|(_, it)| !it.inherits.is_empty()).collect();
        let mut inherit = |&(heir, object): &(ObjectId, &Object)| {
            object.inherits.iter().any(|&inner| traits[inner].may_be_freed)
                && !std::mem::replace(&mut traits[heir].may_be_freed, true)
        };
        while heirs.iter().filter(|heir| inherit(heir)).count() > 0 {}
        traits
    }

    fn other_threads(&mut self, shared: Vec<ObjectId>) -> [Effect; 2] {
        let shared = self.algebra.of_objects(shared);
        let starts = self.calls.roles.iter().filter(|(_, roles)| roles.is_thread_start);
        let mut effects: Vec<Effect> =
            starts.map(|(start, _)| self.of_function[start]).chain([self.of_outside]).collect();
        // A thread's own stack objects may have been handed to another.
        let concurrent = self.instructions().filter(|&(function, ..)| self.calls.roles[function].is_concurrent);
        effects.extend(concurrent.map(|(_, value, _)| self.of_instruction[value]));
        let workers = self.union(&effects);
        if self.calls.roles.values().any(|roles| roles.is_concurrent) {
            effects.extend(self.instructions().map(|(_, value, _)| self.of_instruction[value]));
        }
        [workers, self.union(&effects)].map(|effect| effect.map(|region| self.algebra.common(region, shared)))
    }

    fn charge_synchronisation(&mut self, of_other_threads: [Effect; 2]) {
        let calls = self.calls;
        let others = |function: FuncId| of_other_threads[usize::from(calls.roles[function].is_concurrent)];
        for (function, value, touch) in self.instructions() {
            if touch.is_call && self.of_instruction[value].synchronises {
                self.of_instruction[value] = self.union(&[self.of_instruction[value], others(function)]);
            }
        }
        for &function in calls.components.iter().flatten() {
            if self.of_function[function].synchronises {
                self.of_function[function] = self.union(&[self.of_function[function], others(function)]);
            }
        }
    }
}
