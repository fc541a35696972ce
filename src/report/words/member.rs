//! From byte offsets to members and elements: `.handlers[2]`.

use crate::domain::Offsets;
use crate::ir::{Member, Program, SourceType, SourceTypeId};
use crate::report::printable;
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
                let Some(member) = member_over(members, offsets.first, offsets.last, None) else { break };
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
    let _ = match (low > -(1 << 30) && offsets.is_bounded_below(), high < 1 << 30 && offsets.is_bounded_above()) {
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

/// The member that holds the bytes `first..=last`. Of a union's, one of the size wanted comes first.
fn member_over(members: &[Member], first: i64, last: i64, size: Option<u64>) -> Option<&Member> {
    let (first, last) = (u64::try_from(first).ok()?, u64::try_from(last).ok()?);
    let over = || members.iter().filter(move |member| member.offset <= first && last - member.offset < member.size);
    let flexible = || members.last().filter(|member| member.size == 0 && member.offset <= first);
    over().find(|member| Some(member.size) == size).or_else(|| over().next()).or_else(flexible)
}

/// The bytes that the members of a record span.
pub fn extent(program: &Program, ty: SourceTypeId) -> Option<u64> {
    let SourceType::Record { members, .. } = &program.source_types[ty] else { return None };
    let end = |member: &Member| if member.size == 0 { u64::MAX } else { member.offset.saturating_add(member.size) };
    members.iter().map(end).max()
}

/// The part that an address computation selects, and its type. Each subscript comes with the bytes of one step. With
/// the `size` of an access, the part is the innermost one; without, the outermost.
pub fn part_selected(
    program: &Program,
    mut ty: SourceTypeId,
    mut bytes: i64,
    mut subscripts: &[(String, i64)],
    size: Option<u64>,
) -> Option<(String, SourceTypeId)> {
    let mut path = String::new();
    for _ in 0..MOST_STEPS {
        let arrived = bytes == 0 && subscripts.is_empty();
        match &program.source_types[ty] {
            _ if arrived && size.is_none() => return Some((path, ty)),
            &SourceType::Array { element, element_size: step @ 1..=0xffff_ffff } => {
                let fixed = bytes.div_euclid(step as i64);
                let _ = match subscripts.split_first() {
                    Some(((subscript, scale), rest)) if *scale == step as i64 => {
                        subscripts = rest;
                        write!(path, "[{}]", plus(subscript, fixed))
                    }
                    _ => write!(path, "[{fixed}]"),
                };
                (bytes, ty) = (bytes.rem_euclid(step as i64), element);
            }
            SourceType::Record { members, .. } => {
                let last = bytes.checked_add(size.map_or(0, |size| size.saturating_sub(1) as i64))?;
                let Some(member) = member_over(members, bytes, last, size) else {
                    return arrived.then_some((path, ty));
                };
                enter_member(&mut path, member);
                (bytes, ty) = (bytes - member.offset as i64, member.ty);
            }
            _ => return arrived.then_some((path, ty)),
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
