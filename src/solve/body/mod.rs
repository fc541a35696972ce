//! What is worked out once about a function, for all its evaluations.

mod counters;
mod earlier;
mod equal;
mod fills;
mod owners;
mod packs;
mod variables;

pub use counters::{Counters, of_globals as thresholds_of_globals};
pub use fills::Fill;
pub use owners::Owners;
pub use packs::{Member, Packs};

use super::symbols::Symbols;
use super::world::World;
use crate::cfg::{Cfg, LoopId};
use crate::chi::Symbol;
use crate::config::{Kind, Kinds};
use crate::domain::Instance;
use crate::ir::{BlockId, Constant, FuncId, Function, Op, Program, Terminator, ValueId};
use crate::plan::{Forms, Quantity, kinds_at};
use crate::solve::Decision;
use equal::Equalities;
use rustc_hash::{FxHashMap, FxHashSet};
use std::ops::Range;
use variables::{last_writes, unwritten_phis};

/// The most blocks that a call hands to its callee by name. They are numbered from 1.
pub const MOST_INPUT_NAMES: u32 = 12;
/// The most blocks that one instruction names.
pub const NAMES_PER_SITE: u32 = 6;
/// Each of those has a name for the current round, which is generation 0, and others for blocks of earlier rounds.
pub const GENERATIONS: u32 = 16;

/// Before the instruction of a block with this index.
#[derive(Clone, Copy)]
pub struct Point {
    pub block: BlockId,
    pub index: usize,
}

pub struct Body<'p> {
    pub id: FuncId,
    pub function: &'p Function,
    pub cfg: Cfg,
    pub symbols: Symbols,
    /// It calls `setjmp` or the like, so control may come back along no edge. It gets neither symbols nor cells.
    pub reentered: bool,
    /// Its own blocks of memory get names. An irreducible loop could bring one in behind its head's back.
    pub names_blocks: bool,
    /// The position of a parameter that is all it ever returns.
    pub handed_back: Option<usize>,
    pub counters: Counters,
    pub packs: Packs,
    /// None unless leaks are asked about.
    pub owners: Owners,
    equalities: Equalities,
    /// For the result of each offset: the pointer that its chain of offsets starts from.
    bases: FxHashMap<ValueId, ValueId>,
    shown_by_earlier: FxHashMap<ValueId, Kinds>,
    /// Sorted by loop.
    fills: Vec<Fill>,
    /// By value: the last position in the order at which a use may still come.
    last_use: Vec<u32>,
    /// By position in the order, and one more: the number of the first edge into the block, and of its first
    /// instruction.
    starts: Vec<(u32, u32)>,
    /// By edge: what it gives to each phi.
    phi_inputs: Vec<Vec<ValueId>>,
    unwritten_phis: FxHashSet<ValueId>,
    last_writes: Vec<(ValueId, ValueId)>,
    /// By value: the checks that are asked there.
    questions: Vec<Kinds>,
}

impl<'p> Body<'p> {
    pub fn new(world: &World<'p>, id: FuncId) -> Self {
        let program = world.program;
        let function = &program.functions[id];
        let cfg = Cfg::new(program, id);
        let is_call = |&value: &ValueId| matches!(program.values[value].op, Op::Call(_));
        let reentered = function.values.iter().filter(is_call).any(|call| world.returns_twice(call));
        let mut starts = vec![(0, 0)];
        for &block in cfg.order() {
            let (edges, instructions) = starts[starts.len() - 1];
            let own = (cfg.predecessors(block).len() as u32, program.blocks[block].instructions.len() as u32);
            starts.push((edges + own.0, instructions + own.1));
        }
        let equalities = Equalities::find(world, function, &cfg, reentered);
        let questions = |site| match world.config.checks {
            Kinds::NONE => Kinds::NONE,
            asked => kinds_at(program, world.models, world.pointers, site).intersection(asked),
        };
        let (leader, has_checks) = (&|it| equalities.leader(it), !reentered && world.config.checks != Kinds::NONE);
        let forms = Forms { program, models: world.models, leader, command_line: world.command_line };
        let names_blocks = !reentered && cfg.loops().values().all(|it| it.reducible);
        let has_owners = names_blocks && world.config.checks.contains(Kind::Leak);
        let mut body = Self {
            id,
            function,
            symbols: Symbols::new(program, function, &cfg, world.config.l),
            reentered,
            names_blocks,
            owners: if has_owners { Owners::find(world, &cfg) } else { Owners::default() },
            handed_back: handed_back(program, function, leader),
            counters: Counters::find(program, function, |value| equalities.leader(value)),
            packs: if has_checks { Packs::new(world, function, forms) } else { Packs::default() },
            shown_by_earlier: if has_checks {
                earlier::shown_by_earlier(world, &cfg, &equalities)
            } else {
                FxHashMap::default()
            },
            fills: if has_checks { fills::find(world, &cfg, forms) } else { Vec::new() },
            equalities,
            bases: FxHashMap::default(),
            last_use: vec![0; function.values.len()],
            phi_inputs: vec![Vec::new(); starts[starts.len() - 1].0 as usize],
            starts,
            unwritten_phis: unwritten_phis(program, function),
            last_writes: last_writes(program, &cfg),
            questions: function.values.iter().map(questions).collect(),
            cfg,
        };
        body.note_uses(program);
        body
    }

