//! Findings as SARIF 2.1.0, with each path as a code flow.

use super::fingerprint::SARIF_KEY;
use super::{Diagnostic, Findings, Severity, Step};
use crate::config::Kind;
use crate::ir::Place;
use serde_json::{Value, json};
use std::io::{self, Write};

const SCHEMA_ADDRESS: &str =
    "https://docs.oasis-open.org/sarif/sarif/v2.1.0/errata01/os/schemas/sarif-schema-2.1.0.json";

fn rule(kind: Kind) -> Value {
    let promise = match kind {
        Kind::Assert => "The asserted condition is true.",
        Kind::Alias => "The marker's two pointers never alias.",
        Kind::Bounds => "The access is inside its object.",
        Kind::Null => "The access is not through null.",
        Kind::DivZero => "The divisor is not zero.",
        Kind::UseAfterFree => "The access is to a live object.",
        Kind::DoubleFree => "The call frees null, or the start of a live heap block.",
        Kind::Leak => "No block becomes unreachable before it is freed.",
        Kind::Uninit => "What is read has been written.",
        Kind::DeadStore => "Some path may read what is stored.",
    };
    json!({"id": kind.name(), "shortDescription": {"text": promise}})
}

/// In SARIF's text, brackets make links and braces make placeholders.
fn message(text: &str) -> Value {
    json!({"text": text.replace("](", "] (").replace('{', "{{").replace('}', "}}")})
}

/// A relative reference for a relative path, and a `file:` URI for an absolute one.
fn uri(path: &str) -> String {
    let encode = |byte: u8| match byte {
        b'/' | b'-' | b'.' | b'_' | b'~' => char::from(byte).to_string(),
        _ if byte.is_ascii_alphanumeric() => char::from(byte).to_string(),
        _ => format!("%{byte:02X}"),
    };
    let scheme = if path.starts_with('/') { "file://" } else { "" };
    scheme.to_owned() + &path.trim_start_matches("./").bytes().map(encode).collect::<String>()
}

impl Findings<'_> {
    /// Writes the findings as grave as `least`.
    pub fn write_sarif(&self, out: &mut dyn Write, least: Severity) -> io::Result<()> {
        let kinds: Vec<Kind> = self.facts.config.checks.iter().collect();
        let groups = self.groups(least).into_iter().enumerate();
        let in_order = groups.flat_map(|(cause, group)| group.into_iter().map(move |diagnostic| (cause, diagnostic)));
        let premises = self.facts.premises;
        let warnings =
            premises.coarsened.iter().map(|it| json!({"level": "warning", "message": message(&it.to_string())}));
        let log = json!({
            "$schema": SCHEMA_ADDRESS,
            "version": "2.1.0",
            "runs": [{
                "tool": {"driver": {
                    "name": "chi-llvm",
                    "semanticVersion": env!("CARGO_PKG_VERSION"),
                    "rules": kinds.iter().copied().map(rule).collect::<Value>(),
                }},
                "invocations": [{"executionSuccessful": true, "toolExecutionNotifications": warnings.collect::<Value>()}],
                "columnKind": "unicodeCodePoints",
                "properties": {"assumptions": premises.of_values(), "summary": self.summary()},
                "results": in_order.map(|(cause, diagnostic)| self.result(diagnostic, cause)).collect::<Value>(),
            }],
        });
        writeln!(out, "{}", crate::escape::json_safe(serde_json::to_string_pretty(&log)?))
    }

    fn result(&self, diagnostic: &Diagnostic, cause: usize) -> Value {
        let function = &self.facts.program.functions[diagnostic.finding.function];
        let mut location = self.location(diagnostic.place);
        location["logicalLocations"] =
            json!([{"name": function.source_name, "decoratedName": function.name, "kind": "function"}]);
        let mut result = json!({
            "ruleId": diagnostic.finding.kind.name(),
            "level": diagnostic.severity,
            "message": message(&format!("{}: {}", diagnostic.headline(), diagnostic.detail)),
            "locations": [location],
            "partialFingerprints": {SARIF_KEY: diagnostic.fingerprint},
            "properties": {"verdict": diagnostic.finding.verdict.name(), "cause": cause},
        });
        if !diagnostic.path.is_empty() {
            let end = diagnostic.end();
            let steps = diagnostic.path.iter().chain([&end]).map(|step| json!({"location": self.remark(step)}));
            result["codeFlows"] = json!([{"threadFlows": [{"locations": steps.collect::<Value>()}]}]);
        }
        if let Some(related) = &diagnostic.related {
            result["relatedLocations"] = json!([self.remark(related)]);
        }
        if self.in_baseline.is_some() {
            result["baselineState"] = json!("new");
        }
        result
    }

    fn remark(&self, step: &Step) -> Value {
        let mut location = self.location(step.place);
        location["message"] = message(&step.text);
        location
    }

    fn location(&self, place: Option<Place>) -> Value {
        let Some(place) = place.filter(|place| place.line > 0) else { return json!({}) };
        let mut region = json!({"startLine": place.line});
        if let Some(bytes) = (place.column as usize).checked_sub(1) {
            let before = self.facts.names.sources.line(place).and_then(|line| line.get(..bytes));
            region["startColumn"] = json!(before.map_or(bytes, |before| before.chars().count()) + 1);
        }
        let artifact = json!({"uri": uri(&self.facts.program.files[place.file].name)});
        json!({"physicalLocation": {"artifactLocation": artifact, "region": region}})
    }
}
