//! Andersen's analysis: objects, first targets, the call graph, and what calls read and write.
//!
//! It is field-sensitive by byte offset, finds the call graph as it goes, and tells heap blocks apart by the callers
//! of allocation wrappers. Code outside the module is one object, [`ObjectId::OUTSIDE`], which also stands for all
//! that has escaped to it.
//!
//! # Addresses that are not pointers
//!
//! An address is *followed* through memory, calls, casts and arithmetic, whatever the type that carries it, and in
//! pieces too: a byte that is loaded from a cell has the targets of the pointers in that cell.
//!
//! The trail ends at the difference of two addresses, and where data leaves the program: when it is printed, written
//! to a file, or given to outside code in a value narrower than a pointer. That *exposes* the objects, as a cast to an
//! integer, a test and a use as an index do. Such a difference is a *number*, and once an address has left, so is the
//! data that comes in. A number that is used as a pointer may point to any exposed object or outside, and so may every
//! `inttoptr` that does not plainly start from a pointer. So `putchar(c)` lets nothing escape, though `c` may be a
//! piece of any pointer.
//!
//! That rests on three assumptions. Outside code, and the memory that it can reach, makes no pointer of numbers or
//! of narrow arguments. An address that only branches or tables have rebuilt becomes a pointer by `inttoptr`. And an
//! integer narrower than a pointer is no address of the module's objects.

mod call_graph;
mod components;
mod derivation;
mod effects;
mod graph;
mod indices;
mod location;
mod modelled;
mod object;
pub mod sets;
mod signatures;
mod statistics;
mod targets;
#[cfg(test)]
mod tests;
mod translate;
mod world;
mod wrappers;

pub use derivation::Derivation;
pub use effects::Region;
pub use location::{Location, Offsets};
pub use modelled::in_argument;
pub use object::{Object, ObjectId, ObjectKind};
pub use targets::TargetsId;
pub use world::Behaviour;

use crate::config::Config;
use crate::ir::{Call, FuncId, Program, Symbol, ValueId};
use crate::limits::{Allowance, Limit};
use crate::models::Models;
use call_graph::CallGraph;
use cranelift_entity::EntityRef;
use derivation::Derivations;
use effects::{Effects, Touches, Verb};
use rustc_hash::FxHashSet;
use std::sync::{Arc, OnceLock};
use targets::{Solution, Targets};
use translate::{Facts, Term, Translated};
use world::{Setting, World};

/// What Andersen's analysis found, which finer analyses share.
struct Base {
    setting: Setting,
    facts: Facts,
    solution: Arc<Solution>,
    guessed: FxHashSet<ValueId>,
}

impl Base {
    fn is_escaped(&self, object: ObjectId) -> bool {
        object == ObjectId::OUTSIDE || self.solution.solved.places.is_escaped(object)
    }
}

/// The result of a pointer analysis. Cloning it is cheap.
#[derive(Clone)]
pub struct Pointers {
    base: Arc<Base>,
    targets: Arc<Targets>,
    refined: Arc<FxHashSet<ValueId>>,
    calls: Arc<CallGraph>,
    touches: Arc<Touches>,
    /// Worked out on first use, for a call graph needs none.
    effects: Arc<OnceLock<Effects>>,
}

pub fn analyse(program: &Program, models: &Models, config: &Config, allowance: Allowance) -> Pointers {
    let setting = Setting { whole_program: config.whole_program, derivations: Derivations::new(program) };
    let Translated { facts, terms, hidden, exposed, solved } =
        translate::solve(World { program, models, setting: &setting }, allowance);
    let solution = Arc::new(Solution { solved, exposed });
    let targets = Targets::new(program, solution.clone(), &terms, &hidden);
    let is_guessed = |value: &ValueId| match terms[value.index()] {
        Term::Node(node, _) => solution.is_guessed(solution.solved.set(node), true),
        _ => false,
    };
    let guessed = program.values.keys().filter(is_guessed).collect();
    Pointers::new(program, models, Arc::new(Base { setting, facts, solution, guessed }), targets, FxHashSet::default())
}

