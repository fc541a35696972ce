//! Integers, conditions and pointers.
//!
//! Nothing overflows because every stored `int` is far below 2²⁶ in magnitude: it is a constant, a copy, a copy moved
//! by a small step, or something narrowed to a `short`. One operation on two such values fits an `int`.
//!
//! Nothing dangles because pointers come in two kinds. A *lasting* one points to a global, and may be stored anywhere.
//! Any other points to something that outlives the frame, and is stored only in the frame's own pointer variables.

use crate::writer::Writer;

const REGISTERS: &[&str] = &["a", "b", "c", "a", "b", "d"];
const CELLS: &[&str] = &[
    "x",
    "y",
    "x",
    "y",
    "*p",
    "*q",
    "*p",
    "**pp",
    "$g",
    "$h",
    "$g",
    "*$gp",
    "s.a",
    "s.b",
    "t.a",
    "r->a",
    "r->b",
    "*r->p",
    "$shared.a",
    "row[1]",
    "row[‹index›]",
    "$row[1]",
    "$row[‹index›]",
];
const LASTING: &[&str] =
    &["&$g", "&$h", "&$g", "&$h", "$gp", "$gq", "&$row[‹index›]", "&$shared.a", "s.p", "r->p", "$places[‹flag›]"];
const POINTERS: &[&str] =
    &["&x", "&y", "&x", "&y", "p", "q", "*pp", "&s.a", "&s.b", "&r->b", "&row[1]", "row + ‹index›", "‹lasting›"];
const OPERATIONS: &[&str] = &[
    "‹atom› + ‹atom›",
    "‹atom› + ‹atom›",
    "‹atom› - ‹atom›",
    "‹atom› - ‹atom›",
    "‹atom› * # + ‹atom›",
    "(signed char)‹atom› * (signed char)‹atom›",
    "‹atom› ^ ‹atom›",
    "‹atom› & ‹atom›",
    "‹atom› | ‹atom›",
    "‹atom› / (‹atom› | 1)",
    "‹atom› % (‹atom› | 1)",
    "(unsigned)‹atom› % (# + 1)",
    "(unsigned)‹atom› / (# + 1)",
    "‹atom› >> ‹index›",
    "(unsigned)‹atom› << (‹atom› & 31)",
    "((unsigned)‹atom› - #) >> 28",
    "((unsigned)‹atom› + 2147483645u) >> 30",
    "(long long)‹atom› * 1000000007 >> 31",
    "-‹atom›",
    "~‹atom›",
    "__builtin_abs(‹atom› - #)",
    "__builtin_popcount(‹atom›)",
    "(int)(‹atom› * 0.5)",
];
const NARROWINGS: &[&str] = &[
    "(short)(‹operation›)",
    "(short)(‹operation›)",
    "(signed char)(‹operation›)",
    "(unsigned char)(‹operation›)",
    "(int)((‹operation›) & 7)",
    "(int)((‹operation›) % 5)",
];
const TESTS: &[&str] = &[
    "‹place› ‹relation› #",
    "‹place› ‹relation› #",
    "‹place› ‹relation› ‹atom›",
    "‹place› & 1",
    "‹place›",
    "(unsigned)(‹place› - #) < #",
    "(signed char)(‹place› * 30LL) ‹relation› #",
    "‹place› + ‹atom› ‹relation› #",
];

pub fn hole(writer: &mut Writer, kind: &str) -> String {
    match kind {
        "place" => place(writer),
        "atom" => atom(writer),
        "condition" => condition(writer),
        "value" => writer.expand_one(&["#", "#", "‹atom›", "‹atom›", "‹narrowed›", "(‹condition› ? ‹atom› : #)"]),
        "operation" => writer.expand_one(OPERATIONS),
        "narrowed" => writer.expand_one(NARROWINGS),
        "index" => index(writer),
        "flag" => writer.pick(&["f", "g", "f", "g", "(in() & 1)"]),
        "relation" => writer.pick(&["==", "!=", "<", "<=", ">", ">="]),
        "lasting" => writer.expand_one(LASTING),
        "pointer" => format!("({})", writer.expand_one(POINTERS)),
        "record" => writer.pick(&["s", "t", "(*r)", "$shared"]),
        _ => panic!("a template has the unknown hole `{kind}`"),
    }
}

/// An `int` that may be read and written.
fn place(writer: &mut Writer) -> String {
    if !writer.scope.places.is_empty() && writer.one_in(3) {
        return writer.pick(&writer.scope.places.clone());
    }
    let in_memory = writer.rng.u32(..10) < writer.memory_share;
    let place = writer.expand_one(if in_memory { CELLS } else { REGISTERS });
    if place.starts_with('*') { format!("({place})") } else { place }
}

fn counter(writer: &mut Writer) -> Option<String> {
    (!writer.scope.counters.is_empty() && writer.one_in(4)).then(|| writer.pick(&writer.scope.counters.clone()))
}

fn atom(writer: &mut Writer) -> String {
    counter(writer).unwrap_or_else(|| match writer.rng.u32(..16) {
        0 => writer.expand_one(&["#", "(-#)", "(120 + #)"]),
        1 => writer.expand_one(&["f", "g", "$table[‹index›]", "(in() & 3)"]),
        _ => place(writer),
    })
}

/// From 0 to 3.
fn index(writer: &mut Writer) -> String {
    counter(writer)
        .unwrap_or_else(|| writer.expand_one(&["0", "2", "3", "f", "(g + 2)", "(f + g)", "(a & 3)", "(b & 3)"]))
}

fn condition(writer: &mut Writer) -> String {
    match writer.rng.u32(..16) {
        0..4 => "(in() & 1)".to_owned(),
        4..7 => writer.pick(&["f", "g", "!f", "(f == g)"]),
        7..10 if !writer.body.conditions.is_empty() => {
            let repeated = writer.pick(&writer.body.conditions.clone());
            if writer.one_in(3) { format!("!{repeated}") } else { repeated }
        }
        10 => writer.expand_one(&["(‹condition› && ‹condition›)", "(‹condition› || ‹condition›)"]),
        11 if writer.memory_share > 0 => writer.expand_one(&["(p == ‹pointer›)", "(q != ‹pointer›)", "($gp == &$g)"]),
        _ => {
            let test = format!("({})", writer.expand_one(TESTS));
            if writer.scope.places.is_empty() && writer.scope.counters.is_empty() {
                writer.body.conditions.push(test.clone());
            }
            test
        }
    }
}

pub fn assignment(writer: &mut Writer) -> Option<String> {
    Some(writer.pick(&[
        "‹place› = #;",
        "‹place› = ‹value›;",
        "‹place› = ‹atom›;",
        "‹place› = ‹narrowed›;",
        "‹place› += #;",
        "‹place›--;",
        "{ int held@ = ‹place=1›; ‹1› = ‹place=2›; ‹2› = held@; }",
        "f = in() & 1;",
        "g = f; f = !!‹condition›;",
    ]))
}

pub fn observation(writer: &mut Writer) -> Option<String> {
    Some(writer.pick(&[
        "out(‹place›);",
        "out(‹operation›);",
        "out(‹place› - ‹place›);",
        "out(‹condition›);",
        "if (‹condition›) out(‹place›);",
        "{ signed char sum@; out(__builtin_add_overflow(‹atom›, 120, &sum@)); out(sum@); }",
    ]))
}
