//! The impact pre-analysis, after Oh, Lee, Heo, Yang and Yi, "Selective X-Sensitive Analysis Guided by Impact
//! Pre-Analysis": one pass over the graph of value flow serves contexts, flow and the depth of terms alike.
//!
//! It keeps of each value only whether it is *sharp* (the paper's ★): whether the main analysis, at its most precise,
//! could bound it on some path and in some context. Constants, addresses, allocations and tested values are; a choice is
//! if one of its inputs is, and a computation if all are. A query on a value that is not sharp is beyond any precision.
//! From the other queries a slice goes backwards, through sharp values only, and through the conditions of the
//! functions that it enters, since paths decide as much as values do. Whatever it leaves out is analysed coarsely, which
//! is always sound.

use super::kinds_at;
use crate::cfg::Adjacency;
use crate::config::{Kind, Kinds};
use crate::ir::{BinaryOp, Constant, FuncId, Op, Program, Terminator, ValueId};
use crate::models::{Content, Models};
use crate::pointer::{ObjectId, Pointers};
use cranelift_entity::{EntityRef, EntitySet};
use fixedbitset::FixedBitSet;

/// What the queries that precision can prove depend on.
pub struct Slice {
    values: usize,
    /// The values, then the objects.
    nodes: FixedBitSet,
    pub functions: EntitySet<FuncId>,
    pub queries: usize,
    pub promising: usize,
}

impl Slice {
    pub fn has_value(&self, value: ValueId) -> bool {
        self.nodes.contains(value.index())
    }

    pub fn has_object(&self, object: ObjectId) -> bool {
        self.nodes.contains(self.values + object.index())
    }
}

struct Flows<'a> {
    program: &'a Program,
    models: &'a Models,
    pointers: &'a Pointers,
    /// From a node to one that it flows into.
    edges: Vec<(usize, usize)>,
    /// How many more of its inputs must be sharp before a node is.
    missing: Vec<u32>,
}

pub fn slice(program: &Program, models: &Models, pointers: &Pointers, checks: Kinds) -> Slice {
    let count = program.values.len() + pointers.objects().len();
    let mut flows = Flows { program, models, pointers, edges: Vec::new(), missing: vec![1; count] };
    // Initial contents are sharp, and so is whether a block is alive and written.
    pointers
        .objects()
        .for_each(|(id, _)| flows.missing[program.values.len() + id.index()] = u32::from(id == ObjectId::OUTSIDE));
    let is_live = |&value: &ValueId| program.function_of(value).is_none_or(|it| pointers.is_reachable(it));
    program.values.keys().filter(is_live).for_each(|value| flows.add(value));
    let sharp = flows.sharp();

    let mut slice = Slice {
        values: program.values.len(),
        nodes: FixedBitSet::with_capacity(count),
        functions: EntitySet::new(),
        queries: 0,
        promising: 0,
    };
    let mut pending = Vec::new();
    for site in program.values.keys().filter(is_live) {
        let kinds = kinds_at(program, models, pointers, site).intersection(checks);
        if kinds != Kinds::NONE {
            let before = pending.len();
            flows.subjects(site, kinds, |subject| pending.extend(Some(subject).filter(|&it| sharp.contains(it))));
            slice.queries += 1;
            if pending.len() > before {
                slice.promising += 1;
                flows.enter(site, &mut slice, &mut pending);
            }
        }
    }
    let inputs = Adjacency::new(count, &flows.edges.iter().map(|&(from, to)| (to, from as u32)).collect::<Vec<_>>());
    while let Some(node) = pending.pop() {
        if sharp.contains(node) && !slice.nodes.put(node) {
            pending.extend(inputs[node].iter().map(|&input| input as usize));
            if node < program.values.len() {
                flows.enter(ValueId::new(node), &mut slice, &mut pending);
            }
        }
    }
    slice
}

