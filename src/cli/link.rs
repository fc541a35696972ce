//! `chi-llvm link`

use super::Outcome;
use super::inputs::Inputs;
use super::output::Output;
use crate::llvm::Module;
use clap::{Args, ValueHint};
use std::path::PathBuf;
use std::process::ExitCode;

#[derive(Args)]
#[group(id = "link")]
pub struct Arguments {
    #[command(flatten)]
    inputs: Inputs,

    /// Write the module to this file, as bitcode if its name ends in .bc
    #[arg(short, long, value_name = "FILE", value_hint = ValueHint::FilePath)]
    output: Option<PathBuf>,
}

pub fn run(arguments: &Arguments) -> Outcome {
    let output = Output::open_beside(arguments.output.as_deref(), &arguments.inputs.modules)?;
    let module = Module::load(arguments.inputs.gather()?)?;
    let bytes = module.to_bytes(output.module_format());
    output.write(|out| out.write_all(&bytes))?;
    Ok(ExitCode::SUCCESS)
}
