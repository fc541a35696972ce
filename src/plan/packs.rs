//! Which quantities of a function share an octagon, after Oh, Lee, Heo, Yang and Yi, "Selective X-Sensitive Analysis
//! Guided by Impact Pre-Analysis", section 6.1.
//!
//! The pre-analysis keeps of each constraint only that it has *some* bound. What is left is a graph, with an edge
//! wherever an instruction ties two quantities together. A query can be proved only if a path joins its two sides, and
//! then its pack is that path, with what the phis on it need.

use super::argument_accesses;
use super::linear::{Forms, Linear, Quantity};
use crate::config::RelationPolicy;
use crate::ir::{BinaryOp, Function, Op, Type, ValueId};
use crate::models::{Bound, Role, Size};
use rustc_hash::FxHashMap;
use std::collections::VecDeque;

/// The most quantities of a pack: an operation costs their square.
const LARGEST: usize = 10;
/// The same, where all of a function's quantities are asked to share one.
const LARGEST_OF_ALL: usize = 32;
/// The most packs of a function, and the most quantities that one query's search visits.
const MOST_PACKS: usize = 64;

/// Of two parameters: `count` elements of so many bytes from `pointer` on lie inside its block.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Room {
    pub pointer: ValueId,
    pub count: ValueId,
    pub element: u32,
}

#[derive(Default)]
struct Graph {
    /// In the order in which they came up.
    quantities: Vec<Quantity>,
    ties: FxHashMap<Quantity, Vec<Quantity>>,
    /// A quantity that should be below a room or a length of a pointer, or be compared with another.
    queries: Vec<(Option<Quantity>, Quantity)>,
    /// For each block of variable size, the query of an access at a fixed offset.
    sized: FxHashMap<ValueId, (Option<Quantity>, Quantity)>,
}

/// The packs, and the rooms that some of them hope for. `varies` says whether a pointer may lead to a block of no fixed
/// size.
pub fn select(
    forms: Forms,
    function: &Function,
    policy: RelationPolicy,
    varies: &dyn Fn(ValueId) -> bool,
) -> (Vec<Vec<Quantity>>, Vec<Room>) {
    let mut graph = Graph::default();
    if policy != RelationPolicy::None {
        function.values.iter().filter(|&it| (forms.leader)(it) == it).for_each(|value| graph.visit(forms, value));
        graph.tie_walking_pointers(forms);
    }
    let rooms = graph.tie_parameters(function, varies);
    let mut packs: Vec<Vec<Quantity>> = Vec::new();
    match policy {
        RelationPolicy::None => {}
        RelationPolicy::Selective => {
            graph
                .queries
                .iter()
                .filter_map(|&query| graph.pack_for(forms, query))
                .for_each(|it| add(&mut packs, it, LARGEST));
        }
        RelationPolicy::Syntactic => {
            for quantity in &graph.quantities {
                let together = std::iter::once(quantity).chain(&graph.ties[quantity]).copied().take(LARGEST);
                add(&mut packs, together.collect(), LARGEST);
            }
        }
        RelationPolicy::All => packs.extend(graph.quantities.chunks(LARGEST_OF_ALL).map(<[_]>::to_vec)),
    }
    packs.truncate(MOST_PACKS);
    (packs, rooms)
}

/// Merges a pack into one that it overlaps, if there is room.
fn add(packs: &mut Vec<Vec<Quantity>>, mut pack: Vec<Quantity>, largest: usize) {
    pack.sort_unstable();
    pack.dedup();
    let missing = |known: &[Quantity]| pack.iter().copied().filter(|it| !known.contains(it)).collect::<Vec<_>>();
    let host = packs
        .iter_mut()
        .take(MOST_PACKS)
        .map(|known| (missing(known), known))
        .filter(|(new, known)| new.len() < pack.len() && known.len() + new.len() <= largest);
    match host.min_by_key(|(new, _)| new.len()) {
        Some((new, known)) => known.extend(new),
        None => packs.push(pack),
    }
}

impl Graph {
    fn tie(&mut self, a: Option<Quantity>, b: Option<Quantity>) {
        for (own, other) in [(a, b), (b, a)] {
            let Some(own) = own else { continue };
            let ties = self.ties.entry(own).or_insert_with(|| {
                self.quantities.push(own);
                Vec::new()
            });
            ties.extend(other.filter(|&other| other != own && ties.len() < MOST_PACKS && !ties.contains(&other)));
        }
    }

