//! `chi-llvm callgraph`

use super::Outcome;
use super::common::{Common, Run};
use super::functions::Functions;
use super::inputs::Inputs;
use crate::report::{CallGraph, Memo, Names, Premises};
use clap::{Args, ValueEnum};
use std::mem::ManuallyDrop;
use std::process::ExitCode;

#[derive(Args)]
pub struct Arguments {
    #[command(flatten)]
    inputs: Inputs,

    /// How to write the graph
    #[arg(long, value_enum, default_value_t = Format::Text)]
    format: Format,

    #[command(flatten)]
    functions: Functions,

    #[command(flatten)]
    common: Common,
}

#[derive(Clone, Copy, ValueEnum)]
enum Format {
    Text,
    Json,
    Dot,
}

pub fn run(arguments: &Arguments) -> Outcome {
    let output = arguments.common.open_output(&arguments.inputs.modules)?;
    let mut run = Run::start(&arguments.common)?;
    let module = run.load(&arguments.inputs)?;
    let program = run.lower(&module);
    ManuallyDrop::into_inner(module).release();
    let callers = arguments.functions.select(&program)?;
    let (_, pointers, coarsened) = run.analyse_pointers(&program);
    let (config, memo) = (run.config.clone(), Memo::new(&program));
    let premises = Premises { config: &config, coarsened: &coarsened };
    let graph = CallGraph { names: Names::new(&program, &pointers, &memo), premises, callers };
    run.finish(&output, |out| match arguments.format {
        Format::Text => graph.write_text(out),
        Format::Json => graph.write_json(out),
        Format::Dot => graph.write_dot(out),
    })?;
    Ok(ExitCode::SUCCESS)
}
