//! What each instruction does with pointers.

use super::{Lanes, Term, Translator};
use crate::cfg::Adjacency;
use crate::ir::{Cast, FloatOp, FuncId, Function, Op, Terminator, Type, ValueId};
use crate::pointer::Offsets;
use crate::pointer::components::Components;
use crate::pointer::derivation::{Derivation, is_wide};
use crate::pointer::graph::Access;
use crate::pointer::graph::places::{ABSOLUTE, EXPOSED, OUTSIDE};
use crate::pointer::wrappers::Origin;
use rustc_hash::FxHashMap;
use smallvec::smallvec;

/// Values that are derived from each other round a loop, such as a pointer that walks an array.
struct Cycle {
    /// What enters it, each with all that any number of rounds may add.
    inputs: Derivation,
    lanes: Option<Lanes>,
}

#[derive(Default)]
struct Cycles {
    all: Vec<Cycle>,
    of_phi: FxHashMap<ValueId, usize>,
}

impl Translator<'_> {
    pub(super) fn translate_body(&mut self, id: FuncId) {
        let program = self.world.program;
        let function = &program.functions[id];
        let derivations: Vec<_> = function.values.iter().map(|value| self.world.derivation(value)).collect();
        let mut cycles = self.cycles(function, &derivations);
        self.call_parts.clear();
        for (value, derivation) in function.values.iter().zip(&derivations).skip(function.params.len()) {
            let lanes = match (derivation, cycles.of_phi.get(&value)) {
                (_, Some(&cycle)) => {
                    let Cycle { inputs, lanes } = &mut cycles.all[cycle];
                    lanes.get_or_insert_with(|| self.derive(value, inputs)).clone()
                }
                (Some(derivation), None) => self.derive(value, derivation),
                (None, None) => self.instruction(value),
            };
            self.define(value, lanes);
            self.expose_operands(value);
        }
        for block in function.blocks.iter() {
            match program.blocks[block].terminator {
                Terminator::Return(Some(value)) if function.result != Type::Pointer => {
                    let lanes = self.lanes(value);
                    self.flow_lanes(lanes, &self.frames[id].returned.clone());
                }
                Terminator::Resume(Some(value)) => self.hand_outside(value),
                Terminator::Switch { value, .. } => self.expose_integer(value),
                _ => {}
            }
        }
        self.return_pointer(id);
    }

    fn cycles(&self, function: &Function, derivations: &[Option<Derivation>]) -> Cycles {
        let values = function.values;
        let is_phi = |value: ValueId| matches!(self.world.program.values[value].op, Op::Phi { .. });
        let sources = |position: usize| derivations[position].iter().flatten().copied();
        let edges = (0..values.len()).flat_map(|position| {
            sources(position)
                .filter(|source| values.contains(source.0))
                .map(move |source| (position, values.position(source.0) as u32))
        });
        let edges = Adjacency::new(values.len(), &edges.collect::<Vec<_>>());
        let phis = (0..values.len() as u32).filter(|&position| is_phi(values.nth(position as usize)));
        let mut cycles = Cycles::default();
        for members in Components::find(values.len(), phis, |position| &edges[position as usize]).iter() {
            if matches!(members, &[only] if !edges[only as usize].contains(&only)) {
                continue;
            }
            let mut members: Vec<ValueId> = members.iter().map(|&position| values.nth(position as usize)).collect();
            members.sort_unstable();
            let all_sources = members.iter().flat_map(|&member| sources(values.position(member)));
            let (inner, inputs): (Derivation, Derivation) =
                all_sources.partition(|source| members.binary_search(&source.0).is_ok());
            let rounds = Offsets::ZERO.repeated(inner.iter().fold(Offsets::ZERO, |steps, source| steps.join(source.1)));
            let inputs = inputs.into_iter().map(|(input, step)| (input, step.plus(rounds))).collect();
            cycles
                .of_phi
                .extend(members.into_iter().filter(|&member| is_phi(member)).map(|phi| (phi, cycles.all.len())));
            cycles.all.push(Cycle { inputs, lanes: None });
        }
        cycles
    }

    fn derive(&mut self, value: ValueId, sources: &Derivation) -> Lanes {
        let count = self.lane_count(self.type_of(value));
        if count == 1 {
            let terms: Vec<Term> = sources.iter().map(|&(source, step)| self.term(source).plus(step)).collect();
            return smallvec![self.constraints.union(terms)];
        }
        let lane = |lane: usize| {
            let terms = sources.iter().map(|&(source, step)| {
                let lanes = self.lanes(source);
                self.regroup(lanes, count)[lane].plus(step)
            });
            let terms: Vec<Term> = terms.collect();
            self.constraints.union(terms)
        };
        (0..count).map(lane).collect()
    }

    /// An address may be guessed again from its integer, or from what a test or a table made of that.
    fn expose_operands(&mut self, value: ValueId) {
        match self.world.program.values[value].op {
            Op::Cast { cast: Cast::PointerToInt, value } => self.expose_integer(value),
            Op::Compare { lhs, rhs, .. } | Op::Float { op: FloatOp::Compare(_), lhs, rhs }
                if self.type_of(lhs) != Type::Pointer =>
            {
                [lhs, rhs].into_iter().for_each(|operand| self.expose_integer(operand));
            }
            Op::Offset { ref indices, .. } => indices.iter().for_each(|index| self.expose_integer(index.value)),
            _ => {}
        }
    }

    fn expose_integer(&mut self, value: ValueId) {
        let term = self.term(value);
        self.constraints.expose(term);
    }

    /// An instruction that has no derivation.
    fn instruction(&mut self, value: ValueId) -> Lanes {
        let program = self.world.program;
        let ty = self.type_of(value);
        let term = match program.values[value].op {
            Op::Alloca { .. } => Term::At(self.facts.objects.of_value[&value], Offsets::ZERO),
            Op::Load { address, .. } => return self.load(address, ty),
            Op::Store { address, value, .. } => {
                self.store(address, value);
                Term::Nothing
            }
            Op::AtomicUpdate { address, value, exchanges } => self.update(address, value, exchanges),
            Op::Call(ref call) => return self.call(value, call),
            Op::Extract { aggregate, offset } => {
                let lanes = 0..self.lane_count(ty);
                return lanes
                    .map(|lane| self.part(aggregate, self.lane_access(ty, lane).shifted_by(offset.into())))
                    .collect();
            }
            Op::Insert { aggregate, value, offset } => return self.insert(aggregate, value, offset),
            Op::Cast { cast: Cast::IntToPointer, value } => self.pointer_from(value),
            Op::Offset { ref indices, .. } => match **indices {
                [] => self.constraints.token(ABSOLUTE),
                [index] if index.scale == 1 => self.pointer_from(index.value).anywhere(),
                _ => self.constraints.token(EXPOSED),
            },
            Op::Binary { lhs, rhs, .. } => {
                let addresses = self.mix(&[lhs, rhs]);
                self.constraints.launder(addresses)
            }
            Op::Float { op: FloatOp::Compare(_), .. } => Term::Nothing,
            Op::Float { lhs, rhs, .. } => self.mix(&[lhs, rhs]),
            Op::Cast { value, .. } => self.mix(&[value]),
            Op::Intrinsic { ref args, .. } => self.mix(args),
            Op::Opaque(ref operands) => {
                let mixed = self.mix(operands);
                self.constraints.expose(mixed);
                let is_made_up =
                    ty == Type::Pointer && operands.iter().all(|&operand| self.type_of(operand) != Type::Pointer);
                let made_up = if is_made_up { self.constraints.token(OUTSIDE) } else { Term::Nothing };
                self.constraints.union([mixed, made_up])
            }
            Op::NextArgument { list } => {
                let list = self.term(list);
                self.arguments_in(list)
            }
            Op::Caught => self.constraints.token(OUTSIDE),
            Op::Unknown(ref operands) => {
                operands.iter().for_each(|&operand| self.hand_outside(operand));
                self.given_by_outside(ty)
            }
            _ => Term::Nothing,
        };
        smallvec![term]
    }

    fn pointer_from(&mut self, integer: ValueId) -> Term {
        let program = self.world.program;
        let narrowest = match program.values[integer].op {
            Op::Cast { cast: Cast::ZExt | Cast::SExt, value } => value,
            _ => integer,
        };
        let token = if is_wide(program, self.type_of(narrowest)) { EXPOSED } else { ABSOLUTE };
        let followed = if token == EXPOSED { self.term(integer) } else { Term::Nothing };
        let unknown = self.constraints.token(token);
        self.constraints.union([followed, unknown])
    }

    /// Any of the operands, at any offset.
    pub(super) fn mix(&mut self, operands: &[ValueId]) -> Term {
        let terms: Lanes = operands.iter().map(|&operand| self.term(operand)).collect();
        self.constraints.union(terms).anywhere()
    }

    fn load(&mut self, address: ValueId, ty: Type) -> Lanes {
        let pointer = self.term(address);
        (0..self.lane_count(ty)).map(|lane| self.constraints.load(pointer, self.lane_access(ty, lane))).collect()
    }

    fn store(&mut self, address: ValueId, value: ValueId) {
        let (pointer, ty) = (self.term(address), self.type_of(value));
        if let (Op::Load { address: source, .. }, Type::Bytes(size @ 1..), 1) =
            (&self.world.program.values[value].op, ty, self.lane_count(ty))
        {
            let source = self.term(*source);
            return self.constraints.copy_memory(source, pointer, Some(size.into()), self.word);
        }
        for (lane, term) in self.lanes(value).into_iter().enumerate() {
            self.constraints.store(pointer, self.lane_access(ty, lane), term);
        }
    }

    fn update(&mut self, address: ValueId, value: ValueId, exchanges: bool) -> Term {
        let (pointer, access, operand) = (self.term(address), self.access_of(value), self.term(value));
        let old = self.constraints.load(pointer, access);
        let new = if exchanges { operand } else { self.constraints.union([old, operand]).anywhere() };
        self.constraints.store(pointer, access, new);
        old
    }

    fn insert(&mut self, aggregate: ValueId, value: ValueId, offset: u32) -> Lanes {
        let (ty, back) = (self.type_of(aggregate), Offsets::exactly(-i64::from(offset)));
        let lanes = self.lanes(aggregate).into_iter().enumerate().map(|(lane, old)| {
            let inserted = self.part(value, self.lane_access(ty, lane).shifted(back));
            self.constraints.union([old, inserted])
        });
        lanes.collect()
    }

    /// The variadic arguments that a `va_list` leads to.
    pub(super) fn arguments_in(&mut self, list: Term) -> Term {
        let area = self.constraints.load(list, Access::of_va_list(self.world.program));
        self.constraints.load(area, Access::ANYWHERE)
    }

    fn return_pointer(&mut self, function: FuncId) {
        let (returned, fresh) = (self.frames[function].returned[0], self.frames[function].fresh);
        for &(origin, offsets) in &self.wrappers.summary(function).origins {
            let (term, to) = match origin {
                Origin::Value(value) => (self.term(value), returned),
                Origin::Old(call) => (self.call_parts[&call].0, returned),
                Origin::SharedBlocks(call) => (self.call_parts[&call].1, returned),
                Origin::FreshBlocks(call) => (self.call_parts[&call].1, fresh.expect("the function yields blocks")),
            };
            self.constraints.flow(term.plus(offsets), to);
        }
    }
}
