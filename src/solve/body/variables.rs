//! What the checks need to know of the variables that were promoted to values.

use crate::cfg::Cfg;
use crate::ir::{Constant, Function, Op, Program, ValueId};
use rustc_hash::{FxHashMap, FxHashSet};

/// The phis that may pass on a variable that was never written.
pub fn unwritten_phis(program: &Program, function: &Function) -> FxHashSet<ValueId> {
    let mut flows = Vec::new();
    for phi in function.values.iter() {
        if let Op::Phi { incoming, .. } = &program.values[phi].op {
            flows.extend(incoming.iter().map(|&(_, input)| (input, phi)));
        }
    }
    flows.sort_unstable();
    let is_unwritten = |input| matches!(program.constant(input), Some(Constant::Unwritten));
    let mut pending: Vec<_> = flows.iter().filter(|&&(input, _)| is_unwritten(input)).map(|&(_, phi)| phi).collect();
    let mut found = FxHashSet::default();
    while let Some(phi) = pending.pop() {
        if found.insert(phi) {
            let users = &flows[flows.partition_point(|&(input, _)| input < phi)..];
            pending.extend(users.iter().take_while(|&&(input, _)| input == phi).map(|&(_, user)| user));
        }
    }
    found
}

/// Each variable's last write in the order, after the value that it writes. Sorted.
pub fn last_writes(program: &Program, cfg: &Cfg) -> Vec<(ValueId, ValueId)> {
    let instructions = cfg.order().iter().flat_map(|&block| program.blocks[block].instructions.iter());
    let writes = instructions.filter_map(|id| match program.values[id].op {
        Op::Write { variable, value } => Some((variable, (value, id))),
        _ => None,
    });
    let mut last: Vec<_> = writes.collect::<FxHashMap<_, _>>().into_values().collect();
    last.sort_unstable();
    last
}
