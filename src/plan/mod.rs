//! What is asked about a program, and where precision will pay.

mod kind;
mod linear;
mod packs;
mod sites;

pub use kind::{Kind, Kinds};
pub use linear::{Forms, Linear, Quantity};
pub use packs::select as select_packs;
pub use sites::{argument_accesses, kinds_at};

use crate::config::{Config, ContextPolicy};
use crate::ir::{FuncId, Program};
use crate::pointer::Pointers;
use cranelift_entity::SecondaryMap;

/// The most contexts of one function.
const MOST_CONTEXTS: usize = 256;
/// The instructions that all contexts together may hold: so many, and so many more for each one of the program.
const ROOM: (usize, usize) = (300_000, 3);

pub struct Plan {
    contexts: SecondaryMap<FuncId, u16>,
    /// The program is so small that precision costs nothing.
    pub is_small: bool,
}

impl Plan {
    pub fn new(program: &Program, pointers: &Pointers, config: &Config) -> Self {
        let bodies = || program.functions.iter().filter(|&(id, it)| it.has_body() && pointers.is_reachable(id));
        let total: usize = bodies().map(|(_, function)| function.values.len() + 1).sum();
        let mut plan = Self { contexts: SecondaryMap::new(), is_small: total < 5_000 };
        if config.contexts != ContextPolicy::None {
            // Each function gets the same room, so the small ones, which gain most, get the most contexts.
            let fitting = |room: usize, size: usize| (room / (size + 20)).min(MOST_CONTEXTS);
            let needed = |room| bodies().map(|(_, it)| fitting(room, it.values.len()) * it.values.len()).sum::<usize>();
            let rooms = (6..22).map(|power| 1 << power);
            let room = rooms.take_while(|&room| needed(room) <= ROOM.0 + ROOM.1 * total).last().unwrap_or(0);
            bodies().for_each(|(id, function)| plan.contexts[id] = fitting(room, function.values.len()) as u16);
        }
        plan
    }

    /// How many contexts a function may have beside its general one.
    pub fn contexts(&self, function: FuncId) -> usize {
        self.contexts[function].into()
    }
}
