//! Calls. A function calls only those written before it, or itself with a smaller depth.

use crate::writer::Writer;

/// A call is left out if it would make its function run more statements than about this.
const MOST_COST: u32 = 400;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Shape {
    Binary,
    /// Writes through its pointers, and says by its result how.
    Status,
    /// Returns a pointer that it was given, or a lasting one.
    Chooser,
    /// Takes and returns structs by value.
    Aggregate,
    Recursive,
}

pub const SHAPES: [Shape; 7] =
    [Shape::Binary, Shape::Binary, Shape::Status, Shape::Chooser, Shape::Aggregate, Shape::Recursive, Shape::Recursive];

impl Shape {
    /// The result type, and the parameters, which take the place of the locals of the same names.
    pub fn signature(self) -> (&'static str, &'static [&'static str]) {
        match self {
            Shape::Binary => ("int ", &["int a", "int b"]),
            Shape::Status => ("int ", &["int a", "int *p", "int *q"]),
            Shape::Chooser => ("int *", &["int a", "int *given", "int *other"]),
            Shape::Aggregate => ("struct pair ", &["int b", "struct record s"]),
            Shape::Recursive => ("int ", &["int depth", "int a", "int *p"]),
        }
    }

    pub fn endings(self) -> &'static [&'static str] {
        match self {
            Shape::Binary | Shape::Recursive => &[
                "return a;",
                "return (short)(a + b);",
                "return in() & 1 ? a : #;",
                "if (‹condition›) return #;\nreturn b;",
            ],
            Shape::Status => &[
                "if (‹condition›) { *q = #; return 0; }\nreturn 1;",
                "if (in() & 1) { *p = #; *q = #; return 0; }\n*q = a;\nreturn -1;",
            ],
            Shape::Chooser => {
                &["return ‹condition› ? given : other;", "if (a & 1) return ‹lasting›;\n*other = b;\nreturn given;"]
            }
            Shape::Aggregate => &["s.a = #;\nreturn ‹condition› ? (struct pair){a, s.b} : (struct pair){#, b};"],
        }
    }

    fn calls(self) -> &'static [&'static str] {
        match self {
            Shape::Binary => &[
                "‹place› = NAME(‹value›, ‹value›);",
                "‹place=1› = NAME(‹atom=2›, ‹atom=3›); ‹place=4› = NAME(‹2›, ‹3›);\nout(‹1› - ‹4›);",
                "‹place› = NAME(NAME(#, ‹atom›), #);",
                "call = ‹condition› ? NAME : ‹function›; ‹place› = call(‹atom›, #);",
                "if (‹condition›) $hook = $first; else $hook = $plus;\n‹place› = NAME(#, #); out($hook(‹atom›, #));",
            ],
            Shape::Status => &[
                "if (NAME(‹value›, ‹pointer›, &x) == 0) out(x); else ‹place› = x;",
                "‹place› = NAME(‹value›, ‹pointer›, ‹pointer›);",
                "a = NAME(#, &x, &y); b = y; c = NAME(#, &x, &y);\nif (a == c) out(b - y);",
            ],
            Shape::Chooser => &["p = NAME(‹value›, ‹pointer›, ‹pointer›);", "*NAME(‹value›, &x, &y) = #;\nout(x - y);"],
            Shape::Aggregate => {
                &["{ struct pair got@ = NAME(‹value›, ‹record›); ‹place› = got@.first; ‹place› = got@.second; }"]
            }
            Shape::Recursive => &["‹place› = NAME(‹index›, ‹value›, ‹pointer›);", "‹place› = NAME(2, #, &x);\nout(x);"],
        }
    }
}

#[derive(Clone)]
pub struct Callee {
    pub name: String,
    pub shape: Shape,
    pub cost: u32,
}

/// Chooses a callee that the function can afford, and charges for it.
fn affordable(writer: &mut Writer, fits: impl Fn(Shape) -> bool) -> Option<Callee> {
    let price = |callee: &Callee| callee.cost * writer.scope.rounds;
    let is_cheap = |callee: &&Callee| fits(callee.shape) && writer.body.cost + price(callee) <= MOST_COST;
    let candidates: Vec<&Callee> = writer.callees.iter().filter(is_cheap).collect();
    let callee = writer.rng.choice(candidates)?.clone();
    writer.body.cost += price(&callee);
    Some(callee)
}

