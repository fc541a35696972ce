//! Why an input was refused.

use super::LLVM_MAJOR;
use super::input::MAX_INPUT_BYTES;
use crate::escape::printable;
use std::fmt;

/// An input that cannot be analysed. It displays as one line, which names the file and the cause.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub struct Error {
    /// The path or name of the input.
    pub file: String,
    /// What is wrong with it.
    pub cause: Cause,
}

/// What is wrong with an input. The strings are LLVM's own words, or names from the module.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each message says what its variant means")]
pub enum Cause {
    #[error("cannot read it: {0}")]
    Unreadable(std::io::Error),
    #[error("it is empty")]
    Empty,
    #[error("it is larger than the limit of {} GiB", MAX_INPUT_BYTES >> 30)]
    TooLarge,
    #[error("it is {0}, not LLVM IR; `clang -c -emit-llvm` and `rustc --emit=llvm-bc` write modules")]
    NotIr(&'static str),
    #[error("it is not valid LLVM IR: {0}")]
    Syntax(String),
    #[error("the bitcode is cut short or corrupt: {0}")]
    Corrupt(String),
    #[error("it is bitcode from LLVM {0}, which is newer than the LLVM {LLVM_MAJOR} that this build reads")]
    Newer(u32),
    #[error("the module fails LLVM's verifier: {0}")]
    Invalid(String),
    #[error("it is corrupt or too deeply nested: LLVM crashed on it{}", .0.as_ref().map(|words| format!(" ({words})")).unwrap_or_default())]
    Crashed(Option<String>),
    #[error("its pointers have {bits} bits and their offsets {index_bits}; both must be equal and at most 64")]
    #[non_exhaustive]
    UnsupportedPointers { bits: u32, index_bits: u32 },
    #[error("it is for the target {target}, but {other_file} is for {other_target}")]
    #[non_exhaustive]
    DifferentTargets { target: String, other_file: String, other_target: String },
    #[error("the symbol `{symbol}` is defined twice, here and in {other_file}")]
    #[non_exhaustive]
    DefinedTwice { symbol: String, other_file: String },
    #[error("cannot link it: {0}")]
    Unlinkable(String),
}

impl Cause {
    pub(super) fn in_file(self, file: &str) -> Error {
        Error { file: file.to_owned(), cause: self }
    }
}

impl fmt::Display for Error {
    /// Names and messages quote the input, which must not steer a terminal.
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(&printable(&format!("{}: {}", self.file, self.cause)))
    }
}

/// The start of a message of LLVM's, on one line. The verifier's can list a whole module.
pub(super) fn summary(message: &[u8]) -> String {
    const MOST_CHARACTERS: usize = 300;
    let message = String::from_utf8_lossy(message);
    let lines: Vec<_> = message.lines().map(str::trim).filter(|line| !line.is_empty()).take(2).collect();
    let mut summary = lines.join(" ");
    if let Some((end, _)) = summary.char_indices().nth(MOST_CHARACTERS) {
        summary.replace_range(end.., "…");
    }
    summary
}