    fn visit(&mut self, forms: Forms, value: ValueId) {
        let program = forms.program;
        let is_integer = |it: ValueId| matches!(program.values[it].ty, Type::Int(2..=64));
        let root =
            |it| Some(forms.integer(it, &mut |_| true)).filter(|form| form.scale == 1).and_then(|form| form.root);
        let own = Some(Quantity::Integer(value));
        let size = forms.block_size(value).and_then(|(args, size)| forms.size(&args, size, &mut |_| true));
        if let Some(Linear { root: root @ Some(_), scale, .. }) = size {
            let room = Quantity::Room { pointer: value, element: scale };
            self.tie(root, Some(room));
            self.sized.insert(value, (root, room));
        }
        match &program.values[value].op {
            Op::Phi { incoming, .. } if is_integer(value) => {
                incoming.iter().for_each(|&(_, it)| self.tie(own, root(it)))
            }
            &Op::Compare { lhs, rhs, .. } if is_integer(lhs) => {
                if let (Some(lhs), Some(rhs)) = (root(lhs), root(rhs)) {
                    self.tie(Some(lhs), Some(rhs));
                }
            }
            &Op::Compare { lhs, rhs, .. } if program.values[lhs].ty == Type::Pointer => {
                forms.indices([lhs, rhs], &mut |_| true).into_iter().for_each(|(a, b, _)| self.tie(Some(a), Some(b)));
            }
            &Op::Binary { op, lhs, rhs, .. } if is_integer(value) && root(value) == own => match op {
                BinaryOp::URem | BinaryOp::SRem => self.tie(own, root(rhs)),
                BinaryOp::Add | BinaryOp::Sub | BinaryOp::UDiv | BinaryOp::SDiv | BinaryOp::LShr | BinaryOp::AShr => {
                    self.tie(own, root(lhs));
                }
                _ => {}
            },
            &Op::Load { address, .. } => {
                self.access(forms, address, Linear::constant(0));
                if let (Type::Int(8), (base, distance @ Linear { scale: 1, .. })) =
                    (program.values[value].ty, forms.address(address, &mut |_| true))
                {
                    // A test of the byte ties the index to the terminator.
                    let is_walking = |it: Quantity| matches!(program.values[it.value()].op, Op::Phi { .. });
                    if is_walking(distance.root.unwrap_or(Quantity::Length(base))) {
                        self.tie(distance.root, Some(Quantity::Length(base)));
                    }
                }
            }
            &Op::Store { address, .. } => self.access(forms, address, Linear::constant(0)),
            Op::Call(_) => self.visit_call(forms, value),
            _ => {}
        }
    }

    fn access(&mut self, forms: Forms, pointer: ValueId, extent: Linear) {
        if let (origin, Linear { root: steps @ Some(Quantity::Steps(_)), scale, .. }) =
            forms.element_address(pointer, &mut |_| true)
        {
            self.queries.push((steps, Quantity::Room { pointer: origin, element: scale }));
        }
        let (pointer, distance) = forms.address(pointer, &mut |_| true);
        let Some(end) = distance.plus(extent) else { return };
        if end.root.is_some() {
            self.queries.push((end.root, Quantity::Room { pointer, element: end.scale }));
        } else {
            self.queries.extend(self.sized.get(&pointer));
        }
        if end.scale == 1 {
            self.queries.push((end.root, Quantity::Length(pointer)));
        }
    }

    fn visit_call(&mut self, forms: Forms, site: ValueId) {
        let Op::Call(call) = &forms.program.values[site].op else { return };
        let size = |size: Size| forms.size(&call.args, size, &mut |_| true);
        let Some(model) = forms.models.at_direct_call(forms.program, call) else {
            return;
        };
        for (index, access) in argument_accesses(model) {
            size(access.size).into_iter().for_each(|extent| self.access(forms, call.args[index], extent));
        }
        let result = Some(Quantity::Integer(site));
        match (model.role, model.range.map(|range| range.high)) {
            (Some(Role::StringLength), _) => {
                let pointer = (forms.leader)(call.args[0]);
                self.tie(result, Some(Quantity::Length(pointer)));
                self.tie(result, Some(Quantity::Room { pointer, element: 1 }));
            }
            (Some(Role::Assert), _) => call.args.iter().take(1).for_each(|&it| self.ask_about(forms, it)),
            (Some(Role::AssertFailure), _) => {
                let block = forms.program.values[site].block;
                let function = block.map(|it| &forms.program.functions[forms.program.blocks[it].function]);
                // The test stands just before its failure.
                let before = function
                    .zip(block)
                    .map(|(it, block)| it.blocks.iter().take(it.blocks.position(block)).rev().take(3));
                for test in before.into_iter().flatten() {
                    forms.program.blocks[test]
                        .terminator
                        .operand()
                        .into_iter()
                        .for_each(|it| self.ask_about(forms, it));
                }
            }
            (_, Some(Bound::Argument(index))) => {
                self.tie(result, size(Size::Argument(index)).and_then(|form| form.root))
            }
            _ => {}
        }
    }

