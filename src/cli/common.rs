//! What every command that analyses a module takes and does.

use super::inputs::Inputs;
use super::output::Output;
use super::progress::Progress;
use super::{Failure, tell};
use crate::api::{self, Analysis, Stats};
use crate::config::Config;
use crate::flags::Settings;
use crate::ir::Program;
use crate::limits::Coarsening;
use crate::llvm::Module;
use crate::models::Models;
use crate::pointer::Pointers;
use clap::{Args, ValueHint, value_parser};
use std::io::{self, Write};
use std::mem::ManuallyDrop;
use std::path::PathBuf;

/// The flags of every command that analyses.
#[derive(Args)]
pub struct Common {
    /// Write the result to this file, which a failed run leaves as it was
    #[arg(short, long, value_name = "FILE", value_hint = ValueHint::FilePath)]
    output: Option<PathBuf>,

    /// Print time and memory by phase, counts, and what was not understood, on standard error
    #[arg(long)]
    stats: bool,

    /// The most threads to use [default: one for each processor]
    #[arg(short, long, value_name = "N", value_parser = value_parser!(u16).range(1..=1024))]
    jobs: Option<u16>,

    #[command(flatten)]
    settings: Settings,
}

impl Common {
    /// The destination of `-o`, which may be neither one of `inputs` nor a file of models.
    pub fn open_output(&self, inputs: &[PathBuf]) -> Result<Output, Failure> {
        Output::open_beside(self.output.as_deref(), &[inputs, &self.settings.models].concat())
    }
}

/// One run of a command: its settings, its progress line and its measurements.
pub struct Run {
    pub config: Config,
    pub stats: Stats,
    progress: Progress,
}

impl Run {
    pub fn start(common: &Common) -> Result<Self, Failure> {
        let config = common.settings.config()?;
        rayon::ThreadPoolBuilder::new().num_threads(common.jobs.map_or(0, usize::from)).build_global()?;
        let progress = Progress::start();
        Ok(Self { config, stats: Stats::observed(common.stats, progress.observer()), progress })
    }

    /// The module is not freed by itself, for the process ends soon and that takes a while.
    pub fn load(&mut self, inputs: &Inputs) -> Result<ManuallyDrop<Module>, Failure> {
        let inputs = inputs.gather()?;
        Ok(ManuallyDrop::new(self.stats.phase("load", || Module::load(inputs))?))
    }

    pub fn lower(&mut self, module: &Module) -> Program {
        api::lower(module, &self.config, &mut self.stats).0
    }

    pub fn analyse_pointers(&mut self, program: &Program) -> (Models, Pointers, Vec<Coarsening>) {
        let (models, pointers, limits) = api::analyse_pointers(program, &self.config, &mut self.stats);
        if self.stats.is_shown() {
            api::note_pointer_figures(program, &models, &pointers, &mut self.stats);
        }
        (models, pointers, limits.coarsened)
    }

    /// Answers the checks in `self.config`, of which there are none at the start. The analysis is never freed either.
    pub fn analyse(&mut self, program: Program) -> ManuallyDrop<Analysis> {
        ManuallyDrop::new(Analysis::run(program, &self.config, &mut self.stats))
    }

    /// Writes the result, and then the statistics if they were asked for.
    pub fn finish(
        mut self,
        output: &Output,
        produce: impl FnOnce(&mut dyn Write) -> io::Result<()>,
    ) -> Result<(), Failure> {
        drop(self.progress);
        self.stats.phase("write", || output.write(produce))?;
        if self.stats.is_shown() {
            tell(&self.stats.to_string());
        }
        Ok(())
    }
}
