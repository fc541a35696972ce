//! What each operation does to leaves, and its lifting to terms.
//!
//! A [`Step`] is data, so it is its own key in the apply cache: equal keys cannot mean different functions.
//!
//! An operand that may be unwritten makes the result so, and the result's shape comes from the operand's shape. That is
//! right because whatever does not depend on the unwritten bits equals what the written values give. An operand with no
//! written value counts as any value, and so does every operand of `and` and `or`, which build bit-fields from
//! unwritten words.

mod addresses;
mod bytes;
mod numbers;

pub use addresses::{fits, nullness};

use super::world::World;
use crate::chi::{Bounds, Lattice, OpKey, Store, Term};
use crate::domain::{Int, Leaf, Offsets, Pointer, Shape, Storage};
use crate::ir::{BinaryOp, Cast, FloatOp, Intrinsic, Predicate, Type, ValueId, Wrap};
use cranelift_entity::SecondaryMap;
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

/// A function of one leaf or two.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Step {
    Binary {
        op: BinaryOp,
        wrap: Wrap,
        bits: u8,
    },
    Intrinsic {
        intrinsic: Intrinsic,
        bits: u8,
    },
    Float(FloatOp),
    Cast {
        cast: Cast,
        from: Type,
        to: Type,
    },
    /// `live` says that the named blocks that the operands point to are alive.
    Compare {
        predicate: Predicate,
        ty: Type,
        live: bool,
    },
    /// The part of the first operand for which the comparison can hold.
    Refine {
        predicate: Predicate,
        ty: Type,
        live: bool,
    },
    /// The part of a cast's operand that can give the result that the second operand allows.
    RefineCast {
        cast: Cast,
        from: Type,
        to: Type,
    },
    /// Covers what both cover. The first is preferred where they cannot be combined.
    Meet,
    /// As `Meet`, but it rules out no path.
    Narrow,
    /// A pointer, plus an index of this width times `scale`.
    Advance {
        scale: i64,
        bits: u8,
        inbounds: bool,
    },
    /// The difference of two pointers, as an integer of this width.
    Distance(u8),
    /// What is left of a pointer once it has been used to access memory.
    Dereferenced,
    /// The value of type `ty` at an offset in one of `size` bytes.
    Extract {
        size: u32,
        offset: u32,
        ty: Type,
    },
    /// The first operand, of `size` bytes, with the second in place of `part` bytes at an offset.
    Insert {
        size: u32,
        offset: u32,
        part: u32,
    },
    /// Drops the names of the blocks numbered `first..end`.
    Anonymise {
        first: u32,
        end: u32,
    },
    /// A value that counts as written if nothing else is known of it.
    Stored,
    /// What is still known of memory that may have been written with anything: whether it is written.
    Overwritten,
    /// The bytes that an integer's lowest byte fills.
    Repeat,
    /// A block's life, or the second operand if it is alive.
    MayEnd,
    /// Whether a block's life says that it is alive. Nothing points to one that was not allocated.
    IsAlive,
    /// Whether it has been written.
    IsWritten,
    /// Whether a pointer is not null, or the second operand, a number of bytes, is zero.
    IsNotNull,
    /// Whether the second operand's bytes from these offsets lie inside an object whose size is the first.
    Fits(Offsets),
    /// Whether two pointers point to different bytes.
    NeverAlias,
    /// Whether a block's life says that it is not alive. A block that was not allocated is not.
    IsGone,
    /// A coarse class of the value: its sign, or whether it is null.
    Class,
}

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
        self.store.apply(key, a, b, |a, b| evaluate(world, step, a, b))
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