impl Pointers {
    fn new(program: &Program, models: &Models, base: Arc<Base>, targets: Targets, refined: FxHashSet<ValueId>) -> Self {
        let world = World { program, models, setting: &base.setting };
        let calls = CallGraph::new(world, &base.facts, &targets, &refined);
        let touches = Touches::new(world, &base.facts.objects, &targets, &calls).into();
        Self {
            base,
            targets: targets.into(),
            refined: refined.into(),
            calls: calls.into(),
            touches,
            effects: Arc::default(),
        }
    }

    /// The same objects, with smaller sets for these values, and the call graph and effects that follow.
    pub fn refined(
        &self,
        program: &Program,
        models: &Models,
        smaller: impl IntoIterator<Item = (ValueId, Vec<Location>)>,
    ) -> Self {
        let (mut targets, mut refined) = ((*self.targets).clone(), (*self.refined).clone());
        for (value, locations) in smaller {
            targets.replace(value, locations);
            refined.insert(value);
        }
        Self::new(program, models, self.base.clone(), targets, refined)
    }

    /// The limit that cut Andersen's analysis short.
    pub fn reached_limit(&self) -> Option<Limit> {
        self.base.solution.solved.reached_limit
    }

    /// What its sets take.
    pub fn set_bytes(&self) -> usize {
        self.base.solution.solved.sets.bytes()
    }

    fn effects(&self) -> &Effects {
        self.effects.get_or_init(|| Effects::new(&self.base, &self.targets, &self.calls, &self.touches))
    }
}

/// Objects.
impl Pointers {
    pub fn objects(&self) -> impl ExactSizeIterator<Item = (ObjectId, &Object)> {
        self.base.facts.objects.all.iter()
    }

    pub fn object(&self, id: ObjectId) -> &Object {
        &self.base.facts.objects.all[id]
    }

    pub fn object_of_symbol(&self, symbol: Symbol) -> ObjectId {
        self.base.facts.objects.of_symbol(symbol)
    }

    /// The object of an `alloca`, a `byval` parameter, or a reachable call of an allocator or of a wrapper.
    pub fn object_of(&self, value: ValueId) -> Option<ObjectId> {
        self.base.facts.objects.of_value.get(&value).copied()
    }

    /// The object of the new blocks to which a direct call's result is the only pointer.
    pub fn object_of_result(&self, program: &Program, models: &Models, call: ValueId) -> Option<ObjectId> {
        let world = World { program, models, setting: &self.base.setting };
        self.base.facts.wrappers.blocks(world, world.call(call)?).and(self.object_of(call))
    }

    /// The name that a callee's object has in the caller once this call returns. No pointer to the block is left
    /// under its old name, though the outer frames of a recursive wrapper may hold others of that name.
    pub fn renamed(&self, call: ValueId, object: ObjectId) -> ObjectId {
        self.object_of(call).filter(|&heir| self.object(heir).inherits.binary_search(&object).is_ok()).unwrap_or(object)
    }

    /// Outside code may read it and, unless it is constant, write it.
    pub fn escaped(&self, object: ObjectId) -> bool {
        self.base.is_escaped(object)
    }

    /// A wrapper returns it to outside code, where it becomes outside memory. Under this name it has not escaped.
    pub fn is_bequeathed(&self, object: ObjectId) -> bool {
        self.base.facts.is_bequeathed[object]
    }

    /// A signal handler may write it, or it is accessed as volatile.
    pub fn is_asynchronous(&self, object: ObjectId) -> bool {
        self.effects().traits[object].is_asynchronous
    }

    /// What may be freed between any two instructions.
    pub fn freed_by_handlers(&self) -> Region {
        self.effects().freed_by_handlers
    }

    pub fn may_be_freed(&self, object: ObjectId) -> bool {
        self.effects().traits[object].may_be_freed
    }

