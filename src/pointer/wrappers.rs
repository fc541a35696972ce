//! What a function's result is made of, so that each call can get its own.
//!
//! A parameter that is handed back reaches only the caller that passed it. A block from an allocating call that the
//! function returns, and never stores or otherwise gives away, is renamed for each caller: no pointer to it exists
//! but the function's own values, which end with the return. Functions are summarised callees first, and a call
//! within a recursion is opaque.

use super::Offsets;
use super::components::Components;
use super::derivation::Derivation;
use super::modelled::{in_argument, lasting_sources, replaced_argument, returns_only_copy_of_block, substitute};
use super::world::World;
use crate::cfg::Adjacency;
use crate::ir::{Call, Cast, FuncId, Function, Op, Program, Terminator, Type, ValueId};
use crate::models::{Model, Size};
use cranelift_entity::{EntityRef, SecondaryMap};
use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::SmallVec;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Origin {
    Value(ValueId),
    /// The result of the call, but for its new blocks and the arguments that it hands back.
    Old(ValueId),
    /// The new blocks of the call, of which the function may have kept a pointer.
    SharedBlocks(ValueId),
    /// The new blocks of the call, which are new to the function's caller too.
    FreshBlocks(ValueId),
}

/// The new blocks that a call yields.
#[derive(Clone, Debug)]
pub(super) struct Blocks {
    pub size: Size,
    /// The arguments whose blocks they replace, as `realloc`'s does.
    pub replaced: SmallVec<[usize; 1]>,
}

#[derive(Clone, Debug, Default)]
pub(super) struct Summary {
    /// Whether each parameter may outlive the call in another way than as its result.
    keeps: Vec<bool>,
    pub handed_back: Vec<(usize, Offsets)>,
    /// The rest of a result of pointer type.
    pub origins: Vec<(Origin, Offsets)>,
    pub blocks: Option<Blocks>,
}

#[derive(Default)]
pub(super) struct Wrappers {
    summaries: SecondaryMap<FuncId, Option<Summary>>,
    /// The reallocating calls whose copy each caller of their function makes anew, from its own argument.
    pub copied_by_callers: FxHashSet<ValueId>,
    /// The `alloca`s whose address only ever goes down to calls that do not keep it.
    pub private_stack: FxHashSet<ValueId>,
}

impl Wrappers {
    pub fn new(world: World) -> Self {
        let program = world.program;
        let mut edges = Vec::new();
        for (id, function) in &program.functions {
            let callees = function.values.iter().filter_map(|value| program.direct_callee(world.call(value)?));
            edges.extend(callees.map(|callee| (id.index(), callee.as_u32())));
        }
        let count = program.functions.len();
        let callees = Adjacency::new(count, &edges);
        let mut wrappers = Self::default();
        for &function in Components::find(count, 0..count as u32, |caller| &callees[caller as usize]).iter().flatten() {
            let function = FuncId::from_u32(function);
            if program.functions[function].has_body() {
                wrappers.summarise(world, function);
            }
        }
        wrappers
    }

    pub fn summary(&self, function: FuncId) -> &Summary {
        self.summaries[function].as_ref().expect("every body has a summary")
    }

    /// The blocks that a direct call yields as its result.
    pub fn blocks(&self, world: World, call: &Call) -> Option<Blocks> {
        match self.callee(world, call)? {
            Callee::Body(summary) => summary.blocks.clone(),
            Callee::Model(model) => model
                .allocates
                .as_ref()
                .filter(|_| returns_only_copy_of_block(model))
                .map(|new| Blocks { size: new.size, replaced: replaced_argument(model).into_iter().collect() }),
        }
    }

    /// Whether an argument may outlive a call in another way than as a result of pointer type.
    pub fn keeps(&self, world: World, site: ValueId, position: usize) -> bool {
        let is_followed = world.program.values[site].ty == Type::Pointer;
        let callee = world.call(site).and_then(|call| self.callee(world, call));
        callee.is_none_or(|callee| callee.keeps(position) || !is_followed && callee.hands_back(position))
    }

