//! Writes an address as the memory that it names: `p->items[i + 1]`, or in bytes where no source type tells more.

use super::expression::{Binding, DEPTH, Phrase};
use super::member::{self, Part, plus};
use super::names::Names;
use crate::ir::{Constant, Index, Op, SourceType, Symbol, Type, ValueId};

/// An address as `base + bytes + indices`.
struct Address {
    base: ValueId,
    /// The instruction that uses `base`.
    user: ValueId,
    bytes: i64,
    subscripts: Vec<(String, i64)>,
}

impl Names<'_> {
    /// Sums a chain of address computations, as far back as a variable.
    fn decompose(&self, address: ValueId, user: ValueId, depth: u8) -> Address {
        let mut sum = Address { base: address, user, bytes: 0, subscripts: Vec::new() };
        for _ in 0..DEPTH {
            let is_named = sum.base != sum.user && self.variable_read(sum.base, sum.user).is_some();
            match &self.program.values[sum.base].op {
                _ if is_named => break,
                Op::Offset { base, bytes, indices, .. } => {
                    let subscript = |index: &Index| (self.phrase(index.value, sum.base, depth).text, index.scale);
                    sum.subscripts.splice(..0, indices.iter().map(subscript).collect::<Vec<_>>());
                    (sum.user, sum.base, sum.bytes) = (sum.base, *base, sum.bytes.wrapping_add(*bytes));
                }
                &Op::Copy(inner) => (sum.user, sum.base) = (sum.base, inner),
                _ => break,
            }
        }
        sum
    }

    /// The variable in whose storage an address lies, how far in, and its size.
    fn storage(&self, base: ValueId, user: ValueId) -> Option<(Phrase, i64, Option<u64>)> {
        let local =
            || self.variable_stored_at(base).map_or_else(|| Phrase::atom(self.in_ir(base)), |it| self.of_variable(it));
        match self.program.values[base].op {
            _ if base != user && self.variable_read(base, user).is_some() => None,
            Op::Constant(Constant::Address { symbol: Symbol::Global(id), offset }) => {
                let global = &self.program.globals[id];
                let ty = global.variable.and_then(|it| self.program.variables[it].ty);
                Some((Phrase::atom(self.global(id)).typed(ty), offset, global.size))
            }
            Op::Alloca { size, count, .. } => Some((local(), 0, count.is_none().then_some(size))),
            Op::Param { by_value: size @ Some(_), .. } => Some((local(), 0, size)),
            _ => None,
        }
    }

    /// Memory of `size` bytes, with a cast if the access has another size. Its value is then not that of the name.
    fn as_accessed(&self, memory: Phrase, size: Option<u64>, access: Option<Type>) -> Phrase {
        let Some(ty) = access.filter(|&ty| size.is_some_and(|size| size != u64::from(self.program.size_of(ty)))) else {
            return memory;
        };
        let name = match ty {
            Type::Int(bits) => format!("i{bits}"),
            Type::Pointer => "ptr".to_owned(),
            Type::F32 => "float".to_owned(),
            Type::F64 => "double".to_owned(),
            Type::Void | Type::Bytes(_) => return memory,
        };
        Phrase::new(format!("*({name} *)&{}", memory.within(Binding::Prefix)), Binding::Prefix)
    }

    pub(super) fn address(&self, value: ValueId, depth: u8) -> Phrase {
        let memory = self.memory_at(value, value, None, depth);
        let is_array = memory.ty.is_some_and(|ty| matches!(self.program.source_types[ty], SourceType::Array { .. }));
        match memory.text.strip_prefix('*') {
            Some(pointer) => match pointer.strip_prefix('(').and_then(|sum| sum.strip_suffix(')')) {
                Some(sum) if sum.contains(' ') && !sum.starts_with('*') => Phrase::new(sum.to_owned(), Binding::Sum),
                _ => Phrase::atom(pointer),
            },
            None if is_array || memory.text.starts_with('"') => memory.typed(None),
            None => Phrase::new(format!("&{}", memory.text), Binding::Prefix),
        }
    }

    /// The lvalue at an address, for an access of this type if there is one.
    pub(super) fn memory_at(&self, address: ValueId, user: ValueId, access: Option<Type>, depth: u8) -> Phrase {
        let Address { base, user, bytes, subscripts } = self.decompose(address, user, depth);
        let Some((variable, offset, size)) = self.storage(base, user) else {
            return self.through_pointer(&self.phrase(base, user, depth), bytes, &subscripts, access);
        };
        let bytes = bytes.wrapping_add(offset);
        match variable.ty.and_then(|ty| member::part_selected(self.program, ty, bytes, &subscripts, access)) {
            Some(part) => {
                let size = if part.path.is_empty() { size } else { part.size };
                self.as_accessed(Phrase::atom(variable.text + &part.path).typed(part.ty), size, access)
            }
            None if bytes == 0 && subscripts.is_empty() => self.as_accessed(variable, size, access),
            None if bytes == 0 && subscripts.len() == 1 => untyped(&variable, bytes, &subscripts),
            None => untyped(&Phrase::new(format!("&{}", variable.text), Binding::Prefix), bytes, &subscripts),
        }
    }

    pub(super) fn through_pointer(
        &self,
        pointer: &Phrase,
        bytes: i64,
        subscripts: &[(String, i64)],
        access: Option<Type>,
    ) -> Phrase {
        let Some(pointee) = self.pointee(pointer.ty) else { return untyped(pointer, bytes, subscripts) };
        let (extent, name) = (member::extent(self.program, pointee), pointer.within(Binding::Postfix));
        let size = access.map(|ty| self.program.size_of(ty));
        let (element, inner_bytes, inner) = match (subscripts.split_first(), extent, size) {
            (Some(((subscript, scale), rest)), ..) if *scale > 0 && extent.unwrap_or(0) <= *scale as u64 => {
                (Some(plus(subscript, bytes.div_euclid(*scale))), bytes.rem_euclid(*scale), rest)
            }
            (None, None, Some(size @ 1..=16)) if bytes != 0 && bytes % size as i64 == 0 => {
                (Some((bytes / size as i64).to_string()), 0, subscripts)
            }
            // Records have no size here, but one that ends on such a boundary has no padding after it.
            (None, Some(size @ 8..=0xffff_ffff), _) if size % 8 == 0 && !(0..size as i64).contains(&bytes) => {
                (Some(bytes.div_euclid(size as i64).to_string()), bytes.rem_euclid(size as i64), subscripts)
            }
            _ => (None, bytes, subscripts),
        };
        let Some(Part { path, ty, size }) = member::part_selected(self.program, pointee, inner_bytes, inner, access)
        else {
            return untyped(pointer, bytes, subscripts);
        };
        let phrase = match (element, path.strip_prefix('.')) {
            (Some(element), _) => Phrase::atom(format!("{name}[{element}]{path}")),
            (None, Some(members)) => Phrase::atom(format!("{name}->{members}")),
            (None, None) if path.is_empty() => untyped(pointer, 0, &[]),
            (None, None) => Phrase::atom(format!("(*{name}){path}")),
        };
        self.as_accessed(phrase.typed(ty), size, access)
    }
}

/// What lies at an address whose type we do not know.
pub(super) fn untyped(pointer: &Phrase, bytes: i64, subscripts: &[(String, i64)]) -> Phrase {
    let text = match subscripts {
        [] if bytes == 0 => format!("*{}", pointer.within(Binding::Prefix)),
        [(subscript, _)] if bytes == 0 => {
            return Phrase::atom(format!("{}[{subscript}]", pointer.within(Binding::Postfix)));
        }
        _ => {
            let scaled: String =
                subscripts.iter().map(|(subscript, scale)| format!(" + {scale}×({subscript})")).collect();
            let unit = if bytes.unsigned_abs() == 1 && scaled.is_empty() { "" } else { " bytes" };
            format!("*({}{unit})", plus(&(pointer.within(Binding::Sum) + &scaled), bytes))
        }
    };
    Phrase::new(text, Binding::Prefix)
}
