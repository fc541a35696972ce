//! Values as bytes: constants, parts of aggregates, and one type read as another.

use super::numbers::float_from_bits;
use crate::chi::Lattice;
use crate::domain::{Int, Leaf, Offsets, Part, Pointer, Shape, Storage};
use crate::ir::{Constant, Contents, Linkage, Piece, Symbol, Type, ValueId};
use crate::solve::world::World;

/// An aggregate knows no more parts than this.
const MOST_PARTS: usize = 16;
/// The bytes of the widest integer.
const WIDEST: u32 = 16;

pub fn constant(world: &World, value: ValueId) -> Leaf {
    let program = world.program;
    match (program.constant(value), program.values[value].ty) {
        (Some(&Constant::Int(value)), Type::Int(bits)) => Int::constant(bits, value).into(),
        (Some(&Constant::Float(bits)), ty @ (Type::F32 | Type::F64)) => float_from_bits(bits, ty == Type::F64),
        (Some(Constant::Null), Type::Pointer) => Pointer::null().into(),
        // An address that is a number, such as `SIG_IGN`.
        (Some(Constant::Opaque(operands)), Type::Pointer) => match operands[..] {
            [number] if matches!(program.constant(number), Some(&Constant::Int(it)) if it as u32 != 0) => {
                Pointer::NOT_NULL.into()
            }
            _ => Leaf::UNKNOWN,
        },
        (Some(Constant::Unwritten), _) => Leaf::UNWRITTEN,
        (Some(&Constant::Address { symbol, offset }), _) => {
            let offsets = Offsets::exactly(offset);
            let address = Pointer::to(Storage::any_of(world.pointers.object_of_symbol(symbol)), offsets);
            let linkage = match symbol {
                Symbol::Global(global) => program.globals[global].linkage,
                Symbol::Function(function) => program.functions[function].linkage,
            };
            address.with_null((linkage == Linkage::Optional).then_some(offsets)).map_or(Leaf::UNKNOWN, Leaf::from)
        }
        (Some(Constant::Aggregate(contents)), Type::Bytes(size)) => aggregate(world, contents, size),
        _ => Leaf::UNKNOWN,
    }
}

fn piece_size(world: &World, piece: &Piece) -> u64 {
    match piece {
        Piece::Bytes(bytes) => bytes.len() as u64,
        Piece::Value(value) => world.program.size_of(world.program.values[*value].ty).into(),
    }
}

fn aggregate(world: &World, contents: &Contents, size: u32) -> Leaf {
    if contents.pieces.is_empty() {
        return Shape::Filled(0).into();
    }
    // Whole words, so that a later scalar lies inside one part.
    let word = |offset: u32| {
        let size = (size - offset).min(8);
        Part { offset, size, leaf: read(world, contents, offset.into(), Type::Int(8 * size as u8), true) }
    };
    Shape::Parts((0..size).step_by(8).take(MOST_PARTS).map(word).collect()).into()
}

/// The scalar at an offset of initialised memory. With `any_type`, a pointer of the same size will do.
fn read(world: &World, contents: &Contents, offset: u64, ty: Type, any_type: bool) -> Leaf {
    let size = u64::from(world.program.size_of(ty));
    let mut bytes = [0; WIDEST as usize];
    let first = contents.pieces.partition_point(|(start, piece)| start + piece_size(world, piece) <= offset);
    for (start, piece) in contents.pieces[first..].iter().take_while(|(start, _)| *start < offset + size) {
        match piece {
            Piece::Value(value) if *start == offset && piece_size(world, piece) == size => {
                let leaf = constant(world, *value);
                return if any_type { leaf } else { extract(world, &leaf, size as u32, 0, ty) };
            }
            Piece::Value(_) => return Leaf::UNKNOWN,
            Piece::Bytes(source) => {
                for at in offset.max(*start)..(offset + size).min(start + source.len() as u64) {
                    bytes[(at - offset) as usize] = source[(at - start) as usize];
                }
            }
        }
    }
    from_bytes(world, &bytes[..size as usize], ty)
}

fn from_bytes(world: &World, bytes: &[u8], ty: Type) -> Leaf {
    let push = |word: u128, byte: &u8| word << 8 | u128::from(*byte);
    let word = if world.program.big_endian { bytes.iter().fold(0, push) } else { bytes.iter().rev().fold(0, push) };
    from_word(word, ty)
}

fn from_word(word: u128, ty: Type) -> Leaf {
    match ty {
        Type::Int(bits) if bits == 128 || word >> bits == 0 => Int::constant(bits, word).into(),
        Type::Pointer if word == 0 => Pointer::null().into(),
        Type::F32 | Type::F64 => float_from_bits(word as u64, ty == Type::F64),
        Type::Bytes(size @ 1..=WIDEST) => Int::constant(8 * size as u8, word).into(),
        _ => Leaf::UNKNOWN,
    }
}

