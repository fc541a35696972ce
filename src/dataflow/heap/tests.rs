//! Random pointer programs print the same when every link that `report --analysis heap` calls dead is overwritten.

use crate::config::Config;
use crate::dataflow::tests::with_supergraph;
use crate::llvm::{LLVM_BIN_DIR, testing::lower_c};
use crate::report::{FlowAnalysis, FlowReport, Premises};
use fastrand::Rng;
use std::collections::BTreeMap;
use std::process::Command;

/// No link is ever null, so that any path can be followed. A dead one is made to point to `trap`, and each node
/// that a path leads to is printed, so that reading a dead link shows at once.
const PRELUDE: &str = "#include <stdio.h>
#include <stdlib.h>
#include <string.h>
typedef struct node { int number; struct node *a, *b; struct { struct node *c; } in; } node;
static node trap = {-1, &trap, &trap, {&trap}};
static int count, fuel = 60;
#define NEW(p) do { node *t = malloc(sizeof *t); t->number = count++; t->a = t->b = t->in.c = t; p = t; } while (0)
#define SEE(p) ({ node *t = p; printf(\"%d \", t->number); t; })
static node *fresh(void) { node *p; NEW(p); return p; }
static node *g;
static node *f0(node *p, node *q), *f1(node *p, node *q), *f2(node *p, node *q);";

struct Writer {
    random: Rng,
    lines: Vec<String>,
    /// With globals, byte copies, integers, pointers into nodes and indirect calls.
    is_wild: bool,
}

impl Writer {
    fn variable(&mut self) -> &'static str {
        ["p", "q", "r", "s", "g"][self.random.usize(..4 + usize::from(self.is_wild))]
    }

    fn field(&mut self) -> &'static str {
        ["->a", "->a", "->b", "->in.c"][self.random.usize(..4)]
    }

    fn path(&mut self) -> String {
        let (root, links) = (self.variable().to_owned(), [0, 0, 0, 1, 1, 2][self.random.usize(..6)]);
        format!("SEE({})", (0..links).fold(root, |path, _| path + self.field()))
    }

    fn block(&mut self, depth: usize) {
        for _ in 0..self.random.usize(2..if depth == 0 { 10 } else { 4 }) {
            let (variable, link, source, other) =
                (self.variable(), self.path() + self.field(), self.path(), self.path());
            let line = match self.random.usize(..if self.is_wild { 19 } else { 14 }) {
                0 | 1 if depth < 2 => {
                    let head = if self.random.bool() {
                        format!("if ({source}->number % 2)")
                    } else {
                        "while (fuel-- % 3 > 0)".into()
                    };
                    self.lines.push(format!("{head} {{"));
                    self.block(depth + 1);
                    "}".to_owned()
                }
                2 => format!("{variable} = fresh();"),
                3 | 4 => format!("NEW({variable});"),
                5 => format!("if (fuel-- > 0) {variable} = f{}({source}, {other});", self.random.usize(..3)),
                6 | 7 => format!("{variable} = {source};"),
                8..=11 => format!("{link} = {source};"),
                14 => format!("memmove({source}, {other}, sizeof(node));"),
                15 => format!("{variable} = (node *)*(long *)&{link};"),
                16 => format!("{{ node **at = fuel % 2 ? &{link} : &{source}->b; {variable} = *at; *at = {other}; }}"),
                17 => format!("if (fuel-- > 0) {variable} = (fuel % 2 ? f0 : f2)({source}, {other});"),
                18 => format!("{{ node copy = *{source}; {variable} = copy.a; }}"),
                _ => format!("{source};"),
            };
            self.lines.push(line);
        }
    }
}

/// The lines of a program, and the number of the first that may be preceded by a statement.
fn random_program(seed: u64) -> (Vec<String>, usize) {
    let lines: Vec<String> = PRELUDE.lines().map(str::to_owned).collect();
    let (first, mut writer) = (lines.len() + 1, Writer { random: Rng::with_seed(seed), lines, is_wild: seed % 2 == 1 });
    for function in 0..3 {
        writer.lines.push(format!("static node *f{function}(node *p, node *q) {{ node *r = p, *s = q;"));
        writer.block(0);
        let result = writer.path();
        writer.lines.push(format!("return {result}; }}"));
    }
    writer.lines.push("int main(void) { node *p, *q, *r, *s; NEW(p); NEW(q); NEW(r); NEW(s); NEW(g);".to_owned());
    (0..3).for_each(|_| writer.block(0));
    writer.lines.push("printf(\"%d\\n\", p->a->number); }".to_owned());
    (writer.lines, first)
}

