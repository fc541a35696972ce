//! Running clang on a command line that may have been written for GCC.
//!
//! No list of GCC's options stays complete, so clang itself says which ones it refuses, and runs again without them.

use std::ffi::OsString;
use std::io::IsTerminal;
use std::os::unix::ffi::OsStrExt;
use std::path::Path;
use std::process::{Command, Output};

use super::arguments::Argument;
use super::{Error, Result, scratch_folder, tools};

/// Without optimisation, clang says where a local's scope ends only if asked so. It adds no instrumentation.
pub const MARK_SCOPES: [&str; 2] = ["-Xclang", "-fsanitize-address-use-after-scope"];

/// Makes clang accept what GCC only warns of. These come first, so that the build's own choices win.
pub const AS_LENIENT_AS_GCC: [&str; 11] = [
    "-Qunused-arguments",
    "-Wno-unknown-warning-option",
    "-Wno-ignored-optimization-argument",
    "-Wno-error=implicit-function-declaration",
    "-Wno-error=implicit-int",
    "-Wno-error=int-conversion",
    "-Wno-error=incompatible-pointer-types",
    "-Wno-error=incompatible-function-pointer-types",
    "-Wno-error=return-mismatch",
    "-Wno-error=c++11-narrowing",
    "-Wno-error=register",
];

/// Options that would make an error of a warning which the build's own compiler may not give.
pub const WARNINGS_AS_ERRORS: &str = "-Werror* -pedantic-errors";

/// Options that leave code generation to the linker, and those that need them.
pub const LINK_TIME_OPTIMISATION: &str =
    "-flto* -ffat-lto-objects -fwhole-program-vtables -fvirtual-function-elimination";

/// Longer command lines go through a response file, well before the system's limit.
const LONGEST_COMMAND_LINE: usize = 100_000;

/// Whether the compiler is called as `cc` or as `c++`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Language {
    C,
    Cxx,
}

impl Language {
    pub(super) fn compiler(self) -> Command {
        let mut command = tools::llvm(if self == Self::C { "clang" } else { "clang++" });
        // Its messages reach the terminal through us.
        if std::io::stderr().is_terminal() && std::env::var_os("NO_COLOR").is_none() {
            command.arg("-fcolor-diagnostics");
        }
        command
    }
}

/// The end of a run of clang.
pub struct Outcome {
    pub output: Output,
    /// The options that it ran without.
    pub refused: Vec<String>,
}

/// Runs `compiler()` with those of `arguments` that it accepts.
pub fn run_without_refused(compiler: impl Fn() -> Command, mut arguments: Vec<Argument>) -> Result<Outcome> {
    let mut refused = Vec::new();
    loop {
        let output = run(compiler(), arguments.iter().flat_map(Argument::words).collect())?;
        let before = refused.len();
        if !output.status.success() {
            let messages = String::from_utf8_lossy(&output.stderr);
            let options = arguments.extract_if(.., |argument| is_refused(argument, &messages));
            refused.extend(options.map(|argument| argument.word.to_string_lossy().into_owned()));
        }
        if refused.len() == before {
            return Ok(Outcome { output, refused });
        }
    }
}

fn run(mut command: Command, words: Vec<&OsString>) -> Result<Output> {
    if words.iter().map(|word| word.len() + 1).sum::<usize>() <= LONGEST_COMMAND_LINE {
        return tools::output(command.args(words));
    }
    let scratch = scratch_folder()?;
    let file = scratch.path().join("arguments");
    let mut text = Vec::new();
    for word in words {
        text.extend(word.as_bytes().iter().flat_map(|&byte| [b'\\', byte]));
        text.push(b'\n');
    }
    std::fs::write(&file, text).map_err(Error::file(&file))?;
    tools::output(command.arg(OsString::from_iter([Path::new("@").as_os_str(), file.as_os_str()])))
}

/// Whether clang's messages say that it does not know this option.
fn is_refused(argument: &Argument, messages: &str) -> bool {
    let word = argument.word.to_string_lossy();
    let (option, value) = word.split_once('=').unwrap_or((&word, ""));
    let complaints = [
        format!("unknown argument: '{word}'"),
        format!("unknown argument '{word}'"),
        format!("unsupported option '{word}'"),
        format!("unsupported option '{option}='"),
        format!("invalid value '{value}' in '{word}'"),
    ];
    let refused_value = |value| messages.contains(&format!("unsupported argument '{value}' to option '{option}='"));
    // In another dialect the source would be another program.
    !argument.is("-std=*")
        && argument.input().is_none()
        && (complaints.iter().any(|complaint| messages.contains(complaint)) || value.split(',').any(refused_value))
}

#[cfg(test)]
mod tests {
    use super::super::arguments::tests::parsed;
    use super::*;

    #[test]
    fn only_the_options_that_clang_names_are_refused() {
        let messages = "clang: error: unknown argument: '-fipa-pta'\n\
            clang: error: unknown argument '-fanalyzer'; did you mean '-fpic'?\n\
            clang: error: unsupported argument 'bounds-strict' to option '-fsanitize='\n\
            clang: error: unsupported option '-mabi=' for target 'x86_64-pc-linux-gnu'\n\
            error: invalid value 'c99x' in '-std=c99x'";
        let line = "-fipa-pta -fipa -fanalyzer -fpic -fsanitize=null,bounds-strict -fsanitize=null -mabi=x -std=c99x";
        let mut kept = parsed(line);
        kept.retain(|argument| !is_refused(argument, messages));
        assert_eq!(kept, parsed("-fipa -fpic -fsanitize=null -std=c99x"));
    }
}