    fn callee<'a>(&'a self, world: World<'a>, call: &Call) -> Option<Callee<'a>> {
        let callee = world.program.direct_callee(call)?;
        let behaviour = world.behaviour(callee, call);
        if behaviour.runs_body {
            self.summaries[callee].as_ref().filter(|_| !behaviour.runs_outside_code).map(Callee::Body)
        } else {
            behaviour.model.map(Callee::Model)
        }
    }

    /// The pointers that a pointer is derived from, through calls too.
    fn sources(&self, world: World, value: ValueId) -> Option<Derivation> {
        let Some(call) = world.call(value) else {
            let is_cast = matches!(world.program.values[value].op, Op::Cast { .. });
            return world.derivation(value).filter(|_| !is_cast && world.program.values[value].ty == Type::Pointer);
        };
        let argument = |(position, step): (usize, Offsets)| Some((*call.args.get(position)?, step));
        Some(match self.callee(world, call)? {
            Callee::Body(summary) => summary.handed_back.iter().copied().filter_map(argument).collect(),
            Callee::Model(model) => model.returns.iter().filter_map(|&source| argument(in_argument(source)?)).collect(),
        })
    }

    fn summarise(&mut self, world: World, id: FuncId) {
        let (program, function) = (world.program, &world.program.functions[id]);
        let kept = self.kept_values(world, function);
        let is_kept = |value| kept[function.values.position(value)];
        let mut summary = Summary { keeps: function.params.iter().map(is_kept).collect(), ..Summary::default() };
        let is_alloca = |value: ValueId| matches!(program.values[value].op, Op::Alloca { .. });
        self.private_stack.extend(function.values.iter().filter(|&value| is_alloca(value) && !is_kept(value)));
        for (value, offsets) in self.returned_values(world, function) {
            self.private_stack.remove(&value);
            let origin = match &program.values[value].op {
                Op::Param { by_value: None, .. } => {
                    summary.handed_back.push((function.params.position(value), offsets));
                    continue;
                }
                Op::Call(call) if program.direct_callee(call).is_none() || self.callee(world, call).is_some() => {
                    let blocks = match program.direct_callee(call) {
                        Some(_) => self.blocks(world, call),
                        None => Some(Blocks { size: Size::Unknown, replaced: SmallVec::new() }),
                    };
                    match blocks.filter(|_| !is_kept(value)) {
                        Some(blocks) => {
                            self.pass_on(program, function, (value, call), blocks, &mut summary.blocks);
                            summary.origins.push((Origin::FreshBlocks(value), offsets));
                        }
                        None => summary.origins.push((Origin::SharedBlocks(value), offsets)),
                    }
                    Origin::Old(value)
                }
                _ if self.sources(world, value).is_some() => continue,
                _ => Origin::Value(value),
            };
            summary.origins.push((origin, offsets));
        }
        self.summaries[id] = Some(summary);
    }

    /// Adds a call's blocks to those of its function, in terms of that function's parameters.
    fn pass_on(
        &mut self,
        program: &Program,
        function: &Function,
        (value, call): (ValueId, &Call),
        blocks: Blocks,
        all: &mut Option<Blocks>,
    ) {
        let parameter = |position: usize| {
            let argument = *call.args.get(position)?;
            let argument = match program.values[argument].op {
                Op::Cast { cast: Cast::ZExt, value } => value,
                _ => argument,
            };
            matches!(program.values[argument].op, Op::Param { by_value: None, .. })
                .then(|| function.params.position(argument))
        };
        let size = substitute(blocks.size, program, call, parameter);
        let all = all.get_or_insert(Blocks { size, replaced: SmallVec::new() });
        if all.size != size {
            all.size = Size::Unknown;
        }
        let replaced: Option<Vec<usize>> = blocks.replaced.iter().map(|&position| parameter(position)).collect();
        if let Some(replaced) = replaced.filter(|replaced| !replaced.is_empty()) {
            self.copied_by_callers.insert(value);
            all.replaced.extend(replaced);
            all.replaced.sort_unstable();
            all.replaced.dedup();
        }
    }

