//! The links below each variable, line by line, each with its status.

use super::HeapLiveness;
use super::explicit::Roots;
use super::graphs::{Edge, GraphId, Target};
use crate::dataflow::address::{Field, split};
use crate::dataflow::engine::Problem;
use crate::dataflow::lines::{Line, Lines, globals_named};
use crate::dataflow::live::{Holder, Live};
use crate::dataflow::slots::{Access, SlotsId, UNFOLLOWED};
use crate::ir::{Constant, FuncId, Op, Program, SourceType, SourceTypeId, Symbol, ValueId, VariableId};
use crate::pointer::{Location, ObjectId, Offsets};
use fixedbitset::FixedBitSet;
use rustc_hash::{FxHashMap, FxHashSet};
use std::collections::{BTreeMap, BTreeSet, VecDeque};
use std::rc::Rc;

/// The most links of a path, and of all the paths from one root.
const LONGEST_PATH: usize = 3;
const MOST_LINKS: usize = 96;
/// Of an array of pointers, so many elements are links of their own.
const MOST_ELEMENTS: u64 = 4;

/// Where paths start.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Root {
    /// The pointer that a variable holds. The variable itself is the link without fields.
    Variable(VariableId),
    /// A pointer that no variable holds.
    Value(ValueId),
    /// The address of a variable in memory.
    Storage(ObjectId),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Status {
    /// The program may follow this path. If it `goes_on`, then also longer ones than those listed.
    Followed { goes_on: bool },
    /// Not by this path, but perhaps by another.
    Aliased,
    /// Nothing reads it again before it is replaced.
    Dead,
}

#[derive(Clone, Debug)]
pub struct Link {
    pub root: Root,
    /// The type that the root points to.
    pub pointee: Option<SourceTypeId>,
    pub fields: Rc<[Field]>,
    pub status: Status,
}

/// A link that a graph or a type tells of.
struct Twig {
    /// Earlier in the tree.
    parent: Option<usize>,
    fields: Rc<[Field]>,
    slots: SlotsId,
    /// Its status unless it is dead.
    status: Status,
}

type Targets = Rc<[Location]>;

/// What a tree depends on: the targets of a pointer, its graph and the type of its targets.
type Seed = (Targets, GraphId, Option<SourceTypeId>);

#[derive(Default)]
pub(super) struct Trees {
    grown: FxHashMap<Seed, Rc<[Twig]>>,
    resolved: FxHashMap<GraphId, GraphId>,
    /// The slots of a field of some targets, and the targets of its link.
    crossed: FxHashMap<(Targets, Field), (SlotsId, Targets)>,
}

/// The pointers inside a value, each with the type that it points to.
type Members = BTreeMap<Field, Option<SourceTypeId>>;

fn pointer_members(program: &Program, ty: Option<SourceTypeId>) -> Members {
    // Debug information may be wrong, and contain itself.
    const MOST_PARTS: usize = 512;
    let (mut members, mut pending) = (Members::new(), Vec::from_iter(ty.map(|ty| (Field::START, u64::MAX, ty))));
    for _ in 0..MOST_PARTS {
        let Some((field, size, ty)) = pending.pop() else { break };
        let at = |bytes: u64| field.plus(Field::At(bytes as i64));
        match &program.source_types[ty] {
            &SourceType::Pointer { pointee } => _ = members.insert(field, pointee),
            &SourceType::Array { element, element_size: step } => match size.checked_div(step) {
                Some(count @ 1..=MOST_ELEMENTS) => pending.extend((0..count).map(|it| (at(it * step), step, element))),
                _ => pending.push((field.plus(Field::Indexed { bytes: 0, scale: step as i64 }), step, element)),
            },
            SourceType::Record { members, .. } => {
                pending.extend(members.iter().map(|it| (at(it.offset), it.size, it.ty)))
            }
            _ => {}
        }
    }
    members
}

fn pointee_of(program: &Program, variable: VariableId) -> Option<SourceTypeId> {
    match program.source_types[program.variables[variable].ty?] {
        SourceType::Pointer { pointee } => pointee,
        _ => None,
    }
}

