//! Which stack slots become SSA values, and what each of their loads finds.
//!
//! A slot is promoted, as by LLVM's mem2reg, if it is only ever loaded and stored whole. The construction is that of
//! Braun and others, "Simple and Efficient Construction of Static Single Assignment Form": search backwards from each
//! load, put a phi at every join on the way, then remove the phis that merge one definition. So a phi stands only
//! where its slot is live. Unlike mem2reg, we count "never written" as a definition like any other, because the check
//! for uninitialised reads must see it.

use super::body::Body;
use crate::llvm::view::Value;
use llvm_sys::LLVMOpcode::{LLVMAlloca, LLVMCall, LLVMLoad, LLVMStore};
use rustc_hash::FxHashMap;
use smallvec::SmallVec;
use std::collections::VecDeque;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Definition {
    /// At the function's entry, and after a lifetime marker.
    Unwritten,
    Store(Value),
    Phi(usize),
}

pub struct Phi {
    pub slot: usize,
    pub block: usize,
    /// In the order of the block's predecessors.
    pub incoming: Vec<Definition>,
}

/// What an instruction does to a promoted slot.
#[derive(Clone, Copy)]
pub enum Access {
    Load(usize),
    Store(usize),
    Marker(usize),
}

#[derive(Default)]
pub struct Promotion {
    /// The promoted `alloca`s.
    pub slots: Vec<Value>,
    numbers: FxHashMap<Value, usize>,
    pub phis: Vec<Phi>,
    pub loads: FxHashMap<Value, Definition>,
}

/// One slot's accesses that matter beyond their block.
#[derive(Clone, Default)]
struct Summary {
    /// The last definition in each block that has one, in the order of blocks.
    leaving: Vec<(usize, Definition)>,
    /// The loads that no definition precedes in their block.
    exposed: Vec<(usize, Value)>,
}

impl Promotion {
    pub fn new(body: &Body) -> Self {
        let Some(entry) = body.blocks.first() else { return Self::default() };
        let slots: Vec<_> = entry.instructions().filter(|&slot| is_promotable(slot)).collect();
        // After a second return, a slot holds what was last stored on a path that the blocks do not show.
        if slots.is_empty() || body.instructions().any(may_return_twice) {
            return Self::default();
        }
        let numbers = slots.iter().copied().zip(0..).collect();
        let mut promotion = Self { slots, numbers, ..Self::default() };
        let mut search = Search::new(body);
        for (slot, summary) in promotion.summarise(body).iter().enumerate() {
            search.run(slot, summary, &mut promotion);
        }
        promotion
    }

    pub fn slot(&self, value: Value) -> Option<usize> {
        self.numbers.get(&value).copied()
    }

    pub fn access(&self, instruction: Value) -> Option<Access> {
        match instruction.opcode() {
            LLVMLoad => self.slot(instruction.operand(0)).map(Access::Load),
            LLVMStore => self.slot(instruction.operand(1)).map(Access::Store),
            LLVMCall if is_lifetime_marker(instruction) => {
                self.slot(instruction.operand(instruction.argument_count() - 1)).map(Access::Marker)
            }
            _ => None,
        }
    }

    /// Also settles the loads that follow a definition in their own block.
    fn summarise(&mut self, body: &Body) -> Vec<Summary> {
        let mut summaries = vec![Summary::default(); self.slots.len()];
        for (block, handle) in body.blocks.iter().enumerate() {
            for instruction in handle.instructions() {
                let Some(access) = self.access(instruction) else { continue };
                let (Access::Load(slot) | Access::Store(slot) | Access::Marker(slot)) = access;
                let summary = &mut summaries[slot];
                let local = summary.leaving.pop_if(|(last, _)| *last == block).map(|(_, definition)| definition);
                let current = match (access, local) {
                    (Access::Store(_), _) => Some(Definition::Store(instruction)),
                    (Access::Marker(_), _) => Some(Definition::Unwritten),
                    // In code that never runs, a load may feed the store before it.
                    (Access::Load(_), _) if !body.reachable[block] => {
                        self.loads.insert(instruction, Definition::Unwritten);
                        None
                    }
                    (Access::Load(_), Some(definition)) => {
                        self.loads.insert(instruction, definition);
                        local
                    }
                    (Access::Load(_), None) => {
                        summary.exposed.push((block, instruction));
                        None
                    }
                };
                summary.leaving.extend(current.map(|definition| (block, definition)));
            }
        }
        summaries
    }
}

