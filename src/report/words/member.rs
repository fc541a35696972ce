//! From byte offsets to members and elements: `.handlers[2]`.

use super::FAR;
use crate::domain::Offsets;
use crate::escape::printable;
use crate::ir::{Member, Program, SourceType, SourceTypeId, Type};
use std::fmt::Write;

/// Debug information may be wrong, and contain itself.
const MOST_STEPS: usize = 16;

/// The part of a value of type `ty` that starts at these offsets. Where several start there, it is the one of type
/// `goal`, or else the outermost.
pub fn part_at(
    program: &Program,
    mut ty: SourceTypeId,
    mut offsets: Offsets,
    goal: Option<SourceTypeId>,
) -> Option<String> {
    let (mut path, mut outermost) = (String::new(), None);
    for _ in 0..MOST_STEPS {
        if offsets == Offsets::ZERO {
            if goal == Some(ty) {
                return Some(path);
            }
            outermost.get_or_insert_with(|| path.clone());
        }
        match &program.source_types[ty] {
            &SourceType::Array { element, element_size: size @ 1..=0xffff_ffff } => {
                offsets = enter_elements(&mut path, offsets, size as i64);
                ty = element;
            }
            SourceType::Record { members, .. } => {
                let Some(member) = members_over(members, offsets.first, offsets.last).next() else { break };
                enter_member(&mut path, member);
                offsets = offsets.plus(Offsets::exactly(-(member.offset as i64)));
                ty = member.ty;
            }
            _ => break,
        }
    }
    outermost
}

/// Writes the subscript, and gives the offsets within an element.
fn enter_elements(path: &mut String, offsets: Offsets, size: i64) -> Offsets {
    let (low, high) = (offsets.first.div_euclid(size), offsets.last.div_euclid(size));
    if low == high {
        let _ = write!(path, "[{low}]");
        return offsets.plus(Offsets::exactly(-low * size));
    }
    let _ = match (low > -FAR && offsets.is_bounded_below(), high < FAR && offsets.is_bounded_above()) {
        (true, true) => write!(path, "[{low}..{high}]"),
        (true, false) => write!(path, "[{low}..]"),
        _ => write!(path, "[*]"),
    };
    let stride = Offsets::multiples(offsets.stride).join(Offsets::exactly(size)).stride;
    Offsets::between(offsets.first.rem_euclid(stride as i64).into(), (size - 1).into(), stride)
}

fn enter_member(path: &mut String, member: &Member) {
    if !member.name.is_empty() {
        let _ = write!(path, ".{}", printable(&member.name));
    }
}

/// The members that hold all the bytes `first..=last`. A union may have several.
fn members_over(members: &[Member], first: i64, last: i64) -> impl Iterator<Item = &Member> {
    let holds = move |(position, member): &(usize, &Member)| {
        let is_flexible = member.size == 0 && position + 1 == members.len();
        let (start, size) = (i128::from(member.offset), i128::from(member.size));
        start <= first.into() && (is_flexible || i128::from(last) < start + size)
    };
    members.iter().enumerate().filter(holds).map(|(_, member)| member)
}

/// The member that an access at `offset` means. Of a union's, it is the one that fits the access best.
fn member_accessed<'a>(program: &Program, members: &'a [Member], offset: i64, ty: Option<Type>) -> Option<&'a Member> {
    let Some(ty) = ty else { return members_over(members, offset, offset).next() };
    let size = program.size_of(ty);
    let misfit = |member: &&Member| match (&program.source_types[member.ty], ty) {
        (SourceType::Array { .. } | SourceType::Record { .. }, _) => 1,
        _ if member.size != u64::from(size) => 3,
        (SourceType::Integer { .. }, Type::Int(_))
        | (SourceType::Pointer { .. }, Type::Pointer)
        | (SourceType::Other, Type::F32 | Type::F64 | Type::Bytes(_)) => 0,
        _ => 2,
    };
    members_over(members, offset, offset.checked_add(size.saturating_sub(1).into())?).min_by_key(misfit)
}

