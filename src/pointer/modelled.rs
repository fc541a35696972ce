//! What a model means for the arguments of one call: which it hands back, keeps or replaces, and what sizes they give.

use super::Offsets;
use crate::ir::{Call, Constant, Program};
use crate::models::{Content, Model, Size, Source};

/// The argument that a source is derived from.
pub fn in_argument(source: Source) -> Option<(usize, Offsets)> {
    match source {
        Source::Argument(position) => Some((position, Offsets::ZERO)),
        Source::Inside(position) => Some((position, Offsets::ONWARDS)),
        Source::Around(position) => Some((position, Offsets::ANY)),
        _ => None,
    }
}

/// The pointers that a model stores or passes on.
pub(super) fn lasting_sources(model: &Model) -> impl Iterator<Item = Source> {
    let contents =
        model.writes.iter().map(|write| &write.content).chain(model.allocates.iter().map(|new| &new.content));
    let stored = contents.flat_map(|content| if let Content::Pointers(sources) = content { &sources[..] } else { &[] });
    let passed = model.callbacks.iter().flat_map(|callback| callback.args.iter().flatten());
    stored.chain(passed).copied().chain(model.keeps.iter().map(|keep| keep.pointer))
}

/// Whether the result is the only pointer to the model's new block.
pub(super) fn returns_only_copy_of_block(model: &Model) -> bool {
    model.returns.contains(&Source::Fresh) && lasting_sources(model).all(|source| source != Source::Fresh)
}

/// The argument whose block the model's new one replaces.
pub(super) fn replaced_argument(model: &Model) -> Option<usize> {
    match (&model.allocates.as_ref()?.content, model.frees?.pointer) {
        (&Content::Copy(copied), Source::Argument(freed)) if copied == freed => Some(copied),
        _ => None,
    }
}

/// The number of bytes, if the call's arguments fix it.
pub(super) fn constant_size(size: Size, program: &Program, call: &Call) -> Option<u64> {
    match substitute(size, program, call, |_| None) {
        Size::Bytes(bytes) => Some(bytes),
        _ => None,
    }
}

/// The size in terms of the caller's parameters, given which of them each argument is.
pub(super) fn substitute(
    size: Size,
    program: &Program,
    call: &Call,
    parameter: impl Fn(usize) -> Option<usize>,
) -> Size {
    let argument = |position: usize| match call.args.get(position).and_then(|&argument| program.constant(argument)) {
        Some(&Constant::Int(bytes)) => u64::try_from(bytes).map_or(Size::Unknown, Size::Bytes),
        _ => parameter(position).map_or(Size::Unknown, Size::Argument),
    };
    let product = |a, b| match (a, b) {
        (Size::Bytes(a), Size::Bytes(b)) => a.checked_mul(b).map_or(Size::Unknown, Size::Bytes),
        (Size::Bytes(each), Size::Argument(count)) | (Size::Argument(count), Size::Bytes(each)) => {
            Size::Scaled(count, each)
        }
        (Size::Argument(a), Size::Argument(b)) => Size::Product(a, b),
        _ => Size::Unknown,
    };
    match size {
        Size::Bytes(_) => size,
        Size::Argument(position) => argument(position),
        Size::Product(a, b) => product(argument(a), argument(b)),
        Size::Scaled(count, each) => product(argument(count), Size::Bytes(each)),
        Size::String(_) | Size::StringWithin { .. } | Size::Joined { .. } | Size::Unknown => Size::Unknown,
    }
}
