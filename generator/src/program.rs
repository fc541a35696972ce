//! One program: its globals and helpers, a few functions, and `run`, which calls them.

use crate::calls::{self, Callee, SHAPES, Shape};
use crate::writer::{Body, Scope, Writer};
use crate::{fault, near_miss};

/// The locals that statements may name, each declared only if one does. A declaration names only earlier ones.
const LOCALS: &[(&str, &str)] = &[
    ("a", "int a = #;"),
    ("b", "int b = #;"),
    ("c", "int c = #;"),
    ("d", "int d = in() % 6;"),
    ("f", "int f = in() & 1;"),
    ("g", "int g = in() & 1;"),
    ("x", "int x = #;"),
    ("y", "int y = #;"),
    ("row", "int row[4] = {#, #, #, #};"),
    ("wide", "int wide[24] = {#, #};"),
    ("text", "char text[8] = \"abc\";"),
    ("s", "struct record s = {#, #, &$g};"),
    ("t", "struct record t = {#, #, &$h, {#, #}};"),
    ("word", "union word word = {#};"),
    ("bits", "struct bits bits = {1, #};"),
    ("p", "int *p = &x;"),
    ("q", "int *q = &y;"),
    ("pp", "int **pp = &p;"),
    ("r", "struct record *r = &s;"),
    ("maybe", "int *maybe = 0;"),
    ("address", "uintptr_t address = (uintptr_t)&x;"),
    ("call", "binary *call = $hook;"),
    ("fresh", "struct node *fresh = 0;"),
    ("stale", "struct node *stale = 0;"),
    ("list", "struct node *list = 0;"),
];

/// What a function does before it returns, for each of these locals that it has.
const FAREWELLS: &[(&str, &str)] = &[
    ("b", "out(b);"),
    ("c", "out(c);"),
    ("x", "out(x);"),
    ("y", "out(y);"),
    ("fresh", "free(fresh);"),
    ("stale", "free(stale);"),
    ("list", "$drop(list);"),
];

/// The calls that a recursion of depth 3 with two sites makes, on average.
const RECURSION_COST: u32 = 6;

pub fn generate(seed: u64, with_fault: bool) -> String {
    let mut writer = Writer::new(seed);
    let text = if with_fault && seed % 2 == 1 {
        near_miss::program(&mut writer, seed)
    } else {
        functions(&mut writer, with_fault.then_some(seed))
    };
    indented(&format!("\n/* Program {seed} */\n{text}").replace('$', &format!("p{seed}_")))
}

fn functions(writer: &mut Writer, fault_seed: Option<u64>) -> String {
    let helpers = include_str!("helpers.c").replace("LINKAGE ", &writer.pick(&["static ", "static ", ""]));
    let mut text = writer.expand(&helpers);
    for _ in 0..writer.rng.u32(1..=2) {
        text += &callee(writer);
    }
    text + &run(writer, fault_seed)
}

fn callee(writer: &mut Writer) -> String {
    let shape = SHAPES[writer.rng.usize(..SHAPES.len())];
    let name = format!("$f{}", writer.callees.len());
    let (result, parameters) = shape.signature();
    let inlining = writer.pick(&["", "__attribute__((noinline)) "]);
    let mut head = format!("{inlining}static {result}{name}({})", parameters.join(", "));
    let size = writer.rng.u32(1..=5);
    let mut statements = statements(writer, size, u32::from(shape == Shape::Recursive));
    if shape == Shape::Recursive {
        let call = calls::recursion(writer);
        insert(writer, &mut statements, &call);
        writer.body.cost *= RECURSION_COST;
        head = format!(
            "{head};\nstatic int {name}_again(int depth, int a, int *p) {{ return {name}(depth - 1, a, p); }}\n{head}"
        );
    }
    let ending = writer.expand_one(shape.endings());
    writer.callees.push(Callee { name, shape, cost: writer.body.cost });
    definition(writer, &head, parameters, &statements, &ending)
}

fn run(writer: &mut Writer, fault_seed: Option<u64>) -> String {
    let size = writer.rng.u32(5..=11);
    let mut statements = statements(writer, size, 0);
    for callee in writer.callees.clone() {
        let call = calls::call_of(writer, &callee);
        insert(writer, &mut statements, &call);
    }
    if let Some(seed) = fault_seed {
        let fault = fault::statement(writer, seed);
        statements.insert(writer.rng.usize(..=statements.len()), fault);
    }
    definition(writer, "static int $run(void)", &[], &statements, "return a;")
}

/// Starts a function, and writes about `size` statements, nested ones included.
fn statements(writer: &mut Writer, size: u32, recursions_left: u32) -> Vec<String> {
    writer.scope = Scope { rounds: 1, ..Scope::default() };
    writer.body = Body { statements_left: size, recursions_left, ..Body::default() };
    let mut statements = Vec::new();
    while writer.body.statements_left > 0 {
        statements.push(writer.statement());
    }
    statements
}

fn insert(writer: &mut Writer, statements: &mut Vec<String>, template: &str) {
    let statement = writer.expand(template);
    statements.insert(writer.rng.usize(..=statements.len()), statement);
}

fn definition(writer: &mut Writer, head: &str, parameters: &[&str], statements: &[String], ending: &str) -> String {
    let mut body = statements.join("\n") + "\ndone:;\n";
    for (local, farewell) in FAREWELLS {
        if mentions(&body, local) {
            body += &format!("{farewell}\n");
        }
    }
    body += ending;
    for (local, declaration) in LOCALS.iter().rev() {
        if mentions(&body, local) && !parameters.iter().any(|parameter| mentions(parameter, local)) {
            body = format!("{}\n{body}", writer.expand(declaration));
        }
    }
    format!("{head} {{\n{body}\n}}\n")
}

/// Whether the text has the name as a variable, rather than as a member or a part of another name.
fn mentions(text: &str, name: &str) -> bool {
    let continues = |character: char| character.is_alphanumeric() || "_$".contains(character);
    text.match_indices(name).any(|(start, _)| {
        let (before, after) = (&text[..start], &text[start + name.len()..]);
        !(before.ends_with(continues)
            || before.ends_with('.')
            || before.ends_with("->")
            || after.starts_with(continues))
    })
}

fn indented(text: &str) -> String {
    let mut depth = 0;
    let mut result = String::new();
    for line in text.lines().map(str::trim) {
        result += &"  ".repeat(depth - usize::from(line.starts_with('}')));
        result += line;
        result.push('\n');
        depth = depth + line.matches('{').count() - line.matches('}').count();
    }
    result
}
