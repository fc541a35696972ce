//! Programs for unit tests. Each function panics with the compiler's or the loader's message if its input is wrong.

use super::{Input, LLVM_BIN_DIR, Module};
use crate::ir::Program;
use std::io::Write;
use std::process::{Command, Stdio};

pub fn module_from_ir(text: &str) -> Module {
    load(text.into())
}

/// Runs the matching clang with `-g -O0`, keeping the names of values, and then `flags`. `language` is `c` or `c++`.
pub fn compile(source: &str, language: &str, flags: &[&str]) -> Module {
    let mut clang = Command::new(format!("{LLVM_BIN_DIR}/clang"))
        .args(["-g", "-O0", "-w", "-fno-discard-value-names", "-c", "-emit-llvm", "-o", "-"])
        .args(flags)
        .args(["-x", language, "-"])
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .stderr(Stdio::piped())
        .spawn()
        .expect("clang is installed");
    clang.stdin.take().unwrap().write_all(source.as_bytes()).unwrap();
    let output = clang.wait_with_output().unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    load(output.stdout)
}

pub fn lower_ir(text: &str) -> Program {
    module_from_ir(text).lower().0
}

pub fn lower_c(source: &str) -> Program {
    compile(source, "c", &[]).lower().0
}

pub fn lower_cpp(source: &str) -> Program {
    compile(source, "c++", &[]).lower().0
}

fn load(bytes: Vec<u8>) -> Module {
    Module::load([Input::bytes("test", bytes)]).unwrap_or_else(|error| panic!("{error}"))
}
