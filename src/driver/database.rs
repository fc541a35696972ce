//! Compiling the entries of a `compile_commands.json`.
//!
//! An entry's options decide what its source means, so all are kept but those that write files, add instrumentation or
//! need files that only the build's own compiler can read. Its compiler is never run, and the bitcode comes through a
//! pipe: nothing in the user's build changes.

use std::collections::BTreeSet;
use std::ffi::OsString;
use std::path::{Path, PathBuf};

use serde::Deserialize;

use super::arguments::{self, Argument};
use super::clang::{self, AS_LENIENT_AS_GCC, LINK_TIME_OPTIMISATION, Language, Outcome, WARNINGS_AS_ERRORS};
use super::program::{self, Unit};
use super::{Bitcode, Error, Result, note, shown, sources};

const CHOOSE_OR_WRITE_FILES: &str = "-- -c -S -E -o* --output* -M* -Wp,-M* -emit-* -fsyntax-only -save-temps* \
    --save-temps* -save-stats* -gsplit-dwarf* -ftime-trace* -fstack-usage -fsave-optimization-record* \
    -foptimization-record-* -fproc-stat-report* --serialize-diagnostics -serialize-diagnostics -aux-info -dumpbase* \
    -dumpdir -fmodule-output* -fdeps-* -fmodules-ts -fmodule-mapper=* -gen-cdb-fragment-path";
const INSTRUMENT_OR_LOAD: &str = "-fsanitize* -fno-sanitize* --coverage -coverage -ftest-coverage -fprofile-* \
    -fcoverage-* -fauto-profile* -pg -finstrument-functions* -fplugin* -fpass-plugin* -include-pch -fembed-bitcode*";
/// Options of clang's front end that write or load a file, which the next `-Xclang` names.
const FRONT_END_FILES: [&str; 5] = ["-include-pch", "-load", "-plugin", "-add-plugin", "-dependency-file"];
const LAUNCHERS: [&str; 7] = ["ccache", "sccache", "distcc", "icecc", "buildcache", "env", "chi-llvm"];

#[derive(Deserialize)]
#[serde(expecting = "an object with a directory, a file, and a command or arguments")]
struct Entry {
    directory: PathBuf,
    file: PathBuf,
    arguments: Option<Vec<String>>,
    command: Option<String>,
    output: Option<PathBuf>,
}

/// How to compile one file.
struct Job {
    folder: PathBuf,
    file: PathBuf,
    object: PathBuf,
    language: Language,
    arguments: Vec<Argument>,
}

/// Compiles the database at `place`, which is its file or its folder, with `flags` added to every entry. Gives the
/// modules of the programs named, or with no names, all of them.
pub fn compile_database(place: &Path, names: &[String], flags: &[OsString]) -> Result<Vec<Bitcode>> {
    let database = if place.is_dir() { place.join("compile_commands.json") } else { place.to_owned() };
    let jobs = read_jobs(&database, flags)?;
    let outcomes = sources::in_parallel(&jobs, Job::run);
    let (mut units, mut failed, mut refused) = (Vec::new(), Vec::new(), BTreeSet::new());
    for (job, outcome) in jobs.iter().zip(outcomes) {
        let outcome = outcome?;
        refused.extend(outcome.refused);
        match sources::bitcode(shown(&job.file), outcome.output) {
            Ok(module) => units.push(Unit { module, source: job.file.clone(), object: job.object.clone() }),
            // It may belong to another program than the one named.
            Err(_) if !names.is_empty() && !names.iter().any(|it| program::is_named(it, &job.file, &job.object)) => {
                failed.push(shown(&job.file));
            }
            Err(error) => return Err(error),
        }
    }
    if !refused.is_empty() {
        note(&format!("clang ran without {}", Vec::from_iter(refused).join(" ")));
    }
    if !failed.is_empty() {
        note(&format!("not compiled, so outside code to the analysis: {}", failed.join(", ")));
    }
    program::select(units, names, &database)
}

fn read_jobs(database: &Path, flags: &[OsString]) -> Result<Vec<Job>> {
    let text = arguments::read_text(database)?;
    let advice = if str::from_utf8(&text).is_ok() { "" } else { "; save it as UTF-8" };
    let entries: Vec<Entry> = serde_json::from_slice(&text)
        .map_err(|error| Error::input(database, format!("not a compilation database: {error}{advice}")))?;
    let home = std::fs::canonicalize(database).map_err(Error::file(database))?.with_file_name("");
    let jobs: Vec<Job> = entries.into_iter().map(|it| Job::new(it, &home, database, flags)).collect::<Result<_>>()?;
    let is_c_family = |job: &Job| sources::is_c_family(&job.file);
    let (mut jobs, others): (Vec<Job>, Vec<Job>) = jobs.into_iter().partition(is_c_family);
    if jobs.is_empty() {
        return Err(Error::input(database, "it lists no C or C++ file"));
    }
    if !others.is_empty() {
        let files: Vec<String> = others.iter().map(|job| shown(&job.file)).collect();
        note(&format!("neither C nor C++, so outside code to the analysis: {}", files.join(", ")));
    }
    // A parallel build lists its files in any order, and a repeated one lists them again.
    jobs.reverse();
    jobs.sort_by(|a, b| (&a.file, &a.object).cmp(&(&b.file, &b.object)));
    jobs.dedup_by(|a, b| (&a.file, &a.object) == (&b.file, &b.object));
    Ok(jobs)
}

