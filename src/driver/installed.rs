//! The files that go with the command. `cargo install` installs only a binary, so that writes them when asked.

use std::hash::{BuildHasher, Hash};
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};

use super::{Error, Result, tools};

/// Each wrapper's name, and the subcommand that it runs.
const WRAPPERS: [(&str, &str); 8] = [
    ("cc", "cc"),
    ("gcc", "cc"),
    ("clang", "cc"),
    ("c++", "c++"),
    ("g++", "c++"),
    ("clang++", "c++"),
    ("ar", "ar"),
    ("chi-rustc", "rustc"),
];

/// The folder of the wrappers. It lasts, for a configured build remembers their paths.
pub fn wrapper_folder() -> Result<PathBuf> {
    let (command, folder) = (this_command()?, data_folder()?.join("bin"));
    let quoted = shlex::bytes::try_quote(command.as_os_str().as_bytes()).map_err(|it| Error::input(&command, it))?;
    for (name, subcommand) in WRAPPERS {
        let script = [b"#!/bin/sh\nexec ", &*quoted, b" ", subcommand.as_bytes(), b" \"$@\"\n"].concat();
        provide(&folder.join(name), &script, 0o777)?;
    }
    Ok(folder)
}

pub fn holds_wrappers(folder: &Path) -> bool {
    folder.join("chi-rustc").exists()
}

/// The folder of `ChiLLVM.cmake`.
pub fn cmake_folder() -> Result<PathBuf> {
    let folder = data_folder()?.join("cmake");
    provide(&folder.join("ChiLLVM.cmake"), include_bytes!("../../cmake/ChiLLVM.cmake"), 0o666)?;
    Ok(folder)
}

/// The pass plugin, whose `contents` the command carries within it.
pub fn plugin_file(contents: &[u8]) -> Result<PathBuf> {
    let file = data_folder()?.join("lib").join("libchi_llvm.so");
    provide(&file, contents, 0o777)?;
    Ok(file)
}

/// The folder for the journals of the builds that are started in `project`.
pub fn journal_folder(project: &Path) -> Result<PathBuf> {
    let folder = user_folder("XDG_CACHE_HOME", ".cache")?.join("journals-1").join(fingerprint(project));
    std::fs::create_dir_all(&folder).map_err(Error::file(&folder))?;
    Ok(folder)
}

pub fn fingerprint(value: impl Hash) -> String {
    format!("{:016x}", rustc_hash::FxBuildHasher.hash_one(value))
}

fn this_command() -> Result<PathBuf> {
    std::env::current_exe().map_err(Error::file(Path::new("chi-llvm")))
}

/// Installed copies, which may be for different LLVMs, have a folder each.
fn data_folder() -> Result<PathBuf> {
    Ok(user_folder("XDG_DATA_HOME", ".local/share")?.join(fingerprint(this_command()?)))
}

fn user_folder(variable: &str, default: &str) -> Result<PathBuf> {
    let chosen = std::env::var_os(variable).map(PathBuf::from).filter(|folder| folder.is_absolute());
    let base = chosen.or_else(|| Some(std::env::home_dir()?.join(default)));
    Ok(base.ok_or_else(|| Error::Build(format!("set HOME or {variable}")))?.join("chi-llvm"))
}

/// Leaves a file that is right alone: builds go by its age.
fn provide(file: &Path, contents: &[u8], mode: u32) -> Result<()> {
    if std::fs::read(file).is_ok_and(|present| present == contents) {
        return Ok(());
    }
    tools::replace_file(file, contents, mode)
}
