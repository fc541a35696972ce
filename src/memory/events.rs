//! Where a group of cells is used and defined, calls included.

use super::Subject;
use super::accesses::{Accesses, ReadId, WriteId};
use super::cells::{Cell, Interest, Pattern};
use super::frames::{Frames, Life};
use crate::ir::{BlockId, FuncId, Terminator, ValueId};
use rustc_hash::FxHashMap;

/// In the order in which they happen within one instruction.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Action {
    /// The call that is the event's instruction has unwound to the start of the event's block.
    Unwound,
    Read(ReadId),
    /// A callee takes the cells as they are.
    Pass,
    /// A callee's exit defines them.
    Return,
    Write(WriteId),
    /// A call that is not followed may write them.
    Clobber,
    /// A new block joins the object.
    Birth,
}

impl Action {
    pub fn defines(self) -> bool {
        !matches!(self, Action::Read(_) | Action::Pass)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Event {
    pub block: BlockId,
    pub instruction: ValueId,
    pub action: Action,
}

/// The events of a group, by function.
#[derive(Default)]
pub struct Events(Vec<Event>);

impl Events {
    /// The events throughout the program: each access, and each call that may lead to one. Also their size, in
    /// which a call counts once for each callee. `None` if that is over `most`.
    pub fn linked(
        subject: Subject,
        (accesses, frames): (&Accesses, &Frames),
        pattern: &Pattern,
        most: usize,
    ) -> Option<(Self, usize)> {
        let life = pattern.life;
        let (mut events, mut size) = (Self::default(), 0);
        let reads = pattern.reads.iter().map(|&read| (accesses.reads[read].instruction, Action::Read(read)));
        let writes = pattern.writers.iter().flat_map(|&class| &accesses.classes[class].writes);
        let writes = writes.map(|&write| (accesses.writes[write].instruction, Action::Write(write)));
        // For each function, whether it defines the cells rather than only uses them.
        let mut involved = FxHashMap::<FuncId, bool>::default();
        let mut waiting: Vec<_> = reads.chain(writes).chain(pattern.birth.map(|call| (call, Action::Birth))).collect();
        while let Some((instruction, action)) = waiting.pop() {
            let function = subject.function_of(instruction);
            if !frames.sees(life, function) {
                continue;
            }
            events.push(subject, instruction, action);
            size += if action == Action::Pass { subject.pointers.callees(instruction).len() } else { 1 };
            if size > most {
                return None;
            }
            let before = involved.get(&function).copied();
            if before >= Some(action.defines()) {
                continue;
            }
            involved.insert(function, action.defines());
            for &call in subject.pointers.callers(function).iter().filter(|_| life.owner != Some(function)) {
                let (may_use, may_define) = life.is_open_to(subject.pointers, call);
                waiting.extend((may_use && before.is_none()).then_some((call, Action::Pass)));
                // What any other call writes is among the writes already.
                waiting.extend(
                    (may_define && action.defines() && accesses.is_transparent(call)).then_some((call, Action::Return)),
                );
            }
        }
        for (function, _) in involved.into_iter().filter(|&(_, defines)| defines) {
            events.add_second_returns(subject, accesses, function);
        }
        Some((events.sorted(), size))
    }

    /// The events of one function, whose calls are not followed.
    pub fn local(
        subject: Subject,
        accesses: &Accesses,
        function: FuncId,
        (cell, life): (Cell, Life),
        reads: &[ReadId],
        interest: Interest,
    ) -> Self {
        let (pointers, body) = (subject.pointers, &accesses.bodies[function]);
        let mut events = Self::default();
        for id in body.writes.iter() {
            let write = &accesses.writes[id];
            if interest.includes(accesses, write.class, life, cell)
                && accesses.classes[write.class].footprint.touches(pointers, cell)
            {
                events.push(subject, write.instruction, Action::Write(id));
            }
        }
        for &call in body.transparent_calls.iter().filter(|&&call| cell.is_in(pointers, pointers.call_writes(call))) {
            events.push(subject, call, Action::Clobber);
        }
        if !events.0.is_empty() {
            events.add_second_returns(subject, accesses, function);
        }
        reads.iter().for_each(|&read| events.push(subject, accesses.reads[read].instruction, Action::Read(read)));
        events.sorted()
    }

    pub fn by_function<'a>(&'a self, subject: Subject<'a>) -> impl Iterator<Item = (FuncId, &'a [Event])> {
        let function = move |event: &Event| subject.program.blocks[event.block].function;
        self.0.chunk_by(move |a, b| function(a) == function(b)).map(move |events| (function(&events[0]), events))
    }

    fn push(&mut self, subject: Subject, instruction: ValueId, action: Action) {
        let block = subject.block_of(instruction);
        self.0.push(Event { block, instruction, action });
        // An exception leaves the callee at any point, not at its exit.
        let code = &subject.program.blocks[block];
        if let (Action::Return, Terminator::Invoke { unwind, .. }) = (action, &code.terminator)
            && code.instructions.iter().next_back() == Some(instruction)
        {
            self.0.push(Event { block: *unwind, instruction, action: Action::Unwound });
        }
    }

    /// `setjmp` may return again after anything that its function goes on to do.
    fn add_second_returns(&mut self, subject: Subject, accesses: &Accesses, function: FuncId) {
        accesses.bodies[function]
            .calls_returning_twice
            .iter()
            .for_each(|&call| self.push(subject, call, Action::Clobber));
    }

    fn sorted(mut self) -> Self {
        self.0.sort_unstable_by_key(|event| {
            (event.block, event.action != Action::Unwound, event.instruction, event.action)
        });
        self.0.dedup();
        self
    }
}
