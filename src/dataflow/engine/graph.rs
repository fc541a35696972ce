//! The supergraph: procedures with one start and up to three exits, and calls that go on at one node for each exit.

use super::{Direction, Ports};
use crate::cfg::Adjacency;
use cranelift_entity::{PrimaryMap, SecondaryMap, entity_impl};
use smallvec::SmallVec;

#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct ProcedureId(u32);
entity_impl!(ProcedureId, "procedure");

impl ProcedureId {
    /// Where execution starts. Nothing calls it.
    pub const ROOT: Self = Self(0);
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Exit {
    Return,
    /// By an exception.
    Unwind,
    /// By `longjmp`.
    Jump,
}

impl Exit {
    pub const ALL: [Self; 3] = [Self::Return, Self::Unwind, Self::Jump];

    /// Its node in a [`Draft`].
    pub fn node(self) -> usize {
        1 + self as usize
    }
}

#[derive(Clone, Copy, Debug)]
pub struct Call<Step> {
    pub caller: ProcedureId,
    pub site: Step,
    pub callee: ProcedureId,
}

#[derive(Clone, Debug)]
pub enum Node<Step> {
    Steps { steps: Vec<Step>, next: SmallVec<[usize; 2]> },
    Call { call: Call<Step>, next: Ports<usize> },
}

impl<Step> Node<Step> {
    fn empty() -> Self {
        Self::Steps { steps: Vec::new(), next: SmallVec::new() }
    }

    pub fn successors(&self) -> impl DoubleEndedIterator<Item = usize> {
        let (plain, by_exit): (&[usize], &[Option<usize>]) = match self {
            Self::Steps { next, .. } => (next, &[]),
            Self::Call { next, .. } => (&[], next),
        };
        plain.iter().chain(by_exit.iter().flatten()).copied()
    }
}

/// A procedure under construction. It begins with its start and its exits, and no edges.
#[derive(Clone, Debug)]
pub struct Draft<Step> {
    pub nodes: Vec<Node<Step>>,
}

impl<Step> Default for Draft<Step> {
    fn default() -> Self {
        Self { nodes: (0..=Exit::ALL.len()).map(|_| Node::empty()).collect() }
    }
}

impl<Step> Draft<Step> {
    pub const START: usize = 0;

    pub fn add_node(&mut self) -> usize {
        self.nodes.push(Node::empty());
        self.nodes.len() - 1
    }

    /// A new node that follows `from`.
    pub fn add_after(&mut self, from: usize) -> usize {
        let node = self.add_node();
        self.connect(from, node);
        node
    }

    pub fn add_call(&mut self, from: usize, call: Call<Step>, next: Ports<usize>) {
        let node = self.add_after(from);
        self.nodes[node] = Node::Call { call, next };
    }

    pub fn push(&mut self, node: usize, step: Step) {
        let Node::Steps { steps, .. } = &mut self.nodes[node] else { unreachable!("a call's node is never named") };
        steps.push(step);
    }

    pub fn connect(&mut self, from: usize, to: usize) {
        let Node::Steps { next, .. } = &mut self.nodes[from] else { unreachable!("a call's node is never named") };
        next.push(to);
    }
}

/// Its nodes are those that execution can reach, in reverse postorder. One that is never called has none.
#[derive(Debug)]
pub struct Procedure<Step> {
    pub nodes: Vec<Node<Step>>,
    pub exits: Ports<usize>,
    pub(super) predecessors: Adjacency<usize>,
    /// Where a backward analysis must begin besides the exits: dead ends, and loops that are never left.
    pub(super) ends: Vec<usize>,
}

#[derive(Debug)]
pub struct Graph<Step> {
    pub procedures: PrimaryMap<ProcedureId, Procedure<Step>>,
    /// The procedures that are called, callees first but for recursion.
    pub bottom_up: Vec<ProcedureId>,
    pub(super) callers: SecondaryMap<ProcedureId, Vec<ProcedureId>>,
}

impl<Step> Graph<Step> {
    /// Keeps what lies on a path from the root's start on which returns match calls.
    pub fn new(mut drafts: PrimaryMap<ProcedureId, Draft<Step>>) -> Self {
        let reached = reached_nodes(&drafts);
        for node in drafts.values_mut().flat_map(|draft| &mut draft.nodes) {
            if let Node::Call { call, next } = node {
                *next = Exit::ALL.map(|exit| next[exit as usize].filter(|_| reached[call.callee][exit.node()]));
            }
        }
        let finish = |(id, draft)| Procedure::new(draft, reached[id][Draft::<Step>::START]);
        let procedures: PrimaryMap<ProcedureId, _> = drafts.into_iter().map(finish).collect();
        let callees = |id| procedures[ProcedureId(id as u32)].calls().map(|call| call.callee.0 as usize);
        let bottom_up = postorder(procedures.len(), callees).into_iter().map(|id| ProcedureId(id as u32)).collect();
        let mut callers = SecondaryMap::<_, Vec<_>>::new();
        for call in procedures.values().flat_map(Procedure::calls) {
            if callers[call.callee].last() != Some(&call.caller) {
                callers[call.callee].push(call.caller);
            }
        }
        Self { procedures, bottom_up, callers }
    }

