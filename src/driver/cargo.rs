//! The stand-in for rustc, through which Cargo's builds yield modules.
//!
//! Each crate also emits its bitcode, and beside that stands a list of the bitcode of the crates that it uses. A
//! product's module is the closure of these lists. The standard library comes compiled and is outside code, but for its
//! generic and inline functions, which are part of the crates that call them.

use std::ffi::{OsStr, OsString};
use std::path::{Path, PathBuf};
use std::process::Command;

use super::product::{Kind, Product, module_beside};
use super::{Bitcode, Error, Result, shown, tools};

/// One module a crate, with source names. Link-time optimisation would put a crate in its users' modules as well.
const EMIT_BITCODE: [&str; 5] =
    ["--emit=llvm-bc", "-Ccodegen-units=1", "-Cdebuginfo=2", "-Clto=off", "-Clinker-plugin-lto=no"];
const USED_CRATES: &str = "chi-uses";

/// Has any Cargo that `build` runs call our wrapper.
pub fn prepare(build: &mut Command, wrappers: &Path) {
    build.env("RUSTC_WRAPPER", wrappers.join("chi-rustc"));
    // Cargo would not rebuild for a new wrapper, so its earlier products must be out of sight.
    if let Some(target) = target_folder(build) {
        build.env("CARGO_TARGET_DIR", target.join("chi-llvm"));
    }
}

fn target_folder(build: &Command) -> Option<PathBuf> {
    if Path::new(build.get_program()).file_name()? != "cargo" {
        return None;
    }
    let words: Vec<OsString> = build.get_args().map(OsStr::to_owned).collect();
    let mut metadata = Command::new(build.get_program());
    metadata.args(["metadata", "--no-deps", "--format-version=1"]);
    metadata.args(values(&words, "--manifest-path").flat_map(|manifest| ["--manifest-path", manifest]));
    let answer: serde_json::Value = serde_json::from_slice(&metadata.output().ok()?.stdout).ok()?;
    Some(answer["target_directory"].as_str()?.into())
}

/// The values of an option, given as `--option value` or `--option=value`.
fn values<'a>(words: &'a [OsString], option: &'a str) -> impl Iterator<Item = &'a str> {
    words.iter().enumerate().filter_map(move |(index, word)| match word.to_str()?.strip_prefix(option)? {
        "" => words.get(index + 1)?.to_str(),
        joined => joined.strip_prefix('='),
    })
}

/// A call of rustc that makes code for the target.
struct Crate<'a> {
    name: &'a str,
    folder: &'a Path,
    /// Its name and Cargo's hash, as in the names of its files.
    stem: String,
    types: Vec<&'a str>,
}

impl<'a> Crate<'a> {
    fn of(words: &'a [OsString]) -> Option<Self> {
        let name = values(words, "--crate-name").next()?;
        let hash = values(words, "-C").find_map(|option| option.strip_prefix("extra-filename=")).unwrap_or_default();
        let types: Vec<&str> = values(words, "--crate-type").collect();
        let makes_code = values(words, "--emit").flat_map(|kinds| kinds.split(',')).any(|kind| kind == "link");
        let folder = Path::new(values(words, "--out-dir").next()?);
        (makes_code && !name.starts_with("build_script_") && !types.contains(&"proc-macro")).then(|| Self {
            name,
            folder,
            stem: format!("{name}{hash}"),
            types,
        })
    }

    fn bitcode(&self) -> PathBuf {
        self.folder.join(format!("{}.bc", self.stem))
    }

