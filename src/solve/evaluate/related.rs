//! What tests tell the octagons, and what the octagons tell of tests and accesses.

use super::Evaluation;
use super::strings::ENDLESS;
use crate::domain::{Octagon, Signed, Target};
use crate::ir::{Op, Predicate, Type, ValueId};
use crate::models::Size;
use crate::plan::{Linear, Quantity};
use crate::solve::body::Fill;
use crate::solve::state::State;

impl Evaluation<'_, '_> {
    /// The packs that hold both, each with the bounds of the leaves imported and the two variables.
    pub(super) fn together(
        &mut self,
        state: &State,
        a: Quantity,
        b: Quantity,
    ) -> Vec<(usize, Option<Octagon>, Signed, Signed)> {
        let mut found = Vec::new();
        for first in self.packs.members(a) {
            let Some(second) = self.packs.variable(first.pack, b) else { continue };
            let mut octagon = Some(self.octagon(state, first.pack));
            for (quantity, variable) in [(a, Signed::plus(first.variable)), (b, Signed::plus(second))] {
                if let Quantity::Integer(value) = quantity {
                    let (low, high) = self.bounds_of(state, value);
                    octagon = octagon.and_then(|it| {
                        it.constrain(variable, None, high)?.constrain(-variable, None, low.saturating_neg())
                    });
                }
            }
            found.push((first.pack, octagon, Signed::plus(first.variable), Signed::plus(second)));
        }
        found
    }

    /// The comparison as one of `a - b` with a constant, if it is one.
    fn difference(
        &mut self,
        state: &State,
        predicate: Predicate,
        lhs: ValueId,
        rhs: ValueId,
    ) -> Option<(Predicate, Quantity, Quantity, i128)> {
        use Predicate::*;
        if self.packs.all.is_empty() || self.program.constant(rhs).is_some() {
            return None;
        }
        let (a, b, ahead) = if self.program.values[lhs].ty == Type::Pointer {
            let (a, b, ahead) = self.read_form(state, |forms, is_exact| forms.indices([lhs, rhs], is_exact))?;
            let is_signed = matches!(predicate, Slt | Sle | Sgt | Sge);
            (!is_signed && self.stays_near(state, lhs) && self.stays_near(state, rhs)).then_some((a, b, ahead))?
        } else {
            let ((a, ahead), (b, behind)) = (self.shifted(state, lhs)?, self.shifted(state, rhs)?);
            let is_unsigned = matches!(predicate, Ult | Ule | Ugt | Uge);
            let may_be_negative = is_unsigned && (self.bounds_of(state, lhs).0 < 0 || self.bounds_of(state, rhs).0 < 0);
            (!may_be_negative).then_some((a, b, ahead - behind))?
        };
        let signed = match predicate {
            Ult => Slt,
            Ule => Sle,
            Ugt => Sgt,
            Uge => Sge,
            other => other,
        };
        (a != b).then_some((signed, a, b, -ahead))
    }

    /// Whether the pointer is so little past its base that it has not wrapped around. No walk lasts long enough to.
    fn stays_near(&mut self, state: &State, pointer: ValueId) -> bool {
        let (_, distance) = self.read_form(state, |forms, is_exact| forms.element_address(pointer, is_exact));
        let (low, high) = match distance.root {
            Some(Quantity::Integer(index)) => self.bounds_of(state, index),
            _ => (0, 0),
        };
        let bytes = |index: i128| index.saturating_mul(distance.scale.into()).saturating_add(distance.offset);
        let address = self.get(state, pointer);
        let is_near = |it: &Target| it.offsets.first >= 0 && it.offsets.is_bounded_above();
        let leaf_is_near = self.algebra().flat(address).pointer().sole_target().as_ref().is_some_and(is_near);
        self.program.pointer_bits == 64 && (leaf_is_near || bytes(low) >= 0 && bytes(high) < ENDLESS as i128)
    }

