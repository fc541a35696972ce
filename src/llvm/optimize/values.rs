//! Constants, direct calls and annotations.

use super::Optimizer;
use crate::chi::Term;
use crate::domain::{Int, Leaf, Pointer, Shape};
use crate::ir::{Call, Cast, FuncId, Linkage, Op, Ordering, Symbol, Type, ValueId};
use crate::llvm::edit::Slot;
use crate::llvm::view::Value;
use crate::pointer::{ObjectId, ObjectKind};

/// A longer list would tell a later pass nothing that it could use.
const MOST_LISTED_CALLEES: usize = 16;

impl Optimizer<'_> {
    pub(super) fn apply_values(&mut self) {
        let (program, frame) = (self.results.program, &self.solved.merged);
        let mut replaced = Vec::new();
        for id in program.functions[self.function].values.iter() {
            let value = &program.values[id];
            let is_reached = value.block.is_some_and(|block| frame.guard(block) != Term::BOTTOM);
            if !is_reached || matches!(value.op, Op::Write { .. } | Op::Bind { .. } | Op::Store { .. }) {
                continue;
            }
            let Some(original) = self.origins.value(id) else { continue };
            if let Op::Call(call) = &value.op {
                self.name_callees(id, call, original);
            }
            let is_open = self.editor.is_used(original) && !self.editor.is_forced_tail_call(original);
            let Some(leaf) = self.on_all_paths(frame.value(id)).filter(|_| is_open) else { continue };
            match self.constant(id, original, &leaf) {
                Some(constant) => replaced.push((original, constant, has_no_effect(&value.op))),
                None => self.annotate(id, original, &leaf),
            }
        }
        self.done.constants += replaced.len();
        for (original, constant, is_removable) in replaced {
            self.editor.replace_uses(original, constant);
            if is_removable {
                self.editor.erase(original);
            }
        }
    }

    fn constant(&self, id: ValueId, original: Value, leaf: &Leaf) -> Option<Value> {
        match (&leaf.shape, self.results.program.values[id].ty) {
            (Shape::Int(int), Type::Int(_)) => Some(self.editor.number(original.ty(), int.as_constant()?)),
            (&Shape::Float { bits, .. }, Type::F32 | Type::F64) => Some(self.editor.number(original.ty(), bits.into())),
            (Shape::Pointer(pointer), Type::Pointer) if pointer.is_null() => Some(self.editor.zero(original.ty())),
            (Shape::Pointer(pointer), Type::Pointer) => self.address_in_global(id, pointer),
            _ => None,
        }
    }

    /// Equal addresses are not interchangeable, so the pointer must also be derived from the global. It is if no
    /// other object reaches it but those that the analysis follows, since their addresses are told apart by origin.
    fn address_in_global(&self, id: ValueId, pointer: &Pointer) -> Option<Value> {
        let (program, pointers, target) = (self.results.program, self.results.pointers, pointer.sole_target()?);
        let ObjectKind::Global(global) = pointers.object(target.storage.object).kind else { return None };
        let has_known_origin = pointers.locations(pointers.targets(id)).iter().all(|at| at.object != ObjectId::OUTSIDE)
            && !matches!(program.values[id].op, Op::Cast { cast: Cast::IntToPointer, .. });
        let symbol = self.origins.symbol(Symbol::Global(global));
        let is_fixed = !program.globals[global].thread_local && self.editor.can_name(symbol);
        (has_known_origin && is_fixed && !self.bound.contains(&target.storage.object))
            .then_some(self.editor.offset_from(symbol, target.offsets.exact()?))
    }

    /// A value outside what its annotation says becomes poison, which it was already.
    fn annotate(&mut self, id: ValueId, original: Value, leaf: &Leaf) {
        let (program, editor) = (self.results.program, self.editor);
        let (function, value) = (&program.functions[self.function], &program.values[id]);
        let attributes = match &value.op {
            Op::Load { ordering: Ordering::Plain, .. } => None,
            Op::Call(call) if !call.is_assembly => Some((original, Slot::Result)),
            Op::Param { .. } if matches!(function.linkage, Linkage::Internal | Linkage::Visible) => {
                Some((self.origins.function(self.function), Slot::Parameter(function.params.position(id) as u32)))
            }
            _ => return,
        };
        let states = |name| {
            attributes.is_some_and(|(owner, slot)| editor.has_attribute(owner, slot, name))
                || original.is_instruction() && editor.has_metadata(original, name)
        };
        match (&leaf.shape, value.ty) {
            (Shape::Int(int), Type::Int(bits)) if !states("range") => {
                let Some(ends) = shortest_range(int) else { return };
                match attributes {
                    Some((owner, slot)) => editor.add_range_attribute(owner, slot, bits.into(), ends),
                    None => editor.set_metadata(original, "range", &ends.map(|end| editor.number(original.ty(), end))),
                }
                self.done.ranges += 1;
            }
            (Shape::Pointer(pointer), Type::Pointer) if pointer.null.is_none() && !states("nonnull") => {
                match attributes {
                    Some((owner, slot)) => editor.add_attribute(owner, slot, "nonnull"),
                    None => editor.set_metadata(original, "nonnull", &[]),
                }
                self.done.not_null += 1;
            }
            _ => {}
        }
    }

    /// The functions that a call through a pointer may enter, if they are all known.
    fn callees(&self, site: ValueId, call: &Call) -> Option<Vec<FuncId>> {
        let pointers = self.results.pointers;
        let leaf = self.on_all_paths(self.results.solution.term(&self.solved.merged, call.callee));
        let listed = leaf.as_ref().and_then(|leaf| leaf.pointer().targets()).and_then(|targets| {
            let function = |target: &crate::domain::Target| match pointers.object(target.storage.object).kind {
                ObjectKind::Function(function) if target.offsets.exact() == Some(0) => Some(function),
                _ => None,
            };
            targets.iter().map(function).collect()
        });
        listed.or_else(|| pointers.is_complete(site).then(|| pointers.callees(site).to_vec()))
    }

    fn name_callees(&mut self, site: ValueId, call: &Call, original: Value) {
        if self.results.program.constant(call.callee).is_some() {
            return;
        }
        let callees = self.callees(site, call).unwrap_or_default();
        let callees: Vec<Value> = callees.into_iter().map(|callee| self.origins.function(callee)).collect();
        // Where there is debug information, LLVM wants a place on each call that it could inline.
        let may_be_direct =
            original.debug_node().is_some() || self.origins.function(self.function).debug_node().is_none();
        match callees[..] {
            _ if !callees.iter().all(|&callee| self.editor.can_name(callee)) => {}
            [callee] if may_be_direct && callee.value_type() == original.called_type() => {
                self.editor.set_operand(original, original.operand_count() - 1, callee);
                self.done.direct_calls += 1;
            }
            [_, ..] if callees.len() <= MOST_LISTED_CALLEES && !self.editor.has_metadata(original, "callees") => {
                self.editor.set_metadata(original, "callees", &callees);
                self.done.callee_lists += 1;
            }
            _ => {}
        }
    }
}

