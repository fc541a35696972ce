//! Available expressions: those that every path has computed since it last wrote what they depend on.
//!
//! A set bit says that an expression is *not* available, so that joining is union. The expressions over globals alone
//! come first, and go in and out of calls. The rest are one function's; calls pass them by, and end those whose memory
//! they may write.

use super::bits::{copy_shared, resized, unite};
use super::engine::{BitProblem, Call, Direction, Problem, ProcedureId, RestrictedContexts};
use super::expressions::{ExpressionId, Expressions, Operator};
use super::lines::{Line, Lines};
use super::slots::{Access, Slots, SlotsId};
use super::{Step, Supergraph};
use crate::ir::{FuncId, Op, ValueId};
use cranelift_entity::SecondaryMap;
use fixedbitset::FixedBitSet;
use rustc_hash::FxHashMap;
use std::rc::Rc;

/// Further expressions of one scope are never called available, which bounds the size of a fact.
const MOST_EXPRESSIONS: usize = 8192;

/// The expressions of one function, or those over globals alone.
#[derive(Clone, Default)]
pub(super) struct Scope {
    pub expressions: Vec<ExpressionId>,
    /// The bits of those that load, by what they may read.
    loading: FxHashMap<SlotsId, Vec<usize>>,
    /// The bits of those that depend on a variable or value.
    using: FxHashMap<Operator, Vec<usize>>,
}

impl Scope {
    fn add_changed_by(&self, slots: &Slots, written: &FixedBitSet, changed: &mut FixedBitSet) {
        let overlapping = self.loading.iter().filter(|&(&read, _)| !slots[read].is_disjoint(written));
        changed.extend(overlapping.flat_map(|(_, bits)| bits).copied());
    }
}

pub(super) struct AvailableProblem<'a> {
    supergraph: &'a Supergraph<'a>,
    expressions: Expressions,
    pub global: Scope,
    local: SecondaryMap<ProcedureId, Scope>,
    /// Where a function's own bits start.
    shared: usize,
    bits: SecondaryMap<ExpressionId, Option<usize>>,
    /// What each step's writes to memory change.
    changed_by_step: FxHashMap<(ProcedureId, Step), Rc<FixedBitSet>>,
    changed_by_call: FxHashMap<ValueId, Rc<FixedBitSet>>,
}

impl<'a> AvailableProblem<'a> {
    fn new(supergraph: &'a Supergraph<'a>) -> Self {
        let mut slots = Slots::new(supergraph);
        let expressions = Expressions::new(supergraph, &mut slots);
        let is_counted = |id: &ExpressionId| {
            matches!(expressions.all[*id].operator, Operator::Binary(_) | Operator::Compare(_) | Operator::Float(_))
        };
        let counted: Vec<_> = expressions.all.keys().filter(is_counted).collect();
        let globals = counted.iter().filter(|&&id| expressions.all[id].function.is_none()).count();
        let mut problem = Self {
            supergraph,
            expressions,
            global: Scope::default(),
            local: SecondaryMap::new(),
            shared: globals.min(MOST_EXPRESSIONS).next_multiple_of(usize::BITS as usize),
            bits: SecondaryMap::new(),
            changed_by_step: FxHashMap::default(),
            changed_by_call: FxHashMap::default(),
        };
        counted.into_iter().for_each(|id| problem.add(id));
        problem.find_changes(&mut slots);
        problem
    }

    fn add(&mut self, id: ExpressionId) {
        let (scope, first) = match self.expressions.all[id].function.map(|it| self.supergraph.procedure_of(it)) {
            None => (&mut self.global, 0),
            Some(Some(procedure)) => (&mut self.local[procedure], self.shared),
            Some(None) => return,
        };
        if scope.expressions.len() == MOST_EXPRESSIONS {
            return;
        }
        let bit = first + scope.expressions.len();
        scope.expressions.push(id);
        self.bits[id] = Some(bit);
        for part in self.expressions.parts(id) {
            part.reads.iter().for_each(|&read| scope.loading.entry(read).or_default().push(bit));
            if part.operands.is_empty() && part.function.is_some() {
                scope.using.entry(part.operator.clone()).or_default().push(bit);
            }
        }
    }