    /// The comparisons that a condition is made of are queries.
    fn ask_about(&mut self, forms: Forms, condition: ValueId) {
        let mut pending = vec![condition];
        for _ in 0..LARGEST {
            let Some(value) = pending.pop() else { return };
            let root =
                |it| forms.integer(it, &mut |_| true).root.filter(|_| forms.program.values[it].ty != Type::Pointer);
            match &forms.program.values[(forms.leader)(value)].op {
                &Op::Compare { lhs, rhs, .. } if forms.program.constant(rhs).is_none() => {
                    self.queries.extend(root(rhs).map(|rhs| (root(lhs), rhs)));
                }
                op
                @ (Op::Compare { .. } | Op::Cast { .. } | Op::Binary { .. } | Op::Phi { .. } | Op::Select { .. }) => {
                    op.for_each_operand(|operand| pending.push(operand));
                }
                _ => {}
            }
        }
    }

    /// What is asked of a pointer's phi is asked of its inputs.
    fn tie_walking_pointers(&mut self, forms: Forms) {
        let mut visited = 0;
        while let Some(&quantity) = self.quantities.get(visited) {
            visited += 1;
            if let (Quantity::Length(_), Op::Phi { incoming, .. }) =
                (quantity, &forms.program.values[quantity.value()].op)
            {
                for &(_, input) in incoming {
                    self.tie(Some(quantity), Some(Quantity::Length(forms.address(input, &mut |_| true).0)));
                }
            }
        }
    }

    /// Where an index into a parameter is tied to another parameter, that one may well count its elements.
    fn tie_parameters(&mut self, function: &Function, varies: &dyn Fn(ValueId) -> bool) -> Vec<Room> {
        let mut rooms: Vec<Room> = Vec::new();
        for (index, limit) in self.queries.clone() {
            let (Some(index), Quantity::Room { pointer, element }) = (index, limit) else { continue };
            if !function.params.contains(pointer) || rooms.iter().any(|it| it.pointer == pointer) || !varies(pointer) {
                continue;
            }
            let distance = |count| Some((self.shortest_path(index, Quantity::Integer(count))?.len(), count));
            if let Some((_, count)) = function.params.iter().take(LARGEST).filter_map(distance).min() {
                self.tie(Some(Quantity::Integer(count)), Some(limit));
                rooms.push(Room { pointer, count, element });
            }
        }
        rooms
    }

    fn pack_for(&self, forms: Forms, (from, to): (Option<Quantity>, Quantity)) -> Option<Vec<Quantity>> {
        self.ties.get(&to)?;
        let mut pack = self.shortest_path(from.unwrap_or(to), to)?;
        // An asserted comparison ties its sides itself, so the path that proves it is among their other ties.
        let is_assertion = matches!(to, Quantity::Integer(_));
        let mut visited = 0;
        while let Some(&quantity) = pack.get(visited) {
            visited += 1;
            let op = |it: Quantity| &forms.program.values[it.value()].op;
            let needs_all = is_assertion || matches!(op(quantity), Op::Phi { .. } | Op::Binary { .. });
            // A test of what `strlen` yields is a test of the length.
            let measures = |it: Quantity| {
                matches!((quantity, it, op(it)), (Quantity::Length(_), Quantity::Integer(_), Op::Call(_)))
            };
            let needed: Vec<_> = self.ties[&quantity]
                .iter()
                .copied()
                .filter(|&it| !pack.contains(&it) && (needs_all || measures(it)))
                .collect();
            pack.extend(needed.into_iter().take(LARGEST.saturating_sub(pack.len())));
        }
        (pack.len() <= LARGEST).then_some(pack)
    }

    fn shortest_path(&self, from: Quantity, to: Quantity) -> Option<Vec<Quantity>> {
        let mut came_from = FxHashMap::from_iter([(from, from)]);
        let mut pending = VecDeque::from([from]);
        while let Some(next) =
            pending.pop_front().filter(|_| came_from.len() < MOST_PACKS && !came_from.contains_key(&to))
        {
            for &tied in self.ties.get(&next)? {
                came_from.entry(tied).or_insert_with(|| {
                    pending.push_back(tied);
                    next
                });
            }
        }
        came_from.get(&to)?;
        Some(std::iter::successors(Some(to), |&it| (it != from).then(|| came_from[&it])).collect())
    }
}
