//! A call of a function in a context of its own: what is handed in, and what is made of the summary.

use super::{Evaluation, Event};
use crate::chi::Term;
use crate::domain::{Instance, Leaf, Storage};
use crate::ir::{Call, FuncId, Type, ValueId};
use crate::solve::body::MOST_INPUT_NAMES;
use crate::solve::leaves::Step;
use crate::solve::state::{Arm, Cell, Cells, Slot, State};
use crate::solve::strays::{StraySet, Strays};
use crate::solve::summary::{Entry, Outcome, fresh_index};
use smallvec::SmallVec;

/// The most cells that a call hands in, and the most cases into which it splits its paths: in a small program, and in
/// any other.
const SMALL: (usize, usize) = (96, 4);
const LARGE: (usize, usize) = (24, 2);

/// What a callee can see of the caller's state.
struct Input {
    args: Box<[Term]>,
    cells: Vec<(Cell, Term)>,
    /// The named blocks, in the order of the callee's numbers for them.
    names: SmallVec<[Storage; 4]>,
}

impl Evaluation<'_, '_> {
    pub(super) fn call_in_context(
        &mut self,
        state: &State,
        site: ValueId,
        call: &Call,
        callee: FuncId,
        arms: &mut SmallVec<[Option<Arm>; 2]>,
    ) {
        if !self.solver.may_specialise(callee) {
            let arm = self.call_case(state.clone(), site, call, callee, None, &[]);
            return arms.push(self.hand_back(arm, site, call, callee));
        }
        let (most_cells, most_cases) = if self.solver.plan.is_small { SMALL } else { LARGE };
        let input = self.input(state, site, call, callee, most_cells);
        let terms: Vec<_> = input.args.iter().copied().chain(input.cells.iter().map(|&(_, term)| term)).collect();
        let cases = self.partition(state.guard, &terms, if self.solver.has_value_contexts() { most_cases } else { 1 });
        let rooms = self.rooms_given(state, call, callee);
        for &guard in &cases {
            let entry = Entry { rooms: rooms.clone(), ..self.entry(&input, guard) };
            let arm = self.call_case(State { guard, ..state.clone() }, site, call, callee, Some(entry), &input.names);
            arms.push(self.hand_back(arm, site, call, callee));
        }
    }

    /// A result that is one of the arguments is known as well as that, even from a context that other calls share.
    fn hand_back(&mut self, arm: Option<Arm>, site: ValueId, call: &Call, callee: FuncId) -> Option<Arm> {
        let (mut arm, body) = (arm?, self.solver.body(callee)?);
        let argument = body.handed_back.and_then(|index| self.passed(call, index, body.function.params.nth(index)));
        if let Some(argument) =
            argument.filter(|_| self.program.values[site].ty == Type::Pointer && body.function.result == Type::Pointer)
        {
            let given = self.get(&arm.state, argument);
            let both = self.algebra().apply(Step::Narrow, given, arm.values[0]);
            arm.values[0] = Some(self.settle(&arm.state, both)).filter(|&it| it != Term::BOTTOM).unwrap_or(given);
        }
        Some(arm)
    }

    fn input(&mut self, state: &State, site: ValueId, call: &Call, callee: FuncId, most_cells: usize) -> Input {
        let pointers = self.world.pointers;
        let regions = [pointers.call_reads(site), pointers.call_writes(site)];
        let matters = |cell: Cell| {
            let touches = |start: u32, end: i64| {
                regions.iter().any(|&it| pointers.region_touches(it, cell.storage.object, start.into(), end))
            };
            match cell.slot {
                Slot::Life | Slot::Size => true,
                Slot::Terminator => touches(0, i64::MAX),
                Slot::Data(span) => touches(span.offset, span.end().into()),
            }
        };
        let mut input = Input { args: self.arguments(state, call, callee), cells: Vec::new(), names: SmallVec::new() };
        let general = self.solver.survey.params(callee).unwrap_or_default();
        for ((argument, param), &any) in
            input.args.iter_mut().zip(self.program.functions[callee].params.iter()).zip(general)
        {
            *argument = if self.solver.plan.tells_apart(param) { *argument } else { any };
        }
        // A call string's context serves other callers too, to whom these names mean nothing.
        let most_names = if self.solver.has_value_contexts() { MOST_INPUT_NAMES as usize } else { 0 };
        if self.solver.body(callee).is_none_or(|body| body.reentered) {
            return input;
        }
        let mut pending: Vec<_> = input.args.iter().rev().copied().collect();
        let mut globals = state.cells.iter().filter(|(cell, _)| !cell.storage.is_named() && matters(*cell));
        // What the arguments lead to comes first, then each global with what it leads to.
        loop {
            while let Some(term) = pending.pop() {
                for storage in self.solver.algebra.named_targets(term) {
                    let is_new = !input.names.contains(&storage) && state.cells.life(storage).is_some();
                    if is_new && input.names.len() < most_names {
                        input.names.push(storage);
                        for &(cell, term) in &state.cells[state.cells.of_storage(storage)] {
                            if cell.slot == Slot::Life || input.cells.len() < most_cells && matters(cell) {
                                input.cells.push((cell, self.seen(state, term)));
                                pending.push(term);
                            }
                        }
                    }
                }
            }
            let Some(&(cell, term)) = globals.next().filter(|_| input.cells.len() < most_cells) else { return input };
            input.cells.push((cell, self.seen(state, term)));
            pending.push(term);
        }
    }

