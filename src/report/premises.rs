//! What a result assumed, and where a limit made it coarser. Every output says both.

use crate::config::Config;
use crate::limits::Coarsening;

#[derive(Clone, Copy)]
pub struct Premises<'a> {
    pub config: &'a Config,
    pub coarsened: &'a [Coarsening],
}

impl Premises<'_> {
    /// For a result that does not depend on whether allocations succeed.
    pub(super) fn of_pointers(self) -> String {
        self.with("")
    }

    pub(super) fn of_values(self) -> String {
        self.with(if self.config.allocations_succeed { " Allocations succeed." } else { " Allocations may fail." })
    }

    fn with(self, more: &str) -> String {
        let world = match self.config.whole_program {
            true => "Whole program: outside code calls only `main` and what is handed to it.",
            false => "Open world: outside code may use every visible function and variable.",
        };
        self.coarsened.iter().fold(format!("{world}{more}"), |text, coarsening| format!("{text}\n{coarsening}"))
    }
}
