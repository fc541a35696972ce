//! Where a slice gave up precision, and what would bring it back.
//!
//! A node is to blame if it is imprecise, so is every node between it and the value in question, and it is of a kind
//! that makes imprecision rather than passes it on.

use super::slice::{Node, Slice, Source};
use crate::check::Finding;
use crate::config::{ContextPolicy, FlowPolicy, Kind, PointerLevel};
use crate::domain::{Leaf, Shape};
use crate::ir::{BlockId, FuncId, Op, Ordering, Type, ValueId};
use crate::pointer::{ObjectId, ObjectKind};
use crate::report::Facts;
use crate::solve::Budget;

pub struct Loss {
    pub site: String,
    pub cause: String,
    pub advice: Option<String>,
}

/// A cause, and what would help.
type Blame = (String, Option<String>);

const WHOLE_PROGRAM: &str = "If the module is the whole program, --whole-program says so";

fn blame(cause: String, advice: impl Into<String>) -> Option<Blame> {
    Some((cause, Some(advice.into())))
}

/// Whether a leaf is a few values that can be named.
fn is_precise(leaf: &Leaf) -> bool {
    match &leaf.shape {
        Shape::Int(int) => int.as_set().is_some(),
        Shape::Pointer(pointer) => pointer.targets().is_some_and(|all| all.iter().all(|it| it.offsets.count() <= 2)),
        Shape::Unknown => false,
        _ => true,
    }
}

/// A limit first, then the nearest. For a check, the value itself counts as imprecise whatever it is.
pub fn find(facts: &Facts, slice: &Slice, check: Option<&Finding>) -> Vec<Loss> {
    let may_be_null = |leaf: &Leaf| check.is_some_and(|it| it.kind == Kind::Null) && leaf.pointer().null.is_some();
    let is_imprecise = |node: &Node| node.leaf.as_ref().is_some_and(|leaf| !is_precise(leaf) || may_be_null(leaf));
    let root_matters = check.is_some() || is_imprecise(&slice.nodes[0]);
    let mut losses = Vec::from_iter(limit(facts, slice, root_matters));
    let mut matters = Vec::<bool>::new();
    for node in &slice.nodes {
        let is_suspect = node.parent.map_or(root_matters, |parent| matters[parent] && is_imprecise(node));
        matters.push(is_suspect);
        let (Source::Value(value), true) = (node.source, is_suspect) else { continue };
        let is_site = check.is_some_and(|it| it.site == value && it.kind != Kind::Uninit);
        let found = if is_imprecise(node) && !is_site { origin(facts, node, value) } else { None };
        let found = found.or_else(|| depth_limit(facts, node, value));
        if let Some((cause, advice)) = found.filter(|(cause, _)| losses.iter().all(|loss| loss.cause != *cause)) {
            let is_repeated = losses.iter().any(|loss| loss.advice == advice);
            losses.push(Loss { site: slice.site(node).0, cause, advice: advice.filter(|_| !is_repeated) });
        }
    }
    losses.extend(check.and_then(|finding| of_check(facts, finding, losses.is_empty())));
    losses
}

/// Blames the time or memory limit for the nearest function that it coarsened, or else for any imprecise value.
fn limit(facts: &Facts, slice: &Slice, is_imprecise: bool) -> Option<Loss> {
    let limit = facts.premises.coarsened.last()?.limit_name();
    let contexts = slice.nodes.iter().flat_map(|node| &node.contexts);
    let mut functions = contexts.map(|&context| facts.solution.contexts[context].function);
    let cause = match functions.find(|&function| facts.is_exhausted(function, Budget::Limit)) {
        Some(function) => format!("`{}` was analysed without {}", facts.names.function(function), Budget::Limit.noun()),
        None if is_imprecise => "the analysis was coarsened, as the last lines say".to_owned(),
        None => return None,
    };
    Some(Loss { site: format!("--{limit}-limit"), cause, advice: Some("A greater limit keeps more".to_owned()) })
}

