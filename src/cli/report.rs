//! `chi-llvm report`

use super::Outcome;
use super::common::{Common, Run};
use super::functions::Functions;
use super::inputs::Inputs;
use super::output::Output;
use crate::api::{Analysis, Stats};
use crate::dataflow::Supergraph;
use crate::ir::{FuncId, Program};
use crate::llvm::{self, Module};
use crate::report::{Comparison, Explorer, Findings, FlowAnalysis, FlowReport, Memo, Names, Premises, Report, list};
use crate::solve::Solution;
use clap::{Args, ValueEnum};
use std::io::{self, Write};
use std::process::ExitCode;

#[derive(Args)]
#[group(id = "report")]
pub struct Arguments {
    #[command(flatten)]
    pub inputs: Inputs,

    /// How to write the report
    #[arg(long, value_enum, default_value_t = Format::Text)]
    format: Format,

    #[command(flatten)]
    functions: Functions,

    /// Show this data flow analysis, line by line, in place of the values
    #[arg(long, value_enum, conflicts_with_all = ["all_values", "memory", "compare"])]
    analysis: Option<FlowAnalysis>,

    /// Also show constants, each use of a variable, results of calls, and what is unknown
    #[arg(long)]
    all_values: bool,

    /// Also show what each call may read and write, and which stores reach each load; as DOT, draw memory SSA
    #[arg(long)]
    memory: bool,

    /// Solve again at -k 0 and show where paths gain, as is done anyway for a small module
    #[arg(long)]
    compare: bool,

    #[command(flatten)]
    common: Common,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum Format {
    Text,
    Json,
    /// One page on which to choose paths and see the values narrow
    Html,
    Dot,
}

pub fn run(arguments: &Arguments) -> Outcome {
    if arguments.analysis.is_some() && !matches!(arguments.format, Format::Text | Format::Json) {
        return Err("--analysis is written as text or json".into());
    }
    let output = arguments.common.open_output(&arguments.inputs.modules)?;
    let mut run = Run::start(&arguments.common)?;
    let module = run.load(&arguments.inputs)?;
    let program = run.lower(&module);
    let functions = arguments.functions.select(&program)?;
    if let Some(analysis) = arguments.analysis {
        return report_flow(arguments, analysis, run, &program, &functions, &output);
    }
    let analysis = run.analyse(program);
    let compares = arguments.compare || analysis.is_cheap_to_compare();
    let without_paths = compares.then(|| compare(&analysis, &mut run.stats));
    let report = Report {
        facts: &analysis.facts(),
        functions: &functions,
        all_values: arguments.all_values,
        memory: arguments.memory,
        without_paths: without_paths.as_ref(),
    };
    run.finish(&output, |out| match arguments.format {
        Format::Text => report.write_text(out),
        Format::Json => report.write_json(out),
        Format::Html => write_page(out, &arguments.inputs, &module, report, None),
        Format::Dot if arguments.memory => report.write_memory_dot(out),
        Format::Dot => report.write_dot(out),
    })?;
    Ok(ExitCode::SUCCESS)
}

/// Writes the explorer.
pub fn write_page<'a>(
    out: &mut dyn Write,
    inputs: &Inputs,
    module: &Module,
    report: Report<'a>,
    findings: Option<&'a Findings<'a>>,
) -> io::Result<()> {
    let report = &Report { all_values: true, memory: false, ..report };
    let module_text = &|| module.to_bytes(llvm::Format::Text);
    Explorer { title: list(inputs.names().into_iter(), 3), report, findings, module_text }.write(out)
}

fn report_flow(
    arguments: &Arguments,
    analysis: FlowAnalysis,
    mut run: Run,
    program: &Program,
    functions: &[FuncId],
    output: &Output,
) -> Outcome {
    let ((models, pointers, coarsened), config) = (run.analyse_pointers(program), run.config.clone());
    let premises = Premises { config: &config, coarsened: &coarsened };
    let supergraph = run.stats.phase("supergraph", || Supergraph::new(program, &models, &pointers, &config));
    let memo = Memo::new(program);
    let (names, is_complete) = (Names::new(program, &pointers, &memo), arguments.functions.is_narrowed());
    let mut report = run.stats.phase("data flow", || FlowReport::new(analysis, &supergraph, names, is_complete));
    run.finish(output, |out| match arguments.format {
        Format::Json => report.write_json(functions, premises, out),
        _ => report.write_text(functions, premises, out),
    })?;
    Ok(ExitCode::SUCCESS)
}

fn compare(analysis: &Analysis, stats: &mut Stats) -> Solution {
    let without_paths = analysis.without_paths(stats);
    let Comparison { values, narrower, narrower_on_a_path, wider } = Comparison::new(&analysis.facts(), &without_paths);
    stats.note("values", values);
    stats.note("values more precise than at -k 0", narrower);
    stats.note("other values more precise on some path", narrower_on_a_path);
    stats.note("values less precise than at -k 0", wider);
    without_paths
}
