//! Calls: of bodies, through pointers, and to and from outside code.

use super::{Frame, Lanes, Nodes, Term, Translator, Watch};
use crate::ir::{Call, FuncId, Op, Type, ValueId};
use crate::models::Size;
use crate::pointer::derivation::is_wide;
use crate::pointer::graph::places::OUTSIDE;
use crate::pointer::graph::{Access, Node, Shape};
use crate::pointer::modelled::constant_size;
use crate::pointer::{Location, ObjectId, ObjectKind, Offsets};
use smallvec::smallvec;

/// A wrapper that reaches itself through a pointer could go on moving its block's address.
const OFFSETS_PER_RENAMING: usize = 32;

/// The result of a call, by its parts.
#[derive(Default)]
pub(super) struct Outcome {
    /// Each has a lane for each of the callee's.
    pub old: Vec<Lanes>,
    pub fresh: Term,
    pub handed_back: Lanes,
}

impl<'a> Translator<'a> {
    pub(super) fn call(&mut self, value: ValueId, call: &'a Call) -> Lanes {
        let ty = self.type_of(value);
        let outcome = match self.world.program.direct_callee(call) {
            Some(callee) => self.link(value, call, callee),
            None => {
                let (result, fresh) = (self.new_nodes(ty), self.constraints.graph.node());
                self.facts.indirect.entry(value).or_default();
                let callee = self.term(call.callee);
                if call.is_assembly {
                    self.call_unknown_code(value, &result);
                } else if let Some((callee, _)) = self.constraints.split(callee) {
                    self.watch(callee, Watch::Callee { call: value, result: result.clone(), fresh });
                }
                Outcome {
                    old: vec![result.into_iter().map(Term::of).collect()],
                    fresh: Term::of(fresh),
                    handed_back: Lanes::new(),
                }
            }
        };
        let count = self.lane_count(ty);
        let old: Vec<Lanes> = outcome.old.into_iter().map(|lanes| self.regroup(lanes, count)).collect();
        let old: Lanes = (0..count).map(|lane| self.constraints.union(old.iter().map(|lanes| lanes[lane]))).collect();
        if ty == Type::Pointer {
            self.call_parts.insert(value, (old[0], outcome.fresh));
        }
        let rest = outcome.handed_back.iter().copied().chain([outcome.fresh]);
        old.into_iter()
            .map(
                |lane| {
                    if ty == Type::Void { Term::Nothing } else { self.constraints.union(rest.clone().chain([lane])) }
                },
            )
            .collect()
    }

    pub(super) fn found_callee(&mut self, value: ValueId, object: ObjectId, result: &[Node], fresh: Node) {
        let Some(call) = self.world.call(value) else { return };
        let Some(callee) = self.function_of(object) else {
            self.facts.indirect.entry(value).or_default().escaped_functions = true;
            return self.call_unknown_code(value, result);
        };
        let known = &mut self.facts.indirect.entry(value).or_default().functions;
        let Err(position) = known.binary_search(&callee) else { return };
        if !self.signatures.fit(self.world.program, call, callee) {
            return;
        }
        known.insert(position, callee);
        let outcome = self.link(value, call, callee);
        outcome.old.into_iter().for_each(|lanes| self.flow_lanes(lanes, result));
        outcome.handed_back.into_iter().for_each(|term| self.flow_lanes(smallvec![term], result));
        self.constraints.flow(outcome.fresh, fresh);
    }

    pub(super) fn call_unknown_code(&mut self, value: ValueId, result: &[Node]) {
        let Some(call) = self.world.call(value) else { return };
        if !std::mem::replace(&mut self.facts.indirect.entry(value).or_default().unknown_code, true) {
            let returned = self.call_outside(value, call);
            self.flow_lanes(smallvec![returned], result);
        }
    }

    fn link(&mut self, value: ValueId, call: &'a Call, callee: FuncId) -> Outcome {
        let behaviour = self.world.behaviour(callee, call);
        let mut outcome = Outcome::default();
        if let Some(model) = behaviour.model {
            self.apply_model(value, call, model, &mut outcome);
        }
        if behaviour.runs_body {
            self.enter(value, call, callee, &mut outcome);
        }
        if behaviour.runs_outside_code {
            let is_confined = self.world.is_confined(callee, call);
            outcome.old.push(smallvec![if is_confined {
                self.call_confined(value, call)
            } else {
                self.call_outside(value, call)
            }]);
        }
        outcome
    }

