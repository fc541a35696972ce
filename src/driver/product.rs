//! The programs and libraries that a build links, and the journal in which the wrappers list them.
//!
//! A wrapper used by itself writes a product's module at once. Under `chi-llvm build` it only adds a line to the
//! journal, so that just the modules wanted are linked, and a later run with nothing to rebuild still finds them.

use std::io::Write;
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

use super::{Bitcode, Error, Result, cargo, embedded, note, tools};

/// The environment variable that names the journal.
pub const JOURNAL: &str = "CHI_LLVM_JOURNAL";

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub enum Kind {
    Program,
    SharedLibrary,
    Archive,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Product {
    pub name: String,
    pub kind: Kind,
    /// What the linker or the archiver wrote.
    pub file: PathBuf,
    /// Where its module goes.
    pub module: PathBuf,
    /// For a Rust crate, its own bitcode.
    pub crate_bitcode: Option<PathBuf>,
}

impl Product {
    pub fn native(file: &Path, kind: Kind) -> Self {
        let file = std::fs::canonicalize(file).unwrap_or_else(|_| file.to_owned());
        let name = file.file_name().unwrap_or_default().to_string_lossy().into_owned();
        Self { module: module_beside(&file), name, kind, file, crate_bitcode: None }
    }

    pub fn announce(&self) -> Result<()> {
        if let Some(journal) = std::env::var_os(JOURNAL) {
            return append(Path::new(&journal), self);
        }
        // The build has what it asked for, and goes on without the module.
        if let Err(error) = self.write_module() {
            note(&error.to_string());
        }
        Ok(())
    }

    /// The modules of all the files that went into it.
    pub fn parts(&self) -> Result<Vec<Bitcode>> {
        let Some(bitcode) = &self.crate_bitcode else { return Ok(embedded::contents(&self.file)?.modules) };
        let mut parts = cargo::crate_modules(bitcode)?;
        // The C that build scripts compiled.
        if self.kind != Kind::Archive {
            parts.extend(embedded::contents(&self.file)?.modules);
        }
        Ok(parts)
    }

    /// Writes its module, unless that is up to date. Says whether it has one.
    pub fn write_module(&self) -> Result<bool> {
        let changed = |file: &Path| file.metadata().and_then(|data| data.modified()).ok();
        if changed(&self.module) > changed(&self.file) {
            return Ok(true);
        }
        let parts = self.parts()?;
        if !parts.is_empty() {
            tools::link(&parts, &self.module)?;
        }
        Ok(!parts.is_empty())
    }

    /// Whether the user means it by `name`: its path, its name, or for `libz.so.1` also `libz.so`, `libz` and `z`.
    pub fn answers_to(&self, name: &str) -> bool {
        let opens = |own: &str| own.strip_prefix(name).is_some_and(|rest| rest.is_empty() || rest.starts_with('.'));
        opens(&self.name)
            || self.kind != Kind::Program && self.name.strip_prefix("lib").is_some_and(opens)
            || std::fs::canonicalize(name).is_ok_and(|file| file == self.file || file == self.module)
    }
}

pub fn module_beside(file: &Path) -> PathBuf {
    let mut module = file.as_os_str().to_owned();
    module.push(".chi.bc");
    module.into()
}

fn append(journal: &Path, product: &Product) -> Result<()> {
    let line = serde_json::to_string(product).map_err(|error| Error::input(&product.file, error))? + "\n";
    // One write in append mode, so that the lines of a parallel build do not mix.
    let file = std::fs::OpenOptions::new().create(true).append(true).open(journal);
    file.and_then(|mut file| file.write_all(line.as_bytes())).map_err(Error::file(journal))
}

/// The products in a journal that still exist, the latest first.
pub fn read_journal(journal: &Path) -> Vec<Product> {
    let text = std::fs::read_to_string(journal).unwrap_or_default();
    let products = text.lines().rev().filter_map(|line| serde_json::from_str::<Product>(line).ok());
    products.filter(|product| product.file.is_file()).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_library_answers_to_its_short_names() {
        let library = Product::native(Path::new("/absent/libz.so.1"), Kind::SharedLibrary);
        assert!(["libz.so.1", "libz.so", "libz", "z"].iter().all(|name| library.answers_to(name)));
        assert!(!["lib", "libz.s", "libz.a"].iter().any(|name| library.answers_to(name)));
        assert!(!Product::native(Path::new("/absent/library"), Kind::Program).answers_to("rary"));
    }
}