/// As in `.{a, b}`, if one integer access touches several members, as that of a bit-field does. To name one of them
/// would give it the value of all.
fn shared_by(program: &Program, members: &[Member], offset: i64, ty: Option<Type>) -> Option<String> {
    let (start, size) = (u64::try_from(offset).ok()?, program.size_of(ty.filter(|ty| matches!(ty, Type::Int(_)))?));
    let is_integer = |member: &Member| matches!(program.source_types[member.ty], SourceType::Integer { .. });
    let may_be_union = members.iter().all(|member| member.offset == 0);
    if may_be_union && !members.iter().all(is_integer) {
        return None;
    }
    let end = start + u64::from(size);
    let is_touched = |member: &&Member| match member.offset.saturating_add(member.size) {
        member_end if may_be_union => start < member_end && member_end <= end,
        member_end => start < member_end && member.offset < end,
    };
    let mut touched =
        members.iter().filter(|it| is_integer(it)).filter(is_touched).map(|member| printable(&member.name));
    let (first, last) = (touched.next()?, touched.next_back()?);
    Some(format!(".{{{first}, {}{last}}}", if touched.next().is_some() { "…, " } else { "" }))
}

/// The bytes that the members of a record span.
pub fn extent(program: &Program, ty: SourceTypeId) -> Option<u64> {
    let SourceType::Record { members, .. } = &program.source_types[ty] else { return None };
    let end = |member: &Member| if member.size == 0 { u64::MAX } else { member.offset.saturating_add(member.size) };
    members.iter().map(end).max()
}

/// A member or element, or the whole.
pub struct Part {
    /// As in `.items[i]`.
    pub path: String,
    pub ty: Option<SourceTypeId>,
    /// Not known of the whole.
    pub size: Option<u64>,
}

/// The part that an address computation selects. Each subscript comes with the bytes of one step. With the type of an
/// `access`, the part is the innermost one; without, the outermost.
pub fn part_selected(
    program: &Program,
    mut ty: SourceTypeId,
    mut bytes: i64,
    mut subscripts: &[(String, i64)],
    access: Option<Type>,
) -> Option<Part> {
    let (mut path, mut size) = (String::new(), None);
    for _ in 0..MOST_STEPS {
        let arrived = bytes == 0 && subscripts.is_empty();
        let here = |path| arrived.then_some(Part { path, ty: Some(ty), size });
        match &program.source_types[ty] {
            _ if arrived && access.is_none() => return here(path),
            &SourceType::Array { element, element_size: step @ 1..=0xffff_ffff } => {
                let fixed = bytes.div_euclid(step as i64);
                let _ = match subscripts.split_first() {
                    Some(((subscript, scale), rest)) if *scale == step as i64 => {
                        subscripts = rest;
                        write!(path, "[{}]", plus(subscript, fixed))
                    }
                    _ => write!(path, "[{fixed}]"),
                };
                (bytes, ty, size) = (bytes.rem_euclid(step as i64), element, Some(step));
            }
            SourceType::Record { members, .. } => {
                if let Some(shared) = shared_by(program, members, bytes, access).filter(|_| subscripts.is_empty()) {
                    return Some(Part { path: path + &shared, ty: None, size: None });
                }
                let Some(member) = member_accessed(program, members, bytes, access) else { return here(path) };
                enter_member(&mut path, member);
                (bytes, ty, size) = (bytes - member.offset as i64, member.ty, Some(member.size));
            }
            _ => return here(path),
        }
    }
    None
}

/// `text`, plus or minus a constant unless that is zero.
pub fn plus(text: &str, constant: i64) -> String {
    match constant {
        0 => text.to_owned(),
        1.. => format!("{text} + {constant}"),
        _ => format!("{text} - {}", constant.unsigned_abs()),
    }
}
