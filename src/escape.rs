//! Keeps text from a module from being read as anything but text.

use std::borrow::Cow;

/// Whether a terminal or an editor would act on the character rather than show it.
fn is_active(character: char) -> bool {
    character.is_control()
        || matches!(character, '\u{61c}' | '\u{200e}' | '\u{200f}' | '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}')
}

/// The text on one line, with control and direction characters written as escapes.
pub fn printable(text: &str) -> Cow<'_, str> {
    if !text.contains(is_active) {
        return Cow::Borrowed(text);
    }
    let mut escaped = String::with_capacity(text.len() + 8);
    for character in text.chars() {
        if is_active(character) { escaped.extend(character.escape_default()) } else { escaped.push(character) }
    }
    Cow::Owned(escaped)
}

/// A line of source with the same byte offsets, and a `?` for each byte of a control character other than a tab.
pub fn defused(line: &str) -> String {
    let shown = |character: char| match is_active(character) && character != '\t' {
        true => std::iter::repeat_n('?', character.len_utf8()),
        false => std::iter::repeat_n(character, 1),
    };
    line.chars().flat_map(shown).collect()
}

/// The same JSON, with the control characters escaped that JSON itself allows in strings.
pub fn json_safe(json: String) -> String {
    let is_raw = |character: char| character > '~' && is_active(character);
    if !json.contains(is_raw) {
        return json;
    }
    json.chars().map(|it| if is_raw(it) { format!("\\u{:04x}", u32::from(it)) } else { it.to_string() }).collect()
}

/// A string of the DOT language. A line break in the text is one in the picture.
pub fn dot_string(text: &str) -> String {
    let line = |line: &str| printable(line).replace('\\', r"\\").replace('"', "\\\"").replace('&', "&amp;");
    format!("\"{}\"", text.split('\n').map(line).collect::<Vec<_>>().join(r"\n"))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn controls_become_escapes() {
        assert_eq!(printable("a\x1b[2Jb\n\u{202e}é"), r"a\u{1b}[2Jb\n\u{202e}é");
    }

    #[test]
    fn a_defused_line_keeps_its_columns() {
        assert_eq!(defused("\t\u{9b}é\x07x"), "\t??é?x");
    }

    #[test]
    fn escaped_json_means_the_same() {
        let text = "\u{9b}\u{202e}χ\x1b";
        let json = json_safe(serde_json::to_string(text).unwrap());
        assert_eq!(json, r#""\u009b\u202eχ\u001b""#);
        assert_eq!(serde_json::from_str::<String>(&json).unwrap(), text);
    }

    #[test]
    fn a_dot_string_cannot_be_left() {
        assert_eq!(dot_string("a\\\"]; &lt;\nb"), r#""a\\\"]; &amp;lt;\nb""#);
    }
}
