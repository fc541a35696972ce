//! Finding and running other programs.

use std::ffi::OsString;
use std::io::{ErrorKind, Write};
use std::os::unix::process::ExitStatusExt;
use std::path::{Path, PathBuf};
use std::process::{Command, ExitStatus, Output, Stdio};

use super::{Bitcode, Error, Result, installed, relay, scratch_folder};
use crate::llvm::{LLVM_BIN_DIR, LLVM_MAJOR};

/// A program of the LLVM that we were built against, whose bitcode we are thus sure to read.
pub fn llvm(program: &str) -> Command {
    unwrapped(Path::new(LLVM_BIN_DIR).join(program))
}

/// A program that, like its children, finds the real compilers on the path and not our wrappers.
pub fn unwrapped(program: impl Into<OsString>) -> Command {
    let mut command = Command::new(program.into());
    if let Ok(path) = std::env::join_paths(search_path().filter(|folder| !installed::holds_wrappers(folder))) {
        command.env("PATH", path);
    }
    command
}

pub fn search_path() -> impl Iterator<Item = PathBuf> {
    std::env::split_paths(&std::env::var_os("PATH").unwrap_or_default()).collect::<Vec<_>>().into_iter()
}

fn not_started(command: &Command, source: std::io::Error) -> Error {
    let program = Path::new(command.get_program());
    let advice = match program.strip_prefix(LLVM_BIN_DIR) {
        Ok(name) if source.kind() == ErrorKind::NotFound => {
            let package = if name.to_string_lossy().starts_with("clang") { "clang" } else { "llvm" };
            format!("; install {package}-{LLVM_MAJOR}")
        }
        _ => String::new(),
    };
    Error::Start { program: program.display().to_string(), source, advice }
}

pub fn status(command: &mut Command) -> Result<ExitStatus> {
    command.status().map_err(|source| not_started(command, source))
}

pub fn output(command: &mut Command) -> Result<Output> {
    command.output().map_err(|source| not_started(command, source))
}

/// The exit status by which a shell would report this end.
pub fn exit_code(status: ExitStatus) -> u8 {
    status.code().or(status.signal().map(|signal| 128 + signal)).map_or(1, |code| code as u8)
}

/// What a program prints, if it succeeds. Otherwise its messages are passed on, and `failure` is the error.
pub fn printed(command: &mut Command, failure: impl FnOnce() -> Error) -> Result<Vec<u8>> {
    let output = output(command)?;
    if !output.status.success() {
        relay(&output.stderr);
        return Err(failure());
    }
    Ok(output.stdout)
}

/// Links modules into the file `linked`, which is replaced only once that has succeeded.
pub fn link(modules: &[Bitcode], linked: &Path) -> Result<()> {
    let scratch = scratch_folder()?;
    let mut command = llvm("llvm-link");
    command.current_dir(&scratch).args(["--suppress-warnings", "-f", "-o", "-"]).stdin(Stdio::null());
    for (index, module) in modules.iter().enumerate() {
        // The name shows in llvm-link's messages.
        let file = format!("{index}-{}", module.name.rsplit('/').next().unwrap_or_default());
        std::fs::write(scratch.path().join(&file), &module.bytes).map_err(Error::file(scratch.path()))?;
        command.arg(file);
    }
    let bytes = printed(&mut command, || Error::input(linked, "its modules do not link"))?;
    replace_file(linked, &bytes, 0o666)
}

/// Writes a file so that another process sees either all of it or what was there before.
pub fn replace_file(path: &Path, bytes: &[u8], mode: u32) -> Result<()> {
    let write = || {
        let folder = path.parent().unwrap_or(Path::new("."));
        std::fs::create_dir_all(folder)?;
        let permissions = std::os::unix::fs::PermissionsExt::from_mode(mode);
        let mut file = tempfile::Builder::new().permissions(permissions).tempfile_in(folder)?;
        file.write_all(bytes)?;
        file.into_temp_path().persist(path).map_err(|failure| failure.error)
    };
    write().map_err(Error::file(path))
}
