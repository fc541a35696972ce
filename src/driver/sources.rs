//! Compiling the source files named on the command line.

use std::ffi::OsString;
use std::path::Path;
use std::process::Output;

use indicatif::{ProgressBar, ProgressStyle};
use rayon::prelude::*;

use super::clang::Language;
use super::{Bitcode, Error, Result, relay, scratch_folder, tools};

const C_FAMILY: [&str; 11] = ["c", "i", "cc", "cp", "cpp", "cxx", "c++", "C", "CPP", "ii", "m"];

pub fn is_source(file: &Path) -> bool {
    is_c_family(file) || is_rust(file)
}

pub fn is_c_family(file: &Path) -> bool {
    file.extension().is_some_and(|ending| C_FAMILY.iter().any(|known| ending == *known))
}

fn is_rust(file: &Path) -> bool {
    file.extension().is_some_and(|ending| ending == "rs")
}

/// Compiles each file, with debug information. `flags` go to clang, or to rustc if all the files are Rust.
pub fn compile_sources(files: &[&Path], flags: &[OsString]) -> Result<Vec<Bitcode>> {
    let rust_flags = if files.iter().all(|file| is_rust(file)) { flags } else { &[] };
    let has_c = files.iter().any(|file| is_c(file));
    let is_mixed = has_c && files.iter().any(|file| is_c_family(file) && !is_c(file));
    let outputs = in_parallel(files, |file| {
        file.metadata().map_err(Error::file(file))?;
        if is_rust(file) {
            return compile_rust(file, rust_flags);
        }
        let flags = flags.iter().filter(|flag| !is_mixed || suits(flag, file));
        let mut clang = Language::C.compiler();
        tools::output(
            clang
                .arg("-g")
                .args(super::clang::MARK_SCOPES)
                .args(flags)
                .args(["-Qunused-arguments", "-c", "-emit-llvm", "-o", "-", "--"])
                .arg(file),
        )
    });
    files.iter().zip(outputs).map(|(file, output)| bitcode(file.display().to_string(), output?)).collect()
}

fn is_c(file: &Path) -> bool {
    file.extension().is_some_and(|ending| ending == "c" || ending == "i" || ending == "m")
}

/// Where C and C++ share their flags, each takes the `-std` that is meant for it.
fn suits(flag: &OsString, file: &Path) -> bool {
    let flag = flag.to_string_lossy();
    !flag.starts_with("-std=") || flag.contains("++") != is_c(file)
}

/// The module that a compiler printed. Its messages are passed on.
pub fn bitcode(name: String, output: Output) -> Result<Bitcode> {
    relay(&output.stderr);
    if !output.status.success() {
        return Err(Error::input(Path::new(&name), "it does not compile"));
    }
    Ok(Bitcode { name, bytes: output.stdout })
}

/// Compiles a program, or a library if the file has no `main`.
fn compile_rust(file: &Path, flags: &[OsString]) -> Result<Output> {
    let scratch = scratch_folder()?;
    let stem = file.file_stem().unwrap_or_default().to_string_lossy();
    let name: String = stem.chars().map(|c| if c.is_ascii_alphanumeric() { c } else { '_' }).collect();
    let compile = |crate_type| {
        let mut rustc = tools::unwrapped(std::env::var_os("RUSTC").unwrap_or("rustc".into()));
        for (option, default) in [("--edition", "2021"), ("--crate-name", &name), ("--crate-type", crate_type)] {
            if !flags.iter().any(|flag| flag.to_string_lossy().starts_with(option)) {
                rustc.args([option, default]);
            }
        }
        rustc.args(["-Cdebuginfo=2", "-Ccodegen-units=1", "--emit=llvm-bc=-", "--out-dir"]).arg(scratch.path());
        tools::output(rustc.args(flags).arg("--").arg(file))
    };
    let output = compile("bin")?;
    let lacks_main = String::from_utf8_lossy(&output.stderr).contains("E0601");
    if lacks_main && !output.status.success() { compile("lib") } else { Ok(output) }
}

/// Compiles on all cores, and gives the results in order. Progress shows on a terminal only.
pub fn in_parallel<Job: Sync, Done: Send>(jobs: &[Job], compile: impl Fn(&Job) -> Done + Sync) -> Vec<Done> {
    let style = ProgressStyle::with_template("compiling {pos}/{len} {wide_bar}").expect("the template is valid");
    let bar = ProgressBar::new(jobs.len() as u64).with_style(style);
    let done = jobs.par_iter().map(&compile).inspect(|_| bar.inc(1)).collect();
    bar.finish_and_clear();
    done
}
