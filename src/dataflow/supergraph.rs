//! A program and its surroundings as one graph, with a path for every execution of every thread.
//!
//! Two procedures stand for the surroundings. The *outside* calls, any number of times and in any order, each function
//! that outside code can call, and leaves by any exit. The *root* runs the outside, and in a whole program the
//! constructors and `main` between its runs. An indirect call is a choice among direct ones. A `longjmp` leaves by its
//! own exit until a function takes it at one of its `setjmp`s, so it matches calls as a return does.
//!
//! A path follows one thread. What the others do in the meantime shows only at a [`Step::Outside`].

use super::engine::{Call, Draft, Exit, Graph, Ports, ProcedureId};
use crate::config::Config;
use crate::ir::{self, BlockId, FuncId, Op, Ordering, Program, Promises, Symbol, Terminator, ValueId};
use crate::models::{Model, Models, Role, When};
use crate::pointer::Pointers;
use cranelift_entity::{PrimaryMap, SecondaryMap};
use rustc_hash::FxHashSet;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Step {
    /// Of a call, only the moment before it. As the site of a call: it passes its arguments to the callee's body.
    Instruction(ValueId),
    /// A call does what the callee's model says. As a site: it runs a callback.
    Library {
        call: ValueId,
        callee: FuncId,
    },
    /// A call or an unknown instruction enters outside code, and gets its result from there.
    Foreign(ValueId),
    Terminator(BlockId),
    /// The phis of `to` take their values.
    Edge {
        from: BlockId,
        to: BlockId,
    },
    /// Outside code and other threads may read and write what they can reach. As a site: they make the call.
    Outside,
}

impl Step {
    /// The instruction that it belongs to.
    pub fn value(self) -> Option<ValueId> {
        match self {
            Step::Instruction(value) | Step::Library { call: value, .. } | Step::Foreign(value) => Some(value),
            Step::Terminator(_) | Step::Edge { .. } | Step::Outside => None,
        }
    }
}

pub struct Supergraph<'a> {
    pub program: &'a Program,
    pub models: &'a Models,
    pub pointers: &'a Pointers,
    pub graph: Graph<Step>,
    /// The functions that outside code may call, on any thread.
    pub callbacks: Vec<FuncId>,
    /// `None` for the root and the outside.
    pub functions: PrimaryMap<ProcedureId, Option<FuncId>>,
    procedures: SecondaryMap<FuncId, Option<ProcedureId>>,
}

/// What the drafts of all procedures need to know.
struct Setting<'a> {
    program: &'a Program,
    models: &'a Models,
    pointers: &'a Pointers,
    outside: ProcedureId,
    procedures: SecondaryMap<FuncId, Option<ProcedureId>>,
    /// Any library call may end in a jump: out of a signal handler, or back to the parent of a `vfork`.
    library_may_jump: bool,
}

impl<'a> Supergraph<'a> {
    pub fn new(program: &'a Program, models: &'a Models, pointers: &'a Pointers, config: &Config) -> Self {
        let mut functions = PrimaryMap::new();
        let [_root, outside] = [None, None].map(|none| functions.push(none));
        let mut procedures = SecondaryMap::new();
        for (id, _) in program.functions.iter().filter(|&(id, it)| it.has_body() && pointers.is_reachable(id)) {
            procedures[id] = Some(functions.push(Some(id)));
        }
        let bodies = || functions.iter().filter_map(|(procedure, function)| Some((procedure, (*function)?)));
        let has_handlers = bodies().any(|(_, function)| pointers.is_signal_handler(function));
        let library_may_jump =
            program.functions.values().any(|it| it.returns_twice && (has_handlers || it.name.ends_with("fork")));
        let setting = Setting { program, models, pointers, outside, procedures, library_may_jump };

        let mut in_sequence = Vec::new();
        if config.whole_program {
            in_sequence.extend(program.constructors.iter().copied().chain(program.function_named("main")));
        }
        let callbacks = setting.callbacks(functions.values().flatten().copied(), &in_sequence);
        let mut drafts = PrimaryMap::from_iter([setting.root(&in_sequence), setting.outside(&callbacks)]);
        for (procedure, function) in bodies() {
            drafts.push(Body::draft(&setting, procedure, function));
        }
        let graph = Graph::new(drafts);
        Self { program, models, pointers, graph, callbacks, functions, procedures: setting.procedures }
    }