    fn enter(&mut self, value: ValueId, call: &Call, callee: FuncId, outcome: &mut Outcome) {
        self.reach(callee);
        for (position, &argument) in call.args.iter().enumerate() {
            let lanes = self.lanes(argument);
            self.pass(callee, position, lanes);
        }
        let Frame { returned, fresh, .. } = &self.frames[callee];
        outcome.old.push(returned.iter().copied().map(Term::of).collect());
        let (inner, summary) = (*fresh, self.wrappers.summary(callee));
        for &(position, offsets) in &summary.handed_back {
            outcome.handed_back.extend(call.args.get(position).map(|&argument| self.term(argument).plus(offsets)));
        }
        if let (Some(inner), Some(blocks)) = (inner, &summary.blocks) {
            let fresh = self.constraints.graph.node();
            self.watch(inner, Watch::Rename { call: value, fresh, seen: 0 });
            outcome.fresh = self.constraints.union([outcome.fresh, Term::of(fresh)]);
            blocks.replaced.iter().for_each(|&position| self.reallocate(value, call, position, blocks.size));
        }
    }

    pub(super) fn pass(&mut self, callee: FuncId, position: usize, lanes: Lanes) {
        if let Some(parameter) = self.frames[callee].parameters.get(position) {
            self.flow_lanes(lanes, &parameter.clone());
        } else if let Some(area) = self.frames[callee].variadic {
            lanes
                .into_iter()
                .for_each(|lane| self.constraints.store(Term::At(area, Offsets::ZERO), Access::ANYWHERE, lane));
        }
    }

    /// Gives a function its frame, and queues its body.
    pub(super) fn reach(&mut self, id: FuncId) {
        if self.frames[id].is_reachable {
            return;
        }
        let function = &self.world.program.functions[id];
        let one_cell = Shape { is_one_cell: true, ..Shape::default() };
        self.frames[id] = Frame {
            parameters: function.params.iter().map(|parameter| self.parameter(parameter)).collect(),
            returned: self.new_nodes(function.result),
            fresh: self.wrappers.summary(id).blocks.as_ref().map(|_| self.constraints.graph.node()),
            variadic: function.variadic.then(|| self.new_object(ObjectKind::VarArgs(id), None, one_cell)),
            is_reachable: true,
            is_entered_from_outside: false,
        };
        self.facts.frame_objects[id].extend(self.frames[id].variadic);
        self.untranslated.push(id);
    }

    fn parameter(&mut self, parameter: ValueId) -> Nodes {
        let nodes = self.new_nodes(self.type_of(parameter));
        if let Op::Param { by_value: Some(size), .. } = self.world.program.values[parameter].op {
            let copy = Term::At(self.facts.objects.of_value[&parameter], Offsets::ZERO);
            self.constraints.copy_memory(Term::of(nodes[0]), copy, Some(size), self.word);
            self.define(parameter, smallvec![copy]);
        } else {
            self.define(parameter, nodes.iter().copied().map(Term::of).collect());
        }
        nodes
    }

    /// The object for the blocks that a call yields, whose size is the callee's word only if it has no other callee.
    pub(super) fn heap_object(&mut self, value: ValueId, call: &Call, size: Size) -> ObjectId {
        if let Some(&object) = self.facts.objects.of_value.get(&value) {
            return object;
        }
        let program = self.world.program;
        let size = program.direct_callee(call).and_then(|_| constant_size(size, program, call));
        let has_private_part = self.wrappers.copied_by_callers.contains(&value);
        self.new_object(ObjectKind::Heap(value), size, Shape { has_private_part, ..Shape::default() })
    }

    pub(super) fn reallocate(&mut self, value: ValueId, call: &Call, position: usize, size: Size) {
        let new = self.heap_object(value, call, size);
        let old = call.args.get(position).map_or(Term::Nothing, |&old| self.term(old));
        if let Some((old, _)) = self.constraints.split(old) {
            self.constraints.graph.reallocate(old, new);
        }
    }

