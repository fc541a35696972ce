//! What a constant format string lets `printf` and `scanf` write.

use super::{Content, Source, Tail, TailUsage};
use crate::ir::{Call, Program};

impl Tail {
    /// This call's format, if it has one and that is a constant.
    pub(super) fn format<'p>(&self, program: &'p Program, call: &Call) -> Option<&'p [u8]> {
        let (TailUsage::Print { format } | TailUsage::Scan { format }) = self.usage else { return None };
        program.constant_string(*call.args.get(format)?)
    }

    fn may_convert(&self, program: &Program, call: &Call, letters: &[u8]) -> bool {
        self.format(program, call).is_none_or(|format| has_conversion(format, letters))
    }

    /// Whether this call may print the address that a variadic pointer holds.
    pub fn may_print_pointers(&self, program: &Program, call: &Call) -> bool {
        matches!(self.usage, TailUsage::Print { .. }) && self.may_convert(program, call, b"pxX")
    }

    /// What this call may write through its variadic pointers, if anything.
    pub fn writes(&self, program: &Program, call: &Call) -> Option<Content> {
        let may_convert = |letters| self.may_convert(program, call, letters);
        match self.usage {
            TailUsage::Read => None,
            TailUsage::Print { .. } => may_convert(b"n").then_some(Content::Data),
            TailUsage::Scan { .. } if may_convert(b"pma") => Some(Content::Pointers(vec![Source::Outside])),
            TailUsage::Scan { .. } => Some(Content::Input),
            TailUsage::Update => Some(Content::Data),
        }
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