    fn note_uses(&mut self, program: &Program) {
        for position in 0..self.cfg.order().len() {
            let block = self.cfg.order()[position];
            for value in program.blocks[block].instructions.iter() {
                match &program.values[value].op {
                    Op::Phi { incoming, .. } => {
                        for &(from, input) in incoming {
                            let Some(edge) = self.edge(from, block) else { continue };
                            self.phi_inputs[edge].push(input);
                            self.note_use(program, input, from);
                        }
                    }
                    op => op.for_each_operand(|operand| self.note_use(program, operand, block)),
                }
                if let Op::Offset { base, .. } = program.values[value].op {
                    self.bases.insert(value, self.base_of(base));
                }
                self.note_use(program, value, block);
                self.opposite(value).into_iter().for_each(|other| self.note_use(program, other, block));
            }
            program.blocks[block].terminator.operand().into_iter().for_each(|it| self.note_use(program, it, block));
        }
        let last_use = |quantity: &Quantity| match self.function.values.contains(quantity.value()) {
            true => self.last_use[self.function.values.position(quantity.value())],
            false => 0,
        };
        self.packs.last_use = self.packs.all.iter().map(|pack| pack.iter().map(last_use).max().unwrap_or(0)).collect();
        // What tests show about a parameter is part of what the function tells its caller.
        self.last_use[..self.function.params.len()].fill(u32::MAX);
    }

    fn note_use(&mut self, program: &Program, value: ValueId, block: BlockId) {
        let leader = self.leader(value);
        let Some(home) = program.values[leader].block else { return };
        let last = &mut self.last_use[self.function.values.position(leader)];
        let mut reach = self.cfg.position(block).unwrap_or(0);
        let mut around = self.cfg.innermost_loop(block).filter(|_| reach > *last);
        while let Some(id) = around.filter(|&id| !self.cfg.loop_contains(id, home)) {
            (reach, around) = (self.cfg.loops()[id].positions.end - 1, self.cfg.loops()[id].parent);
        }
        *last = reach.max(*last);
    }

    pub fn size(&self) -> usize {
        self.function.values.len() + self.function.blocks.len()
    }

    /// The first value that is known to equal this one wherever this one is defined. Often itself.
    pub fn leader(&self, value: ValueId) -> ValueId {
        self.equalities.leader(value)
    }

    /// The pointer that an address is an offset of.
    pub fn base_of(&self, address: ValueId) -> ValueId {
        let leader = self.leader(address);
        self.bases.get(&leader).copied().unwrap_or(leader)
    }

    /// An earlier comparison that is true exactly when this one is false.
    pub fn opposite(&self, comparison: ValueId) -> Option<ValueId> {
        self.equalities.opposite(comparison)
    }

    /// Whether the instructions that must have come before a site show that a check holds there.
    pub fn is_shown_by_earlier(&self, site: ValueId, kind: Kind) -> bool {
        self.shown_by_earlier.get(&site).is_some_and(|kinds| kinds.contains(kind))
    }

    /// Those of the block's innermost loop.
    pub fn fills_around(&self, block: BlockId) -> &[Fill] {
        let Some(id) = self.cfg.innermost_loop(block) else { return &[] };
        &self.fills[self.fills.partition_point(|it| it.of_loop < id)..self.fills.partition_point(|it| it.of_loop <= id)]
    }

    pub fn is_used_from(&self, leader: ValueId, position: u32) -> bool {
        self.last_use[self.function.values.position(leader)] >= position
    }

    pub fn may_be_unwritten_variable(&self, program: &Program, value: ValueId) -> bool {
        matches!(program.constant(value), Some(Constant::Unwritten)) || self.unwritten_phis.contains(&value)
    }

