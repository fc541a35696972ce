//! The check `dead-store`, which live variables answer.

use super::{Finding, Verdict};
use crate::config::Kind;
use crate::dataflow::{Liveness, Store, Supergraph, Usage};

/// A finding for each store that the source spells out.
pub fn dead_stores(supergraph: &Supergraph) -> Vec<Finding> {
    let finding = |Store { site, usage, .. }| Finding {
        function: supergraph.program.function_of(site).expect("a store is in a body"),
        site,
        kind: Kind::DeadStore,
        verdict: match usage {
            Usage::MayBeRead => Verdict::Proved,
            Usage::NeverRead => Verdict::Violated,
            Usage::Unreachable => Verdict::Unreachable,
        },
        marker: None,
        witness: None,
    };
    let stores = Liveness::solve(supergraph).stores();
    stores.into_iter().filter(|store| !store.is_implicit).map(finding).collect()
}