    /// The values that a pointer result is derived from, in order, with what is added on the way.
    fn returned_values(&self, world: World, function: &Function) -> Vec<(ValueId, Offsets)> {
        let mut found: FxHashMap<ValueId, (Offsets, u8)> = FxHashMap::default();
        let returns = function.blocks.iter().filter_map(|block| match world.program.blocks[block].terminator {
            Terminator::Return(value) if function.result == Type::Pointer => Some((value?, Offsets::ZERO)),
            _ => None,
        });
        let mut waiting: Vec<_> = returns.collect();
        while let Some((value, offsets)) = waiting.pop() {
            let (known, changes) = found.entry(value).or_insert((offsets, 0));
            if *changes > 0 && known.contains(offsets) {
                continue;
            }
            *changes += 1;
            *known = match *changes {
                ..3 => known.join(offsets),
                3 if offsets.first >= known.first => {
                    known.join(offsets).repeated(known.join(offsets).plus(Offsets::exactly(-known.first)))
                }
                _ => Offsets::ANY,
            };
            let sources = self.sources(world, value).into_iter().flatten();
            waiting.extend(sources.map(|(source, step)| (source, known.plus(step))));
        }
        let mut values: Vec<_> = found.into_iter().map(|(value, (offsets, _))| (value, offsets)).collect();
        values.sort_unstable();
        values
    }

    /// For each value of the function, whether it may outlive the function in another way than as its result.
    fn kept_values(&self, world: World, function: &Function) -> Vec<bool> {
        let program = world.program;
        let mut waiting = Vec::new();
        for value in function.values.iter() {
            match &program.values[value].op {
                Op::Store { value, .. } | Op::AtomicUpdate { value, .. } => waiting.push(*value),
                Op::Call(call) => {
                    let kept = call.args.iter().enumerate().filter(|&(position, _)| self.keeps(world, value, position));
                    waiting.extend(kept.map(|(_, &argument)| argument));
                }
                Op::Load { .. } | Op::Compare { .. } | Op::Read { .. } | Op::Write { .. } | Op::Bind { .. } => {}
                Op::Phi { .. } | Op::Select { .. } | Op::Copy(_) | Op::Freeze(_) | Op::Offset { .. } => {}
                op => op.for_each_operand(|operand| waiting.push(operand)),
            }
        }
        let mut kept = vec![false; function.values.len()];
        while let Some(value) = waiting.pop() {
            let is_local_pointer = function.values.contains(value) && program.values[value].ty == Type::Pointer;
            if is_local_pointer && !std::mem::replace(&mut kept[function.values.position(value)], true) {
                waiting.extend(self.sources(world, value).into_iter().flatten().map(|(source, _)| source));
            }
        }
        for parameter in function.params.iter().filter(|&parameter| program.values[parameter].ty != Type::Pointer) {
            kept[function.values.position(parameter)] = true;
        }
        kept
    }
}

enum Callee<'a> {
    Body(&'a Summary),
    Model(&'a Model),
}

impl Callee<'_> {
    fn keeps(&self, position: usize) -> bool {
        match self {
            Self::Body(summary) => summary.keeps.get(position).copied().unwrap_or(true),
            Self::Model(model) => {
                position >= model.parameters
                    || lasting_sources(model)
                        .any(|source| in_argument(source).is_some_and(|(kept, _)| kept == position))
            }
        }
    }

    fn hands_back(&self, position: usize) -> bool {
        match self {
            Self::Body(summary) => summary.handed_back.iter().any(|&(handed, _)| handed == position),
            Self::Model(model) => {
                model.returns.iter().filter_map(|&source| in_argument(source)).any(|(handed, _)| handed == position)
            }
        }
    }
}
