//! The memory that each variadic argument of `printf`, `scanf` and their kin stands for.

use super::{Access, Size, Source, Tail, TailUsage, constant_string};
use crate::ir::{Call, Program, Type};

impl Tail {
    /// An access for each variadic pointer that the call may follow. Those in a `va_list` are not among them.
    pub fn accesses(&self, program: &Program, call: &Call, first: usize) -> Vec<(usize, Access)> {
        let format = |index: usize| call.args.get(index).and_then(|&format| constant_string(program, format));
        let sizes = match self.usage {
            TailUsage::Print { format: index } => format(index).and_then(printed),
            TailUsage::Scan { format: index } => format(index).and_then(scanned),
            TailUsage::Read | TailUsage::Update => None,
        };
        let access = |index: usize| {
            let size = match sizes.as_ref().map(|sizes| sizes.get(index - first).copied().flatten()) {
                Some(Some(Size::String(_))) => Size::String(index),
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
fn conversions(mut format: &[u8]) -> Option<Vec<(&[u8], u8)>> {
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
            b's' if !modifiers.contains(&b'l') && !modifiers.contains(&b'.') => sizes.push(Some(Size::String(0))),
            b's' | b'S' | b'n' => sizes.push(Some(Size::Unknown)),
            _ if b"diouxXeEfFgGaAcCp".contains(&letter) => sizes.push(None),
            _ => return None,
        }
    }
    Some(sizes)
}

/// As [`printed`], at most, on any target.
fn scanned(format: &[u8]) -> Option<Vec<Option<Size>>> {
    let size = |(modifiers, letter): (&[u8], u8)| {
        let digits = modifiers.iter().take_while(|byte| byte.is_ascii_digit()).count();
        let width = std::str::from_utf8(&modifiers[..digits]).ok()?.parse::<u32>().ok().map(u64::from);
        Some(Some(match (letter, &modifiers[digits..]) {
            (b's', []) => width.map_or(Size::Unknown, |width| Size::Bytes(width + 1)),
            (b'c', []) => Size::Bytes(width.unwrap_or(1)),
            (b'd' | b'i' | b'o' | b'u' | b'x' | b'X' | b'n' | b'e' | b'f' | b'g', length) => match length {
                b"hh" => Size::Bytes(1),
                b"h" => Size::Bytes(2),
                b"" => Size::Bytes(4),
                b"l" | b"ll" | b"j" | b"z" | b"t" => Size::Bytes(8),
                _ => Size::Unknown,
            },
            // A set may hold a `%`, and `m` is a flag, so what follows them cannot be counted.
            _ => return None,
        }))
    };
    conversions(format)?
        .into_iter()
        .filter(|(modifiers, _)| modifiers.first() != Some(&b'*'))
        .map(size)
        .collect::<Option<_>>()
        .filter(|_| !format.contains(&b'['))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn printf_follows_only_its_strings() {
        let string = Some(Size::String(0));
        assert_eq!(printed(b"%d%% %-*s %p %m %.3s"), Some(vec![None, None, string, None, Some(Size::Unknown)]));
        assert_eq!(printed(b"%2$s %1$d"), None);
    }

    #[test]
    fn scanf_writes_what_its_lengths_say() {
        let sizes = [Size::Bytes(4), Size::Bytes(8), Size::Bytes(8), Size::Unknown];
        assert_eq!(scanned(b"%d %*d %lf %7s %s"), Some(sizes.map(Some).to_vec()));
        assert_eq!(scanned(b"%*[%d] %d"), None);
    }
}