    fn product(&self) -> Product {
        let has = |wanted: &[&str]| self.types.iter().any(|kind| wanted.contains(kind));
        let library = |ending| (format!("lib{}.{ending}", self.stem), format!("lib{}.{ending}", self.name));
        let (kind, (file, name)) = if self.types.is_empty() {
            (Kind::Program, (self.stem.clone(), format!("{}-test", self.name)))
        } else if has(&["bin"]) {
            (Kind::Program, (self.stem.clone(), std::env::var("CARGO_BIN_NAME").unwrap_or(self.name.into())))
        } else if has(&["cdylib", "dylib"]) {
            (Kind::SharedLibrary, library("so"))
        } else {
            (Kind::Archive, library(if has(&["staticlib"]) { "a" } else { "rlib" }))
        };
        // Cargo shows its products one folder up from where rustc writes them.
        let visible = self.folder.parent().filter(|_| self.folder.ends_with("deps")).unwrap_or(self.folder);
        let module = module_beside(&visible.join(&name));
        Product { name, kind, file: self.folder.join(file), module, crate_bitcode: Some(self.bitcode()) }
    }
}

/// The bitcode that goes with `--extern name=folder/libname-hash.rlib`. A macro's library has none.
fn bitcode_of_extern(value: &str) -> Option<PathBuf> {
    let library = Path::new(value.split_once('=')?.1);
    let stem = library.file_stem()?.to_str()?.strip_prefix("lib")?;
    (library.extension()? != "so").then(|| library.with_file_name(format!("{stem}.bc")))
}

/// Acts as Cargo's `RUSTC_WRAPPER`: runs the compiler that the first word names, and gives its exit status.
pub fn wrap_rustc(words: &[OsString]) -> Result<u8> {
    let [rustc, words @ ..] = words else { return Err(Error::Build("name rustc and its arguments".into())) };
    let mut command = tools::unwrapped(rustc);
    command.args(words);
    let Some(compiled) = Crate::of(words) else { return Ok(tools::exit_code(tools::status(&mut command)?)) };
    let used: Vec<PathBuf> = values(words, "--extern").filter_map(bitcode_of_extern).collect();
    let list = compiled.bitcode().with_extension(USED_CRATES);
    tools::replace_file(&list, &serde_json::to_vec(&used).map_err(|error| Error::input(&list, error))?, 0o666)?;
    let status = tools::status(command.args(EMIT_BITCODE))?;
    if status.success() && std::env::var_os("CARGO_PRIMARY_PACKAGE").is_some() {
        compiled.product().announce()?;
    }
    Ok(tools::exit_code(status))
}

/// The modules of a crate and of all that it uses.
pub fn crate_modules(bitcode: &Path) -> Result<Vec<Bitcode>> {
    let mut files = vec![bitcode.to_owned()];
    let mut modules = Vec::new();
    while let Some(file) = files.get(modules.len()) {
        let stale = |_| Error::input(file, "this crate was built without the wrapper: run `cargo clean`");
        let list = std::fs::read(file.with_extension(USED_CRATES)).map_err(stale)?;
        let mut used: Vec<PathBuf> = serde_json::from_slice(&list).map_err(|error| Error::input(file, error))?;
        modules.push(Bitcode { name: shown(file), bytes: std::fs::read(file).map_err(stale)? });
        used.retain(|file| !files.contains(file));
        files.extend(used);
    }
    Ok(modules)
}

#[cfg(test)]
mod tests {
    use super::super::arguments::split;
    use super::*;

    #[test]
    fn only_code_for_the_target_gets_bitcode() {
        let stem = |line: &str| {
            let words = split(format!("{line} --out-dir deps -C extra-filename=-1f").as_bytes()).unwrap();
            Crate::of(&words).map(|compiled| compiled.stem)
        };
        assert_eq!(stem("--crate-name a --crate-type lib --emit=dep-info,link").as_deref(), Some("a-1f"));
        assert_eq!(stem("--crate-name a --crate-type lib --emit=dep-info,metadata"), None);
        assert_eq!(stem("--crate-name a --crate-type proc-macro --emit=link"), None);
        assert_eq!(stem("--crate-name build_script_build --crate-type bin --emit=link"), None);
    }

    #[test]
    fn a_used_library_leads_to_its_bitcode() {
        assert_eq!(bitcode_of_extern("c=/deps/liblibc-1f.rmeta"), Some("/deps/libc-1f.bc".into()));
        assert_eq!(bitcode_of_extern("derive=/deps/libderive-1f.so"), None);
        assert_eq!(bitcode_of_extern("proc_macro"), None);
    }
}