    /// Whether some variable has been given the value for good before an instruction is reached.
    pub fn is_in_variable_at(&self, program: &Program, value: ValueId, point: Point) -> bool {
        let writes = &self.last_writes[self.last_writes.partition_point(|it| it.0 < value)..];
        writes.iter().take_while(|it| it.0 == value).any(|&(_, write)| match program.values[write].block {
            Some(block) if block == point.block => program.blocks[block].instructions.position(write) < point.index,
            block => block.is_some_and(|block| self.cfg.dominates(block, point.block)),
        })
    }

    pub fn questions(&self, site: ValueId) -> Kinds {
        self.questions[self.function.values.position(site)]
    }

    pub fn position(&self, block: BlockId) -> u32 {
        self.cfg.position(block).expect("only blocks in the order are evaluated")
    }

    pub fn edge_count(&self) -> usize {
        self.phi_inputs.len()
    }

    /// The edges into a block, in the order of its predecessors.
    pub fn edges_into(&self, block: BlockId) -> Range<usize> {
        let position = self.position(block) as usize;
        self.starts[position].0 as usize..self.starts[position + 1].0 as usize
    }

    /// The edges into a loop's head from before it. Its back edges follow them.
    pub fn entries_of(&self, id: LoopId) -> Range<usize> {
        let head = self.cfg.loops()[id].head;
        let first = self.edges_into(head).start;
        first..first + self.cfg.predecessors(head).partition_point(|&from| !self.cfg.is_back_edge(from, head))
    }

    /// The edges that leave a loop, each with its source.
    pub fn exits_of(&self, id: LoopId) -> impl Iterator<Item = (BlockId, usize)> {
        self.cfg.blocks_of(id).iter().flat_map(move |&from| {
            let outside = self.cfg.successors(from).iter().filter(move |&&to| !self.cfg.loop_contains(id, to));
            outside.filter_map(move |&to| Some((from, self.edge(from, to)?)))
        })
    }

    /// `None` if no path reaches `from`.
    pub fn edge(&self, from: BlockId, to: BlockId) -> Option<usize> {
        let position = self.cfg.position(from)?;
        let index = self.cfg.predecessors(to).binary_search_by_key(&position, |&it| self.position(it)).ok()?;
        Some(self.edges_into(to).start + index)
    }

    pub fn phi_inputs(&self, edge: usize) -> &[ValueId] {
        &self.phi_inputs[edge]
    }

    pub fn symbol(&self, decision: Decision) -> Option<Symbol> {
        self.symbols.current(self.function, decision).filter(|_| !self.reentered)
    }

    /// The name of the `nth` block that an instruction brings into the frame.
    pub fn name(&self, program: &Program, site: ValueId, nth: u32) -> Instance {
        let block = program.values[site].block.expect("an instruction has a block");
        let number =
            self.starts[self.position(block) as usize].1 + program.blocks[block].instructions.position(site) as u32;
        Instance(first_name(number) + nth)
    }

    /// The instruction that gave a name; `None` for a block of the caller.
    pub fn site_of(&self, program: &Program, name: Instance) -> Option<ValueId> {
        let number = name.0.checked_sub(first_name(0))? / (NAMES_PER_SITE * GENERATIONS);
        let position = self.starts.partition_point(|&(_, first)| first <= number) - 1;
        Some(program.blocks[self.cfg.order()[position]].instructions.nth((number - self.starts[position].1) as usize))
    }

    /// The names that the instructions of a loop give.
    pub fn names_in(&self, id: LoopId) -> Range<u32> {
        let positions = &self.cfg.loops()[id].positions;
        first_name(self.starts[positions.start as usize].1)..first_name(self.starts[positions.end as usize].1)
    }
}

/// Of the instruction with this number in the order.
pub fn first_name(instruction: u32) -> u32 {
    1 + MOST_INPUT_NAMES + instruction * NAMES_PER_SITE * GENERATIONS
}

/// Of a name that an instruction gave.
pub fn generation(name: Instance) -> u32 {
    (name.0 - first_name(0)) / NAMES_PER_SITE % GENERATIONS
}

/// A name of the current round, in another generation.
pub fn of_generation(name: Instance, generation: u32) -> Instance {
    Instance(name.0 + generation * NAMES_PER_SITE)
}

fn handed_back(program: &Program, function: &Function, leader: &dyn Fn(ValueId) -> ValueId) -> Option<usize> {
    let mut results = function.blocks.iter().filter_map(|block| match program.blocks[block].terminator {
        Terminator::Return(result) => result.map(leader),
        _ => None,
    });
    let param = results.next().filter(|&first| function.params.contains(first) && results.all(|it| it == first))?;
    Some(function.params.position(param))
}
