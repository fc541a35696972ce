//! What all JSON documents share.

use super::Premises;
use serde::Serialize;
use std::io::{self, Write};

/// The version of every JSON document. Fields may be added without changing it.
pub const SCHEMA: u32 = 1;

/// The fields that a document starts with.
#[derive(Serialize)]
pub struct Header {
    schema: u32,
    world: &'static str,
    allocations_succeed: bool,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    coarsened: Vec<Coarsened>,
}

#[derive(Serialize)]
struct Coarsened {
    limit: &'static str,
    stage: &'static str,
    loss: &'static str,
}

impl Header {
    pub fn new(Premises { config, coarsened }: Premises) -> Self {
        let coarsened = coarsened.iter().map(|it| {
            let (stage, loss) = it.stage_and_loss();
            Coarsened { limit: it.limit_name(), stage, loss }
        });
        let world = if config.whole_program { "whole-program" } else { "open" };
        Self { schema: SCHEMA, world, allocations_succeed: config.allocations_succeed, coarsened: coarsened.collect() }
    }
}

/// Writes the fields of `head`, and then a list under `key` with an item on each line. The items are never all in
/// memory, and two documents compare well line by line.
pub fn write_document(
    out: &mut dyn Write,
    head: &impl Serialize,
    key: &str,
    items: impl IntoIterator<Item = impl Serialize>,
) -> io::Result<()> {
    let head = to_text(head)?;
    write!(out, "{},\"{key}\":[", head.strip_suffix('}').expect("the head is an object"))?;
    for (index, item) in items.into_iter().enumerate() {
        write!(out, "{}\n{}", if index > 0 { "," } else { "" }, to_text(&item)?)?;
    }
    writeln!(out, "\n]}}")
}

/// JSON that is also safe on a terminal.
pub fn to_text(value: &impl Serialize) -> io::Result<String> {
    Ok(crate::escape::json_safe(serde_json::to_string(value)?))
}
