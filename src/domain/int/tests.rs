//! Every operation against concrete arithmetic: on all values of small widths, and on seeded ones of large widths.

use super::*;
use crate::ir::{BinaryOp, BinaryOp::*, Cast, Intrinsic, Predicate, Predicate::*, Wrap};
use fastrand::Rng;
use std::collections::HashSet;

const OPS: [BinaryOp; 13] = [Add, Sub, Mul, Shl, UDiv, SDiv, URem, SRem, LShr, AShr, And, Or, Xor];
const PREDICATES: [Predicate; 10] = [Eq, Ne, Ult, Ule, Ugt, Uge, Slt, Sle, Sgt, Sge];
const PLAIN: Wrap = Wrap { no_signed: false, no_unsigned: false };
const NSW: Wrap = Wrap { no_signed: true, no_unsigned: false };
const NUW: Wrap = Wrap { no_signed: false, no_unsigned: true };
const WRAPS: [Wrap; 4] = [PLAIN, NSW, NUW, Wrap { no_signed: true, no_unsigned: true }];

/// A value, and all or some of its members.
struct Sample(Int, Vec<u128>);

fn with_all_members(int: Int) -> Sample {
    let members = (0..=mask(int.bits)).filter(|&value| int.contains(value)).collect();
    Sample(int, members)
}

fn all_progressions(bits: u8) -> Vec<Sample> {
    let (size, mut seen) = (1i128 << bits, HashSet::new());
    let shapes = (0..size).flat_map(|start| (0..size).flat_map(move |span| (1..size).map(move |by| (start, span, by))));
    let ints = shapes.map(|(start, span, stride)| Int::signed_strided(bits, start, start + span, stride as u128));
    ints.filter(|int| seen.insert(int.clone())).map(with_all_members).collect()
}

/// Mostly near zero, a power of two or an extreme.
fn number(random: &mut Rng, bits: u8) -> u128 {
    let near = [0, 0, sign_bit(bits), 1 << random.u8(..bits), random.u128(..) >> random.u8(..128), random.u128(..)];
    near[random.usize(..near.len())].wrapping_add(random.i128(-9..10) as u128) & mask(bits)
}

fn sample(random: &mut Rng, bits: u8) -> Sample {
    if random.u8(..3) == 0 {
        let members: Vec<_> = (0..[1, 1, 2, 5, 8, 12][random.usize(..6)]).map(|_| number(random, bits)).collect();
        let int = Int::from_values(bits, members.clone()).unwrap();
        assert_covers(Some(&int), members.clone(), &members);
        return if bits <= 5 { with_all_members(int) } else { Sample(int, members) };
    }
    let span = number(random, bits);
    let stride = [1, 1, 1 << random.u8(..bits), random.u128(1..13), number(random, bits)][random.usize(..5)];
    let arc = Progression::between(0, span, stride).shifted(bits, number(random, bits));
    let int = Int::from_progression(bits, arc);
    if bits <= 5 {
        return with_all_members(int);
    }
    let inner = (0..3).map(|_| arc.start.wrapping_add(random.u128(0..=arc.steps()) * arc.stride) & mask(bits));
    Sample(int, arc.cut_by_sign(bits).flat_map(|line| [line.start, line.last()]).chain(inner).collect())
}

/// Every pair of progressions up to 3 bits, every pair of intervals at 4 bits, and seeded pairs beyond.
fn for_each_pair(mut check: impl FnMut(&Sample, &Sample)) {
    for bits in 1..=4 {
        let mut all = all_progressions(bits);
        all.retain(|Sample(_, members)| bits < 4 || members.len() > SET_LIMIT);
        all.iter().for_each(|a| all.iter().for_each(|b| check(a, b)));
    }
    let mut random = Rng::with_seed(1);
    for bits in [4, 5, 8, 32, 64, 127, 128] {
        (0..4000).for_each(|_| check(&sample(&mut random, bits), &sample(&mut random, bits)));
    }
}

fn pairs<'a>(a: &'a [u128], b: &'a [u128]) -> impl Iterator<Item = (u128, u128)> + 'a {
    a.iter().flat_map(move |&x| b.iter().map(move |&y| (x, y)))
}

#[track_caller]
fn assert_covers(result: Option<&Int>, values: impl IntoIterator<Item = u128>, case: impl std::fmt::Debug) {
    if let Some((int, arc)) = result.map(|int| (int, int.hull())) {
        let is_well_formed = arc.start.max(arc.span) <= mask(int.bits) && arc.steps() * arc.stride == arc.span;
        assert!(is_well_formed && (int.len > 0 || Int::from_progression(int.bits, arc) == *int), "{case:?}");
    }
    for value in values {
        assert!(result.is_some_and(|int| int.contains(value)), "{case:?} gave {result:?}, without {value}");
    }
}