    fn find_changes(&mut self, slots: &mut Slots) {
        let Supergraph { graph, pointers, .. } = self.supergraph;
        let written_outside = &slots.escaped | &slots.published;
        let mut in_global = FxHashMap::<Option<SlotsId>, FixedBitSet>::default();
        for (procedure, body) in &graph.procedures {
            let (mut known, local, len) = (FxHashMap::default(), &self.local[procedure], self.len(procedure));
            let mut changed_by = |slots: &Slots, written: Option<SlotsId>| {
                Rc::clone(known.entry(written).or_insert_with(|| {
                    let set = written.map_or(&written_outside, |written| &slots[written]);
                    let global = in_global.entry(written).or_insert_with(|| {
                        let mut changed = FixedBitSet::with_capacity(self.shared);
                        self.global.add_changed_by(slots, set, &mut changed);
                        changed
                    });
                    let mut changed = resized(global, self.shared, len);
                    local.add_changed_by(slots, set, &mut changed);
                    Rc::new(changed)
                }))
            };
            for &step in body.steps() {
                let written = slots.touched(self.supergraph, step, Access::Write);
                if written.is_some() || step == Step::Outside {
                    self.changed_by_step.insert((procedure, step), changed_by(slots, written));
                }
            }
            for site in body.calls().filter_map(|call| call.site.value()).filter(|_| !local.loading.is_empty()) {
                let written = slots.in_region(pointers.call_writes(site), Access::Write);
                self.changed_by_call.insert(site, changed_by(slots, Some(written)));
            }
        }
    }

    fn len(&self, procedure: ProcedureId) -> usize {
        self.shared + self.local[procedure].expressions.len()
    }
}

impl Problem<Step> for AvailableProblem<'_> {
    type Fact = FixedBitSet;
    const DIRECTION: Direction = Direction::Forward;

    fn bottom(&self, procedure: ProcedureId) -> FixedBitSet {
        FixedBitSet::with_capacity(self.len(procedure))
    }

    fn boundary(&self) -> FixedBitSet {
        let mut fact = self.bottom(ProcedureId::ROOT);
        fact.insert_range(..);
        fact
    }

    fn join(&self, fact: &mut FixedBitSet, other: &FixedBitSet) -> bool {
        unite(fact, other)
    }

    fn transfer(&self, procedure: ProcedureId, step: &Step, fact: &mut FixedBitSet) {
        if let Some(changed) = self.changed_by_step.get(&(procedure, *step)) {
            fact.union_with(changed);
        }
        let Step::Instruction(value) = *step else { return };
        let defined = match self.supergraph.program.values[value].op {
            Op::Write { variable, .. } => Operator::Variable(variable),
            _ => Operator::Value(value),
        };
        fact.extend(self.local[procedure].using.get(&defined).into_iter().flatten().copied());
        if let Some(bit) = self.expressions.computed_by[value].and_then(|id| self.bits[id]) {
            fact.remove(bit);
        }
    }

    fn enter(&self, call: &Call<Step>, outer: &FixedBitSet) -> FixedBitSet {
        let mut inner = resized(outer, self.shared, self.len(call.callee));
        inner.insert_range(self.shared..);
        inner
    }

    fn leave(&self, call: &Call<Step>, outer: &FixedBitSet, inner: &FixedBitSet) -> FixedBitSet {
        let mut fact = outer.clone();
        if let Some(changed) = call.site.value().and_then(|site| self.changed_by_call.get(&site)) {
            fact.union_with(changed);
        }
        copy_shared(&mut fact, inner, self.shared);
        fact
    }
}

impl BitProblem<Step> for AvailableProblem<'_> {
    fn shared_bits(&self) -> usize {
        self.shared
    }
}

pub struct Availability<'a> {
    pub(super) problem: AvailableProblem<'a>,
    pub(super) solution: RestrictedContexts,
}

impl<'a> Availability<'a> {
    pub fn solve(supergraph: &'a Supergraph<'a>) -> Self {
        let problem = AvailableProblem::new(supergraph);
        Self { solution: RestrictedContexts::solve(&supergraph.graph, &problem), problem }
    }

    pub fn expressions(&self) -> &Expressions {
        &self.problem.expressions
    }

    /// What is available before each line that is reached, the function's own expressions first.
    pub fn by_line(&self, function: FuncId) -> Vec<(Line, Vec<ExpressionId>)> {
        let (problem, Supergraph { program, graph, .. }) = (&self.problem, self.problem.supergraph);
        let Some(procedure) = problem.supergraph.procedure_of(function) else { return Vec::new() };
        let mut lines = Lines::new(program, function);
        self.solution.frame(graph, problem, procedure).for_each_step(graph, problem, |step, before, _| {
            if let Some(line) = lines.starting_at(step) {
                let own = problem.local[procedure].expressions.iter().zip(problem.shared..);
                let all = own.chain(problem.global.expressions.iter().zip(0..));
                *line = Some(all.filter(|&(_, bit)| !before[bit]).map(|(&id, _)| id).collect());
            }
        });
        lines.into_reached().collect()
    }
}
