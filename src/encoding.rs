//! Text as editors and shells save it: UTF-8, UTF-16 or UTF-32, with or without a byte-order mark.

/// The bytes in a unit of UTF-16 or UTF-32, and whether the highest comes first. Without a byte-order mark they show
/// in the zeros, since every file that we read starts with ASCII.
pub fn wide_encoding(bytes: &[u8]) -> Option<(usize, bool)> {
    match bytes {
        [0xFF, 0xFE, 0, 0, ..] | [1..=127, 0, 0, 0, 1..=127, 0, 0, 0, ..] => Some((4, false)),
        [0, 0, 0xFE, 0xFF, ..] | [0, 0, 0, 1..=127, 0, 0, 0, 1..=127, ..] => Some((4, true)),
        [0xFF, 0xFE, ..] | [1..=127, 0, 1..=127, 0, ..] => Some((2, false)),
        [0xFE, 0xFF, ..] | [0, 1..=127, 0, 1..=127, ..] => Some((2, true)),
        _ => None,
    }
}

pub fn decode_wide(bytes: &[u8], width: usize, big_endian: bool) -> Option<String> {
    let append = |unit: u32, byte: &u8| unit << 8 | u32::from(*byte);
    let units = bytes
        .chunks_exact(width)
        .map(|unit| if big_endian { unit.iter().fold(0, append) } else { unit.iter().rev().fold(0, append) });
    match width {
        _ if !bytes.len().is_multiple_of(width) => None,
        2 => char::decode_utf16(units.map(|unit| unit as u16)).map(Result::ok).collect(),
        _ => units.map(char::from_u32).collect(),
    }
}

/// The text without its marks; `None` if it is in none of these encodings.
pub fn decode(bytes: &[u8]) -> Option<String> {
    let text = match wide_encoding(bytes) {
        Some((width, big_endian)) => decode_wide(bytes, width, big_endian)?,
        None => String::from_utf8(bytes.to_vec()).ok()?,
    };
    Some(text.trim_start_matches('\u{feff}').trim_end_matches('\u{1a}').to_owned())
}
