//! The bitcode inside objects, archives, programs and shared libraries.
//!
//! The wrapper has clang put each file's bitcode in a section of its object, so it goes wherever the object goes. A
//! linker joins sections of one name, and a linked file therefore holds the modules of exactly those objects and
//! archive members that the linker chose, end to end.

use std::ffi::OsStr;
use std::io::Read;
use std::os::unix::ffi::OsStrExt;
use std::path::Path;

use object::read::archive::ArchiveFile;
use object::read::elf::{Dyn, ElfFile, FileHeader};
use object::{Object, ObjectSection, elf};

use super::{Bitcode, Error, Result, shown, tools};

/// Where clang puts the bitcode. GNU `ar` and `nm` give an object with this section to whatever LLVM plugin they
/// find, and lose its symbols if that is too old.
const CLANG_SECTION: &str = ".llvmbc";
/// Where we keep it instead.
const SECTION: &str = ".chi.bitcode";
const MAGIC: &[u8] = b"BC\xC0\xDE";

/// What a native file holds.
#[derive(Default)]
pub struct Contents {
    pub modules: Vec<Bitcode>,
    /// The objects in it that have no bitcode.
    pub bare: Vec<String>,
}

/// The modules in a native file, or `None` if it is no such file or holds none.
pub fn embedded_modules(file: &Path) -> Result<Option<Vec<Bitcode>>> {
    let contents = contents(file)?;
    if contents.modules.is_empty() {
        return Ok(None);
    }
    note_bare(&contents.bare);
    Ok(Some(contents.modules))
}

pub fn note_bare(objects: &[String]) {
    if !objects.is_empty() {
        super::note(&format!("no bitcode, so outside code to the analysis: {}", objects.join(", ")));
    }
}

/// The bytes of an ELF file or an archive. Nothing is taken from anything else, which may be a pipe.
fn read_native(file: &Path) -> Result<Option<Vec<u8>>> {
    let mut start = [0; 7];
    let is_native = file.is_file()
        && std::fs::File::open(file).and_then(|mut file| file.read_exact(&mut start)).is_ok()
        && [&b"\x7FELF"[..], b"!<arch>", b"!<thin>"].iter().any(|magic| start.starts_with(magic));
    is_native.then(|| std::fs::read(file).map_err(Error::file(file))).transpose()
}

pub fn contents(file: &Path) -> Result<Contents> {
    let mut contents = Contents::default();
    let Some(bytes) = read_native(file)? else { return Ok(contents) };
    let damaged = |error| Error::input(file, format!("the archive is damaged: {error}"));
    if !bytes.starts_with(b"!") {
        contents.add(shown(file), &bytes)?;
        return Ok(contents);
    }
    for member in ArchiveFile::parse(&*bytes).map_err(damaged)?.members() {
        let member = member.map_err(damaged)?;
        let member_name = OsStr::from_bytes(member.name());
        let name = format!("{}({})", shown(file), member_name.display());
        if member.is_thin() {
            let path = file.with_file_name("").join(member_name);
            contents.add(name, &read_native(&path)?.unwrap_or_default())?;
        } else {
            contents.add(name, member.data(&*bytes).map_err(damaged)?)?;
        }
    }
    Ok(contents)
}

impl Contents {
    fn add(&mut self, name: String, object: &[u8]) -> Result<()> {
        let modules = modules_of(object).ok_or_else(|| Error::input(Path::new(&name), "its bitcode is damaged"))?;
        let label = |index| if modules.len() == 1 { name.clone() } else { format!("{name}(part {})", index + 1) };
        let named =
            modules.iter().enumerate().map(|(index, bytes)| Bitcode { name: label(index), bytes: bytes.to_vec() });
        self.modules.extend(named);
        if modules.is_empty() {
            self.bare.push(name);
        }
        Ok(())
    }
}

