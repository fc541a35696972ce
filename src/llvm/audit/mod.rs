//! Makes a module test the analysis's facts while it runs.
//!
//! The facts become tables, and each block, value and call that has one calls a small runtime that goes into the
//! module too. A frame records which child each decision took, by round, so that a value is compared with the leaf of
//! its own path. Calls pass on the context that they enter. The program's own instructions all stay.
//!
//! A report is never a guess: where a run cannot tell whether a fact is broken, it says nothing. So it excuses poison
//! and values that were never written, and lets a pointer pass if one of its targets cannot be seen.

mod checks;
mod decisions;
mod instrument;
mod objects;
mod prepare;
mod probes;
mod runtime;
mod tables;
mod taint;
mod terms;

use super::edit::Editor;
use super::results::Originals;
use super::{Input, Module, Origins, Results};
use crate::check::Verdict;
use crate::ir::{FuncId, Symbol, Type, ValueId};
use cranelift_entity::SecondaryMap;
use decisions::Decisions;
use instrument::{Shared, instrument};
use objects::{Objects, Visibility};
use probes::Probes;
use rustc_hash::FxHashMap;
use tables::Tables;
use terms::Encoder;

/// Why a module cannot be made to test its facts.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each message says what its variant means")]
pub enum AuditError {
    #[error("the module is audited already")]
    AlreadyAudited,
    #[error("cannot compile the audit's runtime with {clang}: {reason}")]
    #[non_exhaustive]
    Runtime { clang: String, reason: String },
    #[error(transparent)]
    Link(#[from] super::Error),
}

/// What an audited module tests.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct Audited {
    /// The values, blocks, calls and checks of which something is claimed that a run can exercise.
    pub facts: usize,
    /// The functions that can hold no calls of the runtime, or for which a model stands in.
    pub functions_left_out: usize,
}

struct Sight<'s> {
    editor: &'s Editor,
    origins: Originals<'s>,
    results: Results<'s>,
    is_audited: SecondaryMap<FuncId, bool>,
}

impl Sight<'_> {
    fn can_audit(&self, id: FuncId) -> bool {
        let function = self.origins.function(id);
        let is_analysed = self.results.models.model(id).is_none_or(|model| model.is_marker());
        is_analysed && !self.editor.has_funclets(function)
    }
}

impl Visibility for Sight<'_> {
    fn sees_value(&self, id: ValueId) -> bool {
        let program = self.results.program;
        let is_followed = |value| !self.editor.is_forced_tail_call(value);
        matches!(program.values[id].ty, Type::Pointer | Type::Int(_))
            && program.function_of(id).is_some_and(|function| self.is_audited[function])
            && self.origins.value(id).is_some_and(is_followed)
    }

    fn sees_symbol(&self, symbol: Symbol) -> bool {
        self.editor.can_name(self.origins.symbol(symbol))
    }
}

/// `origins` and `results` are those of the module as it is now, and are of no use afterwards.
pub fn audit(module: &mut Module, origins: &Origins, results: Results) -> Result<Audited, AuditError> {
    // SAFETY: a `Module` is verified, and this one is borrowed for longer than the editor lives.
    let editor = unsafe { Editor::new(module.raw()) };
    let ours = || {
        editor
            .view()
            .functions()
            .chain(editor.view().globals())
            .filter(|symbol| symbol.name().starts_with(runtime::PREFIX))
    };
    if ours().next().is_some() {
        return Err(AuditError::AlreadyAudited);
    }
    let runtime = runtime::compile(&results.program.target)?;
    let audited = add_tests(&editor, Originals(origins), results);
    module.absorb(Input::bytes("the audit's runtime", runtime))?;
    // Each audited module has its own, so several can be linked into one program.
    ours().for_each(|symbol| editor.make_internal(symbol));
    Ok(audited)
}

fn add_tests(editor: &Editor, origins: Originals, results: Results) -> Audited {
    let program = results.program;
    let mut sight = Sight { editor, origins, results, is_audited: SecondaryMap::new() };
    let bodies = program.functions.iter().filter(|(_, function)| function.has_body()).map(|(id, _)| id);
    let (functions, left_out): (Vec<_>, Vec<_>) = bodies.partition(|&id| sight.can_audit(id));
    functions.iter().for_each(|&id| sight.is_audited[id] = true);

    let mut tables = Tables::new();
    let objects = Objects::new(results, &sight, &mut tables);
    let decisions: Vec<_> = functions.iter().map(|&id| Decisions::new(results, id, &mut tables)).collect();
    let mut function_records = SecondaryMap::new();
    functions.iter().zip(&decisions).for_each(|(&id, decisions)| function_records[id] = decisions.record);

    let mut shared = Shared { editor, origins, events: runtime::Events::declare(editor), proved: FxHashMap::default() };
    for finding in results.findings.iter().filter(|finding| finding.verdict == Verdict::Proved) {
        shared.proved.entry(finding.site).or_default().push(finding.kind);
    }
    let mut encoder = Encoder::new(results, tables, objects);
    for (&id, decisions) in functions.iter().zip(decisions) {
        let (function, solved) = (&program.functions[id], results.solution.function(id));
        let probes =
            Probes { encoder: &mut encoder, results, function, solved, decisions, function_records: &function_records };
        instrument(&shared, probes, origins.function(id));
    }
    let facts = encoder.tables.fact_count as usize;
    define_tables(&sight, encoder);
    Audited { facts, functions_left_out: left_out.len() }
}

fn define_tables(sight: &Sight, encoder: Encoder) {
    let editor = sight.editor;
    let marks = editor.array_type(editor.int_type(8), u64::from(encoder.tables.fact_count) + 1);
    let (symbols, records) = encoder.objects.into_symbols();
    let addresses: Vec<_> = symbols.into_iter().map(|symbol| sight.origins.symbol(symbol)).collect();
    let (words, strings) = encoder.tables.finish(&records, sight.results.program.big_endian);
    editor.define_global(c"__chi_audit_words", editor.bytes(&words), true);
    editor.define_global(c"__chi_audit_strings", editor.bytes(&strings), true);
    editor.define_global(c"__chi_audit_addresses", editor.array(editor.pointer_type(), &addresses), true);
    editor.define_global(c"__chi_audit_marks", editor.zero(marks), false);
}
