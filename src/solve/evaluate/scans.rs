//! What the result of `scanf` and its kin says of their arguments.

use super::Evaluation;
use super::access::Written;
use super::library::Modelled;
use crate::domain::{Int, Offsets};
use crate::ir::Type;
use crate::models::Assigned;
use crate::solve::state::{Arm, State};
use crate::solve::symbols::OUTCOMES;

impl Evaluation<'_, '_> {
    /// The call ends in one way for each of the highest counts, and in one for all the others.
    pub(super) fn scan(&mut self, state: &State, modelled: Modelled, assigned: &[Assigned]) -> Option<Arm> {
        let all = assigned.iter().filter(|it| it.is_counted).count() as i128;
        let lowest = (all + 2 - OUTCOMES as i128).max(1);
        let counts = (lowest..=all).rev().map(|count| (count, count)).chain([(-1, lowest - 1)]);
        let mut arms = Vec::new();
        for (least, most) in counts {
            let (mut state, mut counted) = (state.clone(), 0);
            for conversion in assigned {
                counted += i128::from(conversion.is_counted);
                self.convert(&mut state, modelled, conversion, conversion.is_counted && counted <= least);
            }
            arms.push(Arm::new(state, self.algebra().leaf(Int::signed_range(32, least, most))));
        }
        self.one_of(modelled.site, arms)
    }

    fn convert(&mut self, state: &mut State, Modelled { site, call, .. }: Modelled, what: &Assigned, is_sure: bool) {
        let (region, unknown) = (self.world.pointers.call_writes(site), self.solver.algebra.unknown);
        let pointer = call.args[what.argument];
        let reach = what.most.map_or(Offsets::ONWARDS, |most| Offsets::between(0, i128::from(most) - 1, 1));
        self.write(state, site, pointer, self.bytes_written(reach, unknown), region);
        if !is_sure {
            return;
        }
        let first = self.bytes_written(Offsets::ZERO, unknown);
        let whole = Written { size: what.least, ty: Type::Int(8 * what.least as u8), certain: true, ..first };
        self.write(state, site, pointer, whole, region);
        let address = self.get(state, pointer);
        let target = self.algebra().flat(address).pointer().sole_target();
        if let Some(target) = target.filter(|_| what.is_string && what.most.is_some()) {
            self.terminate(state, target.storage, target.offsets.plus(reach));
        }
    }
}
