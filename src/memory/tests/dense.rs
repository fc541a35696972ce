//! A slow and plain solver for the random programs: the whole memory at every block, and rounds until nothing changes.

use crate::ir::{BlockId, Call, FuncId, Op, Piece, Symbol, Terminator, ValueId};
use crate::memory::Subject;
use crate::memory::frames::{Frames, Life};
use crate::pointer::{Location, ObjectKind, Offsets, TargetsId};
use std::collections::{BTreeMap, BTreeSet};

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Entry {
    Parameter(usize),
    Cell(Location),
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Target {
    Concrete(Location),
    /// Whatever the function was given there.
    Abstract(Entry),
}

type Targets = BTreeSet<Target>;
type Memory = BTreeMap<Location, Targets>;

#[derive(Clone, Default, PartialEq)]
struct State {
    values: BTreeMap<ValueId, Targets>,
    at_start: BTreeMap<BlockId, Memory>,
    given: BTreeMap<(FuncId, Entry), BTreeSet<Location>>,
    exits: BTreeMap<FuncId, (Targets, Memory)>,
    /// The cells that a call of each function may define.
    defined: BTreeSet<(FuncId, Location)>,
    ever_stored: BTreeSet<Location>,
}

pub struct Dense<'a> {
    subject: Subject<'a>,
    frames: Frames,
    cells: Vec<(Location, Life)>,
    valid_paths: bool,
    state: State,
}

fn join(into: &mut Memory, from: &Memory) {
    from.iter().for_each(|(&cell, targets)| into.entry(cell).or_default().extend(targets));
}

impl<'a> Dense<'a> {
    pub fn solve(subject: Subject<'a>, valid_paths: bool) -> Self {
        let frames = Frames::new(subject);
        let objects =
            subject.pointers.objects().filter_map(|(object, _)| Some((object, frames.life(subject, object)?)));
        let cells =
            objects.flat_map(|(object, life)| [0, 8].map(|at| (Location::new(object, Offsets::exactly(at)), life)));
        let mut dense = Self { subject, cells: cells.collect(), frames, valid_paths, state: State::default() };
        dense.repeat(Self::find_definitions);
        dense.initialise();
        dense.repeat(Self::function);
        dense
    }

    fn repeat(&mut self, step: fn(&mut Self, FuncId)) {
        loop {
            let before = self.state.clone();
            self.subject.bodies().for_each(|function| step(self, function));
            if self.state == before {
                return;
            }
        }
    }

