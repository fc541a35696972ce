//! The paper's examples, and every operation against a table of all paths.

use super::*;

/// A set of numbers below 32.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
struct Set(u32);

impl Lattice for Set {
    fn top() -> Self {
        Set(u32::MAX)
    }

    fn join(&self, other: &Self) -> Self {
        Set(self.0 | other.0)
    }

    fn is_within(&self, other: &Self) -> bool {
        self.0 & !other.0 == 0
    }
}

const ADD: OpKey = OpKey { kind: OpKey::FIRST_FREE_KIND, detail: 0 };

fn sum(a: u32, b: u32) -> u32 {
    (0..32).filter(|n| a >> n & 1 == 1).fold(0, |all, n| all | b.rotate_left(n))
}

fn add(store: &mut Store<Set>, a: Term, b: Term) -> Term {
    store.apply(ADD, a, b, |a, b| Some(Set(sum(a.0, b.0))))
}

fn set(store: &mut Store<Set>, members: &[i32]) -> Term {
    store.leaf(Set(members.iter().fold(0, |all, n| all | 1 << n.rem_euclid(32))))
}

fn chi(store: &mut Store<Set>, block: u32, a: Term, b: Term) -> Term {
    store.node(Symbol(block), &[a, b])
}

fn chi_of(store: &mut Store<Set>, block: u32, a: i32, b: i32) -> Term {
    let (a, b) = (set(store, &[a]), set(store, &[b]));
    chi(store, block, a, b)
}

#[test]
fn figure_2_keeps_the_sum_exact() {
    let s = &mut Store::default();
    let (a, b) = (chi_of(s, 3, 1, 3), chi_of(s, 3, 4, 2));
    let c = add(s, a, b);
    assert_eq!(c, set(s, &[5]));
    let (zero, one, minus_one) = (set(s, &[0]), set(s, &[1]), set(s, &[-1]));
    let (above, below) = (add(s, c, one), add(s, c, minus_one));
    let (d, e) = (chi(s, 6, zero, above), chi(s, 6, zero, below));
    assert_eq!(add(s, d, e), chi_of(s, 6, 0, 10));
    let (a, b) = (s.collapse(a), s.collapse(b));
    assert_eq!(add(s, a, b), set(s, &[3, 5, 7]));
}

#[test]
fn figure_6_k_approximation() {
    let s = &mut Store::default();
    let (left, deep, two) = (chi_of(s, 1, 1, 2), chi_of(s, 1, 3, 4), set(s, &[2]));
    let right = chi(s, 2, deep, two);
    let a = chi(s, 3, left, right);
    assert_eq!(s.cut(a, 3), a);
    let joined = set(s, &[3, 4]);
    let right = chi(s, 2, joined, two);
    assert_eq!(s.cut(a, 2), chi(s, 3, left, right));
    let (left, right) = (set(s, &[1, 2]), set(s, &[2, 3, 4]));
    assert_eq!(s.cut(a, 1), chi(s, 3, left, right));
}

#[test]
fn figure_9_shares_subterms() {
    let s = &mut Store::default();
    let (x, two, six, b) = (chi_of(s, 4, 1, 2), set(s, &[2]), set(s, &[6]), chi_of(s, 7, 3, 4));
    let y = chi(s, 7, x, two);
    let a = chi(s, 10, x, y);
    let (low, high) = (chi_of(s, 4, 4, 5), chi_of(s, 4, 5, 6));
    let (left, right) = (chi(s, 7, low, high), chi(s, 7, low, six));
    assert_eq!(add(s, a, b), chi(s, 10, left, right));
}

/// The paper's lattice for its loop: a constant or unknown.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
struct Flat(Option<i32>);

impl Lattice for Flat {
    fn top() -> Self {
        Flat(None)
    }

    fn join(&self, other: &Self) -> Self {
        if self == other { *self } else { Flat(None) }
    }

    fn is_within(&self, other: &Self) -> bool {
        self.join(other) == *other
    }
}

