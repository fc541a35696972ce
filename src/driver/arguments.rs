//! Reading the command line of a GCC-like compiler.
//!
//! We know few options: those that take the next word as their value, those that choose what is made, and those that
//! write further files. Every other one goes to clang as it is.

use std::ffi::{OsStr, OsString};
use std::io::Read;
use std::os::unix::ffi::{OsStrExt, OsStringExt};
use std::path::{Path, PathBuf};

use super::{Error, Result};

/// How many response files one command may name, nested ones included. A file that names itself ends here.
const MOST_RESPONSE_FILES: usize = 1000;
const LARGEST_TEXT: u64 = 512 << 20;

const TAKE_A_VALUE: &str = "-o -x -I -D -U -L -l -B -F -T -u -z -e -MF -MT -MQ -MJ -include -imacros -include-pch \
    -isystem -iquote -idirafter -iprefix -iwithprefix -iwithprefixbefore -isysroot -imultilib -ivfsoverlay \
    -cxx-isystem -iframework -framework --sysroot -target -arch -mllvm -Xclang -Xlinker -Xassembler -Xpreprocessor \
    -Xanalyzer --param --output --config -rpath -specs -aux-info -dumpbase -dumpbase-ext -dumpdir -resource-dir \
    -working-directory --serialize-diagnostics -serialize-diagnostics";

/// One argument, with its value if that is a word of its own.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Argument {
    pub word: OsString,
    pub value: Option<OsString>,
}

impl Argument {
    /// Whether it is one of `patterns`, a list of words in which a final `*` stands for any ending.
    pub fn is(&self, patterns: &str) -> bool {
        let word = self.word.as_bytes();
        patterns.split_whitespace().any(|pattern| match pattern.strip_suffix('*') {
            Some(start) => word.starts_with(start.as_bytes()),
            None => word == pattern.as_bytes(),
        })
    }

    pub fn input(&self) -> Option<&Path> {
        (self.is("-") || !self.is("-*")).then(|| Path::new(&self.word))
    }

    pub fn words(&self) -> impl Iterator<Item = &OsString> {
        std::iter::once(&self.word).chain(&self.value)
    }
}

/// Reads the words after the compiler's name. Response files are looked for from `folder`.
pub fn parse(words: &[OsString], folder: &Path) -> Result<Vec<Argument>> {
    let mut words = expand_response_files(words, folder)?.into_iter();
    let mut arguments = Vec::new();
    while let Some(word) = words.next() {
        let mut argument = Argument { word, value: None };
        if argument.is(TAKE_A_VALUE) {
            argument.value = words.next();
        }
        arguments.push(argument);
    }
    Ok(arguments)
}

/// The file that `-o` names.
pub fn output(arguments: &[Argument]) -> Option<PathBuf> {
    let argument = arguments.iter().rfind(|argument| argument.is("-o* --output --output=*"))?;
    let word = argument.word.as_bytes();
    let joined = OsStr::from_bytes(word.strip_prefix(b"--output=").unwrap_or(&word[2..]));
    Some(argument.value.as_deref().unwrap_or(joined).into())
}

fn expand_response_files(words: &[OsString], folder: &Path) -> Result<Vec<OsString>> {
    let mut pending: Vec<OsString> = words.iter().rev().cloned().collect();
    let mut expanded = Vec::new();
    let mut files = 0;
    while let Some(word) = pending.pop() {
        // As in GCC, a word that names no file stays as it is.
        let named = word.as_bytes().strip_prefix(b"@").map(|name| folder.join(OsStr::from_bytes(name)));
        let Some(file) = named.filter(|file| file.exists()) else {
            expanded.push(word);
            continue;
        };
        files += 1;
        if files > MOST_RESPONSE_FILES {
            return Err(Error::input(&file, format!("more than {MOST_RESPONSE_FILES} response files are nested")));
        }
        let words = split(&read_text(&file)?).ok_or_else(|| Error::input(&file, "a quotation is not closed"))?;
        pending.extend(words.into_iter().rev());
    }
    Ok(expanded)
}

/// Splits text into words by the shell's quoting, and expands nothing.
pub fn split(text: &[u8]) -> Option<Vec<OsString>> {
    let text: Vec<u8> = text.iter().copied().filter(|&byte| byte != b'\r').collect();
    Some(shlex::bytes::split(&text)?.into_iter().map(OsString::from_vec).collect())
}

/// A text file, in UTF-8 if it is in any form of Unicode. Other bytes may be right in a path, and stay.
pub fn read_text(file: &Path) -> Result<Vec<u8>> {
    let too_large = || Error::input(file, format!("it is larger than {} MiB", LARGEST_TEXT >> 20));
    let opened = std::fs::File::open(file).map_err(Error::file(file))?;
    if opened.metadata().is_ok_and(|data| data.len() > LARGEST_TEXT) {
        return Err(too_large());
    }
    let mut bytes = Vec::new();
    if opened.take(LARGEST_TEXT + 1).read_to_end(&mut bytes).map_err(Error::file(file))? as u64 > LARGEST_TEXT {
        return Err(too_large());
    }
    Ok(crate::encoding::decode(&bytes).map_or(bytes, String::into_bytes))
}

#[cfg(test)]
pub mod tests {
    use super::*;

    pub fn parsed(line: &str) -> Vec<Argument> {
        parse(&split(line.as_bytes()).unwrap(), Path::new("")).unwrap()
    }

    #[test]
    fn a_value_is_no_input() {
        let arguments = parsed("-include a.c -MT b.o -I inc c.c -o d.o - -Xlinker -o");
        assert_eq!(arguments.iter().filter_map(Argument::input).collect::<Vec<_>>(), ["c.c", "-"].map(Path::new));
        assert_eq!(output(&arguments), Some("d.o".into()));
    }

    #[test]
    fn the_last_output_counts_in_any_spelling() {
        for line in ["-o a -ob", "-oa --output=b", "--output b", "-o a -o b"] {
            assert_eq!(output(&parsed(line)), Some("b".into()), "{line}");
        }
        assert_eq!(output(&parsed("-O2 -c a.c")), None);
    }

    #[test]
    fn response_files_nest_and_keep_their_place() {
        let folder = tempfile::tempdir().unwrap();
        std::fs::write(folder.path().join("outer"), "\u{feff}-DA=\"x y\"\r\n@inner -I\r\n").unwrap();
        std::fs::write(folder.path().join("inner"), b"\xFF\xFE-\0D\0\xE9\0").unwrap();
        let arguments = parse(&["@outer".into(), "inc".into(), "@absent".into()], folder.path()).unwrap();
        assert_eq!(arguments, parsed("'-DA=x y' -Dé -I inc @absent"));
    }

    #[test]
    fn a_response_file_that_names_itself_is_refused() {
        let folder = tempfile::tempdir().unwrap();
        std::fs::write(folder.path().join("loop"), "@loop @loop").unwrap();
        let error = parse(&["@loop".into()], folder.path()).unwrap_err();
        assert!(error.to_string().contains("response files are nested"), "{error}");
    }
}