fn modules_of(object: &[u8]) -> Option<Vec<&[u8]>> {
    if object.starts_with(MAGIC) {
        return Some(vec![object]);
    }
    let mut modules = Vec::new();
    let Ok(file) = object::File::parse(object) else { return Some(modules) };
    for section in file.sections().filter(|section| matches!(section.name(), Ok(SECTION | CLANG_SECTION))) {
        modules.extend(split_modules(section.data().ok()?)?);
    }
    Some(modules)
}

/// Parts bitcode files that stand end to end. Each is the magic number and then blocks, and a block opens with a
/// word whose low bits are 01 and a word that counts the words to follow.
fn split_modules(mut bytes: &[u8]) -> Option<Vec<&[u8]>> {
    let mut modules = Vec::new();
    while let Some(start) = bytes.iter().position(|&padding| padding != 0) {
        bytes = &bytes[start..];
        let mut rest = bytes.strip_prefix(MAGIC)?;
        while rest.first().is_some_and(|first| first & 3 == 1) {
            let words = u32::from_le_bytes(rest.get(4..8)?.try_into().ok()?);
            rest = rest.get(8 + 4 * words as usize..)?;
        }
        modules.push(&bytes[..bytes.len() - rest.len()]);
        bytes = rest;
    }
    Some(modules)
}

/// Moves the bitcode that clang has just put in a file to our section.
pub fn adopt(file: &Path) -> Result<()> {
    let bytes = read_native(file)?.unwrap_or_default();
    if object::File::parse(&*bytes).is_ok_and(|object| object.section_by_name(CLANG_SECTION).is_some()) {
        let mut rename = tools::llvm("llvm-objcopy");
        rename.arg(format!("--rename-section={CLANG_SECTION}={SECTION}")).arg(Path::new(".").join(file));
        tools::printed(&mut rename, || Error::input(file, "cannot rename its section of bitcode"))?;
    }
    Ok(())
}

/// How a linked file stands to shared libraries.
#[derive(Default)]
pub struct Linkage {
    /// The name by which others need it.
    pub soname: Option<Vec<u8>>,
    pub needed: Vec<Vec<u8>>,
}

pub fn linkage(file: &Path) -> Result<Linkage> {
    let bytes = read_native(file)?.unwrap_or_default();
    let linkage = match object::File::parse(&*bytes) {
        Ok(object::File::Elf32(file)) => elf_linkage(&file),
        Ok(object::File::Elf64(file)) => elf_linkage(&file),
        _ => None,
    };
    Ok(linkage.unwrap_or_default())
}

fn elf_linkage<Header: FileHeader>(file: &ElfFile<Header>) -> Option<Linkage> {
    let (endian, data, sections) = (file.endian(), file.data(), file.elf_section_table());
    let (entries, names) = sections.dynamic(endian, data).ok()??;
    let names = sections.strings(endian, data, names).ok()?;
    let tagged = |tag| {
        let entries = entries.iter().filter(move |entry| entry.tag32(endian) == Some(tag));
        entries.filter_map(|entry| Some(entry.string(endian, names).ok()?.to_vec()))
    };
    Some(Linkage { soname: tagged(elf::DT_SONAME).next(), needed: tagged(elf::DT_NEEDED).collect() })
}

#[cfg(test)]
mod tests {
    use super::*;

    /// One block of one word, which looks like the start of another module.
    const MODULE: &[u8] = b"BC\xC0\xDE\x35\x14\0\0\x01\0\0\0BC\xC0\xDE";

    #[test]
    fn modules_are_parted_by_their_lengths() {
        let section = [MODULE, MODULE, &[0; 3], MODULE, &[0; 8]].concat();
        assert_eq!(split_modules(&section), Some(vec![MODULE; 3]));
    }

    #[test]
    fn a_cut_block_or_stray_bytes_are_refused() {
        for length in 5..MODULE.len() {
            assert_eq!(split_modules(&MODULE[..length]), None, "{length}");
        }
        assert_eq!(split_modules(&[MODULE, b"\x02"].concat()), None);
    }
}
