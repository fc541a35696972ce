//! The memory that each variadic argument of `printf`, `scanf` and their kin stands for, and how much is printed.

use super::{Access, Size, Source, Tail, TailUsage, scanned};
use crate::ir::{Call, Program, Type};

/// A stretch of what is printed, padded to `width`.
#[derive(Debug, PartialEq, Eq)]
pub struct Piece {
    pub source: Printed,
    pub width: u64,
}

#[derive(Debug, PartialEq, Eq)]
pub enum Printed {
    /// At most so many bytes.
    Fixed(u64),
    String {
        argument: usize,
        limit: u64,
    },
    /// Its digits and its minus sign, and at most `more` bytes besides.
    Integer {
        argument: usize,
        bits: u8,
        radix: u8,
        is_signed: bool,
        more: u64,
    },
}

impl Tail {
    /// What the call prints, if its format is known and bounds that.
    pub fn output(&self, program: &Program, call: &Call, first: usize) -> Option<Vec<Piece>> {
        let (TailUsage::Print { .. }, None) = (self.usage, self.list) else { return None };
        let pieces = pieces(self.format(program, call)?, first, program.pointer_bits)?;
        let type_of = |argument: usize| call.args.get(argument).map(|&it| program.values[it].ty);
        let is_given = |piece: &Piece| match piece.source {
            Printed::Fixed(_) => true,
            Printed::String { argument, .. } => type_of(argument) == Some(Type::Pointer),
            Printed::Integer { argument, bits, .. } => type_of(argument) == Some(Type::Int(bits)),
        };
        pieces.iter().all(is_given).then_some(pieces)
    }

    fn sizes(&self, program: &Program, call: &Call) -> Option<Vec<Option<Size>>> {
        match self.usage {
            TailUsage::Print { .. } => self.format(program, call).and_then(printed),
            TailUsage::Scan { .. } => self.format(program, call).and_then(scanned::sizes),
            TailUsage::Read | TailUsage::Update => None,
        }
    }

    /// Whether the call may follow a pointer that is not among its arguments: one in a `va_list`, or whatever it finds
    /// where the arguments do not fit the format.
    pub fn follows_others(&self, program: &Program, call: &Call, first: usize) -> bool {
        if self.list.is_some() {
            return true;
        }
        let Some(sizes) = self.sizes(program, call) else { return false };
        let type_of = |nth: usize| call.args.get(first + nth).map(|&it| program.values[it].ty);
        let Some(last) = sizes.iter().rposition(Option::is_some) else { return false };
        // Floats have registers of their own, so one too many or too few shifts all that follows.
        let given = (0..sizes.len()).filter(|&nth| matches!(type_of(nth), Some(Type::F64 | Type::Bytes(_)))).count();
        let letters = self.format(program, call).and_then(conversions).unwrap_or_default();
        let is_printed = matches!(self.usage, TailUsage::Print { .. });
        let wanted = letters.iter().filter(|(_, letter)| is_printed && b"eEfFgGaA".contains(letter)).count();
        given != wanted || (0..=last).any(|nth| sizes[nth].is_some() && type_of(nth) != Some(Type::Pointer))
    }

    /// An access for each variadic pointer that the call may follow. Those in a `va_list` are not among them.
    pub fn accesses(&self, program: &Program, call: &Call, first: usize) -> Vec<(usize, Access)> {
        let sizes = self.sizes(program, call);
        let access = |index: usize| {
            let size = match sizes.as_ref().map(|sizes| sizes.get(index - first).copied().flatten()) {
                Some(Some(Size::String(_))) => Size::String(index),
                Some(Some(Size::StringWithin { .. })) => match program.values[call.args[index - 1]].ty {
                    Type::Int(32) => Size::StringWithin { string: index, limit: index - 1 },
                    _ => Size::Unknown,
                },
                Some(size) => size?,
                None => Size::Unknown,
            };
            let nullable = matches!(self.usage, TailUsage::Read | TailUsage::Update);
            Some((index, Access { pointer: Source::Argument(index), size, exact: false, nullable }))
        };
        let is_pointer = |&index: &usize| self.list.is_none() && program.values[call.args[index]].ty == Type::Pointer;
        (first..call.args.len()).filter(is_pointer).filter_map(access).collect()
    }
}

/// Each conversion as what stands between `%` and its letter, and the letter. `None` if arguments are numbered.
pub(super) fn conversions(mut format: &[u8]) -> Option<Vec<(&[u8], u8)>> {
    let mut found = Vec::new();
    while let Some(start) = format.iter().position(|&byte| byte == b'%') {
        let rest = &format[start + 1..];
        let letter = rest.iter().position(|byte| !b"0123456789$*.-+ #'IhlLqjzt".contains(byte))?;
        found.extend((rest[letter] != b'%').then_some((&rest[..letter], rest[letter])));
        format = &rest[letter + 1..];
    }
    found.iter().all(|(modifiers, _)| !modifiers.contains(&b'$')).then_some(found)
}