    pub(super) fn rename(&mut self, value: ValueId, inner: Location, fresh: Node, seen: usize) {
        let Some(call) = self.world.call(value) else { return };
        if inner.object == ObjectId::OUTSIDE {
            return self.constraints.graph.add_place(fresh, OUTSIDE);
        }
        let size = self.wrappers.blocks(self.world, call).map_or(Size::Unknown, |blocks| blocks.size);
        let heir = self.heap_object(value, call, size);
        let inherits = &mut self.facts.objects.all[heir].inherits;
        if let Err(position) = inherits.binary_search(&inner.object) {
            inherits.insert(position, inner.object);
            self.constraints.graph.inherit(inner.object, heir);
        }
        let offsets = if seen < OFFSETS_PER_RENAMING { inner.offsets() } else { Offsets::ANY };
        self.constraints.flow(Term::At(heir, offsets), fresh);
    }

    /// What outside code may give as a value of this type.
    pub(super) fn given_by_outside(&mut self, ty: Type) -> Term {
        match ty {
            Type::Void => Term::Nothing,
            _ if is_wide(self.world.program, ty) => self.constraints.token(OUTSIDE),
            _ => self.constraints.heard(),
        }
    }

    pub(super) fn hand_outside(&mut self, value: ValueId) {
        let ty = self.type_of(value);
        self.lanes(value).into_iter().for_each(|lane| self.hand_outside_as(lane, ty));
    }

    pub(super) fn hand_outside_as(&mut self, term: Term, ty: Type) {
        match ty {
            Type::Pointer => self.constraints.escape_as_pointer(term),
            _ if is_wide(self.world.program, ty) => self.constraints.escape(term),
            _ => self.constraints.tell(term),
        }
    }

    fn call_outside(&mut self, value: ValueId, call: &Call) -> Term {
        call.args.iter().for_each(|&argument| self.hand_outside(argument));
        self.given_by_outside(self.type_of(value))
    }

    /// An intrinsic without a model may move anything among its arguments, their targets and its result.
    fn call_confined(&mut self, value: ValueId, call: &Call) -> Term {
        let arguments = self.mix(&call.args);
        let read = if call.promises.reads_nothing {
            Term::Nothing
        } else {
            self.constraints.load(arguments, Access::ANYWHERE)
        };
        let pointers = call.args.iter().filter(|&&argument| self.type_of(argument) == Type::Pointer).count();
        if !call.promises.writes_nothing {
            let mut written: Lanes = smallvec![read];
            for &argument in &call.args {
                // A sole pointer is the destination.
                written.extend((self.type_of(argument) != Type::Pointer || pointers > 1).then(|| self.term(argument)));
            }
            let written = self.constraints.union(written);
            self.constraints.store(arguments, Access::ANYWHERE, written);
        }
        let is_made_up = self.type_of(value) == Type::Pointer && pointers == 0;
        let made_up = if is_made_up { self.constraints.token(OUTSIDE) } else { Term::Nothing };
        self.constraints.union([arguments, read.anywhere(), made_up])
    }

    pub(super) fn enter_from_outside(&mut self, id: FuncId) {
        let function = &self.world.program.functions[id];
        if !function.has_body() {
            return;
        }
        self.reach(id);
        if std::mem::replace(&mut self.frames[id].is_entered_from_outside, true) {
            return;
        }
        let types = function.params.iter().map(|parameter| self.world.program.values[parameter].ty);
        for (position, ty) in types.chain([Type::Pointer]).enumerate() {
            let argument = self.given_by_outside(ty);
            self.pass(id, position, smallvec![argument]);
        }
        self.return_outside(id);
    }

    pub(super) fn return_outside(&mut self, id: FuncId) {
        let ty = self.world.program.functions[id].result;
        self.frames[id].returned.clone().into_iter().for_each(|node| self.hand_outside_as(Term::of(node), ty));
        self.frames[id].fresh.into_iter().for_each(|fresh| self.watch(fresh, Watch::Bequeath));
    }
}
