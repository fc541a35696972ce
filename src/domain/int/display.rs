//! How an [`Int`] is written.

use super::{Int, mask, sign_bit, to_signed};
use std::fmt::{self, Debug, Display, Formatter};

struct Shown<'a> {
    int: &'a Int,
    /// The least value of the order in which it is read.
    origin: u128,
}

impl Int {
    /// As in `5`, `{3, 5, 7}`, `[0, 99]`, `[0, 96] step 4`, `not 0`, `not [1, 9]` and `any`. One bit has no sign.
    pub fn display(&self, signed: bool) -> impl Display + '_ {
        Shown { int: self, origin: if signed && self.bits > 1 { sign_bit(self.bits) } else { 0 } }
    }
}

impl Shown<'_> {
    /// The number at a distance from the origin.
    fn number(&self, distance: u128) -> String {
        match self.origin {
            0 => distance.to_string(),
            origin => to_signed(self.int.bits, distance ^ origin).to_string(),
        }
    }

    fn range(&self, first: u128, last: u128) -> String {
        if first == last { self.number(first) } else { format!("[{}, {}]", self.number(first), self.number(last)) }
    }
}

impl Display for Shown<'_> {
    fn fmt(&self, out: &mut Formatter) -> fmt::Result {
        let bits = self.int.bits;
        if let Some(members) = self.int.as_set() {
            let mut distances: Vec<u128> = members.iter().map(|member| member ^ self.origin).collect();
            distances.sort_unstable();
            let list = distances.iter().map(|&distance| self.number(distance)).collect::<Vec<_>>().join(", ");
            return if members.len() == 1 { out.write_str(&list) } else { write!(out, "{{{list}}}") };
        }
        if self.int.is_top() {
            return out.write_str("any");
        }
        let arc = self.int.hull().shifted(bits, self.origin);
        if arc.stride == 1 && (arc.crosses(bits, 0) || arc.span == mask(bits) - 1) {
            let (first, last) = (arc.last().wrapping_add(1) & mask(bits), arc.start.wrapping_sub(1) & mask(bits));
            return write!(out, "not {}", self.range(first, last));
        }
        let whole = self.int.line_from(self.origin);
        let lines = if whole.steps() == arc.steps() { vec![whole] } else { arc.cut_at(bits, 0).collect() };
        for (index, line) in lines.iter().enumerate() {
            write!(out, "{}{}", if index > 0 { " or " } else { "" }, self.range(line.start, line.last()))?;
            if line.stride > 1 {
                write!(out, " step {}", line.stride)?;
            }
        }
        Ok(())
    }
}

impl Display for Int {
    fn fmt(&self, out: &mut Formatter) -> fmt::Result {
        self.display(true).fmt(out)
    }
}

impl Debug for Int {
    fn fmt(&self, out: &mut Formatter) -> fmt::Result {
        write!(out, "i{} {self}", self.bits)
    }
}
