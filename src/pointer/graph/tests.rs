//! The solver against a slow and obvious one, on random systems of constraints.

use super::places::{OUTSIDE, TOKENS};
use super::{Access, Graph, Shape};
use crate::limits::Allowance;
use crate::pointer::{Location, ObjectId, Offsets};
use fastrand::Rng;
use std::collections::{BTreeMap, BTreeSet};

const WORD: i64 = 8;
const OBJECT_SIZE: i64 = 32;
/// The obvious solver forgets pointers that stray further.
const WINDOW: std::ops::RangeInclusive<i64> = -2 * WORD..=OBJECT_SIZE + WORD;

#[derive(Clone, Copy, Debug)]
enum Constraint {
    Address { to: u32, object: u32, offset: i64 },
    Copy { from: u32, to: u32 },
    Shift { from: u32, by: Offsets, to: u32 },
    Load { pointer: u32, at: Offsets, to: u32 },
    Store { pointer: u32, at: Offsets, from: u32 },
    CopyMemory { from: u32, to: u32, size: i64 },
    Escape { node: u32 },
    Outside { node: u32 },
}

struct System {
    nodes: u32,
    objects: u32,
    constraints: Vec<Constraint>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Features {
    /// What the solver answers exactly.
    Exact,
    All,
}

fn random_system(rng: &mut Rng, features: Features) -> System {
    // Only large systems have sets that go through hubs.
    let scale = if features == Features::Exact && rng.u8(..16) == 0 { 12 } else { 1 };
    let (nodes, objects) = (rng.u32(3..12) * scale.min(4), rng.u32(1..6) * scale);
    let constraints = (0..rng.u32(5..30) * scale).map(|_| {
        let (from, to, offset) = (rng.u32(..nodes), rng.u32(..nodes), rng.i64(-1..4) * WORD);
        let more = if rng.u8(..4) == 0 { rng.i64(1..3) } else { 0 };
        let stride = rng.i64(1..3) * WORD;
        let at = Offsets::between(offset.into(), (offset + more * stride).into(), stride as u64);
        match rng.u8(..if features == Features::Exact { 32 } else { 40 }) {
            0..11 => Constraint::Address { to, object: rng.u32(..objects), offset: offset.max(0) },
            11..17 => Constraint::Copy { from, to },
            17..23 => Constraint::Load { pointer: from, at, to },
            23..30 => Constraint::Store { pointer: to, at, from },
            30 if scale == 1 && rng.bool() => Constraint::Escape { node: from },
            31 if scale == 1 && rng.bool() => Constraint::Outside { node: from },
            30 | 31 => Constraint::Copy { from, to },
            32..35 => Constraint::CopyMemory { from, to, size: rng.i64(1..5) * WORD },
            _ => Constraint::Shift { from, by: at, to },
        }
    });
    System { nodes, objects, constraints: constraints.collect() }
}

/// An object and an offset, or outside memory.
type Target = Option<(u32, i64)>;

#[derive(Clone, Default, PartialEq)]
struct Obvious {
    nodes: BTreeMap<u32, BTreeSet<Target>>,
    cells: BTreeMap<(u32, i64), BTreeSet<Target>>,
    escaped: BTreeSet<u32>,
}

fn members(offsets: Offsets) -> impl Iterator<Item = i64> + Clone {
    (offsets.first..=offsets.last).step_by(offsets.stride.max(1) as usize)
}

impl Obvious {
    fn solve(system: &System) -> Self {
        let mut state = Self::default();
        loop {
            let before = state.clone();
            system.constraints.iter().for_each(|&constraint| state.apply(constraint));
            for object in state.escaped.clone() {
                for offset in (0..OBJECT_SIZE).step_by(WORD as usize) {
                    state.write(None, state.read(Some((object, offset))));
                    state.write(Some((object, offset)), [None].into());
                }
            }
            if state == before {
                return state;
            }
        }
    }