pub fn binary_function(writer: &mut Writer) -> String {
    let generated = affordable(writer, |shape| shape == Shape::Binary);
    generated.map_or_else(|| writer.pick(&["$plus", "$first"]), |callee| callee.name)
}

pub fn call_of(writer: &mut Writer, callee: &Callee) -> String {
    writer.pick(callee.shape.calls()).replace("NAME", &callee.name)
}

/// A call of the function being written, which comes next in `callees`.
pub fn recursion(writer: &mut Writer) -> String {
    writer.body.recursions_left = writer.body.recursions_left.saturating_sub(1);
    let call = writer.pick(&[
        "if (depth > 0) ‹place› = NAME(depth - 1, ‹value›, ‹pointer›);",
        "b = in() & 1 ? # : #; x = b;\nif (depth > 0) { c = NAME(depth - 1, b, &x); out(c - b); out(x); }",
        "if (in() & 1) b = #; else b = #;\nout(a - b);\nif (depth > 0) { c = NAME(depth - 1, b, p); out(c - b); }",
        "if (in() % 4 == 0) { c = NAME(depth, a, p); a = (short)(c + 1); ++*p; }",
        "x = #; *p = #; out(x);\nif (depth > 0) { NAME(depth - 1, a, &x); out(x - *p); }",
        "if (depth > 0) { int held@ = $g; $g = #; ‹place› = NAME_again(depth, ‹atom›, p); out($g); $g = held@; }",
    ]);
    call.replace("NAME", &format!("$f{}", writer.callees.len()))
}

pub fn generated(writer: &mut Writer) -> Option<String> {
    if writer.body.recursions_left > 0 && writer.scope.rounds == 1 {
        return Some(recursion(writer));
    }
    let callee = affordable(writer, |_| true)?;
    Some(call_of(writer, &callee))
}

pub fn helper(writer: &mut Writer) -> Option<String> {
    Some(writer.pick(&[
        "‹place› = $toss();",
        "‹place=1› = $toss(); ‹place=2› = $toss();\nout(‹1› - ‹2›);",
        "‹place=1› = ‹place=2›; ‹2› = $toss();\nout(‹1› - ‹2›);",
        "‹place› = $same(‹value›);",
        "‹place› = $plus(‹atom›, ‹atom›);",
        "‹place› = call(‹atom›, #);",
        "$put(‹pointer›, ‹value›);",
        "$swap(‹pointer›, ‹pointer›);",
        "$both(‹pointer›, ‹pointer›);",
        "$both(&x, &y); ‹place=1› = x; $both(&x, &y);\nout(‹1› + y);",
        "{ int found@; if ($find(‹atom›, &found@) == 0) ‹place› = found@; }",
        "‹place› = (signed char)$count();",
        "$climb(‹pointer›); out(x + $g);",
        "$actions[‹flag›].act = ‹condition› ? $plus : $first; ‹place› = $actions[f].act($actions[‹flag›].operand, #);",
        "‹place› = $spread(1 + ‹flag›, ‹pointer›, ‹value›, ‹pointer›, #);",
    ]))
}

/// Calls of code that is not in the module.
pub fn outside(writer: &mut Writer) -> Option<String> {
    Some(writer.pick(&[
        "outside_keep(‹lasting›);",
        "outside_write(#); out($g + $h);",
        "outside_keep(&x); x = #; outside_write(#); outside_keep(0);\nout(x);",
        "‹place› = outside_apply(‹function›, ‹value›);",
        "outside_register(‹function›); $h = #; ‹place› = outside_fire(#);\nout($h);",
        "p = outside_either(‹pointer›, ‹pointer›);",
        "qsort(row, 4, sizeof *row, $order); out(row[0] + $g);",
        "sscanf(f ? \"#\" : \"none\", \"%d\", ‹pointer›);",
        "if (in() % 8 == 0) { signal(2, $handle); $h = #; $raised = 0; raise(2); out($h + $raised); }",
        "‹place› = $attempt(‹pointer›);",
        "if (in() % 16 == 0) { unsigned long id@; if (!pthread_create(&id@, 0, $work, ‹pointer›)) pthread_join(id@, 0); }",
    ]))
}
