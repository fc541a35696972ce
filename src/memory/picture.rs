//! One function's memory SSA form as a plain graph, for drawing.

use super::accesses::ReadId;
use super::cells::{Cell, Interest};
use super::events::{Action, Event, Events};
use super::frames::Life;
use super::web::{Version, Weaver, Web};
use super::{MemorySsa, Subject};
use crate::ir::{BlockId, FuncId, ValueId};
use crate::pointer::Location;
use cranelift_entity::EntityRef;
use std::collections::BTreeMap;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Step {
    Entry,
    /// Without a block, it joins the function's returns.
    Phi(Option<BlockId>),
    /// A store or call. It has an input unless it is a strong update.
    Write(ValueId),
    Read(ValueId),
    Exit,
}

/// Cells that the function always touches together.
pub struct Picture {
    /// Where each starts, and its size.
    pub cells: Vec<(Location, u64)>,
    /// Each with the indices of the steps whose memory it takes.
    pub steps: Vec<(Step, Vec<usize>)>,
}

impl MemorySsa {
    /// Of the cells that the function's own loads and stores name. Accesses with many targets name none.
    pub fn pictures(&self, subject: Subject, function: FuncId) -> Vec<Picture> {
        let (accesses, body) = (&self.accesses, &self.accesses.bodies[function]);
        let reads = body.reads.iter().map(|read| (accesses.reads[read].span, Some(read)));
        let stores = body.writes.iter().filter_map(|write| Some((accesses.writes[write].store?.0, None)));
        let mut cells = BTreeMap::<Cell, (Life, Vec<ReadId>)>::new();
        for (span, read) in reads.chain(stores) {
            for (cell, life) in self.cells(subject, span).unwrap_or_default() {
                cells.entry(cell).or_insert((life, Vec::new())).1.extend(read);
            }
        }
        let (mut weaver, mut pictures) = (Weaver::default(), Vec::<Picture>::new());
        let mut numbers = rustc_hash::FxHashMap::default();
        for (cell, (life, reads)) in cells {
            let events = Events::local(subject, accesses, function, (cell, life), &reads, Interest::AllWrites);
            let steps = self.steps(subject, &weaver.weave(subject, &events), (cell, life));
            let number = *numbers.entry(steps.clone()).or_insert_with(|| {
                pictures.push(Picture { cells: Vec::new(), steps });
                pictures.len() - 1
            });
            pictures[number].cells.push((cell.start, cell.size));
        }
        pictures
    }

    fn steps(&self, subject: Subject, web: &Web, cell: (Cell, Life)) -> Vec<(Step, Vec<usize>)> {
        let versions = web.versions.values().map(|version| match *version {
            Version::Entry(_) => (Step::Entry, Vec::new()),
            Version::Phi(block, ref operands) => {
                (Step::Phi(block), operands.iter().map(|operand| operand.index()).collect())
            }
            Version::Event(Event { instruction, action, .. }, previous) => {
                let is_strong = matches!(action, Action::Write(write) if self.replaces(subject, write, cell));
                (Step::Write(instruction), (!is_strong).then_some(previous.index()).into_iter().collect())
            }
        });
        let reads =
            web.reads.iter().map(|&(read, version)| (Step::Read(self.accesses.reads[read].instruction), version));
        let exits = web.boundaries().iter().filter_map(|boundary| Some((Step::Exit, boundary.exit?)));
        versions.chain(reads.chain(exits).map(|(step, version)| (step, vec![version.index()]))).collect()
    }
}
