//! What to analyse: modules, sources, linked files, a compilation database or a build.

use super::Failure;
use crate::driver::{self, Bitcode};
use crate::llvm::Input;
use clap::{Args, ValueHint};
use std::ffi::OsString;
use std::path::{Path, PathBuf};

#[derive(Args)]
pub struct Inputs {
    /// What to link and analyse: LLVM text or bitcode (`-` is standard input), C, C++ or Rust source, or a program,
    /// library or object made by `chi-llvm build` or `chi-llvm cc`
    #[arg(value_name = "MODULE", value_hint = ValueHint::FilePath)]
    #[arg(required_unless_present_any = ["database", "build", "trailing"])]
    pub modules: Vec<PathBuf>,

    /// Compile the files in this compile_commands.json, or in the one in this folder
    #[arg(short = 'p', long, value_name = "PATH", value_hint = ValueHint::AnyPath, help_heading = "From a build")]
    database: Option<PathBuf>,

    /// Run the command after `--` with the compilers wrapped, and analyse what it links
    #[arg(long, conflicts_with = "database", help_heading = "From a build")]
    pub build: bool,

    /// The program or library meant, where the database or the build has several; may be repeated
    #[arg(long, value_name = "NAME", help_heading = "From a build")]
    program: Vec<String>,

    /// Flags for the compiler; for a build, its command
    #[arg(last = true, value_name = "ARGUMENT")]
    trailing: Vec<OsString>,
}

impl Inputs {
    /// What the user would call them: the files and programs named, or else the project's folder.
    pub fn names(&self) -> Vec<String> {
        let name = |path: &Path| Some(path.file_name()?.to_string_lossy().into_owned());
        let named: Vec<_> = self.modules.iter().filter_map(|it| name(it)).chain(self.program.iter().cloned()).collect();
        if named.is_empty() {
            std::env::current_dir().ok().and_then(|it| name(&it)).into_iter().collect()
        } else {
            named
        }
    }

    /// Compiles or builds whatever is not a module yet.
    pub fn gather(&self) -> Result<Vec<Input>, Failure> {
        let sources: Vec<&Path> =
            self.modules.iter().map(PathBuf::as_path).filter(|it| driver::is_source(it)).collect();
        if !self.build && self.database.is_none() {
            if !self.program.is_empty() {
                return Err("--program chooses from a database or a build: add -p or --build".into());
            }
            if sources.is_empty() && !self.trailing.is_empty() {
                return Err("no source file takes the flags after `--`; to run them as a build, add --build".into());
            }
        }
        let built = match &self.database {
            Some(database) => driver::compile_database(database, &self.program, &self.trailing)?,
            None if self.build => driver::run_build(&self.trailing, &self.program)?,
            None => Vec::new(),
        };
        let mut compiled =
            driver::compile_sources(&sources, if self.build { &[] } else { &self.trailing })?.into_iter();
        let input = |module: Bitcode| Input::compiled(module.name, module.bytes);
        let mut inputs: Vec<Input> = built.into_iter().map(input).collect();
        for file in &self.modules {
            if driver::is_source(file) {
                inputs.extend(compiled.next().map(input));
            } else if let Some(modules) = driver::embedded_modules(file)? {
                inputs.extend(modules.into_iter().map(input));
            } else {
                inputs.push(Input::path(file));
            }
        }
        Ok(inputs)
    }
}