    /// Pointers lead to it from a global, from an escaped object, from a new thread's argument or through a file.
    pub fn is_shared(&self, object: ObjectId) -> bool {
        self.effects().traits[object].is_shared
    }

    /// A stack object whose address is never stored: only the calls that are passed it can touch it.
    pub fn is_private(&self, object: ObjectId) -> bool {
        self.base.facts.is_private[object]
    }
}

/// Targets.
impl Pointers {
    /// Where a value of any type may point. Null is not a target.
    pub fn targets(&self, value: ValueId) -> TargetsId {
        self.targets.of(value)
    }

    /// Sorted by object; one object may have several.
    pub fn locations(&self, targets: TargetsId) -> &[Location] {
        self.targets.locations(targets)
    }

    /// As [`Self::locations`], but `None` for a large set, whose list would have to be made first.
    pub fn few_locations(&self, targets: TargetsId) -> Option<&[Location]> {
        self.targets.small(targets)
    }

    /// The targets of a pointer that is loaded from the location.
    pub fn contents(&self, location: Location) -> Vec<Location> {
        self.base.solution.contents(location)
    }

    /// The operands whose targets, shifted, are all that the value's are, if it is that kind of value.
    pub fn derivation(&self, program: &Program, value: ValueId) -> Option<Derivation> {
        self.base.setting.derivations.of(program, value)
    }

    /// Whether the value may be made from a number, so that following pointers does not find all its targets.
    pub fn is_guessed(&self, value: ValueId) -> bool {
        self.base.guessed.contains(&value)
    }

    /// Whether so many bytes from the two pointers may overlap. `u64::MAX` is "to the end".
    pub fn may_alias(&self, a: ValueId, a_size: u64, b: ValueId, b_size: u64) -> bool {
        self.may_overlap(self.locations(self.targets(a)), a_size, self.locations(self.targets(b)), b_size)
    }

    /// The same for two lists that are sorted by object.
    pub fn may_overlap(&self, a: &[Location], a_size: u64, b: &[Location], b_size: u64) -> bool {
        self.targets.overlap(a, a_size, b, b_size)
    }
}

/// The call graph.
impl Pointers {
    /// The functions that a call may enter, sorted, declarations included.
    pub fn callees(&self, call: ValueId) -> &[FuncId] {
        &self.calls.site(call).callees
    }

    /// False if the call may also enter code that the module does not even declare.
    pub fn is_complete(&self, call: ValueId) -> bool {
        !self.calls.site(call).is_incomplete
    }

    /// Whether the call may run outside code: it is incomplete, or a callee has no model and no final body.
    pub fn calls_outside(&self, call: ValueId) -> bool {
        self.calls.site(call).calls_outside
    }

    /// Whether the callee is a wrapper that the call reaches only by a pointer from outside. Its blocks then get no
    /// name of the caller's: they are outside memory.
    pub fn yields_outside_blocks(&self, call: ValueId, callee: FuncId) -> bool {
        let facts = &self.base.facts;
        facts.is_wrapper[callee]
            && facts.indirect.get(&call).is_some_and(|called| called.functions.binary_search(&callee).is_err())
    }

    /// Whether outside code may run during the call, and call back.
    pub fn reenters(&self, call: ValueId) -> bool {
        self.calls.site(call).reenters
    }

