//! `chi-aa`: whether two accesses may overlap, while other passes change the module.
//!
//! Answers come from the pointer analysis alone, whose sets are joined over all paths, rounds and contexts, for LLVM
//! compares accesses of different rounds and moves code past guards. They stay true for these reasons.
//!
//! - Facts are computed before each run of function, loop or call-graph passes, and serve only during it. So no fact
//!   outlives a module pass, and only those merge functions or globals. Code generation, which lets stack slots share
//!   memory, never sees them.
//! - Passes rewrite address arithmetic, phis and selects in place, so these have no facts. A query traces them, as they
//!   are now, back to *roots*: globals, parameters, slots, loads, calls and casts of integers.
//! - A root yields only values that it would have yielded before, unless it is made to stand for another. So it is
//!   dropped once it is deleted, replaced, moved to another block, given another address to load from, or takes the
//!   uses of a root with other targets.
//! - Inlining and unrolling make copies. These are new values, about which nothing is answered.
//! - When a slot is replaced or deleted, its contents may live on in other memory. Whatever may point to it may then
//!   point anywhere.

use crate::api::{Stats, analyse_pointers};
use crate::config::Config;
use crate::ir::{Cast, Op, Program, Symbol, Type, ValueId};
use crate::llvm::{Access, Lent, Watcher};
use crate::pointer::{Location, ObjectId, Offsets, Pointers, TargetsId};
use cranelift_entity::EntitySet;
use smallvec::SmallVec;

/// Queries are many, and larger sets rarely tell two pointers apart.
const MOST_LOCATIONS: usize = 256;

#[derive(Clone, Copy, PartialEq)]
enum Root {
    /// The start of a global or of a stack slot.
    Object(ObjectId),
    Pointer(TargetsId),
}

pub struct Targets {
    pointers: Pointers,
    roots: Vec<Root>,
    relocated: EntitySet<ObjectId>,
}

impl Targets {
    pub fn new(config: &Config, module: Lent, watcher: Watcher) -> Result<Self, String> {
        let (program, origins) = module.lower().map_err(|cause| cause.to_string())?;
        let (_, pointers, _) = module.work(|| analyse_pointers(&program, config, &mut Stats::default()));
        let global = |id| (origins.global(id), Root::Object(pointers.object_of_symbol(Symbol::Global(id))));
        let value = |id| Some((origins.value(id)?, root(&program, &pointers, id)?));
        let (values, roots): (Vec<_>, _) =
            program.globals.keys().map(global).chain(program.values.keys().filter_map(value)).unzip();
        values.into_iter().zip(0..).for_each(|(value, root)| watcher.watch(value, root));
        Ok(Self { pointers, roots, relocated: EntitySet::new() })
    }

    pub fn forget(&mut self, root: u32) {
        if let Some(&Root::Object(object)) = self.roots.get(root as usize) {
            self.relocated.insert(object);
        }
    }

    pub fn are_equal(&self, root: u32, other: u32) -> bool {
        self.roots.get(root as usize) == self.roots.get(other as usize)
    }

    pub fn may_overlap(&self, a: &Access, b: &Access) -> bool {
        let both = self.locations(a).and_then(|first| Some((first, self.locations(b)?)));
        both.is_none_or(|(first, second)| self.pointers.may_overlap(&first, a.size, &second, b.size))
    }

    /// Sorted. `None` if it may be anywhere.
    fn locations(&self, access: &Access) -> Option<SmallVec<[Location; 8]>> {
        let shift = if access.anywhere { Offsets::ANY } else { Offsets::exactly(access.offset) };
        let mut locations = SmallVec::<[Location; 8]>::new();
        for &root in access.roots() {
            match self.roots[root as usize] {
                Root::Object(object) => locations.push(Location::new(object, shift)),
                Root::Pointer(set) => locations.extend(self.pointers.locations(set).iter().map(|it| it.shifted(shift))),
            }
        }
        locations.sort_unstable();
        locations.iter().all(|location| !self.relocated.contains(location.object)).then_some(locations)
    }
}

fn root(program: &Program, pointers: &Pointers, id: ValueId) -> Option<Root> {
    let value = Some(&program.values[id]).filter(|value| value.ty == Type::Pointer)?;
    // Where null is an address, having no target does not mean that nothing is accessed.
    let function = program.function_of(id).filter(|&function| !program.functions[function].null_is_valid)?;
    let targets = match value.op {
        _ if !pointers.is_reachable(function) => return None,
        Op::Alloca { .. } | Op::Param { by_value: Some(_), .. } => return pointers.object_of(id).map(Root::Object),
        Op::Read { value, .. } => pointers.targets(value),
        Op::Param { .. } | Op::Load { .. } | Op::Call(_) | Op::Cast { cast: Cast::IntToPointer, .. } => {
            pointers.targets(id)
        }
        _ => return None,
    };
    // A pointer without targets is never followed, so it would be apart even from itself.
    (1..=MOST_LOCATIONS).contains(&pointers.locations(targets).len()).then_some(Root::Pointer(targets))
}