    fn apply(&mut self, constraint: Constraint) {
        match constraint {
            Constraint::Address { to, object, offset } => self.add(to, [Some((object, offset))].into()),
            Constraint::Copy { from, to } => self.add(to, self.shifted(from, Offsets::ZERO)),
            Constraint::Shift { from, by, to } => self.add(to, self.shifted(from, by)),
            Constraint::Load { pointer, at, to } => self.add(to, self.load(pointer, at)),
            Constraint::Store { pointer, at, from } => self.store(pointer, at, &self.shifted(from, Offsets::ZERO)),
            Constraint::CopyMemory { from, to, size } => {
                for at in (0..size).step_by(WORD as usize).map(Offsets::exactly) {
                    self.store(to, at, &self.load(from, at));
                }
            }
            Constraint::Escape { node } => self.write(None, self.shifted(node, Offsets::ZERO)),
            Constraint::Outside { node } => self.add(node, [None].into()),
        }
    }

    fn add(&mut self, node: u32, targets: BTreeSet<Target>) {
        self.nodes.entry(node).or_default().extend(targets);
    }

    fn shifted(&self, node: u32, by: Offsets) -> BTreeSet<Target> {
        let targets = self.nodes.get(&node).into_iter().flatten();
        let shifted = targets.flat_map(|target| members(by).map(|step| target.map(|(object, at)| (object, at + step))));
        shifted.filter(|target| target.is_none_or(|(_, at)| WINDOW.contains(&at))).collect()
    }

    fn load(&self, pointer: u32, at: Offsets) -> BTreeSet<Target> {
        self.shifted(pointer, at).into_iter().flat_map(|cell| self.read(cell)).collect()
    }

    fn store(&mut self, pointer: u32, at: Offsets, value: &BTreeSet<Target>) {
        self.shifted(pointer, at).into_iter().for_each(|cell| self.write(cell, value.clone()));
    }

    fn read(&self, cell: Target) -> BTreeSet<Target> {
        cell.map_or([None].into(), |cell| self.cells.get(&cell).cloned().unwrap_or_default())
    }

