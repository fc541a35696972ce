//! Stand-ins for the C and C++ compilers and the archiver.
//!
//! Each does the job that it was asked to, with the same files, messages and status, and compiles a file only once.
//! The objects also carry their bitcode, and whatever is linked from them is announced as a product.

use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::process::Stdio;

use super::arguments::{self, Argument};
use super::clang::{self, AS_LENIENT_AS_GCC, LINK_TIME_OPTIMISATION, Language, WARNINGS_AS_ERRORS};
use super::product::{Kind, Product};
use super::{Result, embedded, note, relay, tools};

const MAKE_NO_OBJECT: &str = "-E -M -MM -S -fsyntax-only -emit-llvm -### --analyze --precompile --version --help \
    -print-* --print-* -dumpversion -dumpfullversion -dumpmachine";

/// Acts as `cc` or `c++`, and gives its exit status.
pub fn wrap_compiler(language: Language, words: &[OsString]) -> Result<u8> {
    let mut arguments = arguments::parse(words, Path::new(""))?;
    let is_real_work = arguments.iter().any(|argument| argument.input().is_some())
        && !arguments.iter().any(|argument| argument.is(MAKE_NO_OBJECT))
        && !is_probe(&arguments);
    if is_real_work {
        arguments.retain(|argument| !argument.is(WARNINGS_AS_ERRORS) && !argument.is(LINK_TIME_OPTIMISATION));
    }
    let compiler = || {
        let mut compiler = language.compiler();
        compiler.stdin(Stdio::inherit()).stdout(Stdio::inherit()).args(AS_LENIENT_AS_GCC);
        if is_real_work {
            compiler.args(["-g", "-Xclang", "-fembed-bitcode=bitcode"]);
        }
        compiler
    };
    let outcome = clang::run_without_refused(compiler, arguments.clone())?;
    relay(&outcome.output.stderr);
    if !outcome.refused.is_empty() {
        note(&format!("clang ran without {}", outcome.refused.join(" ")));
    }
    if is_real_work && outcome.output.status.success() {
        finish(&arguments)?;
    }
    Ok(tools::exit_code(outcome.output.status))
}

/// Whether Autoconf, CMake or Meson is only trying the compiler out. They must see its warnings as they asked.
fn is_probe(arguments: &[Argument]) -> bool {
    let here = std::env::current_dir().unwrap_or_default();
    let is_trial_file = |file: &Path| file.file_stem().is_some_and(|stem| stem == "conftest");
    here.iter().any(|folder| folder == "CMakeFiles" || folder == "meson-private")
        || arguments.iter().filter_map(Argument::input).any(is_trial_file)
        || arguments::output(arguments).is_some_and(|output| output == Path::new("/dev/null"))
}

fn finish(arguments: &[Argument]) -> Result<()> {
    let given = |options| arguments.iter().any(|argument| argument.is(options));
    let inputs = arguments.iter().filter_map(Argument::input);
    let output = arguments::output(arguments);
    if given("-c --compile") {
        let default_name = |input: &Path| Some(PathBuf::from(input.file_name()?).with_extension("o"));
        let objects = output.map_or_else(|| inputs.filter_map(default_name).collect(), |object| vec![object]);
        return objects.iter().try_for_each(|object| embedded::adopt(object));
    }
    let output = output.unwrap_or_else(|| "a.out".into());
    embedded::adopt(&output)?;
    if given("-r -Wl,-r") {
        return Ok(());
    }
    embedded::note_bare(&bare_objects(arguments));
    if arguments.iter().flat_map(Argument::words).any(renames_symbols) {
        note("the module will not follow the linker's --wrap or --defsym, so it is not the program that was linked");
    }
    Product::native(&output, if given("-shared") { Kind::SharedLibrary } else { Kind::Program }).announce()
}

fn renames_symbols(word: &OsString) -> bool {
    word.to_string_lossy().split([',', '=']).any(|part| matches!(part, "--wrap" | "-wrap" | "--defsym" | "-defsym"))
}

/// The objects and archive members offered to the linker that have no bitcode, the system's aside.
fn bare_objects(arguments: &[Argument]) -> Vec<String> {
    let values = |option: &'static str| {
        arguments.iter().filter_map(move |argument| {
            let joined = argument.word.to_str()?.strip_prefix(option)?;
            argument.value.as_ref().map_or(Some(joined), |value| value.to_str())
        })
    };
    let archive = |name| {
        let in_folder = |folder| ["so", "a"].map(|kind| Path::new(folder).join(format!("lib{name}.{kind}")));
        values("-L").flat_map(in_folder).find(|file| file.exists())
    };
    let files =
        arguments.iter().filter_map(Argument::input).map(Path::to_owned).chain(values("-l").filter_map(archive));
    let is_own = |file: &PathBuf| !["/usr/lib", "/lib"].iter().any(|system| file.starts_with(system));
    let is_static = |file: &PathBuf| file.extension().is_some_and(|kind| kind == "o" || kind == "a");
    files.filter(is_static).filter(is_own).flat_map(|file| embedded::contents(&file)).flat_map(|it| it.bare).collect()
}

/// Acts as `ar`, and gives its exit status.
pub fn wrap_archiver(words: &[OsString]) -> Result<u8> {
    let status = tools::status(tools::unwrapped("ar").args(words))?;
    let adds_members = words.first().is_some_and(|key| key.to_string_lossy().contains(['r', 'q']));
    let archive = words.iter().map(Path::new).find(|word| word.extension().is_some_and(|kind| kind == "a"));
    if let Some(archive) = archive.filter(|_| adds_members && status.success()) {
        Product::native(archive, Kind::Archive).announce()?;
    }
    Ok(tools::exit_code(status))
}