    /// The most that tests of `strlen`'s result allow the string at a pointer to be long.
    pub(super) fn tested_length(&mut self, state: &State, pointer: ValueId) -> Option<u128> {
        let (packs, length) = (self.packs, Quantity::Length(self.body.leader(pointer)));
        let is_tested = |it: &Quantity| matches!(it, &Quantity::Integer(value) if state.refined.get(value).is_some());
        let tested = packs.members(length).flat_map(|it| packs.all[it.pack].iter().copied().filter(is_tested));
        let together: Vec<_> = tested.flat_map(|it| self.together(state, length, it)).collect();
        let most =
            |(_, octagon, length, _): (usize, Option<Octagon>, Signed, Signed)| match octagon?.range(length, None) {
                (Some(0..), Some(most)) => Some(most as u128),
                _ => None,
            };
        together.into_iter().filter_map(most).min()
    }

    /// `None` if the comparison cannot hold.
    pub(super) fn constrain(
        &mut self,
        state: &mut State,
        predicate: Predicate,
        lhs: ValueId,
        rhs: ValueId,
    ) -> Option<()> {
        let Some((predicate, a, b, bound)) = self.difference(state, predicate, lhs, rhs) else { return Some(()) };
        for (pack, octagon, a, b) in self.together(state, a, b) {
            state.relations.set(pack, satisfying(octagon?, predicate, a, b, bound)?);
        }
        Some(())
    }

    /// The truth of a comparison, if the octagons know it.
    pub(super) fn decide(&mut self, state: &State, predicate: Predicate, lhs: ValueId, rhs: ValueId) -> Option<bool> {
        let (predicate, a, b, bound) = self.difference(state, predicate, lhs, rhs)?;
        self.together(state, a, b).into_iter().find_map(|(_, octagon, a, b)| {
            let can = |predicate| octagon.clone().and_then(|it| satisfying(it, predicate, a, b, bound)).is_some();
            Some(can(predicate)).filter(|&holds| holds != can(predicate.negated()))
        })
    }

    /// Whether the counter of a fill, plus `ahead`, has come to the end of the block that its base was allocated as.
    pub(super) fn reaches_end(&mut self, state: &State, fill: Fill, ahead: i128) -> bool {
        let is_block = !matches!(self.program.values[fill.base].op, Op::Param { .. });
        let Some((Some(count), spare, _)) = self.room_of(state, fill.base, fill.size).filter(|_| is_block) else {
            return false;
        };
        let has_no_rest = self.packs.allocated.get(&fill.base).is_some_and(|(args, size)| {
            self.read_form(state, |forms, is_exact| forms.size(args, *size, is_exact))
                .is_some_and(|size| size.offset % i128::from(fill.size) == 0)
        });
        // A narrow count that reads as negative may be a large one to the allocator.
        let is_narrow = self.packs.allocated.get(&fill.base).is_some_and(|(args, size)| {
            matches!(*size, Size::Scaled(index, _) if self.program.values[args[index]].ty != Type::Int(64))
        });
        let is_behind = |(_, octagon, count, counter): (usize, Option<Octagon>, Signed, Signed)| {
            let octagon =
                octagon.filter(|it| !is_narrow || it.range(count, None).0.is_some_and(|least| least + spare >= 0));
            octagon.and_then(|it| it.maximum(count, Some(-counter))).is_some_and(|lead| lead + spare <= ahead)
        };
        has_no_rest && self.together(state, count, Quantity::Integer(fill.counter)).into_iter().any(is_behind)
    }

    /// A byte that is not zero is not the terminator.
    pub(super) fn pass_byte(&mut self, state: &mut State, address: ValueId) -> Option<()> {
        if self.packs.lengths.is_empty() {
            return Some(());
        }
        let (base, distance) = self.read_form(state, |forms, is_exact| forms.address(address, is_exact));
        let length = Quantity::Length(base);
        for (pack, octagon, index, length) in self.together(state, distance.root.unwrap_or(length), length) {
            let octagon = octagon?;
            let is_known = octagon.range(length, None).0.is_some_and(|least| least >= 0) && distance.scale == 1;
            let passed = match distance.root {
                _ if !is_known => continue,
                Some(_) => satisfying(octagon, Predicate::Ne, index, length, -distance.offset),
                None if octagon.range(length, None).0 == Some(distance.offset) => {
                    octagon.constrain(-length, None, -distance.offset - 1)
                }
                None => continue,
            };
            state.relations.set(pack, passed?);
        }
        Some(())
    }

