//! An address as a pointer and a distance from it.

use crate::ir::{Op, Program, ValueId};

/// A distance in bytes from a pointer.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Field {
    At(i64),
    /// So many bytes, and a multiple of the scale.
    Indexed {
        bytes: i64,
        scale: i64,
    },
    Anywhere,
}

impl Field {
    pub(super) const START: Self = Self::At(0);

    pub(super) fn plus(self, other: Self) -> Self {
        match (self, other) {
            (Self::At(a), Self::At(b)) => Self::At(a.wrapping_add(b)),
            (Self::At(a), Self::Indexed { bytes, scale }) | (Self::Indexed { bytes, scale }, Self::At(a)) => {
                Self::Indexed { bytes: bytes.wrapping_add(a), scale }
            }
            _ => Self::Anywhere,
        }
    }
}

/// The pointer to which an address adds a distance.
pub(super) fn split(program: &Program, mut address: ValueId) -> (ValueId, Field) {
    const LONGEST_CHAIN: usize = 64;
    let mut field = Field::START;
    for _ in 0..LONGEST_CHAIN {
        let Some((base, distance)) = offset_of(program, address) else { break };
        (address, field) = (base, field.plus(distance));
    }
    (address, field)
}

fn offset_of(program: &Program, address: ValueId) -> Option<(ValueId, Field)> {
    match program.values[address].op {
        Op::Copy(base) => Some((base, Field::START)),
        Op::Offset { base, bytes, ref indices, .. } => Some(match **indices {
            [] => (base, Field::At(bytes)),
            [index] => (base, Field::Indexed { bytes, scale: index.scale }),
            _ => (base, Field::Anywhere),
        }),
        _ => None,
    }
}