/// The fixpoint of `x = 1; while (..) { if (..) x++; else x--; }` at the head. The head's symbol is `2 * (l - 1)`, the
/// `if`'s the next, and each round of age takes two off.
fn figure_5(s: &mut Store<Flat>, l: u32) -> Term {
    let (head, branch, one) = (Symbol(2 * l - 2), Symbol(2 * l - 1), s.leaf(Flat(Some(1))));
    let mut x = one;
    loop {
        let arms = [1, -1].map(|step: i32| {
            s.apply(OpKey { detail: step as u64, ..ADD }, x, x, |x, _| Some(Flat(x.0.map(|x| x + step))))
        });
        let body = s.node(branch, &arms);
        let aged = s.age(body, Symbol(0), 0, &|symbol| symbol.0.checked_sub(2).map(Symbol));
        let next = s.node(head, &[one, aged]);
        if next == x {
            return x;
        }
        x = next;
    }
}

#[test]
fn figure_5_remembers_one_round() {
    let s = &mut Store::default();
    let one = s.leaf(Flat(Some(1)));
    assert_eq!(figure_5(s, 1), s.node(Symbol(0), &[one, Term::TOP]));
}

#[test]
fn figure_5_remembers_two_rounds() {
    let s = &mut Store::default();
    let [zero, one, two] = [0, 1, 2].map(|n| s.leaf(Flat(Some(n))));
    let arms = [two, zero].map(|first_round| s.node(Symbol(0), &[first_round, Term::TOP]));
    let previous = s.node(Symbol(1), &arms);
    assert_eq!(figure_5(s, 2), s.node(Symbol(2), &[one, previous]));
}

/// A term as a table: a set for each path, 0 where the path cannot happen. Symbol 0 varies fastest.
type Table = Vec<u32>;

fn build(s: &mut Store<Set>, arities: &[usize], table: &[u32]) -> Term {
    let Some((&arity, rest)) = arities.split_last() else {
        return s.leaf_or_bottom((table[0] != 0).then_some(Set(table[0])));
    };
    let children: Vec<_> = table.chunks(table.len() / arity).map(|part| build(s, rest, part)).collect();
    s.node(Symbol(rest.len() as u32), &children)
}

fn tabulate(s: &Store<Set>, arities: &[usize], term: Term) -> Table {
    let on_path = |path: usize| {
        let mut term = term;
        loop {
            match s.view(term) {
                View::Bottom => return 0,
                View::Leaf(leaf) => return leaf.0,
                View::Node(Symbol(n), children) => {
                    term = children[path / arities[..n as usize].iter().product::<usize>() % children.len()];
                }
            }
        }
    };
    (0..arities.iter().product()).map(on_path).collect()
}

fn check_pair(s: &mut Store<Set>, arities: &[usize], left: &Table, right: &Table) {
    let (a, b) = (build(s, arities, left), build(s, arities, right));
    let zipped = |f: fn(u32, u32) -> u32| left.iter().zip(right).map(|(&a, &b)| f(a, b)).collect::<Table>();
    assert_eq!(a == b, left == right);
    assert_eq!(add(s, a, b), build(s, arities, &zipped(sum)));
    assert_eq!(s.join(a, b), build(s, arities, &zipped(|a, b| a | b)));
    let masked = zipped(|a, b| if b == 0 { 0 } else { a });
    assert_eq!(s.mask(a, b), build(s, arities, &masked));
    assert_eq!(s.is_within(a, b), zipped(|a, b| a & !b).iter().all(|&extra| extra == 0));

    let guard = s.mask(Term::REACHED, b);
    let seen = s.under(a, guard);
    for (path, value) in tabulate(s, arities, seen).into_iter().enumerate() {
        assert!(masked[path] == 0 || masked[path] == value);
        assert!(value == 0 || masked.contains(&value), "a leaf from a path that the guard rules out");
    }
}

