//! One model: its signature, and the checks that it makes sense as a whole.

use super::Parser;
use super::tokens::{Parsed, Tokens, quote};
use crate::models::signature::{Kind, Signature};
use crate::models::{Access, Bound, Certainty, Content, Model, Read, Role, Size, Source, TailUsage, Write};

/// What must hold of a program for a model to apply.
#[derive(Clone, Debug)]
pub enum Condition {
    /// It has no function or global of this name.
    NotNamed(Box<str>),
    /// It has no visible body for this function.
    NotDefined(Box<str>),
    WholeProgram,
    /// Its target triple has this part.
    Target(Box<str>),
}

#[derive(Debug)]
pub struct Entry {
    /// One that ends in `*` is a prefix.
    pub names: Vec<String>,
    pub signature: Signature,
    pub conditions: Vec<Condition>,
    /// `None` takes earlier models back.
    pub model: Option<Model>,
}

/// What the clauses so far have said.
#[derive(Clone, Default)]
pub struct Draft {
    pub model: Model,
    pub conditions: Vec<Condition>,
    pub unmodelled: bool,
}

pub struct Reader<'a, 'target, 'text> {
    pub parser: &'a mut Parser<'target>,
    pub tokens: Tokens<'text>,
    pub draft: Draft,
    pub parameters: Vec<(Option<&'text str>, Kind)>,
}

/// The accesses that a parameter's type implies.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Usage {
    None,
    String,
    Handle,
    In,
    Out,
    InOut,
}

const RESULTS: [(&str, Kind); 7] = [
    ("void", Kind::Void),
    ("int", Kind::Int),
    ("size", Kind::Size),
    ("integer", Kind::Integer),
    ("real", Kind::Real),
    ("ptr", Kind::Pointer),
    ("any", Kind::Any),
];

const PARAMETERS: [(&str, (Kind, Usage)); 12] = [
    ("int", (Kind::Int, Usage::None)),
    ("size", (Kind::Size, Usage::None)),
    ("integer", (Kind::Integer, Usage::None)),
    ("zero", (Kind::Zero, Usage::None)),
    ("real", (Kind::Real, Usage::None)),
    ("any", (Kind::Any, Usage::None)),
    ("ptr", (Kind::Pointer, Usage::None)),
    ("str", (Kind::Pointer, Usage::String)),
    ("handle", (Kind::Pointer, Usage::Handle)),
    ("in", (Kind::Pointer, Usage::In)),
    ("out", (Kind::Pointer, Usage::Out)),
    ("inout", (Kind::Pointer, Usage::InOut)),
];

const RESERVED: [&str; 4] = ["null", "library", "fresh", "outside"];
const MOST_PARAMETERS: usize = 64;

impl Parser<'_> {
    pub(super) fn common_clauses(&mut self, tokens: Tokens) -> Parsed<Draft> {
        let mut reader = Reader { parser: self, tokens, draft: Draft::default(), parameters: Vec::new() };
        reader.clauses()?;
        Ok(reader.draft)
    }

    pub(super) fn entry(&mut self, names: Vec<String>, tokens: Tokens, draft: Draft) -> Parsed<Entry> {
        let mut reader = Reader { parser: self, tokens, draft, parameters: Vec::new() };
        let signature = reader.signature()?;
        if !reader.tokens.is_done() {
            reader.tokens.expect(":")?;
            reader.clauses()?;
        }
        let Draft { mut model, conditions, unmodelled } = reader.draft;
        model.parameters = signature.parameters.len();
        if let Some(cause) = contradiction(&model, &signature).filter(|_| !unmodelled) {
            return Err(reader.tokens.mistake(cause));
        }
        Ok(Entry { names, signature, conditions, model: (!unmodelled).then_some(model) })
    }
}

impl Reader<'_, '_, '_> {
    fn signature(&mut self) -> Parsed<Signature> {
        // An extent may name a later parameter, so the list is read twice: for the names, then for the accesses.
        let start = self.tokens.clone();
        self.parameter_list(Self::declare_parameter)?;
        self.tokens = start;
        let (variadic, open) = self.parameter_list(Self::imply_accesses)?;
        let result = if self.tokens.eat("->") { self.tokens.choice("a type", &RESULTS)? } else { Kind::Void };
        Ok(Signature { parameters: self.parameters.iter().map(|&(_, kind)| kind).collect(), variadic, open, result })
    }

    /// Tells whether the list ends in `...`, and whether in `*`.
    fn parameter_list(&mut self, parameter: fn(&mut Self, usize) -> Parsed<()>) -> Parsed<(bool, bool)> {
        self.tokens.expect("(")?;
        for index in 0..=MOST_PARAMETERS {
            let variadic = self.tokens.eat("...");
            let open = !variadic && self.tokens.eat("*");
            if !variadic && !open && (index > 0 || self.tokens.peek() != Some(")")) {
                parameter(self, index)?;
                if self.tokens.eat(",") {
                    continue;
                }
            }
            self.tokens.expect(")")?;
            return Ok((variadic, open));
        }
        Err(self.tokens.mistake(format!("more than {MOST_PARAMETERS} parameters")))
    }

    fn declare_parameter(&mut self, _: usize) -> Parsed<()> {
        let (kind, _) = self.tokens.choice("a type", &PARAMETERS)?;
        self.tokens.eat("?");
        if self.tokens.eat("[") {
            while !self.tokens.is_done() && !self.tokens.eat("]") {
                self.tokens.advance();
            }
        }
        let name = self.tokens.peek_is_word().then(|| self.tokens.word("a name")).transpose()?;
        if let Some(name) = name {
            let taken = RESERVED.contains(&name) || self.parameters.iter().any(|&(other, _)| other == Some(name));
            if taken || !name.starts_with(|first: char| first.is_ascii_alphabetic() || first == '_') {
                return Err(self.tokens.mistake(format!("{} cannot name this parameter", quote(name))));
            }
        }
        self.parameters.push((name, kind));
        Ok(())
    }

    fn imply_accesses(&mut self, index: usize) -> Parsed<()> {
        let (_, usage) = self.tokens.choice("a type", &PARAMETERS)?;
        let pointer = Source::Argument(index);
        let access = match usage {
            Usage::None => None,
            Usage::String | Usage::Handle => {
                let size = if usage == Usage::String { Size::String(index) } else { Size::Bytes(0) };
                Some(Access { pointer, size, exact: false, nullable: self.tokens.eat("?") })
            }
            Usage::In | Usage::Out | Usage::InOut => Some(self.access_through(pointer)?),
        };
        if let Some(access) = access {
            let model = &mut self.draft.model;
            model.reads.extend((usage != Usage::Out).then_some(Read { access, sent: false }));
            let is_written = matches!(usage, Usage::Out | Usage::InOut);
            model.writes.extend(is_written.then_some(Write { access, content: Content::Data }));
        }
        if self.tokens.peek_is_word() {
            self.tokens.advance();
        }
        Ok(())
    }
}

