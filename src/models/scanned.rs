//! What the conversions of `scanf` and its kin assign.

use super::conversions::{conversions, positive};
use super::{Model, Role, Size};
use crate::ir::{Call, Program, Type};

/// The bytes that one conversion writes if it succeeds.
#[derive(Debug, PartialEq, Eq)]
pub struct Assigned {
    pub argument: usize,
    pub least: u32,
    pub most: Option<u64>,
    /// A terminator is among them.
    pub is_string: bool,
    /// It adds to the result, as all but `%n` do.
    pub is_counted: bool,
}

impl Model {
    /// In order, for a call that counts them, if its format is known and its arguments fit.
    pub fn assignments(&self, program: &Program, call: &Call) -> Option<Vec<Assigned>> {
        let is_usual = self.role == Some(Role::ScanCount) && program.pointer_bits >= 32;
        let tail = self.tail.filter(|tail| is_usual && tail.list.is_none())?;
        let longs_are_wide = program.pointer_bits == 64 && !program.target.contains("windows");
        let assign = |((letter, size), argument): ((u8, Size), usize)| {
            let most = if let Size::Bytes(bytes) = size { Some(bytes) } else { None };
            let least = match most {
                Some(8) if !b"sc".contains(&letter) && !longs_are_wide => 4,
                Some(bytes) if !b"sc".contains(&letter) => bytes as u32,
                _ => 1,
            };
            let assigned = Assigned { argument, least, most, is_string: letter == b's', is_counted: letter != b'n' };
            (program.values[*call.args.get(argument)?].ty == Type::Pointer).then_some(assigned)
        };
        assigning(tail.format(program, call)?)?.into_iter().zip(self.parameters..).map(assign).collect()
    }
}

/// For each argument, the most bytes behind it on any target.
pub(super) fn sizes(format: &[u8]) -> Option<Vec<Option<Size>>> {
    Some(assigning(format)?.into_iter().map(|(_, size)| Some(size)).collect())
}

/// The conversions that take an argument, each as its letter and its most bytes.
fn assigning(format: &[u8]) -> Option<Vec<(u8, Size)>> {
    let size = |(modifiers, letter): (&[u8], u8)| {
        let (digits, length) = modifiers.split_at(modifiers.iter().take_while(|byte| byte.is_ascii_digit()).count());
        // glibc takes a width of 0, or one that overflows, for none.
        let width = positive(digits);
        let bytes = match (letter, length) {
            (b's', []) => width.map(|width| width + 1),
            (b'c', []) => width.or(digits.is_empty().then_some(1)),
            (b'e' | b'f' | b'g', length) => match length {
                b"" => Some(4),
                b"l" => Some(8),
                _ => None,
            },
            (b'd' | b'i' | b'o' | b'u' | b'x' | b'X' | b'n', length) => match length {
                b"hh" => Some(1),
                b"h" => Some(2),
                b"" => Some(4),
                b"l" | b"ll" | b"j" | b"z" | b"t" => Some(8),
                _ => None,
            },
            // A set may hold a `%`, and `m` is a flag, so what follows them cannot be counted.
            _ => return None,
        };
        // A `*` among other flags takes no argument either.
        (!length.contains(&b'*')).then_some((letter, bytes.map_or(Size::Unknown, Size::Bytes)))
    };
    let conversions = conversions(format).filter(|_| !format.contains(&b'['))?;
    conversions.into_iter().filter(|(modifiers, _)| modifiers.first() != Some(&b'*')).map(size).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn scanf_writes_what_its_lengths_say() {
        let expected = [Size::Bytes(4), Size::Bytes(8), Size::Bytes(8), Size::Unknown, Size::Bytes(1), Size::Bytes(3)];
        assert_eq!(sizes(b"%d %*d %lf %7s %s %c %3c"), Some(expected.map(Some).to_vec()));
        assert_eq!(sizes(b"%*[%d] %d"), None);
        assert_eq!(sizes(b"%'*d %d"), None);
    }
}