fn origin(facts: &Facts, node: &Node, value: ValueId) -> Option<Blame> {
    let (program, name) = (facts.program, || facts.names.definition(value));
    let function = program.function_of(value)?;
    match &program.values[value].op {
        Op::Param { .. } => parameter(facts, node, value, function),
        Op::Call(_) => call(facts, value),
        &Op::Load { address, ordering } => load(facts, value, address, ordering, function),
        Op::Phi { .. } => loop_head(facts, node, value, function),
        Op::Opaque(_) | Op::Unknown(_) | Op::Caught | Op::NextArgument { .. } | Op::AtomicUpdate { .. } => {
            Some((format!("the analysis does not compute the result of `{}`", name()), None))
        }
        Op::Float { .. } => Some(("a floating-point value is either a constant or unknown".to_owned(), None)),
        _ => None,
    }
}

fn parameter(facts: &Facts, node: &Node, value: ValueId, function: FuncId) -> Option<Blame> {
    let (name, callee) = (facts.names.value(value), facts.names.function(function));
    let contexts = || node.contexts.iter().map(|&context| &facts.solution.contexts[context]);
    if facts.pointers.is_entry(function) && contexts().any(|context| context.general || context.caller.is_none()) {
        let cause = format!("outside code may call `{callee}` with any `{name}`");
        return Some((cause, (!facts.config.whole_program && callee != "main").then(|| WHOLE_PROGRAM.to_owned())));
    }
    let calls = facts.pointers.callers(function).len();
    let cause = format!("`{name}` is joined over several calls of `{callee}`");
    match facts.config.contexts {
        _ if calls < 2 || !contexts().any(|context| context.general) => None,
        _ if facts.is_exhausted(function, Budget::Contexts) => {
            Some((cause + ", as its budget of contexts ran out", None))
        }
        ContextPolicy::All => Some((cause, None)),
        _ => blame(cause, "--contexts all keeps them apart"),
    }
}

fn call(facts: &Facts, value: ValueId) -> Option<Blame> {
    let (pointers, names) = (facts.pointers, &facts.names);
    if !pointers.is_complete(value) {
        let advice = (!facts.config.whole_program).then(|| WHOLE_PROGRAM.to_owned());
        return Some((format!("`{}` may enter outside code", names.definition(value)), advice));
    }
    let is_declared =
        |&&callee: &&FuncId| !facts.program.functions[callee].has_body() || facts.models.model(callee).is_some();
    let &callee = pointers.callees(value).iter().find(is_declared)?;
    let name = names.function(callee);
    match facts.models.model(callee) {
        None => blame(
            format!("`{name}` is outside code, so nothing is known of what it returns or writes"),
            "Add the module that defines it, or give it a model with --models FILE",
        ),
        Some(model) if model.allocates.as_ref().is_some_and(|it| it.may_fail) && !facts.config.allocations_succeed => {
            blame(
                format!("`{name}` may fail"),
                "Test its result, or assume that it does not with --allocations-succeed",
            )
        }
        Some(_) if facts.program.values[value].ty == Type::Void => None,
        Some(_) => blame(
            format!("the model of `{name}` says no more of what it yields"),
            "Test the value; or if you know more, override the model with --models FILE",
        ),
    }
}

fn load(facts: &Facts, value: ValueId, address: ValueId, ordering: Ordering, function: FuncId) -> Option<Blame> {
    let (pointers, name) = (facts.pointers, facts.names.definition(value));
    let objects: Vec<ObjectId> = pointers.locations(pointers.targets(address)).iter().map(|it| it.object).collect();
    let named = |object: ObjectId| facts.names.object(object, Some(function));
    if ordering != Ordering::Plain
        || (!objects.is_empty() && objects.iter().all(|&it| it != ObjectId::OUTSIDE && pointers.is_asynchronous(it)))
    {
        return Some((
            format!("`{name}` is volatile, atomic or written by a signal handler, and may change at any time"),
            None,
        ));
    }
    if let Some(&object) = objects.iter().find(|&&object| object == ObjectId::OUTSIDE || pointers.escaped(object)) {
        let cause = match pointers.object(object).kind {
            ObjectKind::Outside | ObjectKind::Library => format!("`{name}` may lie in {}", named(object)),
            _ => format!("outside code can reach {}, and so may write `{name}`", named(object)),
        };
        let models =
            "Models for the functions that --stats lists as having none (--models FILE) let less memory escape";
        return blame(cause, if facts.config.whole_program { models } else { WHOLE_PROGRAM });
    }
    if facts.config.flow == FlowPolicy::None {
        return blame(
            format!("`{name}` is known only as the join of all that is ever stored there"),
            "--flow all follows it",
        );
    }
    if facts.is_exhausted(function, Budget::Cells) {
        return Some((
            format!("`{name}` was not followed: its function touches more memory than the budget allows"),
            None,
        ));
    }
    let is_many =
        objects.len() > 1 || objects.iter().any(|&it| matches!(pointers.object(it).kind, ObjectKind::Heap(_)));
    let is_element = facts.locations(address).iter().any(|location| location.offsets().exact().is_none());
    let advice =
        (facts.config.pointers < PointerLevel::Context).then(|| "--pointers context finds fewer targets".to_owned());
    (is_many || is_element).then(|| {
        (format!("`{name}` is one of many cells, and is known only as the join of all that is stored in them"), advice)
    })
}

