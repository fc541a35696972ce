//! What the solver knows before it starts: the program, the pointer analysis, and what follows for each object.

use super::endings::{dynamic_stack, stopping_functions};
use crate::chi::Lattice;
use crate::config::Config;
use crate::domain::{Leaf, Shape, Storage};
use crate::ir::{Constant, FuncId, IdRange, Linkage, Op, Program, Symbol, Terminator, Type, ValueId};
use crate::models::{Allocation, Content, Family, Model, Models, Role, Size};
use crate::plan::Plan;
use crate::pointer::{ObjectId, ObjectKind, Pointers, Region, TargetsId};
use cranelift_entity::{EntityRef, EntitySet, SecondaryMap};
use rustc_hash::FxHashSet;

pub struct World<'p> {
    pub program: &'p Program,
    pub models: &'p Models,
    pub pointers: &'p Pointers,
    pub config: &'p Config,
    plan: &'p Plan,
    /// The names that each object's blocks may take when a wrapper returns them.
    pub heirs: SecondaryMap<ObjectId, Vec<ObjectId>>,
    /// `main`, if outside code enters it just once.
    pub only_main: Option<FuncId>,
    /// Its `argc` and `argv`, if the program does not call it either.
    pub command_line: Option<(ValueId, ValueId)>,
    /// A call that never returns may end just its thread.
    pub ends_threads: bool,
    pub has_long_jumps: bool,
    pub switches_stacks: bool,
    asynchronous: Vec<ObjectId>,
    /// A pointer to it may be written to memory, or reach outside code.
    stored: EntitySet<ObjectId>,
    /// Stack objects that a pointer may outlive.
    short_lived: EntitySet<ObjectId>,
    dynamic: EntitySet<ObjectId>,
    stopping: EntitySet<FuncId>,
}

impl<'p> World<'p> {
    pub fn new(
        program: &'p Program,
        models: &'p Models,
        pointers: &'p Pointers,
        config: &'p Config,
        plan: &'p Plan,
    ) -> Self {
        let mut world = Self {
            program,
            models,
            pointers,
            config,
            plan,
            heirs: SecondaryMap::new(),
            only_main: None,
            command_line: None,
            ends_threads: program.functions.keys().any(|function| pointers.is_thread_start(function))
                || ["pthread_exit", "thrd_exit"].iter().any(|name| program.function_named(name).is_some()),
            switches_stacks: program.switches_stacks(),
            has_long_jumps: program.functions.iter().any(|(id, function)| {
                function.returns_twice || models.model(id).is_some_and(|model| model.role == Some(Role::LongJump))
            }),
            asynchronous: pointers.objects().map(|(id, _)| id).filter(|&id| pointers.is_asynchronous(id)).collect(),
            stored: EntitySet::new(),
            short_lived: EntitySet::new(),
            dynamic: dynamic_stack(program, pointers),
            stopping: stopping_functions(program, models, pointers),
        };
        for (heir, object) in pointers.objects() {
            object.inherits.iter().for_each(|&inner| world.heirs[inner].push(heir));
        }
        world.find_what_outlives();
        world.find_main();
        world
    }

    fn find_main(&mut self) {
        let (program, pointers) = (self.program, self.pointers);
        let is_taken = |main| {
            let symbol = Symbol::Function(main);
            let is_named = program.values.keys().any(
                |it| matches!(program.constant(it), Some(&Constant::Address { symbol: named, .. }) if named == symbol),
            );
            is_named && self.may_be_stored(pointers.object_of_symbol(symbol))
        };
        self.only_main = program.function_named("main").filter(|&main| self.config.whole_program && !is_taken(main));
        let params =
            self.only_main.filter(|&main| pointers.callers(main).is_empty()).map(|main| program.functions[main].params);
        let is_standard = |params: &IdRange<ValueId>| {
            params.iter().take(2).map(|it| program.values[it].ty).eq([Type::Int(32), Type::Pointer])
        };
        self.command_line = params.filter(is_standard).map(|params| (params.nth(0), params.nth(1)));
    }