    fn andersen(&self, value: ValueId) -> &'a [Location] {
        self.subject.pointers.locations(self.subject.pointers.targets(value))
    }

    fn may_store(&self, function: FuncId, address: ValueId, value: ValueId, (cell, life): (Location, Life)) -> bool {
        let matters = life.is_single || self.subject.pointers.targets(value) != TargetsId::EMPTY;
        matters && self.frames.sees(life, function) && self.andersen(address).contains(&cell)
    }

    fn may_define(&self, call: ValueId, (cell, life): (Location, Life)) -> bool {
        let pointers = self.subject.pointers;
        life.is_open_to(pointers, call).1
            && pointers.callees(call).iter().any(|&callee| self.state.defined.contains(&(callee, cell)))
    }

    fn find_definitions(&mut self, function: FuncId) {
        let program = self.subject.program;
        for instruction in program.functions[function].values.iter() {
            for (cell, life) in self.cells.clone() {
                let defines = match program.values[instruction].op {
                    Op::Store { address, value, .. } => {
                        let somewhere = self.may_store(life.owner.unwrap_or(function), address, value, (cell, life));
                        self.state.ever_stored.extend(somewhere.then_some(cell));
                        somewhere
                    }
                    Op::Call(_) => self.may_define(instruction, (cell, life)),
                    _ => false,
                };
                let shows = defines && self.frames.sees(life, function) && life.owner != Some(function);
                self.state.defined.extend(shows.then_some((function, cell)));
            }
        }
    }

    fn initialise(&mut self) {
        let Subject { program, pointers, .. } = self.subject;
        let main = program.function_named("main").unwrap();
        for (id, global) in &program.globals {
            for (offset, piece) in &global.initializer.as_ref().unwrap().pieces {
                let &Piece::Value(value) = piece else { continue };
                let cell =
                    Location::new(pointers.object_of_symbol(Symbol::Global(id)), Offsets::exactly(*offset as i64));
                self.state.given.insert((main, Entry::Cell(cell)), self.andersen(value).iter().copied().collect());
            }
        }
    }

    fn targets(&self, value: ValueId) -> Targets {
        let fixed = || self.andersen(value).iter().copied().map(Target::Concrete).collect();
        match self.subject.program.values[value].op {
            Op::Constant(_) | Op::Alloca { .. } => fixed(),
            Op::Call(_) if self.subject.models_at(value).next().is_some() => fixed(),
            _ => self.state.values.get(&value).cloned().unwrap_or_default(),
        }
    }

    fn resolve(&self, function: FuncId, targets: &Targets) -> BTreeSet<Location> {
        let locations = targets.iter().flat_map(|&target| match target {
            Target::Concrete(location) => BTreeSet::from([location]),
            Target::Abstract(entry) => self.state.given.get(&(function, entry)).cloned().unwrap_or_default(),
        });
        locations.collect()
    }

    pub fn locations(&self, function: FuncId, value: ValueId) -> BTreeSet<Location> {
        self.resolve(function, &self.targets(value))
    }

    fn function(&mut self, id: FuncId) {
        let program = self.subject.program;
        let function = &program.functions[id];
        for (position, parameter) in function.params.iter().enumerate() {
            self.state.values.insert(parameter, [Target::Abstract(Entry::Parameter(position))].into());
        }
        let given = self.cells.iter().filter(|(_, life)| life.owner != Some(id) && self.frames.sees(*life, id));
        let given = given.map(|&(cell, _)| (cell, [Target::Abstract(Entry::Cell(cell))].into())).collect();
        self.state.at_start.insert(function.entry(), given);
        for block in function.blocks.iter() {
            let mut memory = self.state.at_start.get(&block).cloned().unwrap_or_default();
            for instruction in program.blocks[block].instructions.iter() {
                let targets = self.instruction(id, instruction, &mut memory);
                self.state.values.entry(instruction).or_default().extend(targets);
            }
            let terminator = &program.blocks[block].terminator;
            terminator.for_each_successor(|next| join(self.state.at_start.entry(next).or_default(), &memory));
            if let Terminator::Return(Some(value)) = *terminator {
                let (returned, exit) = (self.targets(value), self.state.exits.entry(id).or_default());
                exit.0.extend(returned);
                join(&mut exit.1, &memory);
            }
        }
    }

    fn instruction(&mut self, function: FuncId, instruction: ValueId, memory: &mut Memory) -> Targets {
        let Subject { program, pointers, .. } = self.subject;
        match program.values[instruction].op {
            Op::Load { address, .. } => {
                let read = |cell| match self.state.ever_stored.contains(&cell) {
                    true => memory.get(&cell).cloned().unwrap_or_default(),
                    false => pointers.contents(cell).into_iter().map(Target::Concrete).collect(),
                };
                self.locations(function, address).into_iter().flat_map(read).collect()
            }
            Op::Store { address, value, .. } => {
                let written = self.locations(function, address);
                for &(cell, life) in self.cells.iter().filter(|&&cell| self.may_store(function, address, value, cell)) {
                    let held = memory.entry(cell).or_default();
                    if written.iter().all(|&other| other == cell && life.is_single) {
                        held.clear();
                    }
                    held.extend(self.targets(value).into_iter().filter(|_| written.contains(&cell)));
                }
                Targets::new()
            }
            Op::Call(ref call) if self.subject.is_transparent(instruction) => {
                self.call(function, instruction, call, memory)
            }
            _ => {
                let operands = pointers.derivation(program, instruction).unwrap_or_default();
                operands.into_iter().flat_map(|(operand, _)| self.targets(operand)).collect()
            }
        }
    }

    fn call(&mut self, caller: FuncId, instruction: ValueId, call: &Call, memory: &mut Memory) -> Targets {
        let pointers = self.subject.pointers;
        let before = memory.clone();
        let mut passed: BTreeMap<Entry, Targets> =
            before.iter().map(|(&cell, held)| (Entry::Cell(cell), held.clone())).collect();
        passed.extend(
            call.args
                .iter()
                .enumerate()
                .map(|(position, &argument)| (Entry::Parameter(position), self.targets(argument))),
        );
        let seen = self.cells.iter().filter(|(_, life)| self.frames.sees(*life, caller));
        let defined: Vec<_> = seen.filter(|&&cell| self.may_define(instruction, cell)).map(|&(cell, _)| cell).collect();
        for (cell, _) in self.cells.iter().filter(|(_, life)| !life.is_open_to(pointers, instruction).0) {
            passed.remove(&Entry::Cell(*cell));
        }
        memory.retain(|cell, _| !defined.contains(cell));
        let mut result = Targets::new();
        for target in self.locations(caller, call.callee) {
            let ObjectKind::Function(callee) = pointers.object(target.object).kind else { unreachable!() };
            for (&entry, targets) in &passed {
                let locations = self.resolve(caller, targets);
                self.state.given.entry((callee, entry)).or_default().extend(locations);
            }
            let (returned, exit) = self.state.exits.get(&callee).cloned().unwrap_or_default();
            result.extend(self.translate(callee, &returned, &passed));
            for &cell in &defined {
                let held = match self.state.defined.contains(&(callee, cell)) {
                    true => exit.get(&cell).map(|held| self.translate(callee, held, &passed)),
                    false => before.get(&cell).cloned(),
                };
                memory.entry(cell).or_default().extend(held.unwrap_or_default());
            }
        }
        // Andersen's analysis already hands a returned parameter back to its own caller.
        result.retain(
            |target| !matches!(target, Target::Concrete(location) if !self.andersen(instruction).contains(location)),
        );
        result
    }

    /// What targets at a callee's exit mean to the caller.
    fn translate(&self, callee: FuncId, targets: &Targets, passed: &BTreeMap<Entry, Targets>) -> Targets {
        if !self.valid_paths {
            return self.resolve(callee, targets).into_iter().map(Target::Concrete).collect();
        }
        let translated = targets.iter().flat_map(|&target| match target {
            Target::Concrete(_) => [target].into(),
            Target::Abstract(entry) => passed.get(&entry).cloned().unwrap_or_default(),
        });
        translated.collect()
    }
}