fn loop_head(facts: &Facts, node: &Node, value: ValueId, function: FuncId) -> Option<Blame> {
    let (solved, head) = (facts.solution.function(function)?, facts.program.values[value].block?);
    let Op::Phi { incoming, .. } = &facts.program.values[value].op else { return None };
    let starts_unknown = |&(from, start): &(BlockId, ValueId)| {
        let start = facts.joined(facts.solution.term(&solved.merged, start));
        !solved.cfg.is_back_edge(from, head) && start.is_some_and(|leaf| leaf.shape == Shape::Unknown)
    };
    solved.cfg.loop_headed_by(head).filter(|_| !incoming.iter().any(starts_unknown))?;
    let name = facts.names.value(value);
    if facts.is_exhausted(function, Budget::LoopRounds) {
        return Some((format!("the loop that changes `{name}` may have run out of its budget of rounds"), None));
    }
    let text = facts.names.leaf(node.leaf.as_ref()?, facts.names.reading(value), Some(function)).text;
    let is_unbounded = ["max", "min", "unknown", "not ", "*]", "..]"].iter().any(|word| text.contains(word));
    is_unbounded.then(|| {
        let cause = format!("`{name}` changes in each round of a loop, and was widened to {text}");
        (cause, Some("A test of it against a constant or a known size, inside the loop, would bound it".to_owned()))
    })
}

/// Blames `-k` where a term is as deep as it may be, for older decisions may have been joined there.
fn depth_limit(facts: &Facts, node: &Node, value: ValueId) -> Option<Blame> {
    let (k, solution) = (facts.config.k, facts.solution);
    let is_merging = matches!(facts.program.values[value].op, Op::Phi { .. } | Op::Select { .. } | Op::Binary { .. });
    let depth = |&context| solution.terms.depth(facts.term_of(&solution.contexts[context].frame, value));
    let (block, cfg) = (facts.program.values[value].block?, &solution.function(facts.program.function_of(value)?)?.cfg);
    let is_cut = is_merging && cfg.loop_headed_by(block).is_none() && node.contexts.iter().map(depth).max()? >= k;
    let cause = format!(
        "a term tells at most {k} decisions apart, and that of `{}` has reached the limit",
        facts.names.value(value)
    );
    is_cut.then(|| (cause, Some(format!("-k {} keeps more", k.saturating_add(4).min(32)))))
}

/// What is to be said of a check itself.
fn of_check(facts: &Facts, finding: &Finding, nothing_else: bool) -> Option<Loss> {
    let size = finding.witness.as_ref().and_then(|witness| facts.joined(witness.object));
    let cause = match finding.kind {
        Kind::Bounds if size.is_none_or(|size| size.as_constant().is_none()) => {
            "the object has no one known size, and nothing that relates the offset to its size was found"
        }
        Kind::UseAfterFree | Kind::DoubleFree | Kind::Leak => {
            "this block is not told apart from the others of its allocation site, or from what outside code may free"
        }
        Kind::Uninit if nothing_else => "no write was found that surely comes before the read",
        _ if nothing_else => "each value is known, but not which of them occur together",
        _ => return None,
    };
    let advice = nothing_else.then(|| "--relations all, --contexts all or a greater -k may tell more".to_owned());
    Some(Loss { site: facts.names.site(finding.site), cause: cause.to_owned(), advice })
}
