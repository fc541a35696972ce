//! What a constant format string lets `printf` and `scanf` write.

use super::{Content, Source, Tail, TailUsage};
use crate::ir::{Call, Constant, Linkage, Piece, Program, Symbol, ValueId};

impl Tail {
    /// Whether this call may print the address that a variadic pointer holds.
    pub fn may_print_pointers(&self, program: &Program, call: &Call) -> bool {
        let TailUsage::Print { format } = self.usage else { return false };
        let text = call.args.get(format).and_then(|&format| constant_string(program, format));
        text.is_none_or(|text| has_conversion(text, b"pxX"))
    }

    /// What this call may write through its variadic pointers, if anything.
    pub fn writes(&self, program: &Program, call: &Call) -> Option<Content> {
        let may_convert = |format: usize, letters: &[u8]| {
            let text = call.args.get(format).and_then(|&format| constant_string(program, format));
            text.is_none_or(|text| has_conversion(text, letters))
        };
        match self.usage {
            TailUsage::Read => None,
            TailUsage::Print { format } => may_convert(format, b"n").then_some(Content::Data),
            TailUsage::Scan { format } if may_convert(format, b"pma") => Some(Content::Pointers(vec![Source::Outside])),
            TailUsage::Update | TailUsage::Scan { .. } => Some(Content::Data),
        }
    }
}

/// The string that a constant points to, without its terminator, if no execution can change it.
pub fn constant_string(program: &Program, pointer: ValueId) -> Option<&[u8]> {
    let Constant::Address { symbol: Symbol::Global(global), offset } = program.constant(pointer)? else { return None };
    let global = &program.globals[*global];
    if !global.constant || global.linkage == Linkage::Replaceable {
        return None;
    }
    let (offset, size) = (usize::try_from(*offset).ok()?, usize::try_from(global.size?).ok()?);
    let bytes: &[u8] = match global.initializer.as_ref()?.pieces.as_slice() {
        [] => &[],
        [(0, Piece::Bytes(bytes))] => bytes,
        _ => return None,
    };
    let rest = bytes.get(offset..)?;
    match rest.iter().position(|&byte| byte == 0) {
        Some(length) => Some(&rest[..length]),
        None => (bytes.len() < size).then_some(rest),
    }
}

/// Whether the first letter after some `%`, flags, widths and length modifiers aside, is one of `letters`.
fn has_conversion(format: &[u8], letters: &[u8]) -> bool {
    let mut in_directive = false;
    for byte in format {
        if in_directive && letters.contains(byte) {
            return true;
        }
        in_directive = if in_directive { b"0123456789$#-+ '.*IhlqLjzZtw".contains(byte) } else { *byte == b'%' };
    }
    false
}

#[cfg(test)]
mod tests {
    use super::has_conversion;

    #[test]
    fn finds_a_conversion_behind_its_modifiers() {
        for format in ["%n", "a %d%n", "%2$hhn", "%-08.*ln", "%%%n"] {
            assert!(has_conversion(format.as_bytes(), b"n"), "{format}");
        }
        for format in ["n", "%dn", "%%n", "%s\n", "%"] {
            assert!(!has_conversion(format.as_bytes(), b"n"), "{format}");
        }
    }
}