impl Flows<'_> {
    /// The objects that a pointer leads to, unless they are too many to be told apart.
    fn objects(&self, pointer: ValueId) -> impl Iterator<Item = usize> + use<'_> {
        let locations = self.pointers.few_locations(self.pointers.targets(pointer)).unwrap_or_default();
        locations.iter().map(|location| self.program.values.len() + location.object.index())
    }

    fn add(&mut self, value: ValueId) {
        let (program, node) = (self.program, value.index());
        let op = &program.values[value].op;
        let mut inputs: Vec<usize> = Vec::new();
        match op {
            Op::Constant(constant) => self.missing[node] = u32::from(matches!(constant, Constant::Opaque(_))),
            &Op::Load { address, .. } => {
                inputs.extend(self.objects(address));
                inputs.push(address.index());
            }
            &Op::Store { address, value, .. } => {
                let stored: Vec<_> =
                    self.objects(address).flat_map(|it| [(value.index(), it), (address.index(), it)]).collect();
                self.edges.extend(stored);
            }
            Op::Call(call) => self.add_call(value, call),
            Op::Read { .. } | Op::Write { .. } | Op::Bind { .. } | Op::Freeze(_) | Op::Opaque(_) | Op::Unknown(_) => {}
            _ => op.for_each_operand(|operand| inputs.push(operand.index())),
        }
        match op {
            Op::Alloca { .. }
            | Op::Binary { op: BinaryOp::And | BinaryOp::URem | BinaryOp::SRem | BinaryOp::LShr, .. } => {
                self.missing[node] = 0
            }
            Op::Binary { .. } | Op::Intrinsic { .. } | Op::Float { .. } => {
                self.missing[node] = self.missing[node].min(1) * inputs.len() as u32
            }
            // A test bounds what it tests.
            Op::Compare { .. } => inputs.iter().chain([&node]).for_each(|&tested| self.missing[tested] = 0),
            _ => {}
        }
        self.edges.extend(inputs.into_iter().map(|input| (input, node)));
    }

    fn add_call(&mut self, site: ValueId, call: &crate::ir::Call) {
        let program = self.program;
        for &callee in self.pointers.callees(site) {
            if let Some(model) = self.models.at_call(program, callee, call) {
                if model.allocates.is_some() || model.range.is_some() || !model.returns.is_empty() {
                    self.missing[site.index()] = 0;
                }
                self.edges.extend(call.args.iter().map(|argument| (argument.index(), site.index())));
                for write in &model.writes {
                    let (crate::models::Source::Argument(to), &Content::Copy(from)) =
                        (write.access.pointer, &write.content)
                    else {
                        continue;
                    };
                    // The call stands between the two sides, which keeps the edges few.
                    let sources = self.objects(call.args[from]).map(|it| (it, site.index()));
                    let copied: Vec<_> =
                        sources.chain(self.objects(call.args[to]).map(|it| (site.index(), it))).collect();
                    self.edges.extend(copied);
                    self.missing[site.index()] = 0;
                }
            } else if self.pointers.callees(site).len() <= super::MOST_FOLLOWED {
                let function = &program.functions[callee];
                self.edges
                    .extend(call.args.iter().zip(function.params.iter()).map(|(from, to)| (from.index(), to.index())));
                for block in function.blocks.iter() {
                    if let Terminator::Return(Some(result)) = program.blocks[block].terminator {
                        self.edges.push((result.index(), site.index()));
                    }
                }
            }
        }
        self.edges.extend(program.constant(call.callee).is_none().then_some((call.callee.index(), site.index())));
    }

    fn sharp(&mut self) -> FixedBitSet {
        let users = Adjacency::new(
            self.missing.len(),
            &self.edges.iter().map(|&(from, to)| (from, to as u32)).collect::<Vec<_>>(),
        );
        let mut pending: Vec<_> = (0..self.missing.len()).filter(|&node| self.missing[node] == 0).collect();
        let mut sharp = FixedBitSet::with_capacity(self.missing.len());
        while let Some(node) = pending.pop() {
            for &user in &users[node][..if sharp.put(node) { 0 } else { users[node].len() }] {
                let missing = &mut self.missing[user as usize];
                pending.extend((*missing == 1).then_some(user as usize));
                *missing = missing.saturating_sub(1);
            }
        }
        sharp
    }

    /// What the checks of a site are about.
    fn subjects(&self, site: ValueId, kinds: Kinds, mut visit: impl FnMut(usize)) {
        match self.program.values[site].op {
            Op::Load { address, .. } | Op::Store { address, .. } | Op::AtomicUpdate { address, .. } => {
                // An access to a named variable is proved as it stands.
                Some(address.index())
                    .filter(|_| !super::is_direct(self.program, site))
                    .into_iter()
                    .for_each(&mut visit);
                if kinds.contains(Kind::Uninit) && self.program.constant(address).is_none() {
                    self.objects(address).for_each(visit);
                }
            }
            Op::Binary { rhs, .. } if self.program.constant(rhs).is_none() => visit(rhs.index()),
            Op::Read { value, .. } if matches!(self.program.values[value].op, Op::Phi { .. }) => visit(value.index()),
            Op::Call(ref call) => {
                visit(site.index());
                for &argument in &call.args {
                    visit(argument.index());
                    self.objects(argument).for_each(&mut visit);
                }
            }
            _ => {}
        }
    }

    /// The slice has come into the value's function.
    fn enter(&self, value: ValueId, slice: &mut Slice, pending: &mut Vec<usize>) {
        let Some(function) = self.program.function_of(value).filter(|&it| !slice.functions.contains(it)) else {
            return;
        };
        slice.functions.insert(function);
        let blocks = self.program.functions[function].blocks.iter().map(|block| &self.program.blocks[block].terminator);
        let tests = blocks.filter(|it| matches!(it, Terminator::Branch { .. } | Terminator::Switch { .. }));
        pending.extend(tests.filter_map(Terminator::operand).map(|it| it.index()));
    }
}
