//! The runtime that an audited module carries: C of our own, compiled for the module's target and linked into it.

use super::AuditError;
use crate::llvm::LLVM_BIN_DIR;
use crate::llvm::edit::{Editor, Slot};
use crate::llvm::view::Value;
use std::ffi::CStr;
use std::io::{Seek, Write};
use std::process::Command;

pub const PREFIX: &[u8] = b"__chi_audit_";

const SOURCE: &str = concat!(
    include_str!("runtime/tables.h"),
    include_str!("runtime/memory.c"),
    include_str!("runtime/terms.c"),
    include_str!("runtime/report.c"),
    include_str!("runtime/events.c"),
);

/// The 32-bit words of a frame before its states.
pub const FRAME_HEAD_WORDS: usize = 12;

/// The functions of `runtime/events.c`.
pub struct Events {
    pub enter: Value,
    pub block: Value,
    pub select: Value,
    pub value: Value,
    pub call: Value,
    pub stack: Value,
    pub request: Value,
    pub allocation: Value,
    pub check: Value,
}

impl Events {
    pub fn declare(editor: &Editor) -> Self {
        let (frame, word, wide, void) =
            (editor.pointer_type(), editor.int_type(32), editor.int_type(64), editor.void_type());
        let declare = |name: &CStr, result, parameters: &[_]| {
            let function = editor.declare(name, result, parameters);
            editor.add_attribute(function, Slot::Function, "nounwind");
            function
        };
        Self {
            enter: declare(c"__chi_audit_enter", void, &[frame, word]),
            block: declare(c"__chi_audit_block", void, &[frame, word, word]),
            select: declare(c"__chi_audit_select", void, &[frame, word, word, word]),
            value: declare(c"__chi_audit_value", word, &[frame, word, wide, word]),
            call: declare(c"__chi_audit_call", void, &[frame, word, wide]),
            stack: declare(c"__chi_audit_stack", void, &[word, wide, wide, word]),
            request: declare(c"__chi_audit_request", void, &[frame, wide, wide]),
            allocation: declare(c"__chi_audit_allocation", void, &[frame, word, wide]),
            check: declare(c"__chi_audit_check", void, &[frame, word, word, wide, wide]),
        }
    }
}

/// The runtime's bitcode. An empty target is this machine.
pub fn compile(target: &str) -> Result<Vec<u8>, AuditError> {
    let clang = format!("{LLVM_BIN_DIR}/clang");
    let failed = |reason: String| AuditError::Runtime { clang: clang.clone(), reason };
    let run = || {
        let mut source = tempfile::tempfile()?;
        source.write_all(SOURCE.as_bytes())?;
        source.rewind()?;
        Command::new(&clang)
            .args([
                "-O2",
                "-w",
                "-fPIC",
                "-fno-ident",
                "-fno-stack-protector",
                "-c",
                "-emit-llvm",
                "-o",
                "-",
                "-x",
                "c",
                "-",
            ])
            .args((!target.is_empty()).then(|| format!("--target={target}")))
            .stdin(source)
            .output()
    };
    let output = run().map_err(|error| failed(error.to_string()))?;
    if output.status.success() { Ok(output.stdout) } else { Err(failed(crate::llvm::error::summary(&output.stderr))) }
}
