//! `chi-llvm report`

use super::Outcome;
use super::common::{Common, Inputs, Run};
use super::output::Output;
use clap::Args;

#[derive(Args)]
#[group(id = "report")]
pub struct Arguments {
    #[command(flatten)]
    pub inputs: Inputs,

    #[command(flatten)]
    common: Common,
}

pub fn run(arguments: &Arguments) -> Outcome {
    let _output = Output::open_beside(arguments.common.output.as_deref(), &arguments.inputs.modules)?;
    let _run = Run::start(&arguments.common)?;
    Err("modules cannot be loaded yet".into())
}