    /// `None` if no path enters the function.
    pub fn procedure_of(&self, function: FuncId) -> Option<ProcedureId> {
        self.procedures[function].filter(|&procedure| !self.graph.procedures[procedure].nodes.is_empty())
    }

    /// The steps of all procedures.
    pub fn steps(&self) -> impl Iterator<Item = (ProcedureId, Step)> {
        self.graph.procedures.iter().flat_map(|(id, procedure)| procedure.steps().map(move |&step| (id, step)))
    }

    pub fn call(&self, value: ValueId) -> Option<&'a ir::Call> {
        as_call(self.program, value)
    }

    /// The model of a [`Step::Library`].
    pub fn model(&self, callee: FuncId) -> &'a Model {
        self.models.model(callee).expect("the step was made from its model")
    }

    /// Whether a [`Step::Foreign`] has effects of its own. Otherwise the outside procedure has them all.
    pub fn has_own_effects(&self, foreign: ValueId) -> bool {
        let Some(call) = self.call(foreign) else { return true };
        let Promises { never_calls_back, reads_nothing, writes_nothing, only_arguments, .. } = call.promises;
        never_calls_back || reads_nothing || writes_nothing || only_arguments
    }

    /// The arguments of a call that a callee's body gets a copy from, each with the bytes copied.
    pub fn copied_arguments(&self, value: ValueId) -> impl Iterator<Item = (ValueId, u64)> {
        let pairs = self.call(value).into_iter().flat_map(move |call| {
            let params = self.pointers.callees(value).iter().map(|&callee| self.program.functions[callee].params);
            params.flat_map(|params| call.args.iter().zip(params.iter()))
        });
        pairs.filter_map(|(&argument, param)| match self.program.values[param].op {
            Op::Param { by_value, .. } => Some((argument, by_value?)),
            _ => None,
        })
    }
}

fn as_call(program: &Program, value: ValueId) -> Option<&ir::Call> {
    match &program.values[value].op {
        Op::Call(call) => Some(call),
        _ => None,
    }
}

impl Setting<'_> {
    /// The entries, but for those whose every call the graph shows elsewhere.
    fn callbacks(&self, bodies: impl Iterator<Item = FuncId> + Clone, in_sequence: &[FuncId]) -> Vec<FuncId> {
        let mut shown: FxHashSet<FuncId> = in_sequence.iter().copied().collect();
        let mut deferred: FxHashSet<FuncId> = self.program.destructors.iter().copied().collect();
        let values = bodies.clone().flat_map(|function| self.program.functions[function].values.iter());
        for call in values.filter(|&value| as_call(self.program, value).is_some()) {
            let models = self.pointers.callees(call).iter().filter_map(|&callee| self.models.model(callee));
            let is_deferred = models.flat_map(|model| &model.callbacks).any(|callback| callback.when != When::Now);
            if is_deferred { &mut deferred } else { &mut shown }.extend(self.pointers.callbacks(call));
        }
        let has_escaped = |function| self.pointers.escaped(self.pointers.object_of_symbol(Symbol::Function(function)));
        let is_hidden = |function| !shown.contains(&function) || deferred.contains(&function) || has_escaped(function);
        bodies.filter(|&function| self.pointers.is_entry(function) && is_hidden(function)).collect()
    }

    fn root(&self, in_sequence: &[FuncId]) -> Draft<Step> {
        let mut draft = Draft::default();
        let call = |callee| Call { caller: ProcedureId::ROOT, site: Step::Outside, callee };
        let (mut at, end) = (Draft::<Step>::START, draft.add_node());
        for callee in in_sequence.iter().filter_map(|&function| self.procedures[function]) {
            let (before, after) = (draft.add_node(), draft.add_node());
            draft.add_call(at, call(self.outside), [Some(before), None, None]);
            draft.add_call(before, call(callee), [Some(after), Some(end), Some(end)]);
            at = after;
        }
        draft.connect(at, end);
        draft.add_call(end, call(self.outside), [Some(Exit::Return.node()), None, None]);
        draft
    }

    fn outside(&self, callbacks: &[FuncId]) -> Draft<Step> {
        let mut draft = Draft::default();
        let hub = draft.add_after(Draft::<Step>::START);
        draft.push(hub, Step::Outside);
        Exit::ALL.into_iter().for_each(|exit| draft.connect(hub, exit.node()));
        for callee in callbacks.iter().filter_map(|&function| self.procedures[function]) {
            draft.add_call(hub, Call { caller: self.outside, site: Step::Outside, callee }, [Some(hub); 3]);
        }
        draft
    }
}

