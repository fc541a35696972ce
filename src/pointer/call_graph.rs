//! Who calls whom.
//!
//! Outside code is one more node, which may call every function that has escaped, every exit handler and every signal
//! handler. A call through a pointer that may come from outside is incomplete, which covers all of those. It lists the
//! likely ones as well: the escaped functions whose address the module takes, and where many fit, those of its type.

use super::components::Components;
use super::signatures::Signatures;
use super::targets::Targets;
use super::translate::{Called, Facts};
use super::world::World;
use super::{Location, ObjectKind};
use crate::cfg::Adjacency;
use crate::ir::{Call, Constant, FuncId, Op, Program, Symbol, Type, Use, ValueId};
use crate::models::{Source, When};
use cranelift_entity::{EntityRef, SecondaryMap};
use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::SmallVec;

/// An incomplete call that more escaped functions fit lists only those of its own type.
const MANY_CALLEES: usize = 16;

type Functions = SmallVec<[FuncId; 2]>;

#[derive(Clone, Debug, Default)]
pub(super) struct Site {
    pub callees: Functions,
    pub callbacks: Functions,
    /// The bodies that may run before the call returns, other than through outside code.
    pub runs: Functions,
    /// The bodies that it registers.
    registers: Vec<(When, FuncId)>,
    pub is_incomplete: bool,
    pub calls_outside: bool,
    /// Outside code may run, and call back.
    pub reenters: bool,
}

#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Roles {
    pub is_reachable: bool,
    pub is_entry: bool,
    pub is_recursive: bool,
    pub is_signal_handler: bool,
    pub is_thread_start: bool,
    /// It may run on another thread than `main`.
    pub is_concurrent: bool,
}

pub(super) struct CallGraph {
    sites: FxHashMap<ValueId, Site>,
    no_site: Site,
    pub roles: SecondaryMap<FuncId, Roles>,
    pub callers: Adjacency<ValueId>,
    /// The calls in each body.
    pub calls: Adjacency<ValueId>,
    pub components: Vec<Vec<FuncId>>,
    /// What outside code may call.
    pub called_from_outside: Vec<FuncId>,
    /// The components under [`Site::runs`] and [`Site::reenters`], callees first. `None` is outside code.
    pub nested: Vec<Vec<Option<FuncId>>>,
}

struct Resolver<'a> {
    world: World<'a>,
    facts: &'a Facts,
    targets: &'a Targets,
    /// The values whose targets have shrunk since the facts were found.
    refined: &'a FxHashSet<ValueId>,
    handed_out: Vec<FuncId>,
    signatures: Signatures,
}

impl Resolver<'_> {
    fn site(&mut self, value: ValueId, call: &Call) -> Site {
        let mut site = Site::default();
        if let Some(callee) = self.world.program.direct_callee(call) {
            site.callees.push(callee);
        } else if let Some(called) = self.facts.indirect.get(&value) {
            (site.callees, site.is_incomplete) = self.functions(called, Some(call.callee));
            let program = self.world.program;
            site.callees.retain(|callee| self.signatures.fit(program, call, *callee));
            if site.is_incomplete && site.callees.len() > MANY_CALLEES {
                let is_covered = |callee: FuncId| self.facts.is_escaped_function[callee];
                site.callees.retain(|callee| !is_covered(*callee) || has_type_of(program, value, call, *callee));
                site.callees.shrink_to_fit();
            }
        } else {
            site.is_incomplete = true;
        }
        let promises = call.promises;
        let may_call_back = !(promises.never_calls_back || promises.writes_nothing || promises.only_arguments);
        site.calls_outside = site.is_incomplete;
        for &callee in &site.callees {
            let behaviour = self.world.behaviour(callee, call);
            site.runs.extend(behaviour.runs_body.then_some(callee));
            site.calls_outside |= behaviour.runs_outside_code;
            site.reenters |= behaviour.model.is_some_and(|model| model.runs_outside_code);
        }
        site.reenters |= site.calls_outside && may_call_back;
        self.add_callbacks(value, call, &mut site);
        site
    }

    fn add_callbacks(&self, value: ValueId, call: &Call, site: &mut Site) {
        let model = self.world.program.direct_callee(call).and_then(|callee| self.world.behaviour(callee, call).model);
        for (index, (when, called)) in self.facts.callbacks.get(&value).into_iter().flatten().enumerate() {
            let pointer = model.and_then(|model| match model.callbacks[index].function {
                Source::Argument(position) => Some(call.args[position]),
                _ => None,
            });
            let (mut functions, is_incomplete) = self.functions(called, pointer);
            if *when == When::Signal && called.escaped_functions {
                let is_named = |function: &FuncId| !self.facts.is_escaped_function[*function];
                functions.retain(|function| is_named(function) || may_handle_signals(self.world.program, *function));
            }
            site.reenters |= is_incomplete && *when == When::Now;
            for &function in functions.iter().filter(|&&function| self.world.program.functions[function].has_body()) {
                if *when == When::Now { site.runs.push(function) } else { site.registers.push((*when, function)) }
            }
            site.callbacks.extend(functions);
        }
        site.callbacks.sort_unstable();
        site.callbacks.dedup();
    }

    /// The functions that are still possible, and whether other code is.
    fn functions(&self, called: &Called, pointer: Option<ValueId>) -> (Functions, bool) {
        let mut functions = Functions::from_slice(&called.functions);
        if called.escaped_functions {
            functions.extend_from_slice(&self.handed_out);
            functions.sort_unstable();
            functions.dedup();
        }
        let Some(pointer) = pointer.filter(|pointer| self.refined.contains(pointer)) else {
            return (functions, called.unknown_code);
        };
        let locations = self.targets.locations(self.targets.of(pointer));
        let may_be_outside = locations.first() == Some(&Location::OUTSIDE);
        functions.retain(|function| {
            let object = self.facts.objects.of_symbol(Symbol::Function(*function));
            locations.binary_search_by_key(&object, |location| location.object).is_ok()
                || (may_be_outside && self.facts.is_escaped_function[*function])
        });
        let is_replaceable = |&function: &FuncId| !self.world.has_final_body(function);
        let is_unlisted = |location: &Location| match self.facts.objects.all[location.object].kind {
            ObjectKind::Function(function) => {
                self.facts.is_escaped_function[function] && functions.binary_search(&function).is_err()
            }
            _ => true,
        };
        let is_incomplete = called.unknown_code
            && (may_be_outside || functions.iter().any(is_replaceable) || locations.iter().any(is_unlisted));
        (functions, is_incomplete)
    }
}

