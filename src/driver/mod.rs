//! From a user's build to modules: source files, compilation databases, and builds run under the wrappers.
//!
//! Nothing here reads IR. It runs the programs of the LLVM that we were built against, always with an argument list and
//! never through a shell, and hands their bitcode on.
//!
//! Code taken from a build is what clang's front end emits, before any optimisation: that is the program as it was
//! written, whose faults the optimiser has not yet exploited or removed. Code for which there is no bitcode is outside
//! code to the analysis, so whatever we know to be left out is named on standard error.

mod arguments;
mod cargo;
mod clang;
mod database;
mod embedded;
mod installed;
mod intercept;
mod product;
mod program;
mod sources;
mod tools;
mod wrapper;

use crate::escape::printable;
use std::io::{self, Write};
use std::path::{Path, PathBuf};

pub use cargo::wrap_rustc;
pub use clang::Language;
pub use database::compile_database;
pub use embedded::embedded_modules;
pub use installed::{cmake_folder, plugin_file, wrapper_folder};
pub use intercept::run_build;
pub use sources::{compile_sources, is_source};
pub use wrapper::{wrap_archiver, wrap_compiler};

/// A module that a compiler made, under the name by which the user knows it.
pub struct Bitcode {
    pub name: String,
    pub bytes: Vec<u8>,
}

#[derive(Debug, thiserror::Error)]
pub enum Error {
    #[error("{}: {source}", path.display())]
    File { path: PathBuf, source: io::Error },
    #[error("{}: {cause}", path.display())]
    Input { path: PathBuf, cause: String },
    #[error("cannot run {program}: {source}{advice}")]
    Start { program: String, source: io::Error, advice: String },
    #[error("{0}")]
    Build(String),
}

type Result<T> = std::result::Result<T, Error>;

impl Error {
    fn file(path: &Path) -> impl FnOnce(io::Error) -> Self {
        move |source| Self::File { path: path.to_owned(), source }
    }

    fn input(path: &Path, cause: impl ToString) -> Self {
        Self::Input { path: path.to_owned(), cause: cause.to_string() }
    }
}

/// Tells the user of something that does not stop the run.
fn note(text: &str) {
    relay(format!("chi-llvm: {}\n", printable(text)).as_bytes());
}

/// Passes on another program's messages. If nobody is there to read them, the run goes on.
fn relay(messages: &[u8]) {
    let _ = io::stderr().write_all(messages);
}

/// A path as the user would type it here.
fn shown(path: &Path) -> String {
    let here = std::env::current_dir().unwrap_or_default();
    path.strip_prefix(here).unwrap_or(path).display().to_string()
}

fn scratch_folder() -> Result<tempfile::TempDir> {
    tempfile::Builder::new().prefix("chi-llvm").tempdir().map_err(Error::file(&std::env::temp_dir()))
}