    /// Whether the octagons show that so many bytes from the pointer are inside its block.
    pub(super) fn fits_by_relations(&mut self, state: &State, pointer: ValueId, args: &[ValueId], size: Size) -> bool {
        if self.packs.all.is_empty() {
            return false;
        }
        let (direct, walked, extent) = self.read_form(state, |forms, is_exact| {
            (
                forms.address(pointer, is_exact),
                forms.element_address(pointer, is_exact),
                forms.size(args, size, is_exact),
            )
        });
        extent.is_some_and(|extent| {
            self.fits_from(state, direct, extent) || walked.0 != direct.0 && self.fits_from(state, walked, extent)
        })
    }

    fn fits_from(&mut self, state: &State, (base, distance): (ValueId, Linear), extent: Linear) -> bool {
        let Some(end) = distance.plus(extent) else { return false };
        let fits_below = |this: &mut Self, limit: Quantity| {
            let (element, spare) = match limit {
                Quantity::Room { element, .. } => (element, 0),
                Quantity::Length(_) => (1, 1),
                Quantity::Integer(_) | Quantity::Steps(_) => return false,
            };
            // At a fixed offset, what counts is what tests have shown of the block's size since.
            let sized_by = || if spare == 0 { this.room_of(state, base, element)?.0 } else { None };
            let other = end.root.or_else(sized_by).unwrap_or(limit);
            let together = this.together(state, other, limit);
            together.into_iter().filter_map(|(_, octagon, variable, limit)| Some((octagon?, variable, limit))).any(
                |(octagon, variable, limit)| {
                    let is_not_negative = |form: Linear| match form.root {
                        None => form.offset >= 0,
                        Some(root) => octagon.range(variable, None).0.is_some_and(|least| {
                            least.saturating_mul(form.scale.into()).saturating_add(form.offset) >= 0
                                && (least >= 0 || matches!(root, Quantity::Integer(_)))
                        }),
                    };
                    let excess = if end.root.is_some() {
                        octagon.maximum(variable, Some(-limit))
                    } else {
                        octagon.maximum(-limit, None)
                    };
                    let is_below =
                        excess.is_some_and(|it| it.saturating_mul(element.into()).saturating_add(end.offset) <= spare);
                    is_below
                        && is_not_negative(distance)
                        && is_not_negative(extent)
                        && (end.root.is_none() || end.scale == element)
                },
            )
        };
        self.packs.about(base).iter().any(|member| fits_below(self, member.quantity))
    }
}

/// The part of an octagon in which `a - b` compares so with the bound.
fn satisfying(octagon: Octagon, predicate: Predicate, a: Signed, b: Signed, bound: i128) -> Option<Octagon> {
    let at_most = |it: Octagon, bound| it.constrain(a, Some(-b), bound);
    let at_least = |it: Octagon, bound: i128| it.constrain(-a, Some(b), -bound);
    match (predicate, octagon.range(a, Some(-b))) {
        (Predicate::Slt, _) => at_most(octagon, bound - 1),
        (Predicate::Sle, _) => at_most(octagon, bound),
        (Predicate::Sgt, _) => at_least(octagon, bound + 1),
        (Predicate::Sge, _) => at_least(octagon, bound),
        (Predicate::Eq, _) => at_least(at_most(octagon, bound)?, bound),
        (Predicate::Ne, (_, Some(most))) if most == bound => at_most(octagon, bound - 1),
        (Predicate::Ne, (Some(least), _)) if least == bound => at_least(octagon, bound + 1),
        _ => Some(octagon),
    }
}