    fn find_what_outlives(&mut self) {
        let (program, pointers) = (self.program, self.pointers);
        let objects = |set: TargetsId| pointers.locations(set).iter().map(|location| location.object);
        let (mut stored, mut ended) = (FxHashSet::default(), FxHashSet::default());
        for (id, value) in &program.values {
            match &value.op {
                Op::Store { value, .. } | Op::AtomicUpdate { value, .. } => stored.extend([pointers.targets(*value)]),
                Op::Call(call) => {
                    let arguments = || call.args.iter().map(|&argument| pointers.targets(argument));
                    for &callee in pointers.callees(id) {
                        match self.models.at_call(program, callee, call) {
                            Some(model) if model.role == Some(Role::LifetimeEnd) => ended.extend(arguments()),
                            Some(model) if may_keep_arguments(model) => stored.extend(arguments()),
                            None if program.functions[callee].variadic => stored.extend(arguments()),
                            _ => {}
                        }
                    }
                }
                _ => {}
            }
        }
        let escaped = pointers.objects().map(|(id, _)| id).filter(|&id| pointers.escaped(id));
        for object in stored.into_iter().flat_map(objects).chain(escaped) {
            self.stored.insert(object);
            self.short_lived.insert(object);
        }
        for object in ended.into_iter().flat_map(objects) {
            self.short_lived.insert(object);
        }
        for block in program.blocks.values() {
            let Terminator::Return(Some(result)) = block.terminator else { continue };
            for object in objects(pointers.targets(result)) {
                if self.stack_owner(object) == Some(block.function) {
                    self.short_lived.insert(object);
                }
            }
        }
    }

    pub fn kind(&self, object: ObjectId) -> ObjectKind {
        self.pointers.object(object).kind
    }

    pub fn size(&self, object: ObjectId) -> Option<u64> {
        self.pointers.object(object).size
    }

    pub fn stack_owner(&self, object: ObjectId) -> Option<FuncId> {
        match self.kind(object) {
            ObjectKind::Stack(value) => self.program.function_of(value),
            _ => None,
        }
    }

    /// Whether it is exactly one block of memory.
    pub fn is_single(&self, storage: Storage) -> bool {
        storage.is_named()
            || match self.kind(storage.object) {
                ObjectKind::Global(global) => !self.program.globals[global].thread_local,
                ObjectKind::Function(_) => true,
                _ => false,
            }
    }

    /// Whether a state may say what it holds.
    pub fn is_followed(&self, storage: Storage) -> bool {
        self.plan.follows(storage.object)
            && self.is_single(storage)
            && !self.is_constant(storage.object)
            && !self.pointers.is_asynchronous(storage.object)
    }

    pub fn is_constant(&self, object: ObjectId) -> bool {
        match self.kind(object) {
            ObjectKind::Global(global) => self.program.globals[global].constant,
            kind => matches!(kind, ObjectKind::Function(_)),
        }
    }

    pub fn has_asynchronous(&self, region: Region) -> bool {
        self.asynchronous.iter().any(|&object| self.pointers.region_touches(region, object, 0, i64::MAX))
    }

    pub fn may_be_stored(&self, object: ObjectId) -> bool {
        self.stored.contains(object)
    }

    /// Whether every pointer to it that the program can use points to live memory.
    pub fn is_always_live(&self, object: ObjectId) -> bool {
        match self.kind(object) {
            ObjectKind::Global(global) => !self.program.globals[global].thread_local || !self.may_be_stored(object),
            ObjectKind::Function(_) => true,
            ObjectKind::Heap(_) => !self.pointers.may_be_freed(object) && !self.pointers.escaped(object),
            ObjectKind::Stack(_) => !self.is_dynamic(object) && !self.short_lived.contains(object),
            _ => false,
        }
    }

    /// Whether it is a stack object that `llvm.stackrestore` may end before its frame.
    pub fn is_dynamic(&self, object: ObjectId) -> bool {
        self.dynamic.contains(object)
    }

    /// Whether the run, or the thread, may end inside the call.
    pub fn may_stop_in(&self, call: ValueId) -> bool {
        self.pointers.callees(call).iter().chain(self.pointers.callbacks(call)).any(|&it| self.stopping.contains(it))
    }

    /// Whether it may be a local or a thread-local of another thread or stack, which ends while this frame waits.
    pub fn may_be_anothers(&self, object: ObjectId) -> bool {
        match self.kind(object) {
            ObjectKind::Global(global) => self.program.globals[global].thread_local && self.may_be_stored(object),
            ObjectKind::Heap(_) | ObjectKind::Function(_) => false,
            _ => self.may_be_stored(object),
        }
    }

