//! Which entry of the model files describes a function.

use super::signature::{Kind, Signature};
use super::surroundings::Symbols;
use super::syntax::{Entry, Parser};
use super::{Bound, Model};
use crate::config::Config;
use crate::ir::{Function, Program, Type};
use rustc_hash::FxHashMap;

pub const BUILT_IN: [&str; 8] = [
    include_str!("data/llvm.models"),
    include_str!("data/memory.models"),
    include_str!("data/text.models"),
    include_str!("data/stdio.models"),
    include_str!("data/math.models"),
    include_str!("data/process.models"),
    include_str!("data/files.models"),
    include_str!("data/runtimes.models"),
];

/// What the files say of one function.
#[derive(Default)]
pub struct Verdict {
    pub model: Option<(Signature, Model)>,
    /// A user's model names the function, but no such model fits its type.
    pub misfit: bool,
}

pub struct Catalogue<'program> {
    program: &'program Program,
    pub(super) symbols: Symbols<'program>,
    /// Those whose conditions hold, in the order of the files.
    entries: Vec<Entry>,
    /// Where the user's entries start.
    built_in: usize,
    by_name: FxHashMap<String, Vec<usize>>,
    by_prefix: Vec<(String, usize)>,
    pub slot_count: usize,
}

impl<'program> Catalogue<'program> {
    pub fn new(program: &'program Program, config: &Config) -> Self {
        let symbols = Symbols::new(program);
        let mut parser = Parser::new(&program.target, program.pointer_bits);
        let mut parse = |text: &str| {
            let mut entries = parser.parse(text).expect("model files are checked before they are used");
            entries.retain(|entry| entry.conditions.iter().all(|condition| symbols.meet(condition, config)));
            entries
        };
        let mut entries: Vec<_> = BUILT_IN.into_iter().flat_map(&mut parse).collect();
        let built_in = entries.len();
        entries.extend(config.models.iter().flat_map(|file| parse(&file.text)));

        let (mut by_name, mut by_prefix) = (FxHashMap::<_, Vec<_>>::default(), Vec::new());
        for (index, entry) in entries.iter_mut().enumerate() {
            for name in std::mem::take(&mut entry.names) {
                match name.strip_suffix('*') {
                    Some(prefix) => by_prefix.push((prefix.to_owned(), index)),
                    None => by_name.entry(name).or_default().push(index),
                }
            }
        }
        Self { program, symbols, entries, built_in, by_name, by_prefix, slot_count: parser.slots.count() }
    }

    pub fn look_up(&self, function: &Function) -> Verdict {
        let candidates = self.candidates(function);
        let fitting = candidates.iter().copied().filter(|&index| self.fits(&self.entries[index], function)).max();
        let is_users = |index| index >= self.built_in;
        let mut model = match fitting.map(|index| &self.entries[index]) {
            Some(entry) => entry.model.clone().map(|model| (entry.signature.clone(), model)),
            None => self.fortified(function),
        };
        if let Some((_, built_in)) = model.as_mut().filter(|_| !fitting.is_some_and(is_users)) {
            self.symbols.adapt(built_in);
        }
        Verdict { model, misfit: candidates.iter().copied().any(is_users) && !fitting.is_some_and(is_users) }
    }

    fn named(&self, name: &str) -> impl Iterator<Item = usize> {
        let prefixed = self.by_prefix.iter().filter(move |(prefix, _)| name.starts_with(prefix));
        self.by_name.get(name).into_iter().flatten().copied().chain(prefixed.map(|&(_, index)| index))
    }

    /// The entries that name the function and may describe it, whatever its type.
    fn candidates(&self, function: &Function) -> Vec<usize> {
        let is_marker = |&index: &usize| self.entries[index].model.as_ref().is_some_and(Model::is_marker);
        let source_name = &*function.source_name;
        let mut found: Vec<_> = self.named(&function.name).collect();
        // A C++ overload of `free` has the same source name as the C library's.
        found.extend(self.named(source_name).filter(|&index| index >= self.built_in || source_name.contains("::")));
        let is_own = function.has_body() || self.symbols.is_defined(&function.name);
        found.retain(|&index| index >= self.built_in || !is_own);
        found.extend(self.named(source_name.rsplit("::").next().unwrap_or_default()).filter(is_marker));
        found
    }

    fn fits(&self, entry: &Entry, function: &Function) -> bool {
        let range = entry.model.as_ref().and_then(|model| model.range);
        let holds_range = range.is_none_or(|range| {
            let signed = matches!(range.low, Bound::Constant(..0));
            [range.low, range.high].into_iter().all(|bound| can_hold(function.result, bound, signed))
        });
        holds_range && entry.signature.fits_function(self.program, function)
    }

    /// glibc's `__f_chk` is `f` with the size of a buffer appended, unless a model says otherwise.
    fn fortified(&self, function: &Function) -> Option<(Signature, Model)> {
        let plain = function.name.strip_prefix("__")?.strip_suffix("_chk").filter(|_| !function.has_body())?;
        let entry = &self.entries[self.named(plain).max()?];
        let (mut signature, model) = (entry.signature.clone(), entry.model.clone()?);
        signature.parameters.push(Kind::Size);
        (!signature.variadic && signature.fits_function(self.program, function)).then_some((signature, model))
    }
}

fn can_hold(ty: Type, bound: Bound, signed: bool) -> bool {
    match (ty, bound) {
        (Type::Int(bits @ ..64), Bound::Constant(bound)) => matches!(bound >> (bits - u8::from(signed)), 0 | -1),
        _ => true,
    }
}