/// Drafts one function.
struct Body<'a> {
    setting: &'a Setting<'a>,
    procedure: ProcedureId,
    draft: Draft<Step>,
    blocks: ir::IdRange<BlockId>,
    first_block_node: usize,
    /// Leads to the jump exit and to each second return of a call.
    jumped: usize,
}

impl<'a> Body<'a> {
    fn draft(setting: &'a Setting<'a>, procedure: ProcedureId, function: FuncId) -> Draft<Step> {
        let (mut draft, blocks) = (Draft::default(), setting.program.functions[function].blocks);
        let jumped = draft.add_node();
        draft.connect(jumped, Exit::Jump.node());
        let first_block_node = draft.add_after(Draft::<Step>::START);
        for _ in 1..blocks.len() {
            draft.add_node();
        }
        let mut body = Self { setting, procedure, draft, blocks, first_block_node, jumped };
        blocks.iter().for_each(|block| body.add_block(block));
        body.draft
    }

    fn node_of(&self, block: BlockId) -> usize {
        self.first_block_node + self.blocks.position(block)
    }

    fn add_block(&mut self, block: BlockId) {
        let program = self.setting.program;
        let ir::Block { instructions, terminator, .. } = &program.blocks[block];
        let (mut at, last) = (self.node_of(block), instructions.iter().next_back());
        let mut targets = Vec::new();
        terminator.for_each_successor(|target| targets.push(target));
        for value in instructions.iter() {
            self.draft.push(at, Step::Instruction(value));
            match program.values[value].op {
                Op::Call(_) | Op::Unknown(_) => {
                    let mut unwound = Exit::Unwind.node();
                    if Some(value) == last {
                        unwound = self.add_landing(block);
                        if let Terminator::Invoke { normal, .. } = *terminator {
                            targets = vec![normal];
                        }
                    }
                    at = self.add_call(at, value, unwound);
                }
                Op::Fence | Op::AtomicUpdate { .. } => self.draft.push(at, Step::Outside),
                Op::Load { ordering, .. } | Op::Store { ordering, .. } if ordering != Ordering::Plain => {
                    self.draft.push(at, Step::Outside);
                }
                _ => {}
            }
        }
        self.draft.push(at, Step::Terminator(block));
        targets.sort_unstable();
        targets.dedup();
        targets.into_iter().for_each(|target| self.add_edge(at, block, target));
        match terminator {
            Terminator::Return(_) => self.draft.connect(at, Exit::Return.node()),
            Terminator::Resume(_) => self.draft.connect(at, Exit::Unwind.node()),
            _ => {}
        }
    }

    /// Where an exception from the block's last instruction goes. It passes by a pad that has no clause for it.
    fn add_landing(&mut self, block: BlockId) -> usize {
        let landing = self.draft.add_node();
        self.draft.connect(landing, Exit::Unwind.node());
        match &self.setting.program.blocks[block].terminator {
            &Terminator::Invoke { unwind, .. } => self.add_edge(landing, block, unwind),
            Terminator::Any(targets) => targets.iter().for_each(|&target| self.add_edge(landing, block, target)),
            _ => {}
        }
        landing
    }

    fn add_edge(&mut self, mut at: usize, from: BlockId, to: BlockId) {
        let program = self.setting.program;
        let first = program.blocks[to].instructions.iter().next();
        if first.is_some_and(|first| matches!(program.values[first].op, Op::Phi { .. })) {
            at = self.draft.add_after(at);
            self.draft.push(at, Step::Edge { from, to });
        }
        self.draft.connect(at, self.node_of(to));
    }