impl Job {
    fn new(entry: Entry, home: &Path, database: &Path, flags: &[OsString]) -> Result<Self> {
        let bad = |cause: &str| Error::input(database, format!("the entry for {} {cause}", entry.file.display()));
        let words = match (&entry.arguments, &entry.command) {
            (Some(words), _) => words.iter().map(OsString::from).collect(),
            (_, Some(line)) => arguments::split(line.as_bytes()).ok_or_else(|| bad("leaves a quotation open"))?,
            _ => return Err(bad("has neither `arguments` nor `command`")),
        };
        let folder = std::fs::canonicalize(home.join(&entry.directory))
            .map_err(|error| bad(&format!("runs in {}: {error}", entry.directory.display())))?;
        let (compiler, words) = without_launchers(&words).ok_or_else(|| bad("names no compiler"))?;
        let given = arguments::parse(words, &folder)?;
        let object = entry.output.clone().or_else(|| arguments::output(&given)).unwrap_or_default();
        let mut arguments = meaningful(given);
        arguments.extend(arguments::parse(flags, Path::new(""))?);
        // As the entry spells it, for that is what `__FILE__` and the report show.
        arguments.push(Argument { word: "--".into(), value: Some(entry.file.clone().into()) });
        let file = folder.join(&entry.file);
        let language = if compiler.contains("++") { Language::Cxx } else { Language::C };
        Ok(Self { file: std::fs::canonicalize(&file).unwrap_or(file), folder, object, language, arguments })
    }

    fn run(&self) -> Result<Outcome> {
        let compiler = || {
            let mut clang = self.language.compiler();
            clang.current_dir(&self.folder).args(AS_LENIENT_AS_GCC).args(clang::MARK_SCOPES);
            clang.args(["-w", "-g", "-c", "-emit-llvm", "-Xclang", "-disable-llvm-passes", "-o", "-"]);
            clang
        };
        clang::run_without_refused(compiler, self.arguments.clone())
    }
}

/// The compiler's name and its arguments, less `ccache` and its like.
fn without_launchers(words: &[OsString]) -> Option<(String, &[OsString])> {
    let name = |word: &OsString| Path::new(word).file_name().unwrap_or_default().to_string_lossy().into_owned();
    let is_setting = |word: &str| word.contains('=') && !word.starts_with(['-', '/']);
    let is_launcher = |word: &OsString| LAUNCHERS.contains(&&*name(word)) || is_setting(&word.to_string_lossy());
    let (compiler, rest) = words[words.iter().position(|word| !is_launcher(word))?..].split_first()?;
    Some((name(compiler), rest))
}

/// The options that bear on what the source means.
fn meaningful(given: Vec<Argument>) -> Vec<Argument> {
    let unwanted = [CHOOSE_OR_WRITE_FILES, INSTRUMENT_OR_LOAD, WARNINGS_AS_ERRORS, LINK_TIME_OPTIMISATION, "-g0"];
    let mut given = given.into_iter();
    let mut kept = Vec::new();
    while let Some(argument) = given.next() {
        let front_end = argument.value.as_ref().filter(|_| argument.is("-Xclang")).and_then(|it| it.to_str());
        if front_end.is_some_and(|option| FRONT_END_FILES.contains(&option)) {
            given.next();
        } else if front_end != Some("-emit-pch")
            && argument.input().is_none()
            && !unwanted.iter().any(|options| argument.is(options))
        {
            kept.push(argument);
        }
    }
    kept
}

#[cfg(test)]
mod tests {
    use super::super::arguments::tests::parsed;
    use super::*;

    #[test]
    fn no_option_that_writes_a_file_is_kept() {
        let line = "-DA -c a.c b.c -o a.o -oa.o -MD -MF a.d -MTa.o -MJ a.json -Wp,-MMD,a.d -Wp,-DB --coverage \
            -save-temps=obj -include x.h -Xclang -include-pch -Xclang x.pch -Xclang -fno-pch-timestamp -O2 -Werror";
        assert_eq!(meaningful(parsed(line)), parsed("-DA -Wp,-DB -include x.h -Xclang -fno-pch-timestamp -O2"));
    }

    #[test]
    fn launchers_are_passed_over() {
        let words = arguments::split(b"env CCACHE_DIR=/tmp/x /usr/bin/ccache /opt/g++-12 -c a.c").unwrap();
        assert_eq!(without_launchers(&words), Some(("g++-12".into(), &words[4..])));
        assert_eq!(without_launchers(&words[..3]), None);
    }
}