fn holds(predicate: Predicate, bits: u8, a: u128, b: u128) -> bool {
    match predicate {
        Eq => a == b,
        Ult => a < b,
        Slt => to_signed(bits, a) < to_signed(bits, b),
        Ugt | Sgt => holds(predicate.swapped(), bits, b, a),
        _ => !holds(predicate.negated(), bits, a, b),
    }
}

#[test]
fn concrete_arithmetic_is_the_machines() {
    let bytes: Vec<u128> = (0..256).collect();
    for (a, b) in pairs(&bytes, &bytes) {
        let (ua, ub, sa, sb) = (a as u8, b as u8, a as i8, b as i8);
        let shifted = |value: i32| (ub < 8).then(|| value << ub);
        let unsigned = [
            (Add, NUW, ua.checked_add(ub)),
            (Sub, NUW, ua.checked_sub(ub)),
            (Mul, NUW, ua.checked_mul(ub)),
            (Shl, NUW, shifted(ua.into()).and_then(|wide| wide.try_into().ok())),
            (Mul, PLAIN, Some(ua.wrapping_mul(ub))),
            (URem, PLAIN, ua.checked_rem(ub)),
            (LShr, PLAIN, ua.checked_shr(ub.into())),
        ];
        let signed = [
            (Add, NSW, sa.checked_add(sb)),
            (Sub, NSW, sa.checked_sub(sb)),
            (Mul, NSW, sa.checked_mul(sb)),
            (Shl, NSW, shifted(sa.into()).and_then(|wide| wide.try_into().ok())),
            (SDiv, PLAIN, sa.checked_div(sb)),
            (SRem, PLAIN, sa.checked_rem(sb)),
            (AShr, PLAIN, sa.checked_shr(ub.into())),
        ];
        let signed = signed.map(|(op, wrap, result)| (op, wrap, result.map(|result| result as u8)));
        for (op, wrap, expected) in unsigned.into_iter().chain(signed) {
            assert_eq!(concrete::binary(op, wrap, 8, a, b), expected.map(u128::from), "{op:?} {wrap:?} {a} {b}");
        }
        for (op, expected) in [(Add, sa.saturating_add(sb)), (Sub, sa.saturating_sub(sb)), (Mul, sa.saturating_mul(sb))]
        {
            assert_eq!(concrete::saturating(op, true, 8, a, b) as i8, expected);
        }
        assert_eq!(concrete::saturating(Add, false, 8, a, b) as u8, ua.saturating_add(ub));
        assert_eq!(concrete::saturating(Sub, false, 8, a, b) as u8, ua.saturating_sub(ub));
    }
}

#[test]
fn binary_operators_cover_their_results() {
    for_each_pair(|Sample(a, left), Sample(b, right)| {
        for (index, op) in OPS.into_iter().enumerate() {
            for &wrap in &WRAPS[..if index < 4 { 4 } else { 1 }] {
                let results = pairs(left, right).filter_map(|(x, y)| concrete::binary(op, wrap, a.bits, x, y));
                assert_covers(Int::binary(op, wrap, a, b).as_ref(), results, (op, wrap, a, b));
            }
        }
    });
}

#[test]
fn comparisons_keep_what_satisfies_them() {
    for_each_pair(|Sample(a, left), Sample(b, right)| {
        for predicate in PREDICATES {
            let outcomes = || pairs(left, right).map(|(x, y)| (x, holds(predicate, a.bits, x, y)));
            let certain = [true, false].into_iter().find(|&all| outcomes().all(|(_, outcome)| outcome == all));
            let answer = Int::compare(predicate, a, b);
            assert!(answer == certain || answer.is_none() && a.bits > 4, "{predicate:?} {a:?} {b:?}");
            let satisfying = outcomes().filter_map(|(x, outcome)| outcome.then_some(x));
            assert_covers(Int::refine(predicate, a, b).as_ref(), satisfying, (predicate, a, b));
        }
    });
}

