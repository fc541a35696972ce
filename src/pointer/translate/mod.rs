//! From instructions to constraints. A function is translated when it first becomes reachable.

mod calls;
mod instructions;
mod library;
mod symbols;
mod term;
mod values;

pub(super) use term::Term;

use super::graph::{Event, Graph, Node, Shape, Solved};
use super::object::Objects;
use super::signatures::Signatures;
use super::world::World;
use super::wrappers::Wrappers;
use super::{Object, ObjectId, ObjectKind};
use crate::ir::{FuncId, Type, ValueId};
use crate::limits::Allowance;
use crate::models::{Source, When};
use cranelift_entity::SecondaryMap;
use rustc_hash::FxHashMap;
use smallvec::SmallVec;
use term::Constraints;

/// The solver's allowance. A step takes some tens of nanoseconds.
const LEAST_STEPS: usize = 20_000_000;
const STEPS_PER_VALUE: usize = 60;

/// A term for each word of a small aggregate; one for any other value.
type Lanes = SmallVec<[Term; 1]>;
type Nodes = SmallVec<[Node; 2]>;

/// The functions that a pointer was found to call.
#[derive(Clone, Debug, Default)]
pub(super) struct Called {
    pub functions: Vec<FuncId>,
    /// Also any function that has escaped.
    pub escaped_functions: bool,
    /// Also code that the module does not declare.
    pub unknown_code: bool,
}

/// A pointer that a model uses and no value holds: a source, or with `None` the arguments in its `va_list`.
pub(super) type Hidden = (ValueId, Option<Source>);

/// What the translation learnt beside the sets.
#[derive(Default)]
pub(super) struct Facts {
    pub objects: Objects,
    pub wrappers: Wrappers,
    pub indirect: FxHashMap<ValueId, Called>,
    pub callbacks: FxHashMap<ValueId, Vec<(When, Called)>>,
    pub is_escaped_function: SecondaryMap<FuncId, bool>,
    pub is_wrapper: SecondaryMap<FuncId, bool>,
    /// The blocks that a wrapper returns to outside code.
    pub is_bequeathed: SecondaryMap<ObjectId, bool>,
    /// What the library's hidden variables hold, and what has left the program as data. Any thread can fetch it.
    pub within_reach_of_all: Vec<Node>,
    /// The parameters of the functions that models call.
    pub callback_parameters: Vec<(FuncId, ValueId)>,
    /// The globals that all threads have in common.
    pub static_objects: Vec<ObjectId>,
    /// The objects that end when each function returns.
    pub frame_objects: SecondaryMap<FuncId, Vec<ObjectId>>,
    /// The stack objects whose address is never stored or given away.
    pub is_private: SecondaryMap<ObjectId, bool>,
}

pub(super) struct Translated {
    pub facts: Facts,
    pub terms: Vec<Term>,
    pub hidden: FxHashMap<Hidden, Term>,
    pub exposed: Node,
    pub solved: Solved,
}

/// The nodes through which a function's calls meet its body.
#[derive(Clone, Default)]
struct Frame {
    /// For a `byval` parameter, the pointer to the original.
    parameters: Vec<Nodes>,
    /// The result, but for fresh blocks and arguments that are handed back.
    returned: Nodes,
    fresh: Option<Node>,
    variadic: Option<ObjectId>,
    is_reachable: bool,
    is_entered_from_outside: bool,
}

/// What to do with the locations that reach a watched node.
#[derive(Clone)]
enum Watch {
    Callee { call: ValueId, result: Nodes, fresh: Node },
    Callback { call: ValueId, index: usize, arguments: Vec<Term> },
    Rename { call: ValueId, fresh: Node, seen: usize },
    Bequeath,
}

struct Translator<'a> {
    world: World<'a>,
    wrappers: &'a Wrappers,
    signatures: Signatures,
    constraints: Constraints,
    facts: Facts,
    /// Empty until the value is first mentioned.
    values: Vec<Lanes>,
    frames: SecondaryMap<FuncId, Frame>,
    untranslated: Vec<FuncId>,
    /// The old and the new part of each pointer that a call of the current function yields.
    call_parts: FxHashMap<ValueId, (Term, Term)>,
    watches: Vec<Watch>,
    slots: Vec<Node>,
    hidden: FxHashMap<Hidden, Term>,
    /// The size of a pointer.
    word: u64,
}