    pub fn top_down(&self) -> Vec<ProcedureId> {
        self.bottom_up.iter().rev().copied().collect()
    }
}

/// Visits each procedure in order, and then, round after round, those that a visit has asked to revisit.
pub fn sweep(order: &[ProcedureId], mut visit: impl FnMut(ProcedureId, &mut Vec<ProcedureId>)) {
    let mut places = SecondaryMap::new();
    order.iter().enumerate().for_each(|(place, &procedure)| places[procedure] = place);
    let mut pending: std::collections::BTreeSet<usize> = (0..order.len()).collect();
    let (mut next, mut revisit) = (0, Vec::new());
    while let Some(&place) = pending.range(next..).next().or(pending.first()) {
        pending.remove(&place);
        visit(order[place], &mut revisit);
        pending.extend(revisit.drain(..).map(|procedure| places[procedure]));
        next = place + 1;
    }
}

fn reached_nodes<Step>(drafts: &PrimaryMap<ProcedureId, Draft<Step>>) -> PrimaryMap<ProcedureId, Vec<bool>> {
    let mut reached: PrimaryMap<ProcedureId, _> = drafts.values().map(|draft| vec![false; draft.nodes.len()]).collect();
    let mut waiting = SecondaryMap::<ProcedureId, [Vec<(ProcedureId, usize)>; Exit::ALL.len()]>::new();
    let mut pending = vec![(ProcedureId::ROOT, Draft::<Step>::START)];
    while let Some((procedure, node)) = pending.pop() {
        if std::mem::replace(&mut reached[procedure][node], true) {
            continue;
        }
        if let Some(exit) = Exit::ALL.into_iter().find(|exit| exit.node() == node) {
            pending.append(&mut waiting[procedure][exit as usize]);
        }
        match &drafts[procedure].nodes[node] {
            Node::Steps { next, .. } => pending.extend(next.iter().map(|&next| (procedure, next))),
            Node::Call { call, next } => {
                pending.push((call.callee, Draft::<Step>::START));
                for exit in Exit::ALL {
                    let is_taken = reached[call.callee][exit.node()];
                    let list = if is_taken { &mut pending } else { &mut waiting[call.callee][exit as usize] };
                    list.extend(next[exit as usize].map(|next| (procedure, next)));
                }
            }
        }
    }
    reached
}

/// Of the nodes that node 0 reaches.
fn postorder<Next: Iterator<Item = usize>>(count: usize, successors: impl Fn(usize) -> Next) -> Vec<usize> {
    let (mut order, mut seen, mut path) = (Vec::new(), vec![false; count], vec![(0, successors(0))]);
    seen[0] = true;
    while let Some((node, next)) = path.last_mut() {
        match next.find(|&next| !std::mem::replace(&mut seen[next], true)) {
            Some(next) => path.push((next, successors(next))),
            None => {
                order.push(*node);
                path.pop();
            }
        }
    }
    order
}

impl<Step> Procedure<Step> {
    fn new(mut draft: Draft<Step>, is_called: bool) -> Self {
        let count = draft.nodes.len();
        let order = if is_called { postorder(count, |node| draft.nodes[node].successors().rev()) } else { Vec::new() };
        let mut numbers = vec![None; count];
        order.iter().rev().enumerate().for_each(|(number, &node)| numbers[node] = Some(number));
        let renumber = |node: &mut usize| *node = numbers[*node].expect("a successor is reached");
        let mut nodes: Vec<_> =
            order.iter().rev().map(|&node| std::mem::replace(&mut draft.nodes[node], Node::empty())).collect();
        let mut edges = Vec::new();
        for (from, node) in nodes.iter_mut().enumerate() {
            match node {
                Node::Steps { next, .. } => next.iter_mut().for_each(renumber),
                Node::Call { next, .. } => next.iter_mut().flatten().for_each(renumber),
            }
            edges.extend(node.successors().map(|to| (to, from)));
        }
        let predecessors = Adjacency::new(nodes.len(), &edges);
        let exits = Exit::ALL.map(|exit| numbers[exit.node()]);
        let mut procedure = Self { nodes, exits, predecessors, ends: Vec::new() };
        procedure.find_ends();
        procedure
    }

    /// Chooses ends until every node leads to one, or to an exit.
    fn find_ends(&mut self) {
        let mut leads_out = vec![false; self.nodes.len()];
        for candidate in self.exits.into_iter().flatten().chain((0..self.nodes.len()).rev()) {
            if !leads_out[candidate] && !self.exits.contains(&Some(candidate)) {
                self.ends.push(candidate);
            }
            let mut pending = vec![candidate];
            while let Some(node) = pending.pop() {
                if !std::mem::replace(&mut leads_out[node], true) {
                    pending.extend_from_slice(&self.predecessors[node]);
                }
            }
        }
    }

    /// The nodes at which facts come in, and those at which they go out.
    pub(super) fn ports(&self, direction: Direction) -> (Ports<usize>, Ports<usize>) {
        let start = [(!self.nodes.is_empty()).then_some(0), None, None];
        if direction == Direction::Forward { (start, self.exits) } else { (self.exits, start) }
    }

    pub fn calls(&self) -> impl Iterator<Item = &Call<Step>> {
        self.nodes.iter().filter_map(|node| match node {
            Node::Call { call, .. } => Some(call),
            Node::Steps { .. } => None,
        })
    }

    pub fn steps(&self) -> impl Iterator<Item = &Step> {
        self.nodes.iter().flat_map(|node| match node {
            Node::Steps { steps, .. } => steps.as_slice(),
            Node::Call { .. } => &[],
        })
    }
}
