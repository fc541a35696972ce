//! The subcommands that fit chi-llvm into a build or a shell, and analyse nothing.

use super::output::Output;
use super::{CommandLine, Outcome};
use crate::driver::{self, Language};
use clap::{Args, CommandFactory, Subcommand, ValueHint};
use std::ffi::OsString;
use std::io::{self, Write};
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};
use std::process::ExitCode;

#[derive(Subcommand)]
pub enum Command {
    /// Stand in for the C compiler, and write NAME.chi.bc beside whatever is linked
    Cc(Passed),
    /// Stand in for the C++ compiler, likewise
    #[command(name = "c++")]
    Cxx(Passed),
    /// Stand in for the archiver, likewise
    Ar(Passed),
    #[command(hide = true)]
    Rustc(Passed),
    /// Print the path of the pass plugin for opt, clang and lld
    PluginPath,
    /// Print the folder of wrappers named cc, gcc, clang, c++, g++, clang++ and ar
    WrapperPath,
    /// Print the folder of the CMake module ChiLLVM
    CmakePath,
    /// Print a shell's completions
    Completions { shell: clap_complete::Shell },
    /// Print the manual page, to be read with `chi-llvm man | man -l -`
    Man {
        /// Write it to this folder instead, with a page for each command
        #[arg(long, value_name = "FOLDER", value_hint = ValueHint::DirPath)]
        install: Option<PathBuf>,
    },
}

/// The arguments of another program.
#[derive(Args)]
#[command(disable_help_flag = true)]
pub struct Passed {
    /// Passed on
    #[arg(trailing_var_arg = true, allow_hyphen_values = true, value_name = "ARGUMENT")]
    words: Vec<OsString>,
}

impl Command {
    pub fn run(self, plugin: &[u8]) -> Outcome {
        match self {
            Self::Cc(passed) => Ok(driver::wrap_compiler(Language::C, &passed.words)?.into()),
            Self::Cxx(passed) => Ok(driver::wrap_compiler(Language::Cxx, &passed.words)?.into()),
            Self::Ar(passed) => Ok(driver::wrap_archiver(&passed.words)?.into()),
            Self::Rustc(passed) => Ok(driver::wrap_rustc(&passed.words)?.into()),
            Self::PluginPath => print_path(&driver::plugin_file(plugin)?),
            Self::WrapperPath => print_path(&driver::wrapper_folder()?),
            Self::CmakePath => print_path(&driver::cmake_folder()?),
            Self::Completions { shell } => {
                // The generator panics if it cannot write.
                let mut script = Vec::new();
                clap_complete::generate(shell, &mut CommandLine::command(), "chi-llvm", &mut script);
                print(|out| out.write_all(&script))
            }
            Self::Man { install: None } => print(|out| clap_mangen::Man::new(CommandLine::command()).render(out)),
            Self::Man { install: Some(folder) } => {
                let written = std::fs::create_dir_all(&folder)
                    .and_then(|()| clap_mangen::generate_to(CommandLine::command(), &folder));
                written.map_err(|error| format!("{}: cannot write: {error}", folder.display()))?;
                Ok(ExitCode::SUCCESS)
            }
        }
    }
}

fn print_path(path: &Path) -> Outcome {
    print(|out| out.write_all(&[path.as_os_str().as_bytes(), b"\n"].concat()))
}

fn print(produce: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Outcome {
    Output::Standard.write(produce)?;
    Ok(ExitCode::SUCCESS)
}