fn is_promotable(slot: Value) -> bool {
    let is_whole = |access: Value, value: Value| {
        value.ty() == slot.allocated_type() && !access.is_volatile() && !access.is_atomic()
    };
    slot.opcode() == LLVMAlloca
        && slot.operand(0).as_signed() == Some(1)
        && slot.users().all(|user| match user.opcode() {
            LLVMLoad => is_whole(user, user),
            LLVMStore => user.operand(0) != slot && is_whole(user, user.operand(0)),
            LLVMCall => is_lifetime_marker(user),
            _ => false,
        })
}

fn is_lifetime_marker(call: Value) -> bool {
    call.callee_starts_with("llvm.lifetime.start") || call.callee_starts_with("llvm.lifetime.end")
}

fn may_return_twice(instruction: Value) -> bool {
    instruction.is_call() && super::symbols::returns_twice(instruction, instruction.callee())
}

/// A phi that may yet turn out to merge only one definition.
struct Candidate {
    block: usize,
    /// From the reachable predecessors.
    incoming: SmallVec<[Definition; 2]>,
    users: SmallVec<[usize; 2]>,
    replaced_by: Option<Definition>,
}

/// The search for one slot at a time. Its tables are by block, and name the slot that each entry is for.
struct Search<'a> {
    body: &'a Body,
    slot: usize,
    entering: Vec<Option<(usize, Definition)>>,
    leaving: Vec<Option<(usize, Definition)>>,
    candidates: Vec<Candidate>,
}

impl<'a> Search<'a> {
    fn new(body: &'a Body) -> Self {
        let empty = vec![None; body.blocks.len()];
        Self { body, slot: 0, entering: empty.clone(), leaving: empty, candidates: Vec::new() }
    }

    fn run(&mut self, slot: usize, summary: &Summary, promotion: &mut Promotion) {
        // The common case of a parameter needs no search.
        if let [(0, only)] = summary.leaving[..] {
            let found = |block| if block == 0 { Definition::Unwritten } else { only };
            promotion.loads.extend(summary.exposed.iter().map(|&(block, load)| (load, found(block))));
            return;
        }
        self.slot = slot;
        self.candidates.clear();
        for &(block, definition) in &summary.leaving {
            self.leaving[block] = Some((slot, definition));
        }
        let found: Vec<_> = summary.exposed.iter().map(|&(block, load)| (load, self.at_start(block))).collect();
        self.complete_candidates();
        self.remove_trivial_candidates();
        self.keep(found, promotion);
    }

