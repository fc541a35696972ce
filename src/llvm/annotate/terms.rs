//! The metadata of a term.

use super::nodes::{Node, Nodes};
use crate::chi::{Symbol, Term, View};
use crate::domain::{Int, Leaf, Pointer, Shape};
use crate::ir::{BlockId, FuncId, ValueId};
use crate::llvm::results::Originals;
use crate::llvm::view::{ModuleView, Value};
use crate::pointer::{Location, ObjectId, ObjectKind, Offsets, TargetsId};
use crate::report::Facts;
use crate::solve::{Decision, Solved};
use llvm_sys::LLVMValueKind::LLVMArgumentValueKind;
use rustc_hash::FxHashMap;

/// A pointer with more targets is written as if it might point anywhere.
const MOST_TARGETS: usize = 12;

/// How to read a term's leaves.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Role {
    Guard,
    /// With, for a pointer, its targets where a leaf lists none.
    Value(Option<TargetsId>),
}

pub struct Encoder<'a> {
    nodes: &'a Nodes,
    origins: Originals<'a>,
    facts: &'a Facts<'a>,
    /// Of each parameter in its function, and of each instruction in its block.
    positions: FxHashMap<Value, u32>,
    function: Option<(FuncId, &'a Solved)>,
    /// Of the current function, since symbols are local to it.
    encoded: FxHashMap<(Term, Role), Node>,
    decisions: FxHashMap<Symbol, Node>,
    unknown: Node,
    never: Node,
}

impl<'a> Encoder<'a> {
    pub fn new(nodes: &'a Nodes, module: ModuleView, origins: Originals<'a>, facts: &'a Facts<'a>) -> Self {
        let mut positions = FxHashMap::default();
        for function in module.functions() {
            positions.extend(function.params().zip(0..));
            function.blocks().for_each(|block| positions.extend(block.instructions().zip(0..)));
        }
        let (unknown, never) = (nodes.tagged("unknown", []), nodes.tagged("never", []));
        let (encoded, decisions) = Default::default();
        Self { nodes, origins, facts, positions, function: None, encoded, decisions, unknown, never }
    }

    pub fn enter(&mut self, function: FuncId, solved: &'a Solved) {
        self.function = Some((function, solved));
        (self.encoded, self.decisions) = Default::default();
    }

    /// `None` if it says nothing that the guard of its block does not.
    pub fn value(&mut self, term: Term, targets: Option<TargetsId>) -> Option<Node> {
        let role = Role::Value(targets);
        let leaves = self.facts.solution.terms.leaves(term);
        let says_something = |&leaf: &Term| leaf != Term::BOTTOM && self.term(leaf, role) != self.unknown;
        (term == Term::BOTTOM || leaves.iter().any(says_something)).then(|| self.term(term, role))
    }

    pub fn guard(&mut self, guard: Term) -> Node {
        self.term(guard, Role::Guard)
    }

    /// It recurses no deeper than the term is.
    fn term(&mut self, term: Term, role: Role) -> Node {
        if let Some(&known) = self.encoded.get(&(term, role)) {
            return known;
        }
        let node = match (self.facts.solution.terms.view(term), role) {
            (View::Bottom, _) => self.never,
            (View::Leaf(_), Role::Guard) => self.nodes.tagged("reached", []),
            (View::Leaf(leaf), Role::Value(targets)) => self.leaf(leaf, targets),
            (View::Node(symbol, children), _) => {
                let children: Vec<_> = children.iter().map(|&child| self.term(child, role)).collect();
                match children.iter().all(|&child| child == children[0]) {
                    true => children[0],
                    false => self.nodes.tagged("chi", [self.decision(symbol)].into_iter().chain(children)),
                }
            }
        };
        *self.encoded.entry((term, role)).or_insert(node)
    }

    fn decision(&mut self, symbol: Symbol) -> Node {
        if let Some(&known) = self.decisions.get(&symbol) {
            return known;
        }
        let (nodes, (_, solved)) = (self.nodes, self.function.expect("terms belong to a function"));
        let meaning = solved.symbols.meaning(symbol);
        let age = nodes.index(meaning.age.into());
        let node = match meaning.decision {
            Decision::Entry => nodes.tagged("entry", []),
            Decision::Select(select) => nodes.tagged("select", [age].into_iter().chain(self.site(select))),
            Decision::Outcome(call) => nodes.tagged("outcome", [age].into_iter().chain(self.site(call))),
            Decision::Join(block) => {
                let predecessors = solved.cfg.predecessors(block).iter().map(|&from| self.block(from));
                nodes.tagged("join", [age, self.block(block)].into_iter().chain(predecessors))
            }
        };
        *self.decisions.entry(symbol).or_insert(node)
    }

