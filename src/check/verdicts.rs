//! From the solver's answers to verdicts.

use super::feasible::on_feasible_paths;
use super::uses::is_used_at_once;
use super::witness::witness;
use super::{Finding, Verdict};
use crate::chi::{Store, Term};
use crate::config::{Config, Kind};
use crate::domain::Leaf;
use crate::ir::{BlockId, FuncId, Op, Program, Terminator, ValueId};
use crate::models::{Models, Role};
use crate::plan::kinds_at;
use crate::pointer::{ObjectKind, Pointers};
use crate::solve::{Answer, ContextId, Solution, Solved};
use rustc_hash::{FxHashMap, FxHashSet};

/// How many blocks may lie between the test of a C `assert` and its failure.
const LONGEST_ASSERT: usize = 32;

/// All that was answered at one site.
#[derive(Clone, Copy, Default)]
struct Tally {
    holds: bool,
    fails: bool,
    is_open: bool,
    /// It fails only where an earlier access has.
    is_repeat: bool,
    /// The answer to show: the first that fails on some path, or else the first that is open.
    worst: Option<(ContextId, Answer)>,
}

impl Tally {
    fn of(terms: &Store<Leaf>, holds: Term) -> Self {
        let leaves = terms.leaves(holds);
        let has = |truth| leaves.iter().filter_map(|&it| terms.as_leaf(it)).any(|leaf| leaf.truth() == truth);
        Self { holds: has(Some(true)), fails: has(Some(false)), is_open: has(None), ..Self::default() }
    }

    fn add(&mut self, other: Self) {
        if other.fails && !self.fails || self.worst.is_none() {
            self.worst = other.worst;
        }
        self.holds |= other.holds;
        self.fails |= other.fails;
        self.is_open |= other.is_open;
        self.is_repeat |= other.is_repeat;
    }
}

/// The findings of the kinds in [`Config::checks`] that the solver answers, by site and kind.
pub fn findings(
    program: &Program,
    models: &Models,
    pointers: &Pointers,
    config: &Config,
    solution: &mut Solution,
) -> Vec<Finding> {
    let mut tallies = tallies(program, solution);
    blame_allocators(pointers, &mut tallies);
    let mut findings: Vec<Finding> = Vec::new();
    for (function, body) in program.functions.iter().filter(|(_, it)| it.has_body()) {
        for site in body.values.iter() {
            for kind in kinds_at(program, models, pointers, site).intersection(config.checks).iter() {
                let marker = marker(program, models, pointers, site, kind);
                let is_failure =
                    marker.and_then(|it| models.model(it)).is_some_and(|it| it.role == Some(Role::AssertFailure));
                let mut tally = tallies.get(&(site, kind)).copied().unwrap_or_default();
                let is_harmless = kind == Kind::Uninit && tally.fails && !is_used_at_once(program, site);
                tally.is_open |= is_harmless;
                let verdict = match solution.function(function) {
                    None => Verdict::Unreachable,
                    Some(solved) if is_failure => of_c_assert(program, solved, site),
                    Some(solved) => verdict(tally, is_reached(program, solved, site)),
                };
                let worst = tally.worst.filter(|_| verdict <= Verdict::Unknown);
                let mut witness = worst.map(|(context, answer)| witness(&mut solution.terms, context, &answer));
                // An access that goes wrong reads nothing, which is no second fault.
                let goes_wrong = |other: &Finding| other.witness.as_ref().is_some_and(|it| it.certain);
                if is_harmless
                    || kind == Kind::Uninit && findings.iter().rev().take_while(|it| it.site == site).any(goes_wrong)
                {
                    witness.iter_mut().for_each(|witness| witness.certain = false);
                }
                findings.push(Finding { function, site, kind, verdict, marker, witness });
            }
        }
    }
    findings
}

fn tallies(program: &Program, solution: &mut Solution) -> FxHashMap<(ValueId, Kind), Tally> {
    let mut tallies: FxHashMap<_, Tally> = FxHashMap::default();
    let mut terms = std::mem::take(&mut solution.terms);
    for (id, context) in &solution.contexts {
        for mut answer in context.frame.answers.iter().copied() {
            let mut tally = Tally::of(&terms, answer.holds);
            let block = if answer.kind == Kind::Leak { answer.lost_at } else { program.values[answer.site].block };
            if let (true, Some(block), Some(solved)) = (tally.fails, block, solution.function(context.function)) {
                answer.holds = on_feasible_paths(&mut terms, solved, &context.frame, block, answer.holds);
                let feasible = Tally::of(&terms, answer.holds);
                tally = Tally { holds: tally.holds || !feasible.fails, ..feasible };
            }
            tally.is_repeat = answer.is_repeat;
            tally.worst = (tally.fails || tally.is_open).then_some((id, answer));
            tallies.entry((answer.site, answer.kind)).or_default().add(tally);
        }
    }
    solution.terms = terms;
    tallies
}