    fn write(&mut self, cell: Target, value: BTreeSet<Target>) {
        match cell {
            None => self.escaped.extend(value.into_iter().flatten().map(|(object, _)| object)),
            Some(cell) if (0..OBJECT_SIZE).contains(&cell.1) => self.cells.entry(cell).or_default().extend(value),
            Some(_) => {}
        }
    }
}

fn object_id(object: u32) -> ObjectId {
    ObjectId::from_u32(object + 1)
}

/// Each node's locations, and which objects escape. The solver is also run between the constraints.
fn solve(system: &System, allowance: usize, rng: &mut Rng) -> (Vec<Vec<Location>>, BTreeSet<u32>) {
    let mut graph = Graph::new(WORD as u64, allowance, Allowance::ENDLESS);
    let shape = Shape { size: Some(OBJECT_SIZE as u64), ..Shape::default() };
    (0..system.objects).for_each(|object| graph.add_object(object_id(object), shape));
    let nodes: Vec<_> = (0..system.nodes).map(|_| graph.node()).collect();
    let (n, word) = (|node: u32| nodes[node as usize], |offsets| Access { offsets, size: WORD as u64 });
    for &constraint in &system.constraints {
        match constraint {
            Constraint::Address { to, object, offset } => {
                graph.add_location(n(to), Location::new(object_id(object), Offsets::exactly(offset)));
            }
            Constraint::Copy { from, to } => graph.copy(n(from), n(to)),
            Constraint::Shift { from, by, to } => graph.shift(n(from), by, n(to)),
            Constraint::Load { pointer, at, to } => graph.load(n(pointer), word(at), n(to)),
            Constraint::Store { pointer, at, from } => graph.store(n(pointer), word(at), n(from)),
            Constraint::CopyMemory { from, to, size } => {
                graph.copy_memory((n(from), Offsets::ZERO), (n(to), Offsets::ZERO), Some(size as u64));
            }
            Constraint::Escape { node } => graph.copy(n(node), graph.escaping),
            Constraint::Outside { node } => graph.add_place(n(node), OUTSIDE),
        }
        if rng.u8(..8) == 0 {
            assert!(graph.run().is_empty());
        }
    }
    assert!(graph.run().is_empty());
    let solved = graph.finish();
    let locations = |&node| solved.sets.members(solved.set(node)).map(|place| solved.places.location(place)).collect();
    let escaped = (0..system.objects).filter(|&object| solved.places.is_escaped(object_id(object)));
    (nodes.iter().map(locations).collect(), escaped.collect())
}

fn covers(locations: &[Location], escaped: &BTreeSet<u32>, target: Target) -> bool {
    let has_outside = locations.contains(&Location::OUTSIDE);
    target.map_or(has_outside, |(object, offset)| {
        let holds = |location: &Location| {
            location.object == object_id(object) && location.offsets().contains(Offsets::exactly(offset))
        };
        (has_outside && escaped.contains(&object)) || locations.iter().any(holds)
    })
}

fn assert_sound(seeds: std::ops::Range<u64>, allowance: usize) {
    for seed in seeds {
        let mut rng = Rng::with_seed(seed);
        let system = random_system(&mut rng, Features::All);
        let (obvious, (nodes, escaped)) = (Obvious::solve(&system), solve(&system, allowance, &mut rng));
        assert!(obvious.escaped.is_subset(&escaped), "seed {seed}");
        for (&node, targets) in &obvious.nodes {
            for &target in targets {
                assert!(covers(&nodes[node as usize], &escaped, target), "seed {seed}: node {node} lacks {target:?}");
            }
        }
    }
}

#[test]
fn finds_every_target_of_the_obvious_solver() {
    assert_sound(0..250, usize::MAX);
}

#[test]
fn loses_no_target_when_the_budget_runs_out() {
    assert_sound(1000..1250, 20);
}

#[test]
fn finds_no_other_target_where_offsets_are_constant() {
    for seed in 0..150 {
        let mut rng = Rng::with_seed(seed);
        let system = random_system(&mut rng, Features::Exact);
        let (obvious, (nodes, escaped)) = (Obvious::solve(&system), solve(&system, usize::MAX, &mut rng));
        assert_eq!(obvious.escaped, escaped, "seed {seed}");
        let plain = |mut targets: BTreeSet<Target>| {
            if targets.contains(&None) {
                targets.retain(|target| target.is_none_or(|(object, _)| !escaped.contains(&object)));
            }
            targets
        };
        for (node, locations) in (0..).zip(nodes) {
            let found =
                locations.iter().map(|at| (*at != Location::OUTSIDE).then(|| (at.object.as_u32() - 1, at.first)));
            let expected = obvious.nodes.get(&node).cloned().unwrap_or_default();
            assert_eq!(plain(found.collect()), plain(expected), "seed {seed}, node {node}");
        }
    }
}

#[test]
fn a_cycle_that_adds_an_offset_ends_after_a_few_locations() {
    let mut graph = Graph::new(8, usize::MAX, Allowance::ENDLESS);
    let (object, [a, b]) = (object_id(0), [(); 2].map(|()| graph.node()));
    graph.add_object(object, Shape::default());
    graph.add_location(a, Location::new(object, Offsets::ZERO));
    graph.shift(a, Offsets::exactly(24), b);
    graph.copy(b, a);
    graph.run();
    let solved = graph.finish();
    let all = solved.sets.members(solved.set(a)).map(|place| solved.places.location(place).offsets());
    assert_eq!(all.reduce(Offsets::join), Some(Offsets::ZERO.repeated(Offsets::exactly(24))));
    assert!(solved.places.locations.len() <= TOKENS as usize + 5);
}