    /// Splits a guard into at most `most`, within each of which as many of the terms as possible have one leaf, or at
    /// least one sign. Earlier terms come first.
    pub(super) fn partition(&mut self, guard: Term, terms: &[Term], most: usize) -> SmallVec<[Term; 4]> {
        let algebra = self.algebra();
        let mut parts = SmallVec::from_slice(&[guard]);
        for &term in terms.iter().filter(|term| !term.is_leaf()) {
            if parts.len() >= most {
                break;
            }
            for is_coarse in [false, true] {
                let term = if is_coarse { algebra.map(Step::Class, term) } else { term };
                let leaves = algebra.store.leaves(term);
                if leaves.len() > 2 * most {
                    continue;
                }
                // A cell has no leaf where its block does not exist, and those paths must stay in some part.
                let term = leaves.first().map_or(term, |&any| algebra.store.substitute(term, &[(Term::BOTTOM, any)]));
                let mut finer = Vec::new();
                for leaf in leaves {
                    let paths = algebra.store.paths_where(term, |_, other| other == leaf);
                    finer.extend(
                        parts.iter().map(|&part| algebra.store.mask(part, paths)).filter(|&it| it != Term::BOTTOM),
                    );
                }
                if (1..=most).contains(&finer.len()) {
                    parts = finer.into_iter().map(|part| algebra.store.limit(part, algebra.guard_bounds())).collect();
                    break;
                }
            }
        }
        parts
    }

    /// The one leaf that covers a term on the paths of a guard.
    pub(super) fn leaf_under(&mut self, term: Term, guard: Term) -> Term {
        let store = &mut self.solver.algebra.store;
        let seen = Some(store.under(term, guard)).filter(|&seen| seen != Term::BOTTOM);
        store.collapse(seen.unwrap_or(term))
    }

    fn entry(&mut self, input: &Input, guard: Term) -> Entry {
        let name = |storage: Storage| {
            let number = input.names.iter().position(|&it| it == storage);
            Storage { instance: number.map_or(Instance::ANY, |it| Instance(it as u32 + 1)), ..storage }
        };
        let mut leaf = |term| {
            let leaf = self.leaf_under(term, guard);
            self.algebra().rename(leaf, &name)
        };
        let args = input.args.iter().map(|&term| leaf(term)).collect();
        let cells = input.cells.iter().map(|&(cell, term)| (Cell { storage: name(cell.storage), ..cell }, leaf(term)));
        Entry::new(args, cells.filter(|&(cell, term)| term != Term::TOP || cell.slot == Slot::Life).collect())
    }

