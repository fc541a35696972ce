//! Model files: from text to entries. `docs/models.md` describes the language.

mod clauses;
mod entry;
mod terms;
mod tokens;

pub use entry::{Condition, Entry};
pub use tokens::Mistake;

use rustc_hash::FxHashMap;
use tokens::{Parsed, Tokens, quote};

const HEADER: &str = "chi-llvm models";
const VERSION: &str = "1";
/// The most names that one word with braces may stand for.
const MOST_NAMES: usize = 256;

/// Numbers words in the order of their first use.
#[derive(Debug, Default)]
pub struct Names(FxHashMap<Box<str>, u32>);

impl Names {
    fn number(&mut self, name: &str) -> u32 {
        let next = self.0.len() as u32;
        *self.0.entry(name.into()).or_insert(next)
    }

    pub fn count(&self) -> usize {
        self.0.len()
    }
}

/// Reads model files for one target. Slots and families of the same name are the same in all of them.
pub struct Parser<'target> {
    triple: &'target str,
    pointer_bytes: u64,
    pub slots: Names,
    families: Names,
    /// The named sizes of the current file; `None` where it gives one only for other targets.
    sizes: FxHashMap<Box<str>, Option<u64>>,
}

/// A line that starts at the margin, and the indented lines after it: each with its number, and without comments.
type Statement<'text> = Vec<(usize, &'text str)>;

fn statements(text: &str) -> Vec<Statement<'_>> {
    let mut statements: Vec<Statement> = Vec::new();
    for (index, line) in text.lines().enumerate() {
        let line = line.split('#').next().unwrap_or_default().trim_end();
        let depth = |line: &str| line.len() - line.trim_start().len();
        match statements.last_mut() {
            _ if line.is_empty() => {}
            Some(open) if depth(line) > depth(open[0].1) => open.push((index + 1, line)),
            _ => statements.push(vec![(index + 1, line)]),
        }
    }
    statements
}

fn tokens_of<'text>(lines: impl IntoIterator<Item = (usize, &'text str)>) -> Tokens<'text> {
    let mut tokens = Tokens::default();
    lines.into_iter().for_each(|(line, text)| tokens.append(text, line));
    tokens
}

fn check_header(statement: Option<&Statement>) -> Parsed<()> {
    let (line, text) = statement.map_or((1, ""), |statement| statement[0]);
    let cause = match text.trim().strip_prefix(HEADER).map(str::trim) {
        Some(VERSION) => match statement.and_then(|statement| statement.get(1)) {
            Some(&(line, _)) => {
                return Err(Mistake { line, cause: "this line is indented, but continues none".into() });
            }
            None => return Ok(()),
        },
        Some(other) if !other.is_empty() => format!("version {} is unknown; this is version {VERSION}", quote(other)),
        _ => format!("a model file starts with the line `{HEADER} {VERSION}`"),
    };
    Err(Mistake { line, cause })
}

/// The names that a word such as `{,f}stat{,64}` stands for.
fn expand(word: &str) -> Result<Vec<String>, String> {
    let mut names = vec![String::new()];
    let mut rest = word;
    while !rest.is_empty() {
        let (choices, after) = match rest.strip_prefix('{') {
            Some(group) => group.split_once('}').ok_or("has a `{` without a `}`")?,
            None => rest.split_at(rest.find('{').unwrap_or(rest.len())),
        };
        if choices.contains(['{', '}']) || (choices.contains(',') && !rest.starts_with('{')) {
            return Err("has a stray brace or comma; spaces separate names".into());
        }
        if names.len() * choices.split(',').count() > MOST_NAMES {
            return Err(format!("stands for more than {MOST_NAMES} names"));
        }
        names = names.iter().flat_map(|name| choices.split(',').map(move |choice| format!("{name}{choice}"))).collect();
        rest = after;
    }
    if names.iter().any(|name| name.strip_suffix('*').unwrap_or(name).contains('*')) {
        return Err("has a `*` before its end".into());
    }
    Ok(names)
}

/// Splits a model's statement at its first parenthesis.
fn names_and_rest<'text>(statement: &[(usize, &'text str)]) -> Parsed<(Vec<String>, Tokens<'text>)> {
    let mut names = Vec::new();
    for (index, &(line, text)) in statement.iter().enumerate() {
        let (words, rest) = text.split_at(text.find('(').unwrap_or(text.len()));
        for word in words.split_whitespace() {
            names.extend(expand(word).map_err(|cause| Mistake { line, cause: format!("{} {cause}", quote(word)) })?);
        }
        if !rest.is_empty() && !names.is_empty() {
            return Ok((names, tokens_of([(line, rest)].into_iter().chain(statement[index + 1..].iter().copied()))));
        }
    }
    Err(Mistake {
        line: statement[0].0,
        cause: "expected a model, as in `name(int count) -> ptr: returns null`".into(),
    })
}

impl<'target> Parser<'target> {
    pub fn new(triple: &'target str, pointer_bits: u8) -> Self {
        let mut families = Names::default();
        families.number("exception");
        let pointer_bytes = u64::from(pointer_bits) / 8;
        Self { triple, pointer_bytes, slots: Names::default(), families, sizes: FxHashMap::default() }
    }

    pub fn parse(&mut self, text: &str) -> Result<Vec<Entry>, Mistake> {
        let statements = statements(text);
        check_header(statements.first())?;
        self.sizes = FxHashMap::from_iter([("ptr".into(), Some(self.pointer_bytes))]);
        let mut entries = Vec::new();
        let mut common = entry::Draft::default();
        for statement in &statements[1..] {
            match statement[0].1.split_whitespace().next() {
                Some("@sizes") => self.define_sizes(directive(statement))?,
                Some("@with") => common = self.common_clauses(directive(statement))?,
                Some(word) if word.starts_with('@') => {
                    let cause = format!("expected `@sizes` or `@with`, found {}", quote(word));
                    return Err(Mistake { line: statement[0].0, cause });
                }
                _ => {
                    let (names, tokens) = names_and_rest(statement)?;
                    entries.push(self.entry(names, tokens, common.clone())?);
                }
            }
        }
        Ok(entries)
    }

    /// `@sizes x86_64 linux: stat=144 ...`, for the triples that have all those parts.
    fn define_sizes(&mut self, mut tokens: Tokens) -> Parsed<()> {
        let mut applies = true;
        while !tokens.eat(":") {
            let wanted = tokens.word("a part of a target triple, or `:`")?;
            applies &= wanted.split('-').all(|wanted| self.triple.split('-').any(|part| part == wanted));
        }
        while !tokens.is_done() {
            let name = tokens.word("the name of a size")?;
            tokens.expect("=")?;
            let bytes = tokens.number::<u32>()?;
            let known = self.sizes.entry(name.into()).or_default();
            *known = applies.then_some(bytes.into()).or(*known);
        }
        Ok(())
    }
}

/// The tokens after a directive's name.
fn directive<'text>(statement: &Statement<'text>) -> Tokens<'text> {
    let mut tokens = tokens_of(statement.iter().copied());
    tokens.advance();
    tokens.advance();
    tokens
}
