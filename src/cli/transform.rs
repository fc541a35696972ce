//! `chi-llvm annotate`, `chi-llvm optimize` and `chi-llvm audit`

use super::common::{Common, Run};
use super::inputs::Inputs;
use super::output::Output;
use super::{Failure, Outcome};
use crate::config::Kinds;
use crate::llvm::Module;
use clap::Args;
use std::path::PathBuf;
use std::process::ExitCode;

#[derive(Args)]
pub struct Arguments {
    #[command(flatten)]
    inputs: Inputs,

    #[command(flatten)]
    common: Common,
}

pub fn annotate(arguments: &Arguments) -> Outcome {
    // Nothing of a lone module is lost, so the result may take its place.
    let is_module = |path: &PathBuf| path.extension().is_some_and(|extension| extension == "ll" || extension == "bc");
    let kept = match &arguments.inputs.modules[..] {
        [only] if is_module(only) => &[],
        all => all,
    };
    let output = arguments.common.open_output(kept)?;
    let mut run = Run::start(&arguments.common)?;
    let mut module = run.load(&arguments.inputs)?;
    let analysis = module.annotate_measured(&run.config, output.module_format(), &mut run.stats);
    // The process ends soon, and freeing takes a while.
    std::mem::forget(analysis);
    write(run, &module, &output)
}

#[derive(Args)]
pub struct AuditArguments {
    /// Test the facts as `report` and `optimize` find them. By default they are those of `check`, which spends its
    /// precision on the checks, and the proved checks are tested too
    #[arg(long)]
    no_checks: bool,

    #[command(flatten)]
    shared: Arguments,
}

pub fn optimize(arguments: &Arguments) -> Outcome {
    transform(arguments, |module, run| {
        module.optimize_measured(&run.config, &mut run.stats);
        Ok(())
    })
}

pub fn audit(arguments: &AuditArguments) -> Outcome {
    transform(&arguments.shared, |module, run| {
        run.config.checks = if arguments.no_checks { Kinds::NONE } else { Kinds::default() };
        module.audit_measured(&run.config, &mut run.stats)?;
        Ok(())
    })
}

fn transform(arguments: &Arguments, change: impl FnOnce(&mut Module, &mut Run) -> Result<(), Failure>) -> Outcome {
    let output = arguments.common.open_output(&arguments.inputs.modules)?;
    let mut run = Run::start(&arguments.common)?;
    let mut module = run.load(&arguments.inputs)?;
    change(&mut module, &mut run)?;
    write(run, &module, &output)
}

fn write(run: Run, module: &Module, output: &Output) -> Outcome {
    run.finish(output, |out| out.write_all(&module.to_bytes(output.module_format())))?;
    Ok(ExitCode::SUCCESS)
}