pub(super) fn solve(world: World, allowance: Allowance) -> Translated {
    let word = u64::from(world.program.size_of(Type::Pointer)).max(1);
    let mut graph = Graph::new(word, LEAST_STEPS + STEPS_PER_VALUE * world.program.values.len(), allowance);
    let slots = (0..world.models.slot_count()).map(|_| graph.node()).collect();
    let wrappers = Wrappers::new(world);
    let mut translator = Translator {
        world,
        wrappers: &wrappers,
        signatures: Signatures::new(world.program),
        constraints: Constraints::new(graph),
        facts: Facts::default(),
        values: vec![Lanes::new(); world.program.values.len()],
        frames: SecondaryMap::new(),
        untranslated: Vec::new(),
        call_parts: FxHashMap::default(),
        watches: Vec::new(),
        slots,
        hidden: FxHashMap::default(),
        word,
    };
    translator.add_objects();
    translator.add_roots();
    let terms = translator.run();
    let Translator { mut facts, hidden, slots, constraints: Constraints { graph, told, .. }, .. } = translator;
    facts.within_reach_of_all = slots.into_iter().chain([told]).collect();
    // Only a budget lets a private object escape.
    facts.is_private.iter_mut().for_each(|(object, is_private)| *is_private &= !graph.places.is_escaped(object));
    facts.wrappers = wrappers;
    Translated { facts, terms, hidden, exposed: graph.exposed, solved: graph.finish() }
}

impl Translator<'_> {
    /// Solves the constraints, and gives each value's term.
    fn run(&mut self) -> Vec<Term> {
        self.reach_fixpoint();
        let program = self.world.program;
        let is_known = |this: &Self, value: ValueId| {
            program.constant(value).is_some() || !this.values[value.as_u32() as usize].is_empty()
        };
        let terms =
            program.values.keys().map(|value| if is_known(self, value) { self.term(value) } else { Term::Nothing });
        let terms = terms.collect();
        self.reach_fixpoint();
        terms
    }

    fn reach_fixpoint(&mut self) {
        loop {
            while let Some(function) = self.untranslated.pop() {
                self.translate_body(function);
            }
            let events = self.constraints.graph.run();
            if events.is_empty() {
                return;
            }
            events.into_iter().for_each(|event| self.handle(event));
        }
    }

    fn handle(&mut self, event: Event) {
        match event {
            Event::CodeEscaped(object) => {
                if let Some(function) = self.function_of(object) {
                    self.facts.is_escaped_function[function] = true;
                    self.enter_from_outside(function);
                }
            }
            Event::Absolute { tag } => {
                if let Watch::Callee { call, result, .. } = self.watches[tag as usize].clone() {
                    self.call_unknown_code(call, &result);
                }
            }
            Event::Reached { tag, location } => match self.watches[tag as usize].clone() {
                Watch::Callee { call, result, fresh } => self.found_callee(call, location.object, &result, fresh),
                Watch::Callback { call, index, arguments } => {
                    self.found_callback(call, index, location.object, &arguments)
                }
                Watch::Rename { call, fresh, seen } => {
                    self.watches[tag as usize] = Watch::Rename { call, fresh, seen: seen + 1 };
                    self.rename(call, location, fresh, seen);
                }
                Watch::Bequeath => {
                    self.facts.is_bequeathed[location.object] = true;
                    self.constraints.graph.bequeath_outside(location.object);
                }
            },
        }
    }

    fn watch(&mut self, node: Node, watch: Watch) {
        let tag = self.watches.len() as u32;
        match watch {
            Watch::Callee { .. } | Watch::Callback { .. } => self.constraints.graph.watch_code(node, tag),
            Watch::Rename { .. } | Watch::Bequeath => self.constraints.graph.watch(node, tag),
        }
        self.watches.push(watch);
    }

    fn function_of(&self, object: ObjectId) -> Option<FuncId> {
        match self.facts.objects.all[object].kind {
            ObjectKind::Function(function) => Some(function),
            _ => None,
        }
    }

    fn new_object(&mut self, kind: ObjectKind, size: Option<u64>, shape: Shape) -> ObjectId {
        let object = self.facts.objects.all.push(Object { kind, size, inherits: Vec::new() });
        // An empty object only marks a place, from which programs do reach out.
        let is_one_cell = shape.is_one_cell || size == Some(0);
        let is_code = shape.is_code || kind != ObjectKind::Outside && self.world.models.surroundings.runs_data;
        self.constraints.graph.add_object(object, Shape { size, is_one_cell, is_code, ..shape });
        if let ObjectKind::Stack(value) | ObjectKind::Heap(value) = kind {
            self.facts.objects.of_value.insert(value, object);
        }
        object
    }
}
