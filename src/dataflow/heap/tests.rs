//! Random pointer programs print the same when every link that is called dead is overwritten.

use super::*;
use crate::dataflow::tests::with_supergraph;
use crate::llvm::{LLVM_BIN_DIR, testing::lower_c};
use fastrand::Rng;
use std::process::Command;

/// No link is ever null, so that any path can be followed. A dead one is made to point to `trap`.
const PRELUDE: &str = "#include <stdio.h>
#include <stdlib.h>
#include <string.h>
typedef struct node { int number; struct node *a, *b; struct { struct node *c; } in; } node;
static node trap = {-1, &trap, &trap, {&trap}};
static int count, fuel = 60;
#define NEW(p) do { node *t = malloc(sizeof *t); t->number = count++; t->a = t->b = t->in.c = t; p = t; } while (0)
static node *fresh(void) { node *p; NEW(p); return p; }
static node *g;
static node *f0(node *p, node *q), *f1(node *p, node *q), *f2(node *p, node *q);";

struct Writer {
    random: Rng,
    lines: Vec<String>,
    /// With globals, byte copies, integers and pointers into nodes.
    is_wild: bool,
}

impl Writer {
    fn variable(&mut self) -> &'static str {
        ["p", "q", "r", "s", "g"][self.random.usize(..4 + usize::from(self.is_wild))]
    }

    fn path(&mut self, least: usize) -> String {
        let links = least + [0, 0, 0, 1, 1, 2][self.random.usize(..6)];
        let root = self.variable().to_owned();
        (0..links).fold(root, |path, _| path + ["->a", "->a", "->b", "->in.c"][self.random.usize(..4)])
    }

    fn block(&mut self, depth: usize) {
        for _ in 0..self.random.usize(2..if depth == 0 { 10 } else { 4 }) {
            let (variable, link, source, other) = (self.variable(), self.path(1), self.path(0), self.path(0));
            let line = match self.random.usize(..if self.is_wild { 17 } else { 14 }) {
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
                _ => format!("printf(\"%d\\n\", {source}->number);"),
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
        let result = writer.path(0);
        writer.lines.push(format!("return {result}; }}"));
    }
    writer.lines.push("int main(void) { node *p, *q, *r, *s; NEW(p); NEW(q); NEW(r); NEW(s); NEW(g);".to_owned());
    (0..3).for_each(|_| writer.block(0));
    writer.lines.push("printf(\"%d\\n\", p->a->number); }".to_owned());
    (writer.lines, first)
}

/// By line, the dead links, longest first: a shorter one may lead to them.
fn dead_links(text: &str) -> BTreeMap<usize, Vec<String>> {
    with_supergraph(&lower_c(text), true, |supergraph, names| {
        let (mut heap, mut dead) = (HeapLiveness::solve(supergraph), BTreeMap::new());
        for function in supergraph.functions.values().flatten().copied() {
            for (line, mut links) in heap.by_line(function) {
                links.sort_by_key(|link| std::cmp::Reverse(link.fields.len()));
                let paths =
                    links.iter().filter(|it| it.status == Status::Dead).filter_map(|it| names.link(it, function));
                let in_scope = paths.filter(|path| path.starts_with(['p', 'q', 'r', 's', 'g']) && !path.contains('*'));
                dead.insert(line.place.unwrap().line as usize, in_scope.collect());
            }
        }
        dead
    })
}

fn output_of(text: &str) -> String {
    let folder = tempfile::tempdir().unwrap();
    let (source, program) = (folder.path().join("test.c"), folder.path().join("test"));
    std::fs::write(&source, text).unwrap();
    let compiler =
        Command::new(format!("{LLVM_BIN_DIR}/clang")).arg("-w").arg(&source).arg("-o").arg(&program).status();
    assert!(compiler.unwrap().success(), "{text}");
    let output = Command::new(program).output().unwrap();
    assert!(output.status.success(), "{text}");
    String::from_utf8(output.stdout).unwrap()
}

/// Tells how many links in the heap were overwritten.
fn overwrite_dead_links(seed: u64) -> usize {
    let (mut lines, first) = random_program(seed);
    let (original, mut overwritten) = (lines.join("\n"), 0);
    for (number, paths) in dead_links(&original).range(first..) {
        let line = &mut lines[number - 1];
        if !line.starts_with("static") && !line.starts_with("int main") {
            // All addresses first, for one dead link may lie on the path to another.
            let addresses: String = paths.iter().map(|path| format!("&{path}, ")).collect();
            *line = format!(
                "{{ node **dead[] = {{{addresses}0}}; for (int i = 0; dead[i]; i++) *dead[i] = &trap; }} {line}"
            );
            overwritten += paths.iter().filter(|path| path.contains("->")).count();
        }
    }
    let changed = lines.join("\n");
    assert!(output_of(&original) == output_of(&changed), "seed {seed}\n{changed}");
    overwritten
}

#[test]
fn overwriting_dead_links_changes_no_output() {
    let seeds = std::env::var("CHI_HEAP_SEEDS").map_or(12, |seeds| seeds.parse().unwrap());
    let overwritten: usize = (0..seeds).map(overwrite_dead_links).sum();
    println!("{overwritten} links overwritten");
    assert!(overwritten > 10 * seeds as usize);
}