/// A block that a wrapper yields is also a block of the calls inside the wrapper, and may be lost in there too.
fn blame_allocators(pointers: &Pointers, tallies: &mut FxHashMap<(ValueId, Kind), Tally>) {
    let site = |object| match pointers.object(object).kind {
        ObjectKind::Heap(site) => Some((site, Kind::Leak)),
        _ => None,
    };
    let own = tallies.iter().filter(|(key, it)| key.1 == Kind::Leak && it.worst.is_some()).map(|(&key, &it)| (key, it));
    let own: FxHashMap<_, _> = own.collect();
    for (outer, object) in pointers.objects().filter(|(_, object)| !object.inherits.is_empty()) {
        let Some(outer) = site(outer) else { continue };
        let (mut pending, mut seen) = (object.inherits.clone(), FxHashSet::default());
        tallies.entry(outer).or_default().holds = true;
        while let Some(inner) = pending.pop() {
            let Some(key) = site(inner).filter(|_| seen.insert(inner)) else { continue };
            pending.extend_from_slice(&pointers.object(inner).inherits);
            // The finding is shown once, where the block's name was when it was lost.
            tallies.entry(key).or_default().is_open |= own.contains_key(&outer);
            tallies.entry(outer).or_default().is_open |= own.get(&key).is_some_and(|it| it.is_open);
        }
    }
}

fn verdict(tally: Tally, is_reached: bool) -> Verdict {
    match tally {
        _ if !is_reached => Verdict::Unreachable,
        // A context that passes only null goes on after its fault, though no run does.
        Tally { is_repeat: true, holds: true, is_open: false, .. } => Verdict::Proved,
        Tally { is_open: true, .. } | Tally { holds: true, fails: true, .. } => Verdict::Unknown,
        // Several accesses of one call share their site, so only all of them failing is a violation.
        Tally { fails: true, .. } => Verdict::Violated,
        Tally { holds: true, .. } => Verdict::Proved,
        _ => Verdict::Unknown,
    }
}

fn is_reached(program: &Program, solved: &Solved, site: ValueId) -> bool {
    let Some(block) = program.values[site].block else { return false };
    let instructions = program.blocks[block].instructions;
    match instructions.position(site).checked_sub(1) {
        Some(before) => solved.merged.value(instructions.nth(before)) != Term::BOTTOM,
        None => solved.merged.guard(block) != Term::BOTTOM,
    }
}

fn marker(program: &Program, models: &Models, pointers: &Pointers, site: ValueId, kind: Kind) -> Option<FuncId> {
    let is_marker = |callee: &FuncId| match models.model(*callee).and_then(|model| model.role) {
        Some(Role::Assert | Role::AssertFailure) => kind == Kind::Assert,
        Some(Role::Alias) => kind == Kind::Alias,
        _ => false,
    };
    let is_call = matches!(kind, Kind::Assert | Kind::Alias) && matches!(program.values[site].op, Op::Call(_));
    is_call.then(|| pointers.callees(site).iter().copied().find(is_marker))?
}

/// C's `assert` is a branch around a call that reports the failure. Its test starts in the call's dominator.
fn of_c_assert(program: &Program, solved: &Solved, failure: ValueId) -> Verdict {
    let Some(block) = program.values[failure].block else { return Verdict::Unknown };
    let is_live = |block: BlockId| solved.merged.guard(block) != Term::BOTTOM;
    let test = solved.cfg.position(block).and_then(|_| solved.cfg.idom(block));
    // With `a || b`, the test of `b` is not reached where `a` holds.
    let line = |block: BlockId| program.blocks[block].terminator_place.map(|it| (it.file, it.line));
    let is_part = |it: &BlockId| line(*it).is_some() && line(*it) == line(block);
    let tests = std::iter::successors(test, |&it| solved.cfg.idom(it).filter(is_part)).take(LONGEST_ASSERT);
    let Some(first) = tests.last() else {
        return if is_reached(program, solved, failure) { Verdict::Violated } else { Verdict::Unreachable };
    };
    if !is_reached(program, solved, failure) {
        return if solved.merged.terminator_operand(first) == Term::BOTTOM {
            Verdict::Unreachable
        } else {
            Verdict::Proved
        };
    }
    let (mut pending, mut visited) = (vec![first], 0);
    while let Some(next) = pending.pop() {
        visited += 1;
        let goes_on = matches!(program.blocks[next].terminator, Terminator::Branch { .. } | Terminator::Jump(_));
        if visited > LONGEST_ASSERT || !goes_on {
            return Verdict::Unknown;
        }
        pending.extend(solved.cfg.successors(next).iter().filter(|&&it| it != block && is_live(it)));
    }
    Verdict::Violated
}
