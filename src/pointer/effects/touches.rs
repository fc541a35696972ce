//! What each instruction touches by itself, without the bodies that it calls.

use crate::ir::{Call, FuncId, Op, Ordering, Program, Type, ValueId};
use crate::models::{self, Content, Model, Source};
use crate::pointer::ObjectId;
use crate::pointer::call_graph::CallGraph;
use crate::pointer::graph::Access;
use crate::pointer::modelled::{constant_size, in_argument};
use crate::pointer::object::Objects;
use crate::pointer::targets::{Targets, TargetsId};
use crate::pointer::world::World;
use cranelift_entity::SecondaryMap;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(in crate::pointer) enum Verb {
    Read,
    Write,
    Free,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Extent {
    Through(TargetsId, Access),
    Object(ObjectId),
    Everything,
}

const ESCAPED: Extent = Extent::Through(TargetsId::OUTSIDE, Access::ANYWHERE);

#[derive(Clone, Default)]
pub(super) struct Touch {
    pub extents: smallvec::SmallVec<[(Verb, Extent); 1]>,
    /// For a call: the pointers that it passes.
    pub arguments: Vec<TargetsId>,
    pub is_call: bool,
    pub is_volatile: bool,
    pub synchronises: bool,
    pub returns_twice: bool,
}

/// Each reachable body's instructions that touch memory.
pub(in crate::pointer) struct Touches(pub(super) SecondaryMap<FuncId, Vec<(ValueId, Touch)>>);

struct Collector<'a> {
    world: World<'a>,
    objects: &'a Objects,
    targets: &'a Targets,
    calls: &'a CallGraph,
    touch: Touch,
}

impl Touches {
    pub fn new(world: World, objects: &Objects, targets: &Targets, calls: &CallGraph) -> Self {
        let mut collector = Collector { world, objects, targets, calls, touch: Touch::default() };
        let mut touches = SecondaryMap::<FuncId, Vec<_>>::new();
        for &function in calls.components.iter().flatten() {
            let values = world.program.functions[function].values.iter();
            touches[function] = values.filter_map(|value| Some((value, collector.instruction(value)?))).collect();
        }
        Self(touches)
    }
}