/// A handler is passed the signal's number first.
fn may_handle_signals(program: &Program, function: FuncId) -> bool {
    program.functions[function]
        .params
        .iter()
        .next()
        .is_none_or(|first| matches!(program.values[first].ty, Type::Int(_)))
}

fn has_type_of(program: &Program, value: ValueId, call: &Call, function: FuncId) -> bool {
    let (function, ty) = (&program.functions[function], |value: ValueId| program.values[value].ty);
    let fixed = if function.variadic { function.params.len() } else { call.args.len() };
    function.result == ty(value) && function.params.iter().map(ty).eq(call.args.iter().take(fixed).copied().map(ty))
}

/// The escaped bodies whose address the module uses for more than a call.
fn handed_out(world: World, facts: &Facts) -> Vec<FuncId> {
    let program = world.program;
    let mut functions = Vec::new();
    program.for_each_use(|value, how| {
        if let Some(&Constant::Address { symbol: Symbol::Function(function), .. }) = program.constant(value)
            && how != Use::Called
        {
            functions.push(function);
        }
    });
    functions.retain(|&id| {
        facts.is_escaped_function[id] && program.functions[id].has_body() && world.models.model(id).is_none()
    });
    functions.sort_unstable();
    functions.dedup();
    functions
}

impl CallGraph {
    pub fn new(world: World, facts: &Facts, targets: &Targets, refined: &FxHashSet<ValueId>) -> Self {
        let program = world.program;
        let (handed_out, signatures) = (handed_out(world, facts), Signatures::new(program));
        let mut resolver = Resolver { world, facts, targets, refined, handed_out, signatures };
        let mut sites = FxHashMap::default();
        let mut calls = Vec::new();
        for (id, function) in &program.functions {
            for value in function.values.iter() {
                let site = match &program.values[value].op {
                    Op::Call(call) => resolver.site(value, call),
                    Op::Unknown(_) => {
                        Site { is_incomplete: true, calls_outside: true, reenters: true, ..Site::default() }
                    }
                    _ => continue,
                };
                sites.insert(value, site);
                calls.push((id.index(), value));
            }
        }
        let mut graph = Self {
            sites,
            no_site: Site::default(),
            roles: SecondaryMap::new(),
            callers: Adjacency::new(0, &[]),
            calls: Adjacency::new(program.functions.len(), &calls),
            components: Vec::new(),
            called_from_outside: Vec::new(),
            nested: Vec::new(),
        };
        graph.find_reachable(program, facts);
        graph.find_recursion(program);
        graph
    }

    pub fn site(&self, call: ValueId) -> &Site {
        self.sites.get(&call).unwrap_or(&self.no_site)
    }