/// Whether the model hands out its fresh block anywhere.
fn mentions_fresh(model: &Model) -> bool {
    let written = model.writes.iter().flat_map(|write| match &write.content {
        Content::Pointers(sources) => sources.as_slice(),
        _ => &[],
    });
    let passed = model.callbacks.iter().flat_map(|callback| callback.args.iter().flatten());
    let kept = model.keeps.iter().map(|keep| &keep.pointer);
    model.returns.iter().chain(written).chain(passed).chain(kept).any(|&source| source == Source::Fresh)
}

fn parameters_needed(role: Role) -> usize {
    match role {
        Role::AssertFailure => 0,
        Role::Alias | Role::VaCopy => 2,
        _ => 1,
    }
}

/// Why the clauses cannot all be true of a function with this signature.
fn contradiction(model: &Model, signature: &Signature) -> Option<&'static str> {
    let result = signature.result;
    let is_other_argument = |source: &Source| match source {
        Source::Argument(index) => signature.parameters[*index] != result,
        _ => result != Kind::Pointer,
    };
    let fits_int = |bound| !matches!(bound, Bound::Constant(bound) if i32::try_from(bound).is_err());
    let has_tail = signature.variadic || signature.open;
    let frees_on_success = model.frees.is_some_and(|free| free.certainty == Certainty::OnSuccess);
    let is_written = |index| model.writes.iter().any(|it| it.access.pointer == Source::Argument(index));
    let is_library = |source: &Source| matches!(source, Source::Library { .. });
    let is_sole_way_out = |to| {
        let may_fail = model.allocates.as_ref().is_some_and(|it| it.may_fail);
        let is_plain = model.frees.is_none() && model.keeps.is_empty() && model.callbacks.is_empty();
        may_fail && is_plain && result.is_integer() && model.writes.len() == 1 && is_written(to)
    };
    let only_scans = result == Kind::Int
        && model.tail.is_some_and(|tail| matches!(tail.usage, TailUsage::Scan { .. }))
        && (model.writes.is_empty() && model.allocates.is_none() && model.frees.is_none() && !model.never_returns);
    let rules = [
        (
            model.delivers.is_some_and(|it| !is_sole_way_out(it.to)),
            "`delivers` needs `may-allocate`, an integer result and one write, and may not free, keep or call",
        ),
        (
            model.role == Some(Role::ScanCount) && !only_scans,
            "the role needs `scans`, an `int` result and no other effect",
        ),
        (model.terminates.is_some_and(|it| !is_written(it)), "`terminates` needs a write through that parameter"),
        (
            model.result_holds.is_some_and(|it| !model.returns.iter().chain([&it]).all(is_library)),
            "`result-holds` needs `library`, as the result and as what it holds",
        ),
        (result == Kind::Pointer && model.returns.is_empty() && !model.never_returns, "a `ptr` result needs `returns`"),
        (
            result != Kind::Any && model.returns.iter().any(is_other_argument),
            "`returns` does not fit the result's type",
        ),
        (model.range.is_some() && !result.is_integer(), "`range` needs an integer result"),
        (
            result == Kind::Int && model.range.is_some_and(|range| !fits_int(range.low) || !fits_int(range.high)),
            "the range does not fit an `int`",
        ),
        (model.allocates.is_none() && mentions_fresh(model), "`fresh` needs `allocates` or `may-allocate`"),
        (model.allocates.is_some() && !mentions_fresh(model), "the block is allocated, but nothing is `fresh`"),
        (frees_on_success && model.allocates.is_none(), "`frees-on-success` needs an allocation"),
        (model.tail.is_some_and(|tail| tail.list.is_none()) && !has_tail, "the parameters do not end in `...`"),
        (model.role.is_some_and(|role| model.parameters < parameters_needed(role)), "the role needs more parameters"),
    ];
    rules.into_iter().find(|&(broken, _)| broken).map(|(_, cause)| cause)
}