impl Collector<'_> {
    fn instruction(&mut self, value: ValueId) -> Option<Touch> {
        let program = self.world.program;
        let bytes_of = |value: ValueId| Access::of_type(program, program.values[value].ty);
        match program.values[value].op {
            Op::Load { address, ordering } => self.access(&[Verb::Read], address, bytes_of(value), ordering),
            Op::Store { address, value, ordering } => self.access(&[Verb::Write], address, bytes_of(value), ordering),
            Op::AtomicUpdate { address, value, .. } => {
                self.access(&[Verb::Read, Verb::Write], address, bytes_of(value), Ordering::Atomic);
            }
            Op::Fence => self.touch.synchronises = true,
            Op::NextArgument { list } => {
                self.touch.is_call = true;
                self.access(&[Verb::Read, Verb::Write], list, Access::ONWARDS, Ordering::Plain);
            }
            Op::Unknown(_) => self.touch.is_call = true,
            Op::Call(ref call) => self.call(value, call),
            _ => return None,
        }
        Some(std::mem::take(&mut self.touch))
    }

    fn access(&mut self, verbs: &[Verb], address: ValueId, access: Access, ordering: Ordering) {
        verbs.iter().for_each(|&verb| self.through(verb, address, access));
        self.touch.is_volatile |= ordering == Ordering::Volatile;
        // A volatile access may be atomic as well.
        self.touch.synchronises |= ordering != Ordering::Plain;
    }

    fn through(&mut self, verb: Verb, pointer: ValueId, access: Access) {
        self.add(verb, Extent::Through(self.targets.of(pointer), access));
    }

    fn add(&mut self, verb: Verb, extent: Extent) {
        self.touch.extents.push((verb, extent));
    }

    fn call(&mut self, value: ValueId, call: &Call) {
        let (program, site) = (self.world.program, self.calls.site(value));
        self.touch.is_call = true;
        self.touch.arguments = pointers(program, call).map(|argument| self.targets.of(argument)).collect();
        if let Some(&block) = self.objects.of_value.get(&value) {
            self.add(Verb::Write, Extent::Object(block));
        }
        if site.calls_outside {
            self.outside_call(call);
        }
        for &callee in &site.callees {
            let function = &program.functions[callee];
            self.touch.returns_twice |= function.returns_twice;
            for (parameter, &argument) in function.params.iter().zip(&call.args) {
                if let Op::Param { by_value: Some(size), .. } = program.values[parameter].op {
                    self.through(Verb::Read, argument, Access::at(0, size));
                }
            }
            if let Some(model) = self.world.behaviour(callee, call).model {
                self.model(value, call, model);
            }
        }
    }

    /// What its promises leave to a call of outside code. Its callbacks are the call graph's business.
    fn outside_call(&mut self, call: &Call) {
        let promises = call.promises;
        let verbs = [
            (Verb::Read, promises.reads_nothing),
            (Verb::Write, promises.writes_nothing),
            (Verb::Free, promises.writes_nothing),
        ];
        let is_intrinsic =
            self.world.program.direct_callee(call).is_some_and(|callee| self.world.is_confined(callee, call));
        for (verb, _) in
            verbs.into_iter().filter(|&(verb, is_ruled_out)| !(is_ruled_out || is_intrinsic && verb == Verb::Free))
        {
            if promises.only_arguments {
                call.args.iter().for_each(|&argument| self.through(verb, argument, Access::ANYWHERE));
            } else {
                // One that only reads may still call back, and an intrinsic lets nothing escape.
                let reads_more = promises.writes_nothing && (is_intrinsic || !promises.never_calls_back);
                self.add(verb, if reads_more { Extent::Everything } else { ESCAPED });
            }
        }
        self.touch.synchronises |= !promises.only_arguments && !promises.writes_nothing;
    }

    fn model(&mut self, value: ValueId, call: &Call, model: &Model) {
        let program = self.world.program;
        self.touch.synchronises |= model.synchronises;
        self.touch.returns_twice |= model.returns_twice;
        if !model.keeps_errno {
            [Verb::Read, Verb::Write].into_iter().for_each(|verb| self.add(verb, Extent::Object(ObjectId::LIBRARY)));
            if self.world.models.surroundings.sets_library_variables {
                self.add(Verb::Read, ESCAPED);
            }
        }
        let bytes = |access: models::Access| Access::first(constant_size(access.size, program, call));
        model
            .reads
            .iter()
            .for_each(|read| self.source(Verb::Read, (value, call), read.access.pointer, bytes(read.access)));
        for write in &model.writes {
            self.source(Verb::Write, (value, call), write.access.pointer, bytes(write.access));
            self.content(call, &write.content, bytes(write.access));
        }
        model.allocates.iter().for_each(|new| self.content(call, &new.content, Access::ONWARDS));
        model.frees.iter().for_each(|free| self.source(Verb::Free, (value, call), free.pointer, Access::ANYWHERE));
        let Some(tail) = model.tail else { return };
        let verbs = [Verb::Read].into_iter().chain(tail.writes(program, call).map(|_| Verb::Write));
        let arguments: Vec<TargetsId> = match tail.list {
            Some(list) => {
                self.access(&[Verb::Read, Verb::Write], call.args[list], Access::ONWARDS, Ordering::Plain);
                vec![self.targets.hidden((value, None))]
            }
            None => {
                let rest = call.args[model.parameters..].iter();
                let may_be_followed = |&&argument: &&ValueId| {
                    program.values[argument].ty == Type::Pointer
                        || !matches!(tail.usage, models::TailUsage::Print { .. })
                };
                rest.filter(may_be_followed).map(|&argument| self.targets.of(argument)).collect()
            }
        };
        for verb in verbs {
            arguments.iter().for_each(|&targets| self.add(verb, Extent::Through(targets, Access::ONWARDS)));
        }
    }

    /// What is read to make the content.
    fn content(&mut self, call: &Call, content: &Content, copied: Access) {
        match *content {
            Content::Copy(from) => self.through(Verb::Read, call.args[from], copied),
            Content::Mixed(from) => self.through(Verb::Read, call.args[from], Access::ANYWHERE),
            _ => {}
        }
    }

    fn source(&mut self, verb: Verb, (value, call): (ValueId, &Call), source: Source, access: Access) {
        if let Some((position, offsets)) = in_argument(source) {
            return self.through(verb, call.args[position], access.shifted(offsets));
        }
        if let Source::Held(holder) = source {
            self.through(Verb::Read, call.args[holder], Access::ANYWHERE);
        }
        if source != Source::Null {
            self.add(verb, Extent::Through(self.targets.hidden((value, Some(source))), access));
        }
    }
}

fn pointers(program: &Program, call: &Call) -> impl Iterator<Item = ValueId> {
    call.args.iter().copied().filter(|&argument| program.values[argument].ty == Type::Pointer)
}
