//! Starts the contexts from the program's entry points, and gathers those that turn out to be needed.

use super::contexts::Progress;
use super::evaluate::{Evaluated, Event};
use super::leaves::Algebra;
use super::state::{Cell, Cells, Slot, Span};
use super::summary::{Entry, Exported};
use super::{Answer, Context, ContextId, Decision, Frame, Solver, Symbols};
use crate::chi::{Symbol, Term};
use crate::domain::Storage;
use crate::ir::{self, FuncId, Function, ValueId};
use crate::plan::Kind;
use crate::pointer::{ObjectId, ObjectKind};
use cranelift_entity::{PrimaryMap, SecondaryMap};

/// The most globals whose initial contents `main` starts with.
const MOST_INITIAL: usize = 96;
/// A function with more contexts has no symbol for its entry.
const MOST_ENTRY_CHILDREN: usize = 8;

impl Solver<'_> {
    /// The contexts that a run can enter, numbered anew, breadth first.
    pub(super) fn run_contexts(&mut self) -> PrimaryMap<ContextId, Context> {
        let mut numbers: SecondaryMap<ContextId, Option<ContextId>> = SecondaryMap::new();
        let mut found: PrimaryMap<ContextId, (ContextId, Option<(ContextId, ValueId)>)> = PrimaryMap::new();
        // The contexts whose callers do not follow the blocks that they hand out.
        let mut unfollowed = Vec::new();
        let main = self.only_main();
        for function in self.entries() {
            let root = match main.filter(|&main| main == function) {
                Some(main) => Some(self.main_context(main)),
                None => self.general_context(function),
            };
            let Some(root) = root else { continue };
            let number = *numbers[root].get_or_insert_with(|| found.push((root, None)));
            unfollowed.push((number, None));
        }
        let mut contexts = PrimaryMap::new();
        while let Some(&(candidate, caller)) = found.get(contexts.next_key()) {
            let number = contexts.next_key();
            if matches!(self.contexts.candidates[candidate].progress, Progress::Pending) {
                self.run_context(candidate);
            }
            let Progress::Done(evaluated, _) = &self.contexts.candidates[candidate].progress else { break };
            let mut calls = Vec::new();
            for event in &evaluated.events {
                if let &Event::Link { site, context, followed } = event {
                    let callee = *numbers[context].get_or_insert_with(|| found.push((context, Some((number, site)))));
                    calls.push((site, callee));
                    unfollowed.extend((!followed).then_some((callee, Some(site))));
                }
            }
            calls.sort_unstable();
            calls.dedup();
            let _: ContextId = contexts.push((candidate, caller, calls));
        }
        let mut exported = SecondaryMap::new();
        let mut finished: PrimaryMap<ContextId, Context> = PrimaryMap::new();
        for (number, (candidate, caller, calls)) in contexts {
            let candidate = &mut self.contexts.candidates[candidate];
            let (function, general) = (candidate.function, candidate.general);
            let Progress::Done(evaluated, _) = std::mem::replace(&mut candidate.progress, Progress::Pending) else {
                continue;
            };
            let Evaluated { mut frame, events, exported: blocks, .. } = *evaluated;
            frame.calls = calls;
            frame.answers = events.iter().filter_map(Event::answer).copied().collect();
            exported[number] = blocks;
            finished.push(Context { function, caller, general, frame });
        }
        unfollowed.sort_unstable();
        unfollowed.dedup();
        for (context, call) in unfollowed {
            let is_main = call.is_none() && Some(finished[context].function) == main;
            let name = |object| call.map_or(object, |call| self.world.pointers.renamed(call, object));
            let lost = exported[context]
                .iter()
                .filter(|it: &&Exported| !is_main || !it.anchor.is_some_and(|it| self.lasts(it)));
            let answers: Vec<_> = lost.filter_map(|it| self.may_leak(name(it.object))).collect();
            finished[context].frame.answers.extend(answers);
        }
        finished
    }

    fn may_leak(&self, object: ObjectId) -> Option<Answer> {
        let (ObjectKind::Heap(site), unknown) = (self.world.kind(object), self.algebra.unknown) else { return None };
        Some(Answer {
            site,
            kind: Kind::Leak,
            holds: unknown,
            subject: unknown,
            extent: unknown,
            object: unknown,
            lost_at: None,
        })
    }

    /// Whether a global stays as `main` leaves it.
    fn lasts(&self, global: ObjectId) -> bool {
        let (pointers, main) = (self.world.pointers, self.only_main());
        let writes = |function| pointers.region_touches(pointers.function_writes(function), global, 0, i64::MAX);
        !pointers.escaped(global)
            && !self.entries().into_iter().any(|function| Some(function) != main && writes(function))
    }

    /// `main`, if outside code enters it just once.
    fn only_main(&self) -> Option<FuncId> {
        let main = self.world.program.function_named("main").filter(|_| self.world.config.whole_program)?;
        let object = self.world.pointers.object_of_symbol(ir::Symbol::Function(main));
        let is_taken = || {
            let is_main = |it: &ir::Value| matches!(it.op, ir::Op::Constant(ir::Constant::Address { symbol, .. }) if symbol == ir::Symbol::Function(main));
            self.world.program.values.values().any(is_main) && self.world.may_be_stored(object)
        };
        (!is_taken()).then_some(main)
    }

    /// `main` starts with the globals that no constructor writes as they were initialised.
    fn main_context(&mut self, main: FuncId) -> ContextId {
        let (world, pointers) = (self.world, self.world.pointers);
        let writes =
            |function, object| pointers.region_touches(pointers.function_writes(function), object, 0, i64::MAX);
        // Such a function may run before `main` for a reason that the module does not show.
        let has_hooks = world.program.globals.values().any(|it| it.pinned);
        let is_early = |&id: &FuncId| id != main && (has_hooks || world.program.functions[id].pinned);
        let early: Vec<_> = self.entries().into_iter().filter(is_early).collect();
        let mut cells = Vec::new();
        for (id, global) in world.program.globals.iter().filter(|(_, it)| it.initializer.is_some() && !it.pinned) {
            let storage = Storage::any_of(pointers.object_of_symbol(ir::Symbol::Global(id)));
            let is_pristine = !world.program.constructors.iter().chain(&early).any(|&it| writes(it, storage.object));
            let size = global.size.filter(|size| (1..Span::END.into()).contains(size));
            let wanted =
                world.is_followed(storage) && is_pristine && writes(main, storage.object) && cells.len() < MOST_INITIAL;
            if let (true, Some(size), Some(contents)) = (wanted, size, world.initial_contents(storage.object)) {
                cells.push((
                    Cell { storage, slot: Slot::Data(Span::stretch(0..size as u32)) },
                    self.algebra.leaf(contents),
                ));
            }
        }
        self.context_for(main, Entry::new(self.unknown_arguments(main), Cells::from_iter(cells)))
    }
}