    /// Whether addresses inside two different blocks must differ. `live` says that the named ones are alive.
    pub fn lie_apart(&self, a: Storage, b: Storage, live: bool) -> bool {
        // For a symbol: whether the module's definition counts, whether it may be merged, and whether it is constant.
        let symbol = |object| match self.kind(object) {
            ObjectKind::Global(id) => Some(&self.program.globals[id])
                .map(|it| (it.initializer.is_some() && is_final(it.linkage) && !it.pinned, it.mergeable, it.constant)),
            ObjectKind::Function(id) => {
                Some(&self.program.functions[id]).map(|it| (it.has_body() && is_final(it.linkage), it.mergeable, true))
            }
            _ => None,
        };
        let is_ours = |object| matches!(self.kind(object), ObjectKind::Heap(_) | ObjectKind::Stack(_));
        let is_live = |it: Storage| self.is_always_live(it.object) || live && it.is_named();
        match (symbol(a.object), symbol(b.object)) {
            _ if a.may_be(b) => false,
            (Some((true, _, false)), Some(_)) | (Some(_), Some((true, _, false))) => true,
            (Some((a_final, false, _)), Some((b_final, false, _))) => a_final || b_final,
            (Some(_), Some(_)) => false,
            (Some(_), None) => is_ours(b.object),
            (None, Some(_)) => is_ours(a.object),
            (None, None) => is_live(a) && is_live(b),
        }
    }

    /// What all its bytes hold before the program writes any. `None` for the heap blocks of a wrapper, which start with
    /// what they inherit.
    pub fn initial_contents(&self, object: ObjectId) -> Option<Leaf> {
        Some(match self.kind(object) {
            ObjectKind::Global(id) => match &self.program.globals[id] {
                global if global.linkage == Linkage::Replaceable || global.pinned && !global.constant => Leaf::UNKNOWN,
                global => match &global.initializer {
                    Some(contents) if contents.pieces.is_empty() => Shape::Filled(0).into(),
                    Some(_) => Shape::Image { global: id, offset: 0 }.into(),
                    None => Leaf::UNKNOWN,
                },
            },
            ObjectKind::Stack(value) if matches!(self.program.values[value].op, Op::Alloca { .. }) => Leaf::UNWRITTEN,
            ObjectKind::Heap(site) => {
                let allocations = self.models_at(site).filter_map(|model| model.allocates.as_ref());
                return allocations.map(fresh_contents).reduce(|a, b| a.join(&b));
            }
            ObjectKind::Library | ObjectKind::Function(_) | ObjectKind::VarArgs(_) => Leaf::UNKNOWN,
            ObjectKind::Stack(_) | ObjectKind::Outside => Leaf::top(),
        })
    }

    /// The models of the functions that a call may enter.
    pub fn models_at(&self, site: ValueId) -> impl Iterator<Item = &'p Model> + '_ {
        let call = match &self.program.values[site].op {
            Op::Call(call) => Some(call),
            _ => None,
        };
        let callees = call.map_or(&[][..], |_| self.pointers.callees(site));
        callees.iter().filter_map(move |&callee| self.models.at_call(self.program, callee, call?))
    }

    /// Whether all its blocks come from allocators of this family.
    pub fn is_of_family(&self, object: ObjectId, family: Family) -> bool {
        let sources = related(object, |it| &self.pointers.object(it).inherits);
        sources.into_iter().all(|source| match self.kind(source) {
            ObjectKind::Heap(site) => self.models_at(site).flat_map(|it| &it.allocates).all(|it| it.family == family),
            _ => false,
        })
    }

    pub fn returns_twice(&self, site: ValueId) -> bool {
        self.pointers.callees(site).iter().any(|&callee| self.program.functions[callee].returns_twice)
            || self.models_at(site).any(|model| model.returns_twice)
    }
}

/// What a block's life says after `site` has ended it.
pub fn ended_by(site: ValueId) -> Leaf {
    crate::domain::Int::constant(32, site.index() as u128 + 1).into()
}

pub fn fresh_contents(allocation: &Allocation) -> Leaf {
    match allocation.content {
        Content::Zeros => Shape::Filled(0).into(),
        Content::Unwritten => Leaf::UNWRITTEN,
        Content::Copy(_) | Content::Mixed(_) => Leaf::top(),
        // The block may be larger than what was put in it, as `getline`'s is.
        _ if allocation.size == Size::Unknown => Leaf::top(),
        _ => Leaf::UNKNOWN,
    }
}

/// The object, and all that a chain of `next` leads to.
pub fn related<'a>(object: ObjectId, next: impl Fn(ObjectId) -> &'a Vec<ObjectId>) -> Vec<ObjectId> {
    let (mut found, mut seen) = (vec![object], FxHashSet::from_iter([object]));
    let mut visited = 0;
    while let Some(&object) = found.get(visited) {
        found.extend(next(object).iter().copied().filter(|&it| seen.insert(it)));
        visited += 1;
    }
    found
}

fn is_final(linkage: Linkage) -> bool {
    matches!(linkage, Linkage::Internal | Linkage::Visible | Linkage::Equivalent)
}

fn may_keep_arguments(model: &Model) -> bool {
    let writes_pointers = model.writes.iter().any(|write| matches!(write.content, Content::Pointers(_)));
    writes_pointers || !model.keeps.is_empty() || !model.callbacks.is_empty()
}