/// The value of type `ty` at `offset` in one of `size` bytes, inside which it lies.
pub fn extract(world: &World, leaf: &Leaf, size: u32, offset: u32, ty: Type) -> Leaf {
    let wanted = world.program.size_of(ty);
    let whole = offset == 0 && wanted == size;
    let part = match (&leaf.shape, ty) {
        _ if wanted == 0 || u64::from(offset) + u64::from(wanted) > size.into() => Leaf::top(),
        (Shape::Nothing | Shape::Unknown, _) | (Shape::Filled(_), Type::Bytes(_)) => leaf.clone(),
        (_, Type::Bytes(_)) if whole => leaf.clone(),
        (Shape::Int(int), Type::Int(bits)) if whole && int.bits() == bits => leaf.clone(),
        (Shape::Pointer(_), Type::Pointer) if whole => leaf.clone(),
        (Shape::Pointer(pointer), _) if pointer.is_null() => extract(world, &Shape::Filled(0).into(), size, offset, ty),
        (Shape::Filled(byte), _) => from_bytes(world, &[*byte; WIDEST as usize][..wanted as usize], ty),
        (&Shape::Image { global, offset: start }, _) => match (&world.program.globals[global].initializer, ty) {
            (_, Type::Bytes(_)) => Shape::Image { global, offset: start + u64::from(offset) }.into(),
            (Some(contents), _) => read(world, contents, start + u64::from(offset), ty, false),
            (None, _) => Leaf::UNKNOWN,
        },
        (Shape::Parts(parts), _) => from_parts(world, parts, offset, ty),
        (Shape::Int(int), _) if u32::from(int.bits()) == 8 * size => {
            from_words(world, int.as_set().unwrap_or_default(), size - wanted, offset, ty)
        }
        (&Shape::Float { bits, double }, _) if size == if double { 8 } else { 4 } => {
            from_words(world, &[bits.into()], size - wanted, offset, ty)
        }
        _ => Leaf::UNKNOWN,
    };
    part.or_unwritten(leaf.unwritten)
}

/// Bytes of one of a few integers, each of which has `spare` bytes more than are wanted.
fn from_words(world: &World, words: &[u128], spare: u32, offset: u32, ty: Type) -> Leaf {
    let shift = 8 * if world.program.big_endian { spare - offset } else { offset };
    let mask = u128::MAX >> (128 - 8 * world.program.size_of(ty));
    words.iter().map(|word| from_word(word >> shift & mask, ty)).reduce(|a, b| a.join(&b)).unwrap_or(Leaf::UNKNOWN)
}

fn from_parts(world: &World, parts: &[Part], offset: u32, ty: Type) -> Leaf {
    let end = offset + world.program.size_of(ty);
    if let Some(part) = parts.iter().find(|part| part.offset <= offset && end <= part.offset + part.size) {
        return extract(world, &part.leaf, part.size, offset - part.offset, ty);
    }
    if !matches!(ty, Type::Bytes(_) | Type::Int(_)) {
        return Leaf::top();
    }
    let inside = parts.iter().filter_map(|part| clip(world, part, offset, end));
    Shape::Parts(inside.map(|part| Part { offset: part.offset - offset, ..part }).collect()).into()
}

/// What lies of a part from `start` to `end`.
fn clip(world: &World, part: &Part, start: u32, end: u32) -> Option<Part> {
    let (start, end) = (start.max(part.offset), end.min(part.offset + part.size));
    let size = end.checked_sub(start).filter(|&size| size > 0)?;
    Some(Part {
        offset: start,
        size,
        leaf: extract(world, &part.leaf, part.size, start - part.offset, Type::Bytes(size)),
    })
}

pub fn insert(world: &World, aggregate: &Leaf, size: u32, offset: u32, part: u32, value: &Leaf) -> Leaf {
    let whole = [Part { offset: 0, size, leaf: aggregate.clone() }];
    let old = match &aggregate.shape {
        Shape::Parts(parts) if !aggregate.unwritten => parts,
        _ if *aggregate == Leaf::top() => &[][..],
        _ => &whole[..],
    };
    let before = old.iter().filter_map(|it| clip(world, it, 0, offset));
    let after = old.iter().filter_map(|it| clip(world, it, offset + part, size));
    let new = Part { offset, size: part, leaf: value.clone() };
    // Parts of parts are kept flat, so that no leaf grows without end.
    let flat = before.chain([new]).chain(after).flat_map(|part| match &part.leaf.shape {
        Shape::Parts(inner) => {
            let lifted = |it: &Part| Part {
                offset: part.offset + it.offset,
                size: it.size,
                leaf: it.leaf.clone().or_unwritten(part.leaf.unwritten),
            };
            inner.iter().map(lifted).collect()
        }
        _ => vec![part],
    });
    Shape::Parts(flat.take(MOST_PARTS).collect()).into()
}

/// An aggregate of parts is not known to be, as its gaps are not known.
pub fn is_wholly_written(leaf: &Leaf) -> bool {
    !leaf.unwritten && !matches!(leaf.shape, Shape::Parts(_))
}
