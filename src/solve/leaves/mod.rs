//! The program's operations, lifted from leaves to terms.
//!
//! A [`Step`] is data, so it is its own key in the apply cache: equal keys cannot mean different functions.

mod addresses;
mod bytes;
mod numbers;
mod step;

pub use addresses::{fits, nullness};
pub use step::Step;

use super::world::World;
use crate::chi::{Bounds, Lattice, OpKey, Store, Term};
use crate::domain::{Int, Leaf, Storage};
use crate::ir::ValueId;
use cranelift_entity::SecondaryMap;
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

/// The term store, with the operations of the program.
pub struct Algebra<'p> {
    pub store: Store<Leaf>,
    pub world: &'p World<'p>,
    pub bounds: Bounds,
    pub unknown: Term,
    pub unwritten: Term,
    pub constants: SecondaryMap<ValueId, Option<Term>>,
    truths: [Term; 2],
    steps: FxHashMap<Step, u64>,
    thresholds: FxHashMap<Box<[i128]>, u64>,
}

const STEP: u32 = OpKey::FIRST_FREE_KIND;
const WIDEN: u32 = STEP + 1;

/// The most pairs of leaves that one operation on unrelated terms may have to visit.
const MOST_PAIRS: u32 = 2048;

impl<'p> Algebra<'p> {
    pub fn new(world: &'p World<'p>) -> Self {
        let mut store = Store::default();
        Self {
            unknown: store.leaf(Leaf::UNKNOWN),
            unwritten: store.leaf(Leaf::UNWRITTEN),
            truths: [false, true].map(|truth| store.leaf(Some(truth).into())),
            store,
            world,
            bounds: Bounds { depth: 0, width: 1 },
            constants: SecondaryMap::new(),
            steps: FxHashMap::default(),
            thresholds: FxHashMap::default(),
        }
    }

    pub fn set_depth(&mut self, depth: u8) {
        self.bounds = Bounds { depth, width: 12 * u16::from(depth) };
    }

    pub fn leaf(&mut self, leaf: impl Into<Leaf>) -> Term {
        self.store.leaf(leaf.into())
    }

    pub fn truth(&self, truth: Option<bool>) -> Term {
        truth.map_or(self.unknown, |truth| self.truths[usize::from(truth)])
    }

    /// A size or an offset.
    pub fn number(&mut self, value: u64) -> Term {
        self.leaf(Int::constant(64, value.into()))
    }

    pub fn constant(&mut self, value: ValueId) -> Term {
        if let Some(known) = self.constants[value] {
            return known;
        }
        let term = self.store.leaf(bytes::constant(self.world, value));
        self.constants[value] = Some(term);
        term
    }

    pub fn has(&self, term: Term, traits: u8) -> bool {
        self.store.traits(term) & traits != 0
    }

    /// The value without paths; unknown for [`Term::BOTTOM`].
    pub fn flat(&mut self, term: Term) -> Leaf {
        let leaf = self.store.collapse(term);
        self.store.as_leaf(leaf).cloned().unwrap_or_else(Leaf::top)
    }

    pub fn limit(&mut self, term: Term) -> Term {
        self.store.limit(term, self.bounds)
    }

    pub fn map(&mut self, step: Step, term: Term) -> Term {
        self.apply(step, term, self.unknown)
    }

    /// The step on each path. The result may be out of bounds, until its guard has had its say.
    pub fn apply(&mut self, step: Step, mut a: Term, mut b: Term) -> Term {
        let roots = (self.store.root_symbol(a), self.store.root_symbol(b));
        if roots.0 != roots.1 && u32::from(self.store.width(a)) * u32::from(self.store.width(b)) > MOST_PAIRS {
            let older = if roots.0 < roots.1 { &mut a } else { &mut b };
            *older = self.store.collapse(*older);
        }
        let next = self.steps.len() as u64;
        let key = OpKey { kind: STEP, detail: *self.steps.entry(step).or_insert(next) };
        let world = self.world;
        self.store.apply(key, a, b, |a, b| step::evaluate(world, step, a, b))
    }

    pub fn meet(&mut self, a: Term, b: Term) -> Term {
        if a == b || b == Term::TOP { a } else { self.apply(Step::Meet, a, b) }
    }