    pub fn behaviour<'a>(
        &'a self,
        program: &'a Program,
        models: &'a Models,
        callee: FuncId,
        call: &Call,
    ) -> Behaviour<'a> {
        World { program, models, setting: &self.base.setting }.behaviour(callee, call)
    }

    /// The functions that a modelled call runs or registers.
    pub fn callbacks(&self, call: ValueId) -> &[FuncId] {
        &self.calls.site(call).callbacks
    }

    /// The calls in reachable functions that have it among their callees.
    pub fn callers(&self, function: FuncId) -> &[ValueId] {
        &self.calls.callers[function.index()]
    }

    /// Outside code, the loader or a library function may call it.
    pub fn is_entry(&self, function: FuncId) -> bool {
        self.calls.roles[function].is_entry
    }

    pub fn is_reachable(&self, function: FuncId) -> bool {
        self.calls.roles[function].is_reachable
    }

    /// It may be entered while the same thread is running it, through outside code too.
    pub fn is_recursive(&self, function: FuncId) -> bool {
        self.calls.roles[function].is_recursive
    }

    /// It may run on another thread than `main`'s, and so twice at once.
    pub fn is_concurrent(&self, function: FuncId) -> bool {
        self.calls.roles[function].is_concurrent
    }

    pub fn is_signal_handler(&self, function: FuncId) -> bool {
        self.calls.roles[function].is_signal_handler
    }

    /// It may be the first function of a new thread.
    pub fn is_thread_start(&self, function: FuncId) -> bool {
        self.calls.roles[function].is_thread_start
    }

    /// The strongly connected components of the reachable bodies under callees and callbacks, callees first.
    pub fn components(&self) -> &[Vec<FuncId>] {
        &self.calls.components
    }
}

/// Effects.
impl Pointers {
    /// Whether an argument may outlive the call in another way than as its result.
    pub fn may_keep(&self, program: &Program, models: &Models, call: ValueId, position: usize) -> bool {
        self.base.facts.wrappers.keeps(World { program, models, setting: &self.base.setting }, call, position)
    }

    /// What a load, store or atomic update may touch.
    pub fn accessed(&self, access: ValueId) -> Region {
        let effect = self.effects().of_instruction[access];
        Some(effect.region(Verb::Read)).filter(|&read| read != Region::EMPTY).unwrap_or(effect.region(Verb::Write))
    }

    /// These three also answer for `Op::Unknown` and `Op::NextArgument`.
    pub fn call_reads(&self, call: ValueId) -> Region {
        self.effects().of_instruction[call].region(Verb::Read)
    }

    pub fn call_writes(&self, call: ValueId) -> Region {
        self.effects().of_instruction[call].region(Verb::Write)
    }

    pub fn call_frees(&self, call: ValueId) -> Region {
        self.effects().of_instruction[call].region(Verb::Free)
    }

    pub fn function_reads(&self, function: FuncId) -> Region {
        self.effects().of_function[function].region(Verb::Read)
    }

    pub fn function_writes(&self, function: FuncId) -> Region {
        self.effects().of_function[function].region(Verb::Write)
    }

    pub fn function_frees(&self, function: FuncId) -> Region {
        self.effects().of_function[function].region(Verb::Free)
    }

    /// What other threads may write.
    pub fn synchronised(&self) -> Region {
        self.effects().of_other_threads[1].region(Verb::Write)
    }

    /// What other threads may write while this function runs.
    pub fn synchronised_in(&self, function: FuncId) -> Region {
        self.effects().of_other_threads[usize::from(self.is_concurrent(function))].region(Verb::Write)
    }

    /// What other threads may free while this function runs.
    pub fn freed_by_others_in(&self, function: FuncId) -> Region {
        self.effects().of_other_threads[usize::from(self.is_concurrent(function))].region(Verb::Free)
    }

    /// Whether what other threads have done may show after the call.
    pub fn synchronises(&self, call: ValueId) -> bool {
        self.effects().of_instruction[call].synchronises
    }

    /// Whether it may hold one of the bytes `start..end`. Regions name escaped objects one by one.
    pub fn region_touches(&self, region: Region, object: ObjectId, start: i64, end: i64) -> bool {
        self.effects().regions.touches(region, object, start, end)
    }

    pub fn regions_overlap(&self, a: Region, b: Region) -> bool {
        self.effects().regions.overlap(a, b)
    }

    /// In ascending order.
    pub fn region_objects(&self, region: Region) -> impl Iterator<Item = ObjectId> {
        self.effects().regions.objects(region)
    }
}