#[test]
fn intrinsics_cover_their_results() {
    use Intrinsic::*;
    for_each_pair(|Sample(a, left), Sample(b, right)| {
        let (bits, width) = (a.bits, u128::from(a.bits));
        let check = |intrinsic, args: &[&Int], concrete: &dyn Fn(u128, u128) -> u128| {
            let results = pairs(left, right).map(|(x, y)| concrete(x, y) & mask(bits));
            assert_covers(Some(&Int::intrinsic(intrinsic, args)), results, (intrinsic, args));
        };
        for (intrinsic, predicate) in [(SMin, Slt), (SMax, Sgt), (UMin, Ult), (UMax, Ugt)] {
            check(intrinsic, &[a, b], &|x, y| if holds(predicate, bits, x, y) { x } else { y });
        }
        check(Abs, &[a], &|x, _| to_signed(bits, x).unsigned_abs());
        check(CountOnes, &[a], &|x, _| x.count_ones().into());
        check(LeadingZeros, &[a], &|x, _| u128::from(x.leading_zeros()) + width - 128);
        check(TrailingZeros, &[a], &|x, _| width.min(x.trailing_zeros().into()));
        if bits == 32 {
            check(ByteSwap, &[a], &|x, _| (x as u32).swap_bytes().into());
            check(FunnelLeft, &[a, a, b], &|x, y| (x as u32).rotate_left(y as u32).into());
            check(FunnelRight, &[a, b, b], &|x, y| (x << 32 | y) >> (y % 32));
        }
        for (op, signed) in [Add, Sub, Mul].into_iter().flat_map(|op| [(op, true), (op, false)]) {
            check(Saturating { op, signed }, &[a, b], &|x, y| concrete::saturating(op, signed, bits, x, y));
            if let Some(all) = Int::overflows(op, signed, a, b) {
                assert!(pairs(left, right).all(|(x, y)| concrete::overflows(op, signed, bits, x, y) == all));
            }
        }
    });
}

#[test]
fn casts_cover_their_results_and_their_sources() {
    let mut random = Rng::with_seed(2);
    for (narrow, wide) in [(1, 4), (3, 5), (4, 5), (5, 8), (8, 32), (32, 64), (64, 128), (127, 128)] {
        for _ in 0..3000 {
            let (small, large) = (sample(&mut random, narrow), sample(&mut random, wide));
            let mut check = |cast, Sample(source, members): &Sample, image: Int, convert: &dyn Fn(u128) -> u128| {
                assert_covers(Some(&image), members.iter().map(|&member| convert(member)), (cast, source));
                let Sample(other, _) = sample(&mut random, image.bits);
                for result in [other.join(&Int::constant(image.bits, convert(members[0]))), other] {
                    let sources = members.iter().copied().filter(|&member| result.contains(convert(member)));
                    assert_covers(Int::refine_cast(cast, source, &result).as_ref(), sources, (cast, source, &result));
                }
            };
            check(Cast::Trunc, &large, large.0.trunc(narrow), &|value| value & mask(narrow));
            check(Cast::ZExt, &small, small.0.zext(wide), &|value| value);
            check(Cast::SExt, &small, small.0.sext(wide), &|value| to_signed(narrow, value) as u128 & mask(wide));
        }
    }
}

#[test]
fn lattice_laws_hold() {
    for_each_pair(|Sample(a, left), Sample(b, right)| {
        let (join, meet, top) = (a.join(b), a.meet(b), Int::top(a.bits));
        assert!(a.is_within(&join) && b.is_within(&join) && join == b.join(a), "{a:?} {b:?}");
        assert!(a.join(a) == *a && a.meet(&top).as_ref() == Some(a) && a.join(&top).is_top());
        assert_eq!(a.meet(&join).as_ref(), Some(a));
        assert_eq!(a.is_within(b), join == *b);
        assert_eq!(a.is_within(b) && b.is_within(a), a == b);
        assert!(a.bits > 4 || a.is_within(b) == left.iter().all(|&x| b.contains(x)));
        assert!(join.is_within(&a.widen(b, &[-3, 0, 5, 200])), "{a:?} {b:?}");
        assert_covers(Some(&join), left.iter().chain(right).copied(), (a, b));
        assert_covers(meet.as_ref(), left.iter().copied().filter(|&x| b.contains(x)), (a, b));
        assert_covers(a.without(right[0]).as_ref(), left.iter().copied().filter(|&x| x != right[0]), (a, right[0]));
        let ((lo, hi), (first, last, stride)) = (a.unsigned_bounds(), a.signed_progression());
        assert_eq!(a.signed_bounds(), (first, last));
        assert!([lo, hi, first as u128, last as u128].iter().all(|bound| a.contains(bound & mask(a.bits))));
        assert!(a.is_within(&Int::unsigned_range(a.bits, lo, hi)));
        assert!(a.is_within(&Int::signed_strided(a.bits, first, last, stride)));
    });
}

#[test]
fn equal_sets_are_equal_values() {
    let all = all_progressions(5);
    assert_eq!(all.iter().map(|Sample(_, members)| members).collect::<HashSet<_>>().len(), all.len());
}