/// For each argument, the bytes behind it; `None` where it is only a value.
fn printed(format: &[u8]) -> Option<Vec<Option<Size>>> {
    let mut sizes = Vec::new();
    for (modifiers, letter) in conversions(format)? {
        sizes.extend(modifiers.iter().filter(|&&byte| byte == b'*').map(|_| None));
        match letter {
            b'm' => {}
            b's' if !modifiers.contains(&b'l') => sizes.push(Some(printed_string(modifiers))),
            b's' | b'S' | b'n' => sizes.push(Some(Size::Unknown)),
            _ if b"diouxXeEfFgGaAcCp".contains(&letter) => sizes.push(None),
            _ => return None,
        }
    }
    Some(sizes)
}

/// What `%s` reads. The arguments in the size are for the caller to fill in.
fn printed_string(modifiers: &[u8]) -> Size {
    match modifiers.split(|&byte| byte == b'.').nth(1) {
        None => Size::String(0),
        Some(b"*") => Size::StringWithin { string: 0, limit: 0 },
        Some(digits) => positive(digits).map_or(Size::Unknown, Size::Bytes),
    }
}

/// A width or precision, unless it is zero or more than an `int`.
pub(super) fn positive(digits: &[u8]) -> Option<u64> {
    let number = std::str::from_utf8(digits).ok()?.parse::<i32>().ok()?;
    u64::try_from(number).ok().filter(|&it| it > 0 && digits[0].is_ascii_digit())
}

fn pieces(format: &[u8], first: usize, pointer_bits: u8) -> Option<Vec<Piece>> {
    let conversions = conversions(format)?;
    let plain = format.len() - conversions.iter().map(|(modifiers, _)| modifiers.len() + 2).sum::<usize>();
    let piece = |(nth, &(modifiers, letter)): (usize, &(&[u8], u8))| {
        let text = std::str::from_utf8(modifiers).ok()?;
        let (numbers, argument) = (text.trim_start_matches(['-', '+', ' ', '#', '0']), first + nth);
        let (flags, numbers) = (&text[..text.len() - numbers.len()], numbers.trim_end_matches(['l', 'j', 'z', 't']));
        let length = &text[flags.len() + numbers.len()..];
        let bits = match length {
            "" => 32,
            "ll" | "j" => 64,
            _ => pointer_bits,
        };
        let number = |digits: &str| if digits.is_empty() { Some(0) } else { digits.parse::<u32>().ok().map(u64::from) };
        let (width, precision) = match numbers.split_once('.') {
            Some((width, precision)) => (number(width)?, Some(number(precision)?)),
            None => (number(numbers)?, None),
        };
        let more = precision.unwrap_or(0) + 2 * u64::from(flags.contains(['+', ' ', '#']));
        let integer = |radix, is_signed| Printed::Integer { argument, bits, radix, is_signed, more };
        let source = match letter {
            b'd' | b'i' => integer(10, true),
            b'u' => integer(10, false),
            b'x' | b'X' => integer(16, false),
            b'o' => integer(8, false),
            b'c' if length.is_empty() => Printed::Fixed(1),
            b's' if length.is_empty() => Printed::String { argument, limit: precision.unwrap_or(u64::MAX) },
            _ => return None,
        };
        Some(Piece { source, width })
    };
    conversions
        .iter()
        .enumerate()
        .map(piece)
        .chain([Some(Piece { source: Printed::Fixed(plain as u64), width: 0 })])
        .collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn printf_follows_only_its_strings() {
        let string = Some(Size::String(0));
        assert_eq!(printed(b"%d%% %-*s %p %m %.3s"), Some(vec![None, None, string, None, Some(Size::Bytes(3))]));
        assert_eq!(printed(b"%.0s %.3ls"), Some(vec![Some(Size::Unknown); 2]));
        assert_eq!(printed(b"%2$s %1$d"), None);
    }

    #[test]
    fn a_format_bounds_what_is_printed_or_says_nothing() {
        let padded = Piece {
            source: Printed::Integer { argument: 2, bits: 64, radix: 16, is_signed: false, more: 0 },
            width: 8,
        };
        let cut = Piece { source: Printed::String { argument: 3, limit: 3 }, width: 0 };
        assert_eq!(
            pieces(b"%08lx: %.3s", 2, 64),
            Some(vec![padded, cut, Piece { source: Printed::Fixed(2), width: 0 }])
        );
        for format in ["%*d", "%.*s", "%'d", "%f", "%ls", "%hhx", "%m", "%1$d"] {
            assert_eq!(pieces(format.as_bytes(), 2, 64), None, "{format}");
        }
    }
}