    fn block(&self, block: BlockId) -> Node {
        let program = self.facts.program;
        self.nodes.index(program.functions[program.blocks[block].function].blocks.position(block) as u32)
    }

    /// The block and the position of an instruction, or the position of a parameter.
    fn site(&self, value: ValueId) -> impl Iterator<Item = Node> + use<> {
        let original = self.origins.value(value);
        let in_block = original.is_some_and(|original| original.kind() != LLVMArgumentValueKind);
        let block = self.facts.program.values[value].block.filter(|_| in_block).map(|block| self.block(block));
        block.into_iter().chain(original.map(|original| self.nodes.index(self.positions[&original])))
    }

    fn leaf(&self, leaf: &Leaf, targets: Option<TargetsId>) -> Node {
        let nodes = self.nodes;
        let node = match &leaf.shape {
            Shape::Nothing => return nodes.tagged("unwritten", []),
            Shape::Unknown if targets.is_none() => self.unknown,
            Shape::Unknown | Shape::Pointer(_) => self.pointer(leaf.pointer(), targets),
            Shape::Int(int) => self.integer(int),
            &Shape::Float { bits, double } => nodes.tagged("float", [nodes.float(bits, double)]),
            &Shape::Filled(byte) => nodes.tagged("filled", [nodes.int(8, byte.into())]),
            &Shape::Image { global, offset } => nodes
                .tagged("image", [nodes.text(&self.facts.program.globals[global].name), nodes.int(64, offset.into())]),
            Shape::Parts(parts) => {
                let part = |part: &crate::domain::Part| {
                    nodes
                        .tagged("part", [nodes.index(part.offset), nodes.index(part.size), self.leaf(&part.leaf, None)])
                };
                nodes.tagged("parts", parts.iter().map(part))
            }
        };
        if leaf.unwritten && node != self.unknown { nodes.tagged("or-unwritten", [node]) } else { node }
    }

    fn integer(&self, int: &Int) -> Node {
        let number = |value| self.nodes.int(int.bits(), value);
        match int.as_interval() {
            Some((start, end, stride)) => self.nodes.tagged("interval", [start, end, stride].map(number)),
            None => self.nodes.tagged("set", int.as_set().unwrap_or_default().iter().copied().map(number)),
        }
    }

    fn pointer(&self, pointer: &Pointer, targets: Option<TargetsId>) -> Node {
        let mut locations: Vec<_> = match (pointer.targets(), targets) {
            (Some(own), _) => own.iter().map(|target| Location::new(target.storage.object, target.offsets)).collect(),
            (None, Some(set)) => self.facts.pointers.locations(set).iter().copied().take(MOST_TARGETS + 1).collect(),
            (None, None) => Vec::new(),
        };
        locations.dedup();
        let is_listed = (pointer.targets().is_some() || !locations.is_empty())
            && locations.len() <= MOST_TARGETS
            && locations.iter().all(|location| location.object != ObjectId::OUTSIDE);
        if !is_listed {
            return if pointer.null.is_some() { self.unknown } else { self.nodes.tagged("not-null", []) };
        }
        let null = pointer.null.map(|offsets| self.target(self.nodes.tagged("null", []), offsets));
        let others = locations.iter().map(|location| self.target(self.object(location.object), location.offsets()));
        self.nodes.tagged("pointer", null.into_iter().chain(others))
    }

    fn target(&self, object: Node, offsets: Offsets) -> Node {
        let number = |value: i64| self.nodes.int(64, value as u128);
        let end = |is_bounded, value| if is_bounded { number(value) } else { self.nodes.text("unbounded") };
        if let Some(offset) = offsets.exact() {
            return self.nodes.tagged("at", [object, number(offset)]);
        }
        let (first, last) =
            (end(offsets.is_bounded_below(), offsets.first), end(offsets.is_bounded_above(), offsets.last));
        let stride = offsets.stride as i64;
        self.nodes.tagged("within", [object, first, last, number(stride), number(offsets.first.rem_euclid(stride))])
    }

    fn object(&self, object: ObjectId) -> Node {
        let (nodes, program) = (self.nodes, self.facts.program);
        let name = |function: FuncId| nodes.text(&program.functions[function].name);
        let made_by = |value| program.function_of(value).map(name).into_iter().chain(self.site(value));
        match self.facts.pointers.object(object).kind {
            ObjectKind::Global(global) => nodes.tagged("global", [nodes.text(&program.globals[global].name)]),
            ObjectKind::Function(function) => nodes.tagged("function", [name(function)]),
            ObjectKind::Stack(value) => nodes.tagged("stack", made_by(value)),
            ObjectKind::Heap(call) => nodes.tagged("heap", made_by(call)),
            ObjectKind::VarArgs(function) => nodes.tagged("arguments", [name(function)]),
            ObjectKind::Library | ObjectKind::Outside => nodes.tagged("library", []),
        }
    }
}
