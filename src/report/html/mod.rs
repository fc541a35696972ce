//! The explorer: one HTML file that holds the source, the terms and the findings, and a script that narrows them.
//!
//! Each function's data is a JSON element of its own, which the script parses when the function is opened, so a large
//! program costs little more than the reading of its file. Nothing from a module is ever written as markup: it is all
//! in JSON with `<` escaped, and the script puts it into text nodes.

mod code;
mod data;

use super::findings::Findings;
use super::values::Report;
use code::IrText;
use serde::Serialize;
use std::io::{self, Write};

const PAGE: &str = include_str!("page/page.html");
const STYLE: &str = include_str!("page/style.css");
/// Modules, each after those that it imports.
const SCRIPTS: [&str; 9] = [
    include_str!("page/dom.js"),
    include_str!("page/data.js"),
    include_str!("page/narrow.js"),
    include_str!("page/state.js"),
    include_str!("page/code.js"),
    include_str!("page/graph.js"),
    include_str!("page/inspector.js"),
    include_str!("page/sidebar.js"),
    include_str!("page/main.js"),
];

/// What a page shows.
pub struct Explorer<'a> {
    pub title: String,
    pub report: &'a Report<'a>,
    /// `None` for a page of values alone.
    pub findings: Option<&'a Findings<'a>>,
    /// Prints the module, for functions that have no source.
    pub module_text: &'a dyn Fn() -> Vec<u8>,
}

impl Explorer<'_> {
    pub fn write(&self, out: &mut dyn Write) -> io::Result<()> {
        let (head, tail) = PAGE.split_once("<!-- data -->").expect("the page has a place for its data");
        out.write_all(head.replace("/* style */", STYLE).as_bytes())?;
        let ir = IrText::new(self.report.facts.program, self.module_text);
        let mut writer = data::Writer::new(self, &ir);
        for (number, &function) in self.report.functions.iter().enumerate() {
            write_element(out, &format!("function-{number}"), &writer.function(function))?;
        }
        write_element(out, "index", &writer.index())?;
        out.write_all(tail.replace("/* script */", &bundle()).as_bytes())
    }
}

fn write_element(out: &mut dyn Write, id: &str, data: &impl Serialize) -> io::Result<()> {
    let json = super::json::to_text(data)?.replace('<', r"\u003c");
    writeln!(out, r#"<script type="application/json" id="{id}">{json}</script>"#)
}

/// The modules as one. Their top-level names are distinct, so they need only lose their imports.
fn bundle() -> String {
    let lines = SCRIPTS.iter().flat_map(|script| script.lines()).filter(|line| !line.starts_with("import "));
    lines.flat_map(|line| [line.strip_prefix("export ").unwrap_or(line), "\n"]).collect()
}
