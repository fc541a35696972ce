//! Random programs that do little but move pointers.

use fastrand::Rng;
use std::fmt::Write;

const SCALARS: usize = 4;
const HOOKS: usize = 2;

struct Generator {
    random: Rng,
    text: String,
    functions: usize,
    with_offsets: bool,
    /// The pointers that the current block may use.
    values: Vec<String>,
    count: usize,
}

/// A whole program as LLVM IR, with loops, recursion, indirect calls, locals, fields and the heap.
pub fn program(seed: u64, with_offsets: bool) -> String {
    let mut random = Rng::with_seed(seed);
    let functions = random.usize(2..6);
    let mut generator =
        Generator { random, text: String::new(), functions, with_offsets, values: Vec::new(), count: 0 };
    generator.line(
        "declare ptr @malloc(i64)\n@sink = global ptr null\n@pair = global [2 x ptr] [ptr @g0, ptr @pair]".into(),
    );
    for index in 0..SCALARS {
        let initial = generator.global();
        generator.line(format!("@g{index} = global ptr {initial}"));
    }
    for index in 0..HOOKS {
        let initial = generator.callee(0);
        generator.line(format!("@hook{index} = global ptr {initial}"));
    }
    (0..=functions).for_each(|index| generator.function(index));
    generator.text
}

impl Generator {
    fn line(&mut self, line: String) {
        writeln!(self.text, "{line}").unwrap();
    }

    fn define(&mut self, operation: String) -> String {
        self.count += 1;
        self.line(format!("  %v{} = {operation}", self.count));
        format!("%v{}", self.count)
    }

    fn global(&mut self) -> String {
        match self.random.usize(..SCALARS + 2) {
            SCALARS => "@pair".into(),
            index if index > SCALARS => "getelementptr (i8, ptr @pair, i64 8)".into(),
            index => format!("@g{index}"),
        }
    }

    /// Mostly a later function, so that not every program is one recursion.
    fn callee(&mut self, caller: usize) -> String {
        let first = if caller == self.functions || self.random.u8(..8) == 0 { 1 } else { caller + 1 };
        format!("@f{}", self.random.usize(first..=self.functions))
    }

    fn pointer(&mut self) -> String {
        if self.random.u8(..3) == 0 {
            self.global()
        } else {
            self.values[self.random.usize(..self.values.len())].clone()
        }
    }

    fn function(&mut self, index: usize) {
        self.values = vec!["%x".into(), "%y".into()];
        if index == 0 {
            self.line("define ptr @main(i1 %c) {".into());
        } else {
            self.line(format!("define ptr @f{index}(i1 %c, ptr %p, ptr %q) {{"));
            self.values.extend(["%p".into(), "%q".into()]);
        }
        self.line("  %x = alloca ptr\n  %y = alloca ptr\n  %carried = alloca ptr\n  br label %b0".into());
        let (blocks, everywhere) = (self.random.usize(1..5), self.values.len());
        for block in 0..blocks {
            self.line(format!("b{block}:"));
            self.values.truncate(everywhere);
            (0..self.random.usize(2..8)).for_each(|_| self.instruction(index));
            let (other, result) = (self.random.usize(..blocks), self.pointer());
            self.line(match block + 1 {
                next if next < blocks => format!("  br i1 %c, label %b{next}, label %b{other}"),
                _ if index == 0 || result == "%x" || result == "%y" => "  ret ptr null".into(),
                _ => format!("  ret ptr {result}"),
            });
        }
        self.line("}".into());
    }

    fn instruction(&mut self, function: usize) {
        let (a, b, hook, callee) = (self.pointer(), self.pointer(), self.random.usize(..HOOKS), self.callee(function));
        let operation = match self.random.u8(..24) {
            0..6 => return self.line(format!("  store ptr {a}, ptr {b}")),
            6 => return self.line(format!("  store ptr null, ptr {b}")),
            7 => return self.line(format!("  store ptr {a}, ptr %carried")),
            8 => return self.line(format!("  store ptr {callee}, ptr @hook{hook}")),
            9 => "load ptr, ptr %carried".into(),
            10 => format!("select i1 %c, ptr {a}, ptr {b}"),
            11 => {
                // A block that is stored keeps its name in the callers.
                let block = self.define("call ptr @malloc(i64 8)".into());
                self.line(format!("  store ptr {block}, ptr @sink"));
                return self.values.push(block);
            }
            12..15 if function < self.functions || self.random.u8(..4) == 0 => {
                format!("call ptr {callee}(i1 %c, ptr {a}, ptr {b})")
            }
            15 if function < self.functions / 2 => {
                let callee = self.define(format!("load ptr, ptr @hook{hook}"));
                format!("call ptr {callee}(i1 %c, ptr {a}, ptr {b})")
            }
            16..20 if self.with_offsets => {
                let step = [8, 8, -8][self.random.usize(..3)];
                let moved = self.define(format!("getelementptr i8, ptr {a}, i64 {step}"));
                self.line(format!("  store ptr {moved}, ptr {b}"));
                return self.values.push(moved);
            }
            _ => format!("load ptr, ptr {a}"),
        };
        let value = self.define(operation);
        self.values.push(value);
    }
}
