//! What a finding is known by from one run to the next: its kind, file name, function and expression, and never its
//! line number. Among equal ones, the text of the line says which is which.

use crate::check::Finding;
use crate::ir::Place;
use crate::report::words::Names;
use serde::{Serialize, Serializer};
use std::fmt;

/// Changes whenever a finding's fingerprint would.
pub const VERSION: &str = "v1";
/// The fingerprint's key in SARIF.
pub const SARIF_KEY: &str = "chi-llvm/v1";

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Fingerprint {
    pub finding: u64,
    pub line: u64,
}

/// FNV-1a, which unlike the standard hashers never changes. White space does not count.
fn hash(parts: &[&str]) -> u64 {
    let bytes = parts.iter().flat_map(|part| part.bytes().filter(|byte| !byte.is_ascii_whitespace()).chain([0]));
    bytes.fold(0xcbf2_9ce4_8422_2325, |hash, byte| (hash ^ u64::from(byte)).wrapping_mul(0x100_0000_01b3))
}

impl Fingerprint {
    pub fn new(names: &Names, finding: &Finding, expression: &str, place: Option<Place>) -> Self {
        let file = names.position(place).file.and_then(|file| file.rsplit(['/', '\\']).next()).unwrap_or_default();
        let function = &names.program.functions[finding.function].source_name;
        // The numbers of the IR's values move like lines, and the arguments of a failed `assert` hold its line.
        let expression =
            if finding.marker.is_some() { expression.split('(').next().unwrap_or_default() } else { expression };
        let stable: String = expression.split('%').map(|part| part.trim_start_matches(char::is_numeric)).collect();
        let line = place.and_then(|place| names.sources.line(place)).unwrap_or_default();
        Self { finding: hash(&[finding.kind.name(), file, function, &stable]), line: hash(&[line]) }
    }

    pub fn parse(text: &str) -> Option<Self> {
        let (finding, line) = text.strip_prefix(VERSION)?.strip_prefix(':')?.split_once(':')?;
        Some(Self { finding: u64::from_str_radix(finding, 16).ok()?, line: u64::from_str_radix(line, 16).ok()? })
    }
}

impl fmt::Display for Fingerprint {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "{VERSION}:{:016x}:{:016x}", self.finding, self.line)
    }
}

impl Serialize for Fingerprint {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_str(self)
    }
}