/// The facts that hold in every one of a function's frames. The context is the most recent decision in them.
pub fn merge_frames(algebra: &mut Algebra, function: &Function, symbols: &Symbols, frames: &[&Frame]) -> Frame {
    let is_told_apart = algebra.bounds.depth > 0 && (2..=MOST_ENTRY_CHILDREN).contains(&frames.len());
    let symbol = symbols.current(function, Decision::Entry).filter(|_| is_told_apart);
    let mut merge = |terms_of: fn(&Frame) -> &[Term], are_guards: bool| -> Box<[Term]> {
        let merged = |index: usize| {
            let terms: Vec<_> = frames.iter().map(|frame| terms_of(frame)[index]).collect();
            merge_terms(algebra, symbol, &terms, are_guards)
        };
        if let [only] = frames { terms_of(only).into() } else { (0..terms_of(frames[0]).len()).map(merged).collect() }
    };
    Frame {
        value_ids: function.values,
        block_ids: function.blocks,
        values: merge(|frame| &frame.values, false),
        guards: merge(|frame| &frame.guards, true),
        operands: merge(|frame| &frame.operands, false),
        calls: Vec::new(),
        answers: Vec::new(),
    }
}

fn merge_terms(algebra: &mut Algebra, symbol: Option<Symbol>, terms: &[Term], are_guards: bool) -> Term {
    // The callers' names for blocks differ between contexts.
    let terms: Vec<_> = terms.iter().map(|&term| algebra.anonymise(term, 0..super::body::first_name(0))).collect();
    let merged = match symbol {
        Some(symbol) if are_guards => algebra.store.node(symbol, &terms),
        Some(symbol) => algebra.store.choice(symbol, &terms),
        None => terms.iter().fold(Term::BOTTOM, |sum, &term| algebra.add_case(sum, term, Term::REACHED)),
    };
    algebra.store.limit(merged, if are_guards { algebra.guard_bounds() } else { algebra.bounds })
}