    pub fn widen(&mut self, old: Term, new: Term, thresholds: &[i128]) -> Term {
        let next = self.thresholds.len() as u64;
        let detail = match self.thresholds.get(thresholds) {
            Some(&known) => known,
            None => *self.thresholds.entry(thresholds.into()).or_insert(next),
        };
        let world = self.world;
        let widen = |old: &Leaf, new: &Leaf| match new.is_within(old) {
            true => old.clone(),
            false => old.widen(new, thresholds, &|object| world.size(object)),
        };
        self.store.merge(OpKey { kind: WIDEN, detail }, old, new, widen)
    }

    pub fn anonymise(&mut self, term: Term, names: std::ops::Range<u32>) -> Term {
        match self.has(term, Leaf::NAMES_BLOCK) {
            true => self.map(Step::Anonymise { first: names.start, end: names.end }, term),
            false => term,
        }
    }

    /// What the term may be at any time, in any frame: no paths, and no names of blocks.
    pub fn timeless(&mut self, term: Term) -> Term {
        let leaf = self.store.collapse(term);
        self.anonymise(leaf, 0..u32::MAX)
    }

    /// A term of one leaf, with each named block under another name.
    pub fn rename(&mut self, term: Term, name: &impl Fn(Storage) -> Storage) -> Term {
        let renamed = self.store.as_leaf(term).filter(|leaf| leaf.may_point()).map(|leaf| leaf.rename(name));
        renamed.map_or(term, |leaf| self.store.leaf(leaf))
    }

    /// As [`Self::rename`], in each leaf of any term.
    pub fn rename_all(&mut self, term: Term, name: &impl Fn(Storage) -> Storage) -> Term {
        if !self.has(term, Leaf::NAMES_BLOCK) {
            return term;
        }
        let replacements: SmallVec<[_; 8]> =
            self.store.leaves(term).into_iter().map(|it| (it, self.rename(it, name))).collect();
        self.store.substitute(term, &replacements)
    }

    /// The paths on which the term may point to a named block.
    pub fn paths_naming(&mut self, term: Term, storage: Storage) -> Term {
        let naming: SmallVec<[_; 8]> =
            self.store.leaves(term).into_iter().filter(|&it| self.named_targets(it).contains(&storage)).collect();
        if naming.is_empty() { Term::BOTTOM } else { self.store.paths_where(term, |_, leaf| naming.contains(&leaf)) }
    }

    /// The named blocks that the term may point to.
    pub fn named_targets(&self, term: Term) -> SmallVec<[Storage; 4]> {
        let mut named = SmallVec::new();
        if self.has(term, Leaf::NAMES_BLOCK) {
            for leaf in self.store.leaves(term).into_iter().filter_map(|leaf| self.store.as_leaf(leaf)) {
                leaf.for_each_storage(&mut |it| named.extend((it.is_named() && !named.contains(&it)).then_some(it)));
            }
        }
        named
    }

    /// The term's leaves, each with the guard of its paths. Beyond `most` of them, their join.
    pub fn cases(&mut self, term: Term, most: usize) -> SmallVec<[(Leaf, Term); 1]> {
        let leaves = self.store.leaves(term);
        if leaves.len() == 1 || leaves.len() > most {
            return SmallVec::from_buf([(self.flat(term), Term::REACHED)]);
        }
        let case = |leaf| (self.flat(leaf), self.store.paths_where(term, |_, other| other == leaf));
        leaves.into_iter().map(case).collect()
    }

    /// `term` where `guard` allows, added to `sum`.
    pub fn add_case(&mut self, sum: Term, term: Term, guard: Term) -> Term {
        let masked = self.store.mask(term, guard);
        let sum = self.store.join(sum, masked);
        self.store.limit(sum, self.guard_bounds())
    }

    /// `inside` where `guard` allows, and `outside` elsewhere.
    pub fn either(&mut self, guard: Term, inside: Term, outside: Term) -> Term {
        let others = self.store.substitute(guard, &[(Term::REACHED, Term::BOTTOM), (Term::BOTTOM, Term::REACHED)]);
        let outside = self.store.mask(outside, others);
        self.add_case(outside, inside, guard)
    }

    /// A guard outlasts the values that it was made from, and its leaves cost nothing, so it may be somewhat larger.
    pub fn guard_bounds(&self) -> Bounds {
        Bounds { depth: self.bounds.depth + self.bounds.depth.min(2), width: 2 * self.bounds.width }
    }
}
