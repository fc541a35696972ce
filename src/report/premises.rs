//! What a result assumed, and where a limit made it coarser. Every output says both.

use crate::config::Config;
use crate::limits::Coarsening;
use std::collections::BTreeSet;

#[derive(Clone, Copy)]
pub struct Premises<'a> {
    pub config: &'a Config,
    pub coarsened: &'a [Coarsening],
}

impl Premises<'_> {
    /// For a result that does not depend on whether allocations succeed.
    pub(super) fn of_pointers(self) -> String {
        self.with_coarsenings(self.world().to_owned())
    }

    pub(super) fn of_values(self) -> String {
        self.with_coarsenings(self.assumptions())
    }

    pub(super) fn assumptions(self) -> String {
        format!(
            "{} Allocations {}.",
            self.world(),
            if self.config.allocations_succeed { "succeed" } else { "may fail" }
        )
    }

    /// As in "time", or "time and memory".
    pub(super) fn limits_reached(self) -> String {
        let names: BTreeSet<&str> = self.coarsened.iter().map(|it| it.limit_name()).collect();
        names.into_iter().rev().collect::<Vec<_>>().join(" and ")
    }

    fn world(self) -> &'static str {
        match self.config.whole_program {
            true => "Whole program: outside code calls only `main` and what is handed to it.",
            false => "Open world: outside code may use every visible function and variable.",
        }
    }

    fn with_coarsenings(self, assumptions: String) -> String {
        self.coarsened.iter().fold(assumptions, |text, coarsening| format!("{text}\n{coarsening}"))
    }
}