    fn call_case(
        &mut self,
        mut state: State,
        site: ValueId,
        call: &Call,
        callee: FuncId,
        entry: Option<Entry>,
        names: &[Storage],
    ) -> Option<Arm> {
        let entered = self.solver.enter(site, callee, entry)?;
        let fresh = entered
            .summary
            .iter()
            .flat_map(|summary| summary.iter())
            .map(|it| it.cells.lives().filter(|it| fresh_index(it.0).is_some()).count())
            .sum();
        let follows = fresh == 0 || self.can_name(&state, fresh);
        self.events.push(Event::Link { site, context: entered.context, followed: entered.strays.is_some() && follows });
        let Some(summary) = entered.summary else { return self.return_as_surveyed(state, site, &[callee]) };
        let before = state.cells.clone();
        match &entered.strays {
            Some(strays) => self.forget_effects_beside(&mut state, site, strays, names),
            None => self.forget_effects(&mut state, site),
        }
        let mut arms = Vec::with_capacity(summary.len());
        for outcome in summary.iter() {
            let anonymous = (!follows).then(|| outcome.without_fresh_names(self.algebra()));
            let returning = Returning { site, call, callee, names, before: &before };
            arms.extend(self.return_with(state.clone(), returning, anonymous.as_ref().unwrap_or(outcome)));
        }
        self.one_of(site, arms)
    }

    /// As [`Self::forget_effects`], but of the named blocks only for those that were handed in or that strays may touch.
    fn forget_effects_beside(&mut self, state: &mut State, site: ValueId, strays: &Strays, handed_in: &[Storage]) {
        let pointers = self.world.pointers;
        let (writes, frees) = (pointers.call_writes(site), pointers.call_frees(site));
        self.strays.writes.add_all(&strays.writes, writes);
        self.strays.frees.add_all(&strays.frees, frees);
        let reaches = |strays: &StraySet, it: Storage| {
            !it.is_named() || handed_in.contains(&it) || strays.may_touch(pointers, it.object)
        };
        self.clobber_blocks(state, writes, |it| reaches(&strays.writes, it));
        self.free_blocks(state, site, frees, |it| reaches(&strays.frees, it));
    }

    fn return_with(&mut self, mut state: State, returning: Returning, outcome: &Outcome) -> Option<Arm> {
        let Returning { site, call, callee, names, before } = returning;
        let (body, program, pointers) = (self.body, self.program, self.world.pointers);
        let name = |storage: Storage| match (fresh_index(storage), storage.instance.0.checked_sub(1)) {
            (Some(nth), _) => {
                Storage { object: pointers.renamed(site, storage.object), instance: body.name(program, site, nth) }
            }
            (None, Some(index)) => names.get(index as usize).copied().unwrap_or(Storage::any_of(storage.object)),
            (None, None) => Storage::any_of(pointers.renamed(site, storage.object)),
        };
        for (index, (param, &shown)) in program.functions[callee].params.iter().zip(&outcome.params).enumerate() {
            let is_news = shown != Term::TOP && !self.solver.algebra.has(shown, Leaf::NAMES_BLOCK);
            if let Some(argument) = self.passed(call, index, param).filter(|_| is_news) {
                let old = self.get(&state, argument);
                let new = self.algebra().meet(old, shown);
                self.refine(&mut state, argument, new)?;
            }
        }
        for &(cell, leaf) in outcome.cells.iter().filter(|_| !body.reentered) {
            let cell = Cell { storage: name(cell.storage), ..cell };
            // The caller knows more of what the call cannot have changed: it knows the paths.
            let is_kept = before.get(cell).is_some() && !self.may_change(site, cell);
            if is_kept || !self.world.is_single(cell.storage) {
                continue;
            }
            let leaf = self.algebra().rename(leaf, &name);
            match cell.slot {
                Slot::Data(_) if !self.world.is_followed(cell.storage) => {}
                Slot::Data(span) => self.overwrite_data(&mut state.cells, cell.storage, span, leaf),
                _ => state.cells.set(cell, leaf),
            }
        }
        Some(Arm::new(state, self.received(site, callee, outcome.result, &name)))
    }

    fn may_change(&self, site: ValueId, cell: Cell) -> bool {
        let (pointers, object) = (self.world.pointers, cell.storage.object);
        match cell.slot {
            Slot::Life => pointers.region_touches(pointers.call_frees(site), object, 0, i64::MAX),
            Slot::Size => false,
            Slot::Terminator => pointers.region_touches(pointers.call_writes(site), object, 0, i64::MAX),
            Slot::Data(span) => {
                pointers.region_touches(pointers.call_writes(site), object, span.offset.into(), span.reach())
            }
        }
    }
}

#[derive(Clone, Copy)]
struct Returning<'a> {
    site: ValueId,
    call: &'a Call,
    callee: FuncId,
    /// The caller's names for the blocks that it handed in.
    names: &'a [Storage],
    /// The caller's cells before the call.
    before: &'a Cells,
}