fn check_one(s: &mut Store<Set>, arities: &[usize], table: &Table) {
    let term = build(s, arities, table);
    assert_eq!(&tabulate(s, arities, term), table);
    let all = table.iter().fold(0, |all, set| all | set);
    assert_eq!(s.collapse(term), build(s, &[], &[all]));
    for (symbol, &arity) in arities.iter().enumerate() {
        let step: usize = arities[..symbol].iter().product();
        let given = |path: usize, child: usize| table[path - path / step % arity * step + child * step];
        for child in 0..arity {
            let expected: Table = (0..table.len()).map(|path| given(path, child)).collect();
            assert_eq!(s.restrict(term, Symbol(symbol as u32), child), build(s, arities, &expected));
        }
        let joined: Table = (0..table.len()).map(|path| (0..arity).fold(0, |all, n| all | given(path, n))).collect();
        let aged = s.age(term, Symbol(0), symbol as u64, &|other| (other.0 as usize != symbol).then_some(other));
        assert_eq!(aged, build(s, arities, &joined));
    }
    for depth in 0..=3 {
        let limited = s.limit(term, Bounds { depth, width: 5 });
        assert!(s.is_within(term, limited) && s.depth(limited) <= depth);
        assert!(s.width(limited) <= 5 || s.depth(limited) == 1);
        assert_eq!(s.collapse(limited), s.collapse(term));
    }
}

#[test]
fn all_terms_of_two_symbols_match_their_tables() {
    let s = &mut Store::default();
    let tables: Vec<Table> = (0..256).map(|n| (0..4).map(|path| n >> (2 * path) & 3).collect()).collect();
    for left in &tables {
        check_one(s, &[2, 2], left);
        tables.iter().for_each(|right| check_pair(s, &[2, 2], left, right));
    }
}

fn random_table(random: &mut fastrand::Rng, paths: usize) -> Table {
    let kinds = random.u32(2..6);
    (0..paths).map(|_| random.u32(0..kinds)).collect()
}

#[test]
fn deeper_and_wider_terms_match_their_tables() {
    let (s, random, arities) = (&mut Store::default(), &mut fastrand::Rng::with_seed(1), [2, 3, 2, 2]);
    for _ in 0..2000 {
        let (left, right) = (random_table(random, 24), random_table(random, 24));
        check_one(s, &arities, &left);
        check_pair(s, &arities, &left, &right);
    }
}

#[test]
fn reclaiming_keeps_roots_and_older_terms() {
    let (s, random, arities) = (&mut Store::default(), &mut fastrand::Rng::with_seed(2), [2, 3, 2]);
    let tables: Vec<Table> = (0..100).map(|_| random_table(random, 12)).collect();
    let old = build(s, &arities, &tables[0]);
    let epoch = s.start_epoch();
    let root = build(s, &arities, &tables[1]);
    let needed = s.live_nodes();
    tables.windows(2).for_each(|pair| check_pair(s, &arities, &pair[0], &pair[1]));
    s.reclaim(epoch, [root].into_iter());
    assert_eq!(s.live_nodes(), needed);
    tables.windows(2).for_each(|pair| check_pair(s, &arities, &pair[1], &pair[0]));
    assert_eq!((old, root), (build(s, &arities, &tables[0]), build(s, &arities, &tables[1])));
}

#[test]
fn sharing_is_measured_against_trees_and_tables() {
    let s = &mut Store::default();
    let (inner, other) = (chi_of(s, 1, 1, 2), chi_of(s, 2, 3, 4));
    let outer = chi(s, 3, inner, other);
    let sizes = s.sizes([outer, outer, inner, Term::TOP].into_iter());
    assert_eq!((sizes.shared, sizes.trees), (3 * 16, 7 * 16));
    assert_eq!(sizes.tables, 4 * (2 * (8 + 3) + 2 + 1));
}

#[test]
fn pruning_keeps_the_decisions_and_adds_none() {
    let s = &mut Store::default();
    let (term, second) = (chi_of(s, 1, 1, 2), set(s, &[2]));
    let later_only = chi(s, 2, Term::REACHED, Term::BOTTOM);
    assert_eq!(s.prune(term, later_only), term);
    let not_first = chi(s, 1, Term::BOTTOM, Term::REACHED);
    let both = s.mask(not_first, later_only);
    assert_eq!(s.prune(term, both), chi(s, 1, Term::BOTTOM, second));
}