fn evaluate(world: &World, step: Step, a: &Leaf, b: &Leaf) -> Option<Leaf> {
    let tainted = |result: Leaf| result.or_unwritten(a.unwritten || b.unwritten);
    Some(match step {
        Step::Binary { op, wrap, bits } => return numbers::binary(op, wrap, bits, a, b),
        Step::Intrinsic { intrinsic, bits } => tainted(numbers::intrinsic(intrinsic, bits, a, b)),
        Step::Float(op) => tainted(numbers::float(op, a, b)),
        Step::Cast { cast, from, to } => tainted(numbers::cast(world, cast, from, to, a)),
        Step::Compare { predicate, ty: Type::Int(bits), .. } => {
            tainted(Int::compare(predicate, &a.int(bits), &b.int(bits)).into())
        }
        Step::Compare { predicate, live, .. } => {
            tainted(addresses::compare(world, predicate, live, a.pointer(), b.pointer()).into())
        }
        Step::Refine { .. } | Step::RefineCast { .. } if a.shape == Shape::Nothing => a.clone(),
        Step::Refine { predicate, ty: Type::Int(bits), .. } => {
            Leaf::from(Int::refine(predicate, &a.int(bits), &b.int(bits))?).or_unwritten(a.unwritten)
        }
        Step::Refine { predicate, live, .. } => {
            Leaf::from(addresses::refine(world, predicate, live, a.pointer(), b.pointer())?).or_unwritten(a.unwritten)
        }
        Step::RefineCast { cast, from, to } => numbers::refine_cast(cast, from, to, a, b)?.or_unwritten(a.unwritten),
        Step::Meet => return meet(a, b),
        Step::Narrow => meet(a, b).filter(|both| both.is_within(a)).unwrap_or_else(|| a.clone()),
        Step::Advance { .. } | Step::Dereferenced if a.shape == Shape::Nothing => a.clone(),
        Step::Advance { scale, bits, inbounds } => {
            tainted(addresses::advance(world, a.pointer(), &b.int(bits), scale, inbounds).into())
        }
        Step::Distance(bits) => tainted(addresses::distance(world, bits, a.pointer(), b.pointer())),
        Step::Dereferenced => Leaf::from(a.pointer().with_null(None)?).or_unwritten(a.unwritten),
        Step::Extract { size, offset, ty } => bytes::extract(world, a, size, offset, ty),
        Step::Insert { size, offset, part } => bytes::insert(world, a, size, offset, part, b),
        Step::Anonymise { first, end } => {
            a.rename(&|it| if (first..end).contains(&it.instance.0) { Storage::any_of(it.object) } else { it })
        }
        Step::Stored if a.shape == Shape::Unknown => Leaf::UNKNOWN,
        Step::Stored => a.clone(),
        Step::Overwritten => Leaf::UNKNOWN.or_unwritten(!bytes::is_wholly_written(a)),
        Step::Repeat => tainted(a.as_constant().map_or(Leaf::UNKNOWN, |byte| Shape::Filled(byte as u8).into())),
        Step::MayEnd if a.shape == Shape::Nothing || !a.int(32).contains(0) => a.clone(),
        Step::MayEnd => a.join(b),
        Step::IsAlive if a.shape == Shape::Nothing => Some(true).into(),
        Step::IsAlive => Int::compare(Predicate::Eq, &a.int(32), &Int::constant(32, 0)).into(),
        Step::IsWritten => match a.shape {
            Shape::Nothing => Some(false),
            _ => bytes::is_wholly_written(a).then_some(true),
        }
        .into(),
        Step::IsNotNull => addresses::is_not_null(a, &b.int(64)).into(),
        Step::Fits(offsets) => fits(offsets, &a.int(64), &b.int(64)).into(),
        Step::NeverAlias => addresses::never_alias(world, a.pointer(), b.pointer()).into(),
        Step::IsGone if a.shape == Shape::Nothing => Some(true).into(),
        Step::IsGone => {
            let gone = Int::compare(Predicate::Ne, &a.int(32), &Int::constant(32, 0));
            gone.filter(|&gone| gone || !a.unwritten).into()
        }
        Step::Class => Int::constant(8, class(a)).into(),
    })
}

fn meet(a: &Leaf, b: &Leaf) -> Option<Leaf> {
    let shape = match (&a.shape, &b.shape) {
        (Shape::Nothing, _) => return Some(a.clone()),
        (Shape::Unknown, Shape::Nothing) => Some(Shape::Unknown),
        (Shape::Unknown, shape) => Some(shape.clone()),
        (Shape::Int(a), Shape::Int(b)) if a.bits() == b.bits() => a.meet(b).map(Shape::Int),
        (Shape::Pointer(a), Shape::Pointer(b)) => meet_pointers(a, b).map(Shape::Pointer),
        (shape, _) => Some(shape.clone()),
    };
    // A shape that came from a leaf that may be unwritten does not cover the unwritten bits.
    Some(Leaf::from(shape?).or_unwritten(a.unwritten || b.unwritten && shape_depends_on(a, b)))
}

fn shape_depends_on(a: &Leaf, b: &Leaf) -> bool {
    !b.is_unknown() && a.shape != b.shape
}

fn meet_pointers(a: &Pointer, b: &Pointer) -> Option<Pointer> {
    let (listed, other) = if a.targets().is_some() { (a, b) } else { (b, a) };
    let null = match other.null {
        None if other.targets().is_some() => None,
        None => listed.null.and_then(|offsets| offsets.without(0)),
        Some(_) if other.is_null() => return (nullness(listed) != Some(false)).then(Pointer::null),
        Some(_) => listed.null,
    };
    listed.with_null(null)
}

fn class(leaf: &Leaf) -> u128 {
    match &leaf.shape {
        Shape::Int(int) => match int.signed_bounds() {
            (0, 0) => 0,
            (_, ..0) => 1,
            _ if int.contains(0) => 3,
            _ => 2,
        },
        Shape::Pointer(pointer) => nullness(pointer).map_or(3, |null| if null { 0 } else { 2 }),
        Shape::Nothing => 4,
        _ => 3,
    }
}
