//! `chi-llvm check`

use super::common::{Common, Run};
use super::inputs::Inputs;
use super::report::write_page;
use super::{FOUND_VIOLATION, Outcome};
use crate::flags::Selection;
use crate::report::{Baseline, Findings, Report, Severity, TextStyle};
use clap::{Args, ValueEnum, ValueHint};
use std::path::PathBuf;
use std::process::ExitCode;

#[derive(Args)]
pub struct Arguments {
    #[command(flatten)]
    inputs: Inputs,

    /// How to write the verdicts
    #[arg(long, value_enum, default_value_t = Format::Text)]
    format: Format,

    #[command(flatten)]
    selection: Selection,

    /// List the checks that are merely unproved, too
    #[arg(long)]
    unproved: bool,

    /// As --unproved, and exit with 1 unless everything is proved
    #[arg(long)]
    strict: bool,

    /// Leave out the findings that this earlier output of `check`, as JSON or SARIF, has
    #[arg(long, value_name = "FILE", value_hint = ValueHint::FilePath)]
    baseline: Option<PathBuf>,

    #[command(flatten)]
    common: Common,
}

#[derive(Clone, Copy, ValueEnum)]
enum Format {
    Text,
    Json,
    Sarif,
    /// One page with the source, the findings and the values on their paths
    Html,
}

pub fn run(arguments: &Arguments) -> Outcome {
    let files_read = [&arguments.inputs.modules, arguments.baseline.as_slice()].concat();
    let output = arguments.common.open_output(&files_read)?;
    let baseline = arguments.baseline.as_deref().map(Baseline::read).transpose()?;
    let mut run = Run::start(&arguments.common)?;
    run.config.checks = arguments.selection.kinds();
    let module = run.load(&arguments.inputs)?;
    let program = run.lower(&module);
    let analysis = run.analyse(program);
    let facts = analysis.facts();
    let findings = run.stats.phase("describe", || Findings::new(&facts, &analysis.findings, baseline));
    let least = if arguments.unproved || arguments.strict { Severity::Note } else { Severity::Warning };
    run.finish(&output, |out| match arguments.format {
        Format::Text => findings.write_text(out, TextStyle { least, colour: output.wants_colour() }),
        Format::Json => findings.write_json(out),
        Format::Sarif => findings.write_sarif(out, least),
        Format::Html => {
            let functions = &analysis.program.bodies_in_source_order();
            let report = Report { facts: &facts, functions, all_values: true, memory: false, without_paths: None };
            write_page(out, &arguments.inputs, &module, report, Some(&findings))
        }
    })?;
    let fails = findings.worst().is_some_and(|worst| arguments.strict || worst == Severity::Error);
    Ok(if fails { FOUND_VIOLATION.into() } else { ExitCode::SUCCESS })
}
