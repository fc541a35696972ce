//! The source files that debug information names, read when first asked for.
//!
//! They only decorate a result. One that is missing, is no regular file or is too large is simply not shown.

use crate::ir::{FileId, Place, Program};
use crate::report::Memo;
use std::path::{Path, PathBuf};

const MOST_BYTES: u64 = 64 << 20;

pub struct Sources<'a> {
    program: &'a Program,
    memo: &'a Memo,
}

pub struct SourceText {
    whole: String,
    line_starts: Vec<usize>,
}

impl SourceText {
    fn read(path: &Path) -> Option<Self> {
        // The files of /proc claim to be empty, and some never end.
        path.metadata().ok().filter(|file| file.is_file() && (1..=MOST_BYTES).contains(&file.len()))?;
        let whole = String::from_utf8_lossy(&std::fs::read(path).ok()?).into_owned();
        let line_starts = [0].into_iter().chain(whole.match_indices('\n').map(|(at, _)| at + 1)).collect();
        Some(Self { whole, line_starts })
    }
}

impl<'a> Sources<'a> {
    pub fn new(program: &'a Program, memo: &'a Memo) -> Self {
        Self { program, memo }
    }

    /// Where the compiler found the file.
    pub fn path(&self, file: FileId) -> PathBuf {
        let file = &self.program.files[file];
        Path::new(&*file.directory).join(&*file.name)
    }

    fn load(&self, file: FileId) -> Option<&SourceText> {
        let moved = Path::new(&*self.program.files[file].name);
        self.memo.files[file]
            .get_or_init(|| SourceText::read(&self.path(file)).or_else(|| SourceText::read(moved)))
            .as_ref()
    }

    /// The line of a place, as it is, without its end.
    pub fn line(&self, place: Place) -> Option<&str> {
        let text = self.load(place.file)?;
        let start = *text.line_starts.get((place.line as usize).checked_sub(1)?)?;
        text.whole[start..].lines().next()
    }

    /// The keyword or operator of the branch whose instruction has this place. Compilers put that at the keyword, at
    /// an operator or inside the condition, so the nearest mark at or before it is taken.
    pub fn branch_word(&self, place: Place) -> Option<&'static str> {
        const KEYWORDS: [&str; 7] = ["if", "while", "for", "switch", "match", "loop", "assert"];
        let line = self.line(place)?;
        let column = (place.column as usize).saturating_sub(1);
        let rest = line.get(column..)?;
        let mut before = line.split(|c: char| !c.is_alphanumeric() && c != '_').filter_map(|word| {
            let at = word.as_ptr().addr() - line.as_ptr().addr();
            KEYWORDS.into_iter().find(|&keyword| keyword == word && at <= column).map(|keyword| (at, keyword))
        });
        let keyword = before.next_back().filter(|&(at, _)| is_open(&line[at..column]));
        let operator = ["&&", "||"].into_iter().find(|&operator| rest.starts_with(operator));
        let conditional = [";", "/*", "//", "\"", "'?'"]
            .iter()
            .fold(rest, |rest, end| rest.split(end).next().unwrap_or(rest))
            .contains('?');
        match keyword {
            Some((at, keyword)) if at == column || !conditional => Some(keyword),
            _ if conditional => Some("?:"),
            _ => operator,
        }
    }
}

/// Whether the condition that follows the keyword at the start of `text` goes on beyond it.
fn is_open(text: &str) -> bool {
    let mut depth = 0;
    text.chars().all(|character| {
        depth += i32::from(character == '(') - i32::from(character == ')');
        character != '{' && (character != ')' || depth > 0)
    })
}
