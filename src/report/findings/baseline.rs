//! Tells new findings from those of an earlier run.
//!
//! Each entry of a baseline excuses one finding, of no graver severity.

use super::fingerprint::{Fingerprint, SARIF_KEY, VERSION};
use super::{Diagnostic, Severity};
use crate::report::json::SCHEMA;
use rustc_hash::FxHashMap;
use serde::Deserialize;
use std::fs::File;
use std::io::Read;
use std::path::Path;

const MOST_BYTES: u64 = 512 << 20;

/// The parts of our JSON and SARIF that a baseline is read from.
#[derive(Deserialize)]
struct Document {
    schema: Option<u64>,
    checks: Option<Vec<Record>>,
    runs: Option<Vec<SarifRun>>,
}

#[derive(Deserialize)]
struct SarifRun {
    results: Vec<Record>,
}

#[derive(Deserialize)]
struct Record {
    #[serde(alias = "level")]
    severity: Option<Severity>,
    verdict: Option<String>,
    fingerprint: Option<String>,
    #[serde(default, rename = "partialFingerprints")]
    sarif_fingerprints: FxHashMap<String, String>,
}

/// The findings of an earlier run.
pub struct Baseline {
    /// By [`Fingerprint::finding`], the mildest first.
    known: FxHashMap<u64, Vec<(Severity, u64)>>,
}

impl Baseline {
    /// Reads what `check` wrote as JSON or SARIF. The error names the file and the cause.
    pub fn read(path: &Path) -> Result<Self, String> {
        let mut bytes = Vec::new();
        let baseline = match File::open(path).and_then(|file| file.take(MOST_BYTES + 1).read_to_end(&mut bytes)) {
            Err(error) => Err(error.to_string()),
            Ok(length) if length as u64 > MOST_BYTES => Err(format!("a baseline has at most {} MiB", MOST_BYTES >> 20)),
            Ok(_) => Self::parse(&bytes),
        };
        baseline.map_err(|cause| format!("{}: {cause}", path.display()))
    }

    fn parse(bytes: &[u8]) -> Result<Self, String> {
        let wrong = |cause: &str| format!("not a baseline: {cause}; write one with `chi-llvm check --format json`");
        // All that is read of it is ASCII, so what a code page does to the rest is of no account.
        let text = crate::encoding::decode(bytes).unwrap_or_else(|| String::from_utf8_lossy(bytes).into_owned());
        let document: Document = serde_json::from_str(&text).map_err(|error| wrong(&error.to_string()))?;
        let records = match document {
            Document { schema: Some(schema), .. } if schema != u64::from(SCHEMA) => {
                return Err(wrong(&format!("it has schema {schema}, and this version reads schema {SCHEMA}")));
            }
            Document { schema: Some(_), checks: Some(checks), .. } => checks,
            Document { runs: Some(runs), .. } => runs.into_iter().flat_map(|run| run.results).collect(),
            _ => return Err(wrong("it has no `schema` and `checks`")),
        };
        let mut known = FxHashMap::<u64, Vec<(Severity, u64)>>::default();
        for record in records.iter().filter(|it| !matches!(it.verdict.as_deref(), Some("proved" | "unreachable"))) {
            let text = record.fingerprint.as_ref().or(record.sarif_fingerprints.get(SARIF_KEY));
            let (fingerprint, severity) = (text.and_then(|text| Fingerprint::parse(text)).zip(record.severity))
                .ok_or_else(|| wrong(&format!("a finding has no severity or no fingerprint of version {VERSION}")))?;
            known.entry(fingerprint.finding).or_default().push((severity, fingerprint.line));
        }
        known.values_mut().for_each(|entries| entries.sort_unstable_by(|a, b| b.cmp(a)));
        Ok(Self { known })
    }

    pub fn remove_known(mut self, diagnostics: &mut Vec<Diagnostic>) {
        for same_line in [true, false] {
            diagnostics.retain(|diagnostic| !self.excuses(diagnostic.fingerprint, diagnostic.severity, same_line));
        }
    }

    /// Uses up an entry, if one fits.
    fn excuses(&mut self, fingerprint: Fingerprint, severity: Severity, same_line: bool) -> bool {
        let Some(entries) = self.known.get_mut(&fingerprint.finding) else { return false };
        let fits = |&(known, line): &(Severity, u64)| known <= severity && (!same_line || line == fingerprint.line);
        entries.iter().position(fits).map(|position| entries.remove(position)).is_some()
    }
}
