//! What loading accepts and refuses.

use super::testing::{compile, module_from_ir};
use super::{Cause, Error, Format, Input, Module};

const TEXT: &str = "; é\ndefine i32 @f() {\n  ret i32 1\n}\n";

fn load(bytes: impl Into<Vec<u8>>) -> Result<Module, Error> {
    Module::load([Input::bytes("test", bytes)])
}

fn cause(bytes: impl Into<Vec<u8>>) -> Cause {
    load(bytes).err().expect("the input is refused").cause
}

fn link(first: &str, second: &str) -> Result<Module, Error> {
    Module::load([Input::bytes("first.ll", first), Input::bytes("second.ll", second)])
}

#[test]
fn every_encoding_gives_the_same_module() {
    let clean = module_from_ir(TEXT).to_bytes(Format::Text);
    for text in [TEXT.to_owned(), format!("\u{FEFF}{TEXT}"), TEXT.replace('\n', "\r\n"), TEXT.replace('\n', "\r")] {
        let forms: [Vec<u8>; 4] = [
            text.bytes().collect(),
            text.encode_utf16().flat_map(u16::to_le_bytes).collect(),
            text.encode_utf16().flat_map(u16::to_be_bytes).collect(),
            text.chars().flat_map(|character| u32::from(character).to_le_bytes()).collect(),
        ];
        for form in forms {
            assert_eq!(load(form).unwrap().to_bytes(Format::Text), clean);
        }
    }
}

#[test]
fn what_holds_no_module_is_no_empty_module() {
    for blank in ["", " \r\n", "\u{FEFF}", "; ModuleID = 'cut"] {
        assert!(matches!(cause(blank), Cause::Empty), "{blank:?}");
    }
    for binary in [&[0; 100][..], b"\x7FELF\x02", b"!<arch>\n", b"\xFF\xFEa"] {
        assert!(matches!(cause(binary), Cause::NotIr(_)), "{binary:?}");
    }
}

#[test]
fn invalid_code_is_refused_but_invalid_debug_information_is_dropped() {
    let flags = r#"!llvm.module.flags = !{!0} !0 = !{i32 2, !"Debug Info Version", i32 3}"#;
    let invalid = format!("define i32 @f() {{ %a = add i32 %a, 1  ret i32 %a }} {flags}");
    assert!(matches!(cause(invalid), Cause::Invalid(_)));
    let (program, _) = module_from_ir(&format!("define void @f() !dbg !0 {{ ret void }} {flags}")).lower();
    assert!(program.functions.values().all(|function| function.has_body() && function.place.is_none()));
}

#[test]
fn a_message_is_one_line_of_plain_text() {
    let twice = "@\"a\\1B[2J\\0A\" = global i8 0";
    let message = link(twice, twice).err().unwrap().to_string();
    assert_eq!(message, r"second.ll: the symbol `a\u{1b}[2J\n` is defined twice, here and in first.ll");
}

#[test]
fn targets_may_differ_in_vendor_and_version_only() {
    let links = |first, second| {
        let [first, second] = [first, second].map(|target| format!("target triple = \"{target}\""));
        link(&first, &second).map(drop).map_err(|error| matches!(error.cause, Cause::DifferentTargets { .. }))
    };
    assert_eq!(links("x86_64-pc-linux-gnu", "x86_64-unknown-linux-gnu"), Ok(()));
    assert_eq!(links("arm64-apple-macosx14.0.0", "aarch64-apple-darwin"), Ok(()));
    assert_eq!(links("", "riscv32-unknown-elf"), Ok(()));
    assert_eq!(links("x86_64-pc-linux-gnu", "aarch64-pc-linux-gnu"), Err(true));
    assert_eq!(links("x86_64-pc-linux-gnu", "x86_64-pc-windows-gnu"), Err(true));
}

#[test]
fn cut_bitcode_is_refused() {
    let bitcode = compile("int f(int c) { return c; }", "c", &[]).to_bytes(Format::Bitcode);
    for length in (4..bitcode.len() / 2).step_by(61) {
        assert!(matches!(cause(&bitcode[..length]), Cause::Corrupt(_) | Cause::Crashed(_)), "{length}");
    }
}

#[test]
fn a_stack_overflow_in_the_reader_is_an_error_and_loading_goes_on() {
    assert!(matches!(cause(format!("@g = external global {}", "{".repeat(8 << 20))), Cause::Crashed(None)));
    assert!(load(TEXT).is_ok());
}

#[test]
fn deep_types_and_constants_are_lowered() {
    const DEPTH: usize = 20_000;
    let [open, close] = ["getelementptr (i8, ptr ", ", i64 1)"].map(|half| half.repeat(DEPTH));
    let nested = format!("{}i8{}", "[1 x ".repeat(DEPTH), "]".repeat(DEPTH));
    let (program, _) = module_from_ir(&format!("@g = global {nested} undef @h = global ptr {open}@g{close}")).lower();
    let is_far = |value| matches!(program.constant(value), Some(crate::ir::Constant::Address { offset: 20_000, .. }));
    assert!(program.values.keys().any(is_far));
}