fn has_no_effect(op: &Op) -> bool {
    !matches!(
        op,
        Op::Param { .. }
            | Op::Call(_)
            | Op::Unknown(_)
            | Op::AtomicUpdate { .. }
            | Op::NextArgument { .. }
            | Op::Caught
            | Op::Load { ordering: Ordering::Volatile | Ordering::Atomic, .. }
    )
}

/// The start and the end, excluded, of the signed or unsigned bounds. `None` if both cover everything.
fn shortest_range(int: &Int) -> Option<[u128; 2]> {
    let mask = u128::MAX >> (128 - int.bits());
    let (signed_low, signed_high) = int.signed_bounds();
    let span = |&(low, high): &(u128, u128)| high.wrapping_sub(low) & mask;
    let bounds = [int.unsigned_bounds(), (signed_low as u128, signed_high as u128)].into_iter().min_by_key(span)?;
    (span(&bounds) != mask).then(|| [bounds.0 & mask, bounds.1.wrapping_add(1) & mask])
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_range_takes_the_short_way_round() {
        assert_eq!(shortest_range(&Int::signed_range(8, -2, 20)), Some([254, 21]));
        assert_eq!(shortest_range(&Int::unsigned_range(8, 100, 255)), Some([100, 0]));
        assert_eq!(shortest_range(&Int::from_values(8, [0, 127, 128, 255]).unwrap()), None);
        assert_eq!(shortest_range(&Int::unsigned_range(128, 1, u128::MAX)), Some([1, 0]));
    }
}
