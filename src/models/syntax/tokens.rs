//! The words and signs of one statement.

/// What is wrong, and where.
#[derive(Debug)]
pub struct Mistake {
    /// From 1.
    pub line: usize,
    pub cause: String,
}

pub type Parsed<T> = Result<T, Mistake>;

/// The most of a user's text that a message repeats.
const LONGEST_QUOTE: usize = 60;

/// Text for a message: short, and with no control characters.
pub fn quote(text: &str) -> String {
    let shown: String = text.chars().take(LONGEST_QUOTE).flat_map(char::escape_debug).collect();
    let rest = if text.chars().nth(LONGEST_QUOTE).is_some() { "..." } else { "" };
    format!("`{shown}{rest}`")
}

#[derive(Clone, Default)]
pub struct Tokens<'text> {
    /// Each with its line.
    items: Vec<(&'text str, usize)>,
    position: usize,
    last_line: usize,
}

fn is_word(text: &str) -> bool {
    text.starts_with(|first: char| first.is_ascii_alphanumeric() || first == '_' || first == '-') && text != "->"
}

/// The bytes of the token that `text` starts with.
fn token_length(text: &str) -> usize {
    if let Some(sign) = ["...", "..", "->", "<="].iter().find(|sign| text.starts_with(**sign)) {
        return sign.len();
    }
    let word = text.find(|next: char| !next.is_ascii_alphanumeric() && next != '_' && next != '-');
    match word.unwrap_or(text.len()) {
        0 => text.chars().next().map_or(0, char::len_utf8),
        length => length,
    }
}

impl<'text> Tokens<'text> {
    pub fn append(&mut self, text: &'text str, line: usize) {
        self.last_line = line;
        let mut rest = text.trim_start();
        while !rest.is_empty() {
            let (token, after) = rest.split_at(token_length(rest));
            self.items.push((token, line));
            rest = after.trim_start();
        }
    }

    pub fn peek(&self) -> Option<&'text str> {
        self.items.get(self.position).map(|&(token, _)| token)
    }

    pub fn peek_is_word(&self) -> bool {
        self.peek().is_some_and(is_word)
    }

    pub fn is_done(&self) -> bool {
        self.peek().is_none()
    }

    pub fn advance(&mut self) {
        self.position += 1;
    }

    /// Takes the next token if it is this one.
    pub fn eat(&mut self, token: &str) -> bool {
        let found = self.peek() == Some(token);
        self.position += usize::from(found);
        found
    }

    /// Takes `name(`, which a parameter of that name cannot be mistaken for.
    pub fn eat_call(&mut self, name: &str) -> bool {
        let found = self.peek() == Some(name) && self.items.get(self.position + 1).is_some_and(|next| next.0 == "(");
        self.position += 2 * usize::from(found);
        found
    }

    pub fn expect(&mut self, token: &str) -> Parsed<()> {
        if self.eat(token) { Ok(()) } else { Err(self.expected(&quote(token))) }
    }

    pub fn word(&mut self, what: &str) -> Parsed<&'text str> {
        let word = self.peek().filter(|token| is_word(token)).ok_or_else(|| self.expected(what))?;
        self.advance();
        Ok(word)
    }

    /// Takes the next token if it is a number that fits.
    pub fn eat_number<Number: std::str::FromStr>(&mut self) -> Option<Number> {
        let number = self.peek()?.parse().ok()?;
        self.advance();
        Some(number)
    }

    pub fn number<Number: std::str::FromStr>(&mut self) -> Parsed<Number> {
        self.eat_number().ok_or_else(|| self.expected("a number of bytes"))
    }

    /// Takes a word of the table.
    pub fn choice<Meaning: Copy>(&mut self, what: &str, table: &[(&str, Meaning)]) -> Parsed<Meaning> {
        let meaning = table.iter().find(|(word, _)| self.eat(word)).map(|&(_, meaning)| meaning);
        meaning.ok_or_else(|| {
            let words: Vec<_> = table.iter().map(|&(word, _)| word).collect();
            self.expected(&format!("{what} ({})", words.join(", ")))
        })
    }

    pub fn expected(&self, what: &str) -> Mistake {
        let (found, line) = match self.items.get(self.position) {
            Some(&(token, line)) => (quote(token), line),
            None => ("the end of the line".into(), self.last_line),
        };
        Mistake { line, cause: format!("expected {what}, found {found}") }
    }

    /// A mistake in what was last taken.
    pub fn mistake(&self, cause: impl Into<String>) -> Mistake {
        let last = self.position.checked_sub(1).and_then(|last| self.items.get(last));
        Mistake { line: last.map_or(self.last_line, |&(_, line)| line), cause: cause.into() }
    }
}
