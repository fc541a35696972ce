//! Which files of a compilation database make one program.
//!
//! A database tells nothing of linking, so we choose as a linker does from archives: start with the files of the
//! target named, and add whichever file defines a symbol that is still wanted. CMake and Meson name an object's target
//! in its path, and a file of a shared library or of an archive is then found all the same.

use std::path::{Path, PathBuf};

use rayon::prelude::*;
use rustc_hash::{FxHashMap, FxHashSet};

use super::{Bitcode, Error, Result, note, scratch_folder, shown, tools};

/// A compiled entry.
pub struct Unit {
    pub module: Bitcode,
    pub source: PathBuf,
    pub object: PathBuf,
}

#[derive(Default)]
struct Symbols {
    strong: Vec<String>,
    weak: Vec<String>,
    wanted: Vec<String>,
}

impl Symbols {
    fn of(module: &Bitcode) -> Result<Self> {
        let scratch = scratch_folder()?;
        let file = scratch.path().join("module");
        std::fs::write(&file, &module.bytes).map_err(Error::file(&file))?;
        let failure = || Error::input(Path::new(&module.name), "cannot list its symbols");
        let listing = tools::printed(tools::llvm("llvm-nm").args(["--extern-only", "-P"]).arg(file), failure)?;
        let mut symbols = Self::default();
        for line in String::from_utf8_lossy(&listing).lines() {
            let mut fields = line.split(' ');
            let name = fields.next().unwrap_or_default().to_owned();
            match fields.next() {
                Some("U" | "w" | "v") => symbols.wanted.push(name),
                Some("W" | "V" | "C") => symbols.weak.push(name),
                _ => symbols.strong.push(name),
            }
        }
        Ok(symbols)
    }

    fn has_main(&self) -> bool {
        self.strong.iter().any(|name| name == "main")
    }
}

/// The target in an object's path: `CMakeFiles/NAME.dir/` or `NAME.p/`.
fn target(object: &Path) -> Option<&str> {
    let mut folders = object.parent()?.iter().filter_map(|folder| folder.to_str());
    folders.find_map(|folder| folder.strip_suffix(".dir").or(folder.strip_suffix(".p")))
}

/// Whether `name` means this entry: by its target, or by its source, with or without the ending.
pub fn is_named(name: &str, source: &Path, object: &Path) -> bool {
    target(object) == Some(name) || source.ends_with(name) || source.with_extension("").ends_with(name)
}

/// The modules of the programs named. With no names, those of all the files, of which at most one may have `main`.
pub fn select(units: Vec<Unit>, names: &[String], database: &Path) -> Result<Vec<Bitcode>> {
    let symbols: Vec<Symbols> = units.par_iter().map(|unit| Symbols::of(&unit.module)).collect::<Result<_>>()?;
    let project = Project { units: &units, symbols: &symbols };
    let chosen = if names.is_empty() { project.everything() } else { project.named(names) };
    let chosen = chosen.map_err(|cause| Error::input(database, cause))?;
    if !names.is_empty() {
        note(&format!("{} of the {} files make {}", chosen.len(), units.len(), names.join(" and ")));
    }
    let units = units.into_iter().enumerate().filter(|(index, _)| chosen.contains(index));
    Ok(units.map(|(_, unit)| unit.module).collect())
}

struct Project<'a> {
    units: &'a [Unit],
    symbols: &'a [Symbols],
}

type Choice = std::result::Result<FxHashSet<usize>, String>;

