//! Octagons against the lists of their points.

use super::*;
use fastrand::Rng;

const VARIABLES: usize = 3;
const REACH: i128 = 4;

type Point = [i128; VARIABLES];

fn value(point: &Point, a: Signed, b: Option<Signed>) -> i128 {
    [Some(a), b].into_iter().flatten().map(|term| if term.0 % 2 == 0 { 1 } else { -1 } * point[term.0 / 2]).sum()
}

/// The least octagon around the points, from the definition.
fn hull(points: &[Point]) -> Option<Octagon> {
    let greatest = |i, j| points.iter().map(|point| value(point, Signed(i), Some(-Signed(j)))).max().unwrap();
    (!points.is_empty()).then(|| Octagon::from_fn(2 * VARIABLES, greatest))
}

fn term(random: &mut Rng) -> Signed {
    Signed(random.usize(..2 * VARIABLES))
}

/// Cuts a cube with random constraints, checking each step.
fn sample(random: &mut Rng) -> (Octagon, Vec<Point>) {
    let side = || -REACH..=REACH;
    let mut points: Vec<Point> =
        side().flat_map(|x| side().flat_map(move |y| side().map(move |z| [x, y, z]))).collect();
    let mut octagon = (0..VARIABLES).fold(Octagon::top(VARIABLES), |cube, at| cube.assign(at, None, -REACH, REACH));
    for _ in 0..random.usize(..9) {
        let (a, b, bound) = (term(random), Some(term(random)).filter(|_| random.u8(..4) > 0), random.i128(-3..4));
        let kept: Vec<Point> = points.iter().copied().filter(|point| value(point, a, b) <= bound).collect();
        let constrained = octagon.clone().constrain(a, b, bound);
        assert_eq!(constrained, hull(&kept));
        if let Some(constrained) = constrained {
            (octagon, points) = (constrained, kept);
        }
    }
    (octagon, points)
}

#[test]
fn lattice_operations_are_exact() {
    let mut random = Rng::with_seed(1);
    for _ in 0..500 {
        let ((a, left), (b, right)) = (sample(&mut random), sample(&mut random));
        let common: Vec<Point> = left.iter().copied().filter(|point| right.binary_search(point).is_ok()).collect();
        assert_eq!(a.is_within(&b), common.len() == left.len());
        assert_eq!(Some(a.join(&b)), hull(&[left, right].concat()));
        assert!(a.join(&b).is_within(&a.widen(&b)));
        assert_eq!(a.widen(&a), a);
    }
}

#[test]
fn assignments_and_queries_are_exact() {
    let mut random = Rng::with_seed(2);
    for _ in 0..500 {
        let (octagon, points) = sample(&mut random);
        let (a, b) = (term(&mut random), Some(term(&mut random)).filter(|_| random.u8(..4) > 0));
        let values = points.iter().map(|point| value(point, a, b));
        assert_eq!(octagon.range(a, b), (values.clone().min(), values.max()));

        let (variable, lo) = (a.0 / 2, random.i128(-3..3));
        let hi = lo + random.i128(0..3);
        let assigned = |point: &Point, addend: i128| {
            let mut moved = *point;
            moved[variable] = b.map_or(0, |source| value(point, source, None)) + addend;
            moved
        };
        let moved: Vec<Point> = points.iter().flat_map(|point| [assigned(point, lo), assigned(point, hi)]).collect();
        assert_eq!(Some(octagon.clone().assign(variable, b, lo, hi)), hull(&moved));

        let chosen: Point = std::array::from_fn(|_| random.i128(0..VARIABLES as i128));
        let selected: Vec<Point> = points.iter().map(|point| chosen.map(|old| point[old as usize])).collect();
        assert_eq!(Some(octagon.select(&chosen.map(|old| Some(old as usize)))), hull(&selected));
        assert_eq!(octagon.select(&[Some(0), None, Some(2)]), octagon.forget(1));
    }
}

#[test]
fn widening_keeps_two_counters_together() {
    let (i, j) = (Signed::plus(0), Signed::plus(1));
    let start = Octagon::top(2).assign(0, None, 0, 0).assign(1, None, 10, 10);
    let round = |head: &Octagon| head.clone().assign(0, Some(i), 1, 1).assign(1, Some(j), -1, -1);
    // The lower bound of `j` stops at both thresholds before it is dropped.
    let head = (0..5).fold(start, |head, _| head.widen(&round(&head)));
    assert_eq!(head.widen(&round(&head)), head);
    assert_eq!(head.range(i, None), (Some(0), None));
    assert_eq!(head.range(i, Some(j)), (Some(10), Some(10)));
    assert_eq!(head.constrain(-j, None, 0).unwrap().maximum(i, None), Some(10));
}

#[test]
fn huge_bounds_are_weakened_and_never_overflow() {
    let (x, y) = (Signed::plus(0), Signed::plus(1));
    let far = Octagon::top(2).assign(0, None, i128::MAX, i128::MAX).assign(1, Some(x), i128::MAX - 1, i128::MAX);
    let (least, greatest) = far.assign(1, Some(-y), i128::MIN, 0).range(-y, None);
    assert!(least.is_some_and(|least| least > i128::from(u64::MAX)) && greatest.is_none());
}