    /// Yields the node at which it has returned.
    fn add_call(&mut self, at: usize, value: ValueId, unwound: usize) -> usize {
        let Setting { program, models, pointers, .. } = *self.setting;
        let call = as_call(program, value);
        let promises = call.map(|call| call.promises).unwrap_or_default();
        let callees = if call.is_some() { pointers.callees(value) } else { &[] };
        let is_foreign = callees.is_empty() || pointers.calls_outside(value);
        let after = self.draft.add_node();
        let next = [
            (!promises.never_returns).then_some(after),
            (!promises.never_unwinds).then_some(unwound),
            Some(self.jumped),
        ];
        for &callee in callees {
            let (function, model) =
                (&program.functions[callee], call.and_then(|it| models.at_call(program, callee, it)));
            match (self.setting.procedures[callee].filter(|_| model.is_none_or(Model::is_marker)), model) {
                (Some(body), _) => self.enter(at, Step::Instruction(value), body, next),
                (None, Some(model)) if callees.len() == 1 && !is_foreign && self.is_plain(callee, model, promises) => {
                    self.draft.push(at, Step::Library { call: value, callee });
                    return at;
                }
                (None, Some(model)) => self.add_library_call(at, value, callee, model, next),
                (None, None) => {}
            }
            if function.returns_twice || model.is_some_and(|model| model.returns_twice) {
                self.draft.connect(self.jumped, after);
            }
        }
        if is_foreign {
            self.add_foreign_call(at, value, promises, next);
        }
        after
    }

    fn enter(&mut self, at: usize, site: Step, callee: ProcedureId, next: Ports<usize>) {
        self.draft.add_call(at, Call { caller: self.procedure, site, callee }, next);
    }

    fn may_jump(&self, callee: FuncId, model: &Model) -> bool {
        let is_intrinsic = self.setting.program.functions[callee].name.starts_with("llvm.");
        model.role == Some(Role::LongJump) || self.setting.library_may_jump && !is_intrinsic
    }

    /// Whether it is one step, after which the call returns.
    fn is_plain(&self, callee: FuncId, model: &Model, promises: Promises) -> bool {
        let leaves = promises.never_returns || model.never_returns || model.may_unwind || self.may_jump(callee, model);
        !leaves && !model.returns_twice && !shares_control(model)
    }

    fn add_library_call(&mut self, at: usize, call: ValueId, callee: FuncId, model: &Model, next: Ports<usize>) {
        let (site, hub) = (Step::Library { call, callee }, self.draft.add_after(at));
        self.draft.push(hub, site);
        let is_deferred = model.callbacks.iter().any(|callback| callback.when != When::Now);
        if model.synchronises || model.never_returns || is_deferred {
            self.draft.push(hub, Step::Outside);
        }
        let [returned, unwound, jumped] = next;
        let mut runs = Vec::from_iter(
            (shares_control(model) && self.setting.pointers.reenters(call)).then_some(self.setting.outside),
        );
        if model.callbacks.iter().any(|callback| callback.when == When::Now) {
            let procedures = self.setting.pointers.callbacks(call).iter().map(|&it| self.setting.procedures[it]);
            runs.extend(procedures.flatten());
        }
        runs.into_iter().for_each(|procedure| self.enter(hub, site, procedure, [Some(hub), unwound, jumped]));
        // It may leave before it has written anything, or after.
        let abrupt = [unwound.filter(|_| model.may_unwind), jumped.filter(|_| self.may_jump(callee, model))];
        for target in abrupt.into_iter().flatten() {
            [at, hub].into_iter().for_each(|from| self.draft.connect(from, target));
        }
        if let Some(returned) = returned.filter(|_| !model.never_returns) {
            self.draft.connect(hub, returned);
        }
    }

    fn add_foreign_call(&mut self, at: usize, value: ValueId, promises: Promises, next: Ports<usize>) {
        let (site, inside) = (Step::Foreign(value), self.draft.add_after(at));
        self.draft.push(inside, site);
        let is_pure = promises.reads_nothing && promises.writes_nothing;
        if !promises.never_calls_back && !is_pure {
            return self.enter(inside, site, self.setting.outside, next);
        }
        if !is_pure && !promises.only_arguments {
            self.draft.push(inside, Step::Outside);
        }
        let [returned, unwound, jumped] = next;
        let targets = [returned, unwound, jumped.filter(|_| promises.never_returns)];
        targets.into_iter().flatten().for_each(|target| self.draft.connect(inside, target));
    }
}

/// Whether other code may see the call's work half done.
pub(super) fn shares_control(model: &Model) -> bool {
    model.synchronises || model.runs_outside_code || !model.callbacks.is_empty()
}