impl HeapLiveness<'_> {
    /// The graph with each stored pointer replaced by what is done with it once it is loaded again.
    fn resolved(&mut self, graph: GraphId) -> GraphId {
        if let Some(&known) = self.trees.resolved.get(&graph) {
            return known;
        }
        let (mut all, mut seen, mut pending) = (GraphId::EMPTY, FxHashSet::default(), vec![graph]);
        while let Some(next) = pending.pop().filter(|_| all != GraphId::ANYTHING) {
            let edges = self.explicit.graphs.borrow().edges(next);
            for edge in edges.iter() {
                let Target::Stored(written) = edge.target else { continue };
                let is_copied = !self.liveness.slots()[written].is_disjoint(&self.read_in_bulk);
                let after = if is_copied { Rc::from([GraphId::ANYTHING]) } else { self.after_store(written) };
                let distance = if edge.is_shifted && next != graph { Field::Anywhere } else { edge.field };
                let shifted = after.iter().map(|&after| self.explicit.graphs.borrow_mut().shifted(after, distance));
                pending.extend(shifted.filter(|&shifted| seen.insert(shifted)));
            }
            let graphs = self.explicit.graphs.get_mut();
            let loads = graphs.of(edges.iter().copied().filter(|edge| matches!(edge.target, Target::Load(_))));
            all = graphs.union(all, if next == GraphId::ANYTHING { next } else { loads });
        }
        self.trees.resolved.insert(graph, all);
        all
    }

    fn cross(&mut self, targets: &Targets, field: Field) -> (SlotsId, Targets) {
        let (program, pointers, slots) = (self.supergraph.program, self.supergraph.pointers, self.liveness.slots());
        let crossed = self.trees.crossed.entry((targets.clone(), field)).or_insert_with(|| {
            let distance = match field {
                Field::At(bytes) => Offsets::exactly(bytes),
                Field::Indexed { bytes, scale } => {
                    Offsets::multiples(scale.unsigned_abs()).plus(Offsets::exactly(bytes))
                }
                Field::Anywhere => Offsets::ANY,
            };
            let cells: Vec<_> = targets.iter().map(|target| target.shifted(distance)).collect();
            let touched = slots.at(&cells, (program.pointer_bits / 8).into(), Access::Write);
            // Whatever memory that we do not follow holds has escaped.
            let held: BTreeSet<_> = match slots[touched][UNFOLLOWED] {
                true => BTreeSet::from([Location::OUTSIDE]),
                false => cells.iter().flat_map(|&cell| pointers.contents(cell)).collect(),
            };
            (touched, held.into_iter().collect())
        });
        crossed.clone()
    }

    /// Breadth first: the links that the graph follows, and beside them those that the types have.
    fn tree(&mut self, seed: Seed) -> Rc<[Twig]> {
        if let Some(known) = self.trees.grown.get(&seed) {
            return known.clone();
        }
        let mut twigs = Vec::<Twig>::new();
        let mut pending = VecDeque::from([(None::<usize>, seed.0.clone(), self.resolved(seed.1), seed.2)]);
        while let Some((parent, targets, graph, ty)) = pending.pop_front() {
            let path = parent.map_or_else(|| Rc::from([]), |parent| twigs[parent].fields.clone());
            let members = pointer_members(self.supergraph.program, ty);
            let successors = self.successors_by_field(graph, ty.map(|_| &members));
            let is_full = path.len() == LONGEST_PATH || twigs.len() + successors.len() > MOST_LINKS;
            if let Some(parent) = parent.filter(|_| is_full || graph == GraphId::ANYTHING) {
                let goes_on = successors.values().any(Option::is_some);
                twigs[parent].status = Status::Followed { goes_on };
                continue;
            }
            for (field, successor) in successors {
                let (slots, held) = self.cross(&targets, field);
                let status = if successor.is_some() { Status::Followed { goes_on: false } } else { Status::Aliased };
                if let Some(successor) = successor {
                    let nearby = match field {
                        Field::Indexed { bytes, .. } => Field::At(bytes),
                        _ => field,
                    };
                    let pointee = members.get(&field).or(members.get(&nearby)).copied().flatten();
                    pending.push_back((Some(twigs.len()), held, self.resolved(successor), pointee));
                }
                twigs.push(Twig { parent, fields: path.iter().copied().chain([field]).collect(), slots, status });
            }
        }
        self.trees.grown.entry(seed).or_insert(twigs.into()).clone()
    }

    /// `None` for a member that the graph does not follow.
    fn successors_by_field(&mut self, graph: GraphId, members: Option<&Members>) -> BTreeMap<Field, Option<GraphId>> {
        let (graphs, anything) = (self.explicit.graphs.get_mut(), Some(graph).filter(|&it| it == GraphId::ANYTHING));
        let mut successors: BTreeMap<_, _> = match members {
            Some(members) => members.keys().map(|&field| (field, anything)).collect(),
            None => anything.map(|_| (Field::Anywhere, anything)).into_iter().collect(),
        };
        for &Edge { target, field, .. } in graphs.edges(graph).iter() {
            if let Target::Load(load) = target {
                let successor = successors.entry(field).or_default().get_or_insert_default();
                *successor = graphs.union(*successor, graphs.successor(load));
            }
        }
        successors
    }

    /// The links before each line that is reached. A path's prefixes come before it.
    pub fn by_line(&mut self, function: FuncId) -> Vec<(Line, Vec<Link>)> {
        let Some(procedure) = self.supergraph.procedure_of(function) else { return Vec::new() };
        let (program, graph) = (self.supergraph.program, &self.supergraph.graph);
        let (mut explicit, mut holdings) = (Lines::<Roots>::new(program, function), Lines::new(program, function));
        for frame in self.contexts.frames(procedure) {
            frame.for_each_step(graph, &self.explicit, |step, before, _| {
                explicit.starting_at(step).map(|line| self.explicit.join(line.get_or_insert_default(), before));
            });
        }
        for frame in self.holdings.frames(procedure) {
            frame.for_each_step(graph, &super::Holdings(program), |step, before, _| {
                holdings.starting_at(step).map(|line| line.insert(before.clone().unwrap_or_default()));
            });
        }
        let storage = self.storage_of(function);
        let lines =
            self.liveness.by_line(function).into_iter().zip(explicit.into_reached()).zip(holdings.into_reached());
        let links = lines.map(|(((line, live), (_, roots)), (_, held))| {
            let mut read = &self.read_without_root | &self.read_by_callers[procedure];
            self.add_reads(&roots, &mut read);
            read.intersect_with(&live.slots);
            (line, self.links(function, &Point { roots, held, live, read }, &storage))
        });
        links.collect()
    }

    /// The function's variables in memory and the globals that it names, each with its `alloca` or its graph.
    fn storage_of(&self, function: FuncId) -> Vec<Storage> {
        let (program, pointers) = (self.supergraph.program, self.supergraph.pointers);
        let (mut storage, globals) = (Vec::new(), globals_named(program, function));
        for value in program.functions[function].values.iter() {
            let op = &program.values[value].op;
            if let Op::Alloca { variable, .. } | Op::Param { variable, by_value: Some(_) } = *op {
                storage.extend(pointers.object_of(value).map(|object| Storage {
                    object,
                    variable,
                    graph: Rooted::At(value),
                }));
            }
        }
        let graphs = self.explicit.of_global.borrow();
        storage.extend(globals.into_iter().filter(|&global| !program.globals[global].constant).map(|global| Storage {
            object: pointers.object_of_symbol(Symbol::Global(global)),
            variable: program.globals[global].variable,
            graph: Rooted::Global(graphs.get(&global).copied().unwrap_or_default()),
        }));
        storage
    }

    fn links(&mut self, function: FuncId, point: &Point, storage: &[Storage]) -> Vec<Link> {
        let (program, pointers, mut links) = (self.supergraph.program, self.supergraph.pointers, Vec::new());
        let targets = |value| Rc::from(pointers.locations(pointers.targets(value)));
        let has_lines = program.functions[function].place.is_some();
        for (&variable, &value) in &point.held {
            let (root, pointee) = (Root::Variable(variable), pointee_of(program, variable));
            let graph = self.graph_of(&point.roots, value);
            if self.liveness.is_promoted(variable) {
                let is_live = point.live.own.contains(&Holder::Promoted(variable));
                let goes_on = self.resolved(graph) == GraphId::ANYTHING
                    && !self.tree((targets(value), graph, pointee)).is_empty();
                let status = if is_live { Status::Followed { goes_on } } else { Status::Dead };
                links.push(Link { root, pointee, fields: Rc::from([]), status });
            }
            self.add_links(point, root, (targets(value), graph, pointee), &mut links);
        }
        for &Storage { object, variable, graph } in storage {
            let graph = match graph {
                Rooted::Global(graph) => graph,
                Rooted::At(alloca) => point.roots.get(Some(alloca)),
            };
            let ty = variable.and_then(|variable| program.variables[variable].ty);
            let seed = (Rc::from([Location::new(object, Offsets::ZERO)]), graph, ty);
            self.add_links(point, Root::Storage(object), seed, &mut links);
        }
        for &(value, graph) in point.roots.0.iter().filter(|_| !has_lines) {
            let is_unnamed = |&value: &ValueId| {
                !point.held.values().any(|&held| held == value)
                    && storage.iter().all(|it| it.graph != Rooted::At(value))
            };
            if let Some(value) = value.filter(is_unnamed) {
                self.add_links(point, Root::Value(value), (targets(value), graph, None), &mut links);
            }
        }
        links
    }

    /// The graph of a pointer that may lie at a distance from its root.
    fn graph_of(&mut self, roots: &Roots, pointer: ValueId) -> GraphId {
        let (program, graphs) = (self.supergraph.program, self.explicit.graphs.get_mut());
        let (base, field) = split(program, pointer);
        let (graph, field) = match program.constant(base) {
            Some(&Constant::Address { symbol: Symbol::Global(global), offset }) => (
                self.explicit.of_global.get_mut().get(&global).copied().unwrap_or_default(),
                field.plus(Field::At(offset)),
            ),
            _ => (roots.get(Some(base)), field),
        };
        let back = |own: Field| match (field, own) {
            (Field::At(bytes), _) => own.plus(Field::At(bytes.wrapping_neg())),
            (Field::Indexed { bytes, scale }, Field::Indexed { bytes: to, scale: same }) if scale == same => {
                Field::At(to.wrapping_sub(bytes))
            }
            _ => Field::Anywhere,
        };
        let moved: Vec<_> = graphs.edges(graph).iter().map(|&edge| Edge { field: back(edge.field), ..edge }).collect();
        if graph == GraphId::ANYTHING { graph } else { graphs.of(moved) }
    }

    fn add_links(&mut self, point: &Point, root: Root, seed: Seed, links: &mut Vec<Link>) {
        if seed.0.is_empty() {
            return;
        }
        let (pointee, twigs) = (seed.2, self.tree(seed));
        let mut is_followed = vec![false; twigs.len()];
        for (index, twig) in twigs.iter().enumerate() {
            let slots = &self.liveness.slots()[twig.slots];
            // Without slots it is constant or no memory at all, and not ours to call dead.
            let is_dead = !slots.is_clear() && slots.is_disjoint(&point.read);
            if twig.parent.is_none_or(|parent| is_followed[parent]) {
                is_followed[index] = !is_dead;
                let status = if is_dead { Status::Dead } else { twig.status };
                links.push(Link { root, pointee, fields: twig.fields.clone(), status });
            }
        }
    }
}

#[derive(Clone, Copy)]
struct Storage {
    object: ObjectId,
    variable: Option<VariableId>,
    graph: Rooted,
}

/// A global has one graph for the whole program. A local's is among the roots of each line.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Rooted {
    Global(GraphId),
    At(ValueId),
}

/// All that is known before one line.
struct Point {
    roots: Roots,
    held: BTreeMap<VariableId, ValueId>,
    live: Live,
    /// The slots that may yet be read.
    read: FixedBitSet,
}