    fn live_predecessors(&self, block: usize) -> impl Iterator<Item = usize> + use<'a> {
        let body = self.body;
        body.predecessors[block].iter().copied().filter(|&from| body.reachable[from])
    }

    fn current(&self, entry: Option<(usize, Definition)>) -> Option<Definition> {
        entry.filter(|&(slot, _)| slot == self.slot).map(|(_, definition)| definition)
    }

    fn at_start(&mut self, mut block: usize) -> Definition {
        let mut passed = SmallVec::<[usize; 8]>::new();
        let definition = loop {
            if let Some(known) = self.current(self.entering[block]) {
                break known;
            }
            passed.push(block);
            let mut predecessors = self.live_predecessors(block);
            match (predecessors.next(), predecessors.next()) {
                (None, _) => break Definition::Unwritten,
                (Some(only), None) => match self.current(self.leaving[only]) {
                    Some(definition) => break definition,
                    None => block = only,
                },
                (Some(_), Some(_)) => {
                    let (incoming, users) = Default::default();
                    self.candidates.push(Candidate { block, incoming, users, replaced_by: None });
                    break Definition::Phi(self.candidates.len() - 1);
                }
            }
        };
        for block in passed {
            self.entering[block] = Some((self.slot, definition));
        }
        definition
    }

    fn complete_candidates(&mut self) {
        let mut next = 0;
        while next < self.candidates.len() {
            for from in self.live_predecessors(self.candidates[next].block) {
                let definition = self.current(self.leaving[from]).unwrap_or_else(|| self.at_start(from));
                self.candidates[next].incoming.push(definition);
                if let Definition::Phi(used) = definition {
                    self.candidates[used].users.push(next);
                }
            }
            next += 1;
        }
    }

    /// Follows replacements, and shortens the chain for the next time.
    fn resolve(&mut self, start: Definition) -> Definition {
        let step = |candidates: &[Candidate], definition| match definition {
            Definition::Phi(phi) => candidates[phi].replaced_by.map(|next| (phi, next)),
            _ => None,
        };
        let (mut end, mut current) = (start, start);
        while let Some((_, next)) = step(&self.candidates, end) {
            end = next;
        }
        while let Some((phi, next)) = step(&self.candidates, current) {
            self.candidates[phi].replaced_by = Some(end);
            current = next;
        }
        end
    }

    fn sole_input(&mut self, phi: usize) -> Option<Definition> {
        let mut sole = None;
        for index in 0..self.candidates[phi].incoming.len() {
            let input = self.resolve(self.candidates[phi].incoming[index]);
            if input != Definition::Phi(phi) && *sole.get_or_insert(input) != input {
                return None;
            }
        }
        sole
    }

    fn remove_trivial_candidates(&mut self) {
        // The search went backwards, so this order mostly meets a phi after its inputs.
        let mut queue: VecDeque<_> = (0..self.candidates.len()).rev().collect();
        let mut queued = vec![true; self.candidates.len()];
        while let Some(phi) = queue.pop_front() {
            let Some(sole) = self.sole_input(phi) else {
                queued[phi] = false;
                continue;
            };
            self.candidates[phi].replaced_by = Some(sole);
            let mut users = std::mem::take(&mut self.candidates[phi].users);
            users.retain(|user| self.candidates[*user].replaced_by.is_none());
            queue.extend(users.iter().copied().filter(|&user| !std::mem::replace(&mut queued[user], true)));
            if let Definition::Phi(heir) = sole {
                self.candidates[heir].users.extend(users);
            }
        }
    }

    /// Numbers the phis that remain after those of earlier slots.
    fn keep(&mut self, loads: Vec<(Value, Definition)>, promotion: &mut Promotion) {
        let kept: Vec<_> =
            (0..self.candidates.len()).filter(|&phi| self.candidates[phi].replaced_by.is_none()).collect();
        let first = promotion.phis.len();
        let renumber = |search: &mut Self, definition| match search.resolve(definition) {
            Definition::Phi(phi) => Definition::Phi(first + kept.partition_point(|&other| other < phi)),
            other => other,
        };
        for &phi in &kept {
            let (body, block) = (self.body, self.candidates[phi].block);
            let mut live = std::mem::take(&mut self.candidates[phi].incoming).into_iter();
            let incoming = body.predecessors[block].iter().map(|&from| {
                let definition = if body.reachable[from] { live.next() } else { None };
                renumber(self, definition.unwrap_or(Definition::Unwritten))
            });
            let incoming = incoming.collect();
            promotion.phis.push(Phi { slot: self.slot, block, incoming });
        }
        promotion.loads.extend(loads.into_iter().map(|(load, definition)| (load, renumber(self, definition))));
    }
}