#[test]
fn widening_chains_are_short() {
    let mut random = Rng::with_seed(3);
    for bits in [4, 8, 32, 128].repeat(500) {
        let (Sample(mut value, _), Sample(step, _)) = (sample(&mut random, bits), sample(&mut random, bits));
        let op = OPS[random.usize(..OPS.len())];
        let settles = (0..20 + usize::from(bits)).any(|_| {
            let next = Int::binary(op, PLAIN, &value, &step).unwrap_or_else(|| value.clone());
            let widened = value.widen(&next, &[-100, 0, 100]);
            std::mem::replace(&mut value, widened) == value
        });
        assert!(settles, "{op:?} {step:?} {value:?}");
    }
}

fn range(lo: i128, hi: i128) -> Int {
    Int::signed_range(32, lo, hi)
}

fn single(value: i128) -> Int {
    range(value, value)
}

#[test]
fn counters_widen_in_one_direction() {
    let (min, max) = (i32::MIN.into(), i32::MAX.into());
    assert_eq!(single(0).widen(&single(1), &[]), range(0, max));
    assert_eq!(single(10).widen(&single(9), &[]), range(min, 10));
    assert_eq!(single(10).widen(&single(9), &[-5, 0, 100]), range(0, 10));
    assert_eq!(single(0).widen(&single(4), &[99]).to_string(), "[0, 96] step 4");
    assert_eq!(range(5, max).widen(&single(min), &[]), Int::unsigned_range(32, 5, u32::MAX.into()));
    assert!(range(min, 10).widen(&single(max), &[]).is_top());
}

#[test]
fn everyday_results_are_tight() {
    let (top, natural) = (Int::top(32), range(0, i32::MAX.into()));
    let cases = [
        (Add, NSW, &natural, single(1), "[1, 2147483647]"),
        (Mul, NSW, &range(0, 24), single(4), "[0, 96] step 4"),
        (Mul, NSW, &natural, single(3), "[0, 2147483646] step 3"),
        (Mul, PLAIN, &range(-10, 10), range(-3, 2), "[-30, 30]"),
        (Shl, PLAIN, &top, single(30), "{-2147483648, -1073741824, 0, 1073741824}"),
        (And, PLAIN, &top, single(0xf0), "[0, 240] step 16"),
        (And, PLAIN, &range(0, 100), single(-8), "[0, 96] step 8"),
        (Or, PLAIN, &range(0, 15), single(0x40), "[64, 79]"),
        (Xor, PLAIN, &range(0, 200), range(0, 100), "[0, 255]"),
        (URem, PLAIN, &top, single(10), "[0, 9]"),
        (SRem, PLAIN, &top, single(10), "[-9, 9]"),
        (SDiv, PLAIN, &range(-100, 50), range(0, 10), "[-100, 50]"),
        (LShr, PLAIN, &top, single(24), "[0, 255]"),
        (AShr, PLAIN, &top, single(31), "{-1, 0}"),
    ];
    for (op, wrap, a, b, expected) in cases {
        assert_eq!(Int::binary(op, wrap, a, &b).unwrap().to_string(), expected, "{op:?} {a} {b}");
    }
    assert_eq!(Int::binary(UDiv, PLAIN, &top, &single(0)), None);
    let not_zero = top.without(0).unwrap();
    for cast in [Cast::ZExt, Cast::SExt] {
        assert_eq!(Int::refine_cast(cast, &Int::top(8), &not_zero), Int::top(8).without(0));
    }
    let multiples = |stride| Int::signed_strided(32, 0, 1000, stride);
    assert_eq!(multiples(4).meet(&multiples(6)), Some(multiples(12)));
}

#[test]
fn values_are_shown_in_either_order() {
    let not_zero = Int::top(32).without(0).unwrap();
    let cases = [
        (single(-1), "-1", "4294967295"),
        (Int::from_values(8, [7, 255, 3]).unwrap(), "{-1, 3, 7}", "{3, 7, 255}"),
        (not_zero, "not 0", "not 0"),
        (Int::top(32), "any", "any"),
        (Int::constant(1, 1), "1", "1"),
        (Int::signed_range(8, -5, 9), "[-5, 9]", "not [10, 250]"),
        (Int::signed_strided(8, -9, 30, 3), "[-9, 30] step 3", "[0, 30] step 3 or [247, 253] step 3"),
        (Int::signed_strided(8, 0, 255, 4), "[-128, 124] step 4", "[0, 252] step 4"),
    ];
    for (int, signed, unsigned) in cases {
        assert_eq!((int.to_string().as_str(), int.display(false).to_string().as_str()), (signed, unsigned));
    }
}
