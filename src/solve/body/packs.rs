//! A function's packs, indexed for its evaluations.

use crate::ir::{Function, ValueId};
use crate::models::Size;
use crate::plan::{Forms, Quantity, Room, select_packs};
use crate::pointer::ObjectKind;
use crate::solve::world::World;
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

/// A quantity's place in one pack.
#[derive(Clone, Copy)]
pub struct Member {
    pub pack: usize,
    pub variable: usize,
    pub quantity: Quantity,
}

#[derive(Default)]
pub struct Packs {
    pub all: Vec<Vec<Quantity>>,
    about: FxHashMap<ValueId, SmallVec<[Member; 2]>>,
    pub lengths: Vec<Member>,
    /// What it would help to be told by a caller.
    pub rooms: Vec<Room>,
    /// By pack: the last position in the order at which one of its values may be used.
    pub last_use: Vec<u32>,
    /// The sizes of the new blocks whose room is related.
    pub allocated: FxHashMap<ValueId, (Box<[ValueId]>, Size)>,
}

impl Packs {
    pub fn new(world: &World, function: &Function, forms: Forms) -> Self {
        let varies = |pointer| {
            let mut objects = world.pointers.locations(world.pointers.targets(pointer)).iter().map(|it| it.object);
            objects.any(|it| {
                matches!(world.kind(it), ObjectKind::Heap(_) | ObjectKind::Stack(_)) && world.size(it).is_none()
            })
        };
        let (all, rooms) = select_packs(forms, function, world.config.relations, &varies);
        let mut packs = Self { all, rooms, ..Self::default() };
        for (pack, quantities) in packs.all.iter().enumerate() {
            for (variable, &quantity) in quantities.iter().enumerate() {
                let (member, value) = (Member { pack, variable, quantity }, quantity.value());
                packs.about.entry(value).or_default().push(member);
                match quantity {
                    Quantity::Length(_) => packs.lengths.push(member),
                    Quantity::Room { .. } => packs.allocated.extend(forms.block_size(value).map(|it| (value, it))),
                    Quantity::Integer(_) | Quantity::Steps(_) => {}
                }
            }
        }
        packs
    }

    /// The quantities that a value defines.
    pub fn about(&self, value: ValueId) -> &[Member] {
        if self.all.is_empty() { &[] } else { self.about.get(&value).map_or(&[], |members| members) }
    }

    pub fn is_used_from(&self, pack: usize, position: u32) -> bool {
        self.last_use[pack] >= position
    }

    pub fn members(&self, quantity: Quantity) -> impl Iterator<Item = Member> {
        self.about(quantity.value()).iter().copied().filter(move |member| member.quantity == quantity)
    }

    pub fn variable(&self, pack: usize, quantity: Quantity) -> Option<usize> {
        self.all[pack].iter().position(|&it| it == quantity)
    }
}
