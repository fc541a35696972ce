//! The contexts in which outside code enters the program.

use super::state::{Cell, Cells, Slot, Span};
use super::summary::Entry;
use super::{ContextId, Solver};
use crate::domain::{Int, Pointer, Storage};
use crate::ir::{self, FuncId};

/// The most globals whose initial contents `main` starts with.
const MOST_INITIAL: usize = 96;

impl Solver<'_> {
    pub(super) fn roots(&mut self) -> Vec<ContextId> {
        let main = self.world.only_main;
        let entries = self.entries();
        let root = |function| {
            if Some(function) == main { Some(self.main_context(function)) } else { self.general_context(function) }
        };
        entries.into_iter().filter_map(root).collect()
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
        // C promises a count that is not negative, and a list of arguments.
        let mut args = self.unknown_arguments(main);
        if world.command_line.is_some() {
            args[0] = self.algebra.leaf(Int::signed_range(32, 0, i32::MAX.into()));
            args[1] = self.algebra.leaf(Pointer::NOT_NULL);
        }
        self.context_for(main, Entry::new(args, Cells::from_iter(cells)))
    }
}