impl Project<'_> {
    fn all(&self) -> std::ops::Range<usize> {
        0..self.units.len()
    }

    fn target(&self, unit: usize) -> Option<&str> {
        target(&self.units[unit].object)
    }

    fn programs(&self) -> Vec<String> {
        let name = |unit| self.target(unit).map_or_else(|| shown(&self.units[unit].source), str::to_owned);
        let mut names: Vec<String> = self.all().filter(|&unit| self.symbols[unit].has_main()).map(name).collect();
        names.sort();
        names.dedup();
        names
    }

    /// One unit of each source. Some are compiled twice, for an archive and for a shared library.
    fn distinct(&self, units: impl Iterator<Item = usize>) -> FxHashSet<usize> {
        let mut seen = FxHashSet::default();
        let key = |unit: usize| (&self.units[unit].source, &self.symbols[unit].strong);
        units.filter(|&unit| seen.insert(key(unit))).collect()
    }

    fn everything(&self) -> Choice {
        match &self.programs()[..] {
            [] | [_] => Ok(self.distinct(self.all())),
            several => Err(format!("it holds several programs; name one with --program: {}", several.join(", "))),
        }
    }

    fn named(&self, names: &[String]) -> Choice {
        let mut roots = Vec::new();
        for name in names {
            roots.extend(self.roots(name)?);
        }
        Ok(self.closure(self.distinct(roots.into_iter())))
    }

    /// The files of the target that `name` means, or else the one file.
    fn roots(&self, name: &str) -> std::result::Result<Vec<usize>, String> {
        let of_target = |name| self.all().filter(|&unit| self.target(unit) == Some(name)).collect::<Vec<_>>();
        let members = of_target(name);
        if !members.is_empty() {
            return Ok(members);
        }
        let named = self.all().filter(|&unit| is_named(name, &self.units[unit].source, &self.units[unit].object));
        let (programs, others): (Vec<usize>, Vec<usize>) = named.partition(|&unit| self.symbols[unit].has_main());
        let found = Vec::from_iter(self.distinct(if programs.is_empty() { others } else { programs }.into_iter()));
        match found[..] {
            [] => Err(format!("it has no target or file `{name}`; its programs are: {}", self.programs().join(", "))),
            [unit] => Ok(self.target(unit).map_or(found, of_target)),
            _ => Err(format!("`{name}` is ambiguous; its programs are: {}", self.programs().join(", "))),
        }
    }

    fn closure(&self, mut chosen: FxHashSet<usize>) -> FxHashSet<usize> {
        let definitions = |unit: usize| self.symbols[unit].strong.iter().chain(&self.symbols[unit].weak);
        let mut providers: FxHashMap<&String, Vec<usize>> = FxHashMap::default();
        for unit in self.all().filter(|&unit| !self.symbols[unit].has_main()) {
            definitions(unit).for_each(|name| providers.entry(name).or_default().push(unit));
        }
        let programs: FxHashSet<&str> =
            self.all().filter(|&unit| self.symbols[unit].has_main()).filter_map(|unit| self.target(unit)).collect();
        let mut defined: FxHashSet<&String> = chosen.iter().flat_map(|&unit| definitions(unit)).collect();
        let mut pending: Vec<usize> = self.all().filter(|unit| chosen.contains(unit)).collect();
        while let Some(user) = pending.pop() {
            for name in &self.symbols[user].wanted {
                let Some(candidates) = providers.get(name).filter(|_| !defined.contains(name)) else { continue };
                // Another program's files are not linked into this one, whatever they define.
                let libraries =
                    candidates.iter().filter(|&&it| self.target(it).is_none_or(|it| !programs.contains(it)));
                if let Some(provider) = self.nearest(name, user, libraries.copied().collect()) {
                    chosen.insert(provider);
                    defined.extend(definitions(provider));
                    pending.push(provider);
                }
            }
        }
        chosen
    }

    /// Of the files that define `name`, the one closest to its user. Where that is a guess, the user is told.
    fn nearest(&self, name: &String, user: usize, candidates: Vec<usize>) -> Option<usize> {
        let source = |unit: usize| &self.units[unit].source;
        let is_strong = |unit: usize| self.symbols[unit].strong.contains(name);
        let shared = |unit: usize| source(unit).iter().zip(source(user)).take_while(|(a, b)| a == b).count();
        let rank = |&unit: &usize| (is_strong(unit), self.target(unit) == self.target(user), shared(unit));
        let best = candidates.iter().copied().rev().max_by_key(rank)?;
        if let Some(&other) = candidates.iter().find(|&&other| is_strong(other) && source(other) != source(best)) {
            note(&format!("taking `{name}` from {}, not from {}", shown(source(best)), shown(source(other))));
        }
        Some(best)
    }
}