/// By line, the dead links of the JSON report that C can name there.
fn dead_links(text: &str) -> BTreeMap<usize, Vec<String>> {
    let mut json = Vec::new();
    with_supergraph(&lower_c(text), true, |supergraph, names| {
        let functions: Vec<_> = supergraph.functions.values().flatten().copied().collect();
        let premises = Premises { config: &Config { whole_program: true, ..Config::default() }, coarsened: &[] };
        FlowReport::new(FlowAnalysis::Heap, supergraph, names, true)
            .write_json(&functions, premises, &mut json)
            .unwrap();
    });
    let report: serde_json::Value = serde_json::from_slice(&json).unwrap();
    let rows = report["functions"].as_array().unwrap().iter().flat_map(|it| it["lines"].as_array().unwrap());
    let dead = rows.map(|row| {
        let paths = row["dead"].as_array().unwrap().iter().map(|path| path.as_str().unwrap().to_owned());
        let in_scope = paths.filter(|path| path.starts_with(['p', 'q', 'r', 's', 'g']) && !path.contains('*'));
        (row["line"].as_u64().unwrap() as usize, in_scope.collect())
    });
    dead.collect()
}

/// Goes before the program. All addresses are taken first, for one dead link may lie on the path to another.
const OVERWRITE: &str = "#define OVERWRITE(...) { node **dead[] = {__VA_ARGS__ 0}; \
    for (int i = 0; getenv(\"OVERWRITE\") && dead[i]; i++) *dead[i] = &trap; }";

/// What the program prints as it is, and when it overwrites.
fn outputs_of(text: &str) -> [Vec<u8>; 2] {
    let folder = tempfile::tempdir().unwrap();
    let (source, program) = (folder.path().join("test.c"), folder.path().join("test"));
    std::fs::write(&source, text).unwrap();
    let compiler =
        Command::new(format!("{LLVM_BIN_DIR}/clang")).arg("-w").arg(&source).arg("-o").arg(&program).status();
    assert!(compiler.unwrap().success(), "{text}");
    [None, Some(("OVERWRITE", "1"))].map(|setting| {
        let output = Command::new(&program).env_remove("OVERWRITE").envs(setting).output().unwrap();
        assert!(output.status.success(), "{text}");
        output.stdout
    })
}

/// Tells how many dead links there were, and how many of them lie in the heap.
fn overwrite_dead_links(seed: u64) -> (usize, usize) {
    let (mut lines, first) = random_program(seed);
    let (mut all, mut in_heap) = (0, 0);
    for (number, paths) in dead_links(&lines.join("\n")).range(first..) {
        let line = &mut lines[number - 1];
        if !line.starts_with("static") && !line.starts_with("int main") {
            let addresses: String = paths.iter().map(|path| format!("&{path}, ")).collect();
            *line = format!("OVERWRITE({addresses}) {line}");
            all += paths.len();
            in_heap += paths.iter().filter(|path| path.contains("->")).count();
        }
    }
    let text = format!("{OVERWRITE}\n{}", lines.join("\n"));
    let [plain, overwritten] = outputs_of(&text);
    assert!(plain == overwritten, "seed {seed} prints something else:\n{text}");
    (all, in_heap)
}

#[test]
fn overwriting_dead_links_changes_no_output() {
    let seeds = std::env::var("CHI_HEAP_SEEDS").map_or(20, |seeds| seeds.parse().unwrap());
    let (all, in_heap) = (0..seeds).map(overwrite_dead_links).fold((0, 0), |sum, one| (sum.0 + one.0, sum.1 + one.1));
    println!("{seeds} programs with {all} dead links, {in_heap} of them in the heap");
    assert!(in_heap > 10 * seeds as usize);
}
