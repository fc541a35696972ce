//! The objects that some code has promised to reach only through its arguments.
//!
//! `noalias` and `memory(argmem: …)` speak of where a pointer comes from. Naming such an object outright, in the
//! function or in any that it calls, would make them false.

use crate::ir::{Op, ValueId};
use crate::llvm::Results;
use crate::llvm::edit::{Editor, Slot};
use crate::llvm::results::Originals;
use crate::llvm::view::Value;
use crate::pointer::ObjectId;
use rustc_hash::FxHashSet;

pub fn objects(editor: &Editor, origins: Originals, Results { program, pointers, .. }: Results) -> FxHashSet<ObjectId> {
    let mut sets = FxHashSet::default();
    let mut note = |owner: Value, arguments: &mut dyn Iterator<Item = ValueId>| {
        let binds_all = editor.has_attribute(owner, Slot::Function, "memory");
        let is_bound = |&(_, nth): &(_, u32)| binds_all || editor.has_attribute(owner, Slot::Parameter(nth), "noalias");
        sets.extend(arguments.zip(0..).filter(is_bound).map(|(argument, _)| pointers.targets(argument)));
    };
    for (id, function) in program.functions.iter().filter(|(_, function)| function.has_body()) {
        note(origins.function(id), &mut function.params.iter());
        for site in function.values.iter() {
            if let (Op::Call(call), Some(original)) = (&program.values[site].op, origins.value(site)) {
                note(original, &mut call.args.iter().copied());
            }
        }
    }
    sets.into_iter().flat_map(|set| pointers.locations(set)).map(|location| location.object).collect()
}