    /// The edges that `callees` picks from each call, and from outside code (the last node).
    fn edges<'a, I: Iterator<Item = FuncId>>(
        &'a self,
        count: usize,
        callees: impl Fn(&'a Site) -> I,
        reentry: bool,
    ) -> Adjacency<u32> {
        let mut edges: Vec<_> = self.called_from_outside.iter().map(|function| (count, function.as_u32())).collect();
        for caller in 0..count {
            for site in self.calls[caller].iter().map(|call| &self.sites[call]) {
                edges.extend(callees(site).map(|callee| (caller, callee.as_u32())));
                edges.extend((reentry && site.reenters).then_some((caller, count as u32)));
            }
        }
        Adjacency::new(count + 1, &edges)
    }

    fn find_reachable(&mut self, program: &Program, facts: &Facts) {
        let count = program.functions.len();
        let has_body = |function: &FuncId| program.functions[*function].has_body();
        let escaped = program.functions.keys().filter(|&function| facts.is_escaped_function[function]);
        let mut from_outside: Vec<FuncId> =
            escaped.chain(program.destructors.iter().copied()).filter(has_body).collect();
        let started = program.function_named("main").into_iter().chain(program.constructors.iter().copied());
        let roots: Vec<FuncId> = started.filter(has_body).chain(from_outside.iter().copied()).collect();
        roots.iter().for_each(|&root| self.roles[root].is_entry = true);
        let edges = self.edges(
            count,
            |site| site.runs.iter().copied().chain(site.registers.iter().map(|later| later.1)),
            false,
        );
        let components = Components::find(count, roots.iter().map(|root| root.as_u32()), |node| &edges[node as usize]);
        self.components =
            components.iter().map(|members| members.iter().copied().map(FuncId::from_u32).collect()).collect();
        self.components.iter_mut().for_each(|members| members.sort_unstable());
        let mut callers = Vec::new();
        for &function in self.components.iter().flatten() {
            self.roles[function].is_reachable = true;
            for &call in &self.calls[function.index()] {
                let site = &self.sites[&call];
                callers.extend(site.callees.iter().map(|callee| (callee.index(), call)));
                site.callbacks
                    .iter()
                    .copied()
                    .filter(has_body)
                    .for_each(|callback| self.roles[callback].is_entry = true);
                for &(when, callback) in &site.registers {
                    self.roles[callback].is_signal_handler |= when == When::Signal;
                    self.roles[callback].is_thread_start |= when == When::Thread;
                    from_outside.extend((when != When::Thread).then_some(callback));
                }
            }
        }
        callers.sort_unstable();
        callers
            .iter()
            .map(|&(callee, _)| FuncId::new(callee))
            .filter(|callee| !has_body(callee))
            .for_each(|declared| self.roles[declared].is_reachable = true);
        self.callers = Adjacency::new(count, &callers);
        from_outside.sort_unstable();
        from_outside.dedup();
        self.called_from_outside = from_outside;
        self.find_concurrent(program, facts, &edges);
    }

    fn find_concurrent(&mut self, program: &Program, facts: &Facts, edges: &Adjacency<u32>) {
        // Outside code may start threads of its own on whatever has escaped.
        let is_start = |&id: &FuncId| {
            program.functions[id].has_body() && (self.roles[id].is_thread_start || facts.is_escaped_function[id])
        };
        let mut starts: Vec<FuncId> = program.functions.keys().filter(is_start).collect();
        if !starts.is_empty() {
            // Exit handlers, signal handlers and destructors run on whichever thread sets them off.
            starts.extend(&self.called_from_outside);
        }
        let starts = starts.into_iter().map(FuncId::as_u32);
        for &node in Components::find(program.functions.len(), starts, |node| &edges[node as usize]).iter().flatten() {
            self.roles[FuncId::from_u32(node)].is_concurrent = true;
        }
    }

    fn find_recursion(&mut self, program: &Program) {
        let count = program.functions.len();
        let edges = self.edges(count, |site| site.runs.iter().copied(), true);
        let roots = self.components.iter().flatten().map(|function| function.as_u32()).chain([count as u32]);
        for members in Components::find(count + 1, roots, |node| &edges[node as usize]).iter() {
            let is_recursive = members.len() > 1 || edges[members[0] as usize].contains(&members[0]);
            let members: Vec<_> =
                members.iter().map(|&node| (node != count as u32).then(|| FuncId::from_u32(node))).collect();
            members.iter().flatten().for_each(|&function| self.roles[function].is_recursive = is_recursive);
            self.nested.push(members);
        }
    }
}
