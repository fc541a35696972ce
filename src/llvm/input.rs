//! From a file's bytes to what LLVM's readers accept, or to the reason why they hold no module.

use super::error::Cause;
use crate::encoding::{decode_wide, wide_encoding};
use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};

/// LLVM's readers count bytes in 32 bits.
pub(super) const MAX_INPUT_BYTES: u64 = 2 << 30;

/// A module to load, as text or bitcode.
#[derive(Clone, Debug)]
pub struct Input {
    name: String,
    source: Source,
    /// It was taken from a compiler before any pass had run, so its coroutines are ours to split.
    pub(super) is_unfinished: bool,
}

#[derive(Clone, Debug)]
enum Source {
    File(PathBuf),
    StandardInput,
    Bytes(Vec<u8>),
}

pub(super) enum Contents {
    /// UTF-8 without a byte-order mark, followed by a zero byte.
    Text(Vec<u8>),
    Bitcode(Vec<u8>),
}

impl Input {
    /// A file, or standard input for `-`.
    pub fn path(path: impl AsRef<Path>) -> Self {
        match path.as_ref() {
            path if path == Path::new("-") => Self::new("<stdin>".into(), Source::StandardInput),
            path => Self::new(path.display().to_string(), Source::File(path.into())),
        }
    }

    /// A module in memory, under the name that messages will use.
    pub fn bytes(name: impl Into<String>, bytes: impl Into<Vec<u8>>) -> Self {
        Self::new(name.into(), Source::Bytes(bytes.into()))
    }

    /// A module that the driver got from a compiler.
    pub(crate) fn compiled(name: String, bytes: Vec<u8>) -> Self {
        Self { is_unfinished: true, ..Self::bytes(name, bytes) }
    }

    fn new(name: String, source: Source) -> Self {
        Self { name, source, is_unfinished: false }
    }

    pub(super) fn name(&self) -> &str {
        &self.name
    }

    pub(super) fn read(self) -> Result<Contents, Cause> {
        let bytes = match self.source {
            Source::Bytes(bytes) => bytes,
            Source::StandardInput => read_stream(std::io::stdin().lock(), 0)?,
            Source::File(path) => {
                let file = File::open(path).map_err(Cause::Unreadable)?;
                let size = file.metadata().map_err(Cause::Unreadable)?.len();
                read_stream(file, size)?
            }
        };
        check_size(bytes.len() as u64)?;
        if is_bitcode(&bytes) { Ok(Contents::Bitcode(bytes)) } else { text(bytes).map(Contents::Text) }
    }
}

fn check_size(size: u64) -> Result<(), Cause> {
    if size > MAX_INPUT_BYTES { Err(Cause::TooLarge) } else { Ok(()) }
}

/// Looks at the start first, so that a huge or endless stream of something else is refused at once.
fn read_stream(mut stream: impl Read, expected_size: u64) -> Result<Vec<u8>, Cause> {
    const START: u64 = 4096;
    check_size(expected_size)?;
    let mut bytes = Vec::with_capacity(expected_size as usize + 1);
    stream.by_ref().take(START).read_to_end(&mut bytes).map_err(Cause::Unreadable)?;
    if let Some(kind) = foreign_kind(&bytes) {
        return Err(Cause::NotIr(kind));
    }
    stream.take(MAX_INPUT_BYTES).read_to_end(&mut bytes).map_err(Cause::Unreadable)?;
    Ok(bytes)
}

fn is_bitcode(bytes: &[u8]) -> bool {
    const WRAPPER: &[u8] = b"\xDE\xC0\x17\x0B";
    bytes.starts_with(b"BC\xC0\xDE") || bytes.starts_with(WRAPPER)
}

fn foreign_kind(bytes: &[u8]) -> Option<&'static str> {
    match bytes {
        _ if is_bitcode(bytes) => None,
        [0x7F, b'E', b'L', b'F', ..] | [0xCE | 0xCF, 0xFA, 0xED, 0xFE, ..] | [0xCA, 0xFE, 0xBA, 0xBE, ..] => {
            Some("a native object or program")
        }
        [b'M', b'Z', ..] | [0x64, 0x86 | 0xAA, ..] | [0x4C, 0x01, ..] => Some("a native object or program"),
        [0, b'a', b's', b'm', ..] => Some("a WebAssembly object"),
        _ if bytes.starts_with(b"!<arch>\n") || bytes.starts_with(b"!<thin>\n") => Some("an archive"),
        [0x1F, 0x8B, ..] | [0xFD, b'7', b'z', ..] | [0x28, 0xB5, 0x2F, 0xFD, ..] | [b'P', b'K', 3, 4, ..] => {
            Some("a compressed file")
        }
        _ if wide_encoding(bytes).is_none() && bytes.contains(&0) => Some("binary data"),
        _ => None,
    }
}

fn text(mut bytes: Vec<u8>) -> Result<Vec<u8>, Cause> {
    const BYTE_ORDER_MARK: &[u8] = "\u{FEFF}".as_bytes();
    const DOS_END_OF_FILE: u8 = 0x1A;
    if let Some((width, big_endian)) = wide_encoding(&bytes) {
        bytes = decode_wide(&bytes, width, big_endian).ok_or(Cause::NotIr("broken UTF-16 or UTF-32"))?.into_bytes();
    }
    if let Some(kind) = foreign_kind(&bytes) {
        return Err(Cause::NotIr(kind));
    }
    let marks = bytes.chunks(BYTE_ORDER_MARK.len()).take_while(|&chunk| chunk == BYTE_ORDER_MARK).count();
    bytes.drain(..marks * BYTE_ORDER_MARK.len());
    bytes.pop_if(|last| *last == DOS_END_OF_FILE);
    // LLVM would read this as a module with nothing in it, about which every check passes.
    let mut lines = bytes.split(|byte| matches!(byte, b'\n' | b'\r'));
    if lines.all(|line| matches!(line.trim_ascii_start(), [] | [b';', ..])) {
        return Err(Cause::Empty);
    }
    bytes.push(0);
    Ok(bytes)
}
