//! Writes the facts into a module as `!chi` metadata, in the format of docs/metadata.md.
//!
//! LLVM keeps one node for equal operands, so subterms are shared across the whole module. Earlier annotations are
//! replaced and the analysis reads none, so annotating twice gives the same module.

mod nodes;
mod terms;

use super::Origins;
use super::results::Originals;
use super::view::{ModuleView, Value};
use crate::chi::Term;
use crate::escape::printable;
use crate::ir::{BlockId, Op, Terminator, Type, ValueId};
use crate::report::{Facts, Printer, TermIndex};
use llvm_sys::prelude::{LLVMModuleRef, LLVMValueRef};
use nodes::{Node, Nodes};
use rustc_hash::FxHashMap;
use terms::Encoder;

const FORMAT_VERSION: u32 = 1;
/// The most children of a decision that a comment describes.
const MOST_ARMS: usize = 4;

/// What text output shows beside an instruction or above a function, each line with its `;`.
pub type Comments = FxHashMap<LLVMValueRef, String>;

/// # Safety
/// The module passes the verifier, and `origins` and `facts` are those of the module as it is now.
pub unsafe fn annotate(module: LLVMModuleRef, origins: &Origins, facts: &Facts, mut comments: Option<&mut Comments>) {
    // SAFETY: by the contract.
    let (view, nodes) = unsafe { (ModuleView::new(module), Nodes::new(module)) };
    for function in view.functions() {
        nodes.attach(function, None);
        function
            .blocks()
            .flat_map(|block| block.instructions())
            .for_each(|instruction| nodes.attach(instruction, None));
    }
    let world = if facts.config.whole_program { "whole-program" } else { "open" };
    let [k, l] = [facts.config.k, facts.config.l].map(|bound| nodes.index(bound.into()));
    let notes = [
        ("allocations-succeed", facts.config.allocations_succeed),
        ("coarsened", !facts.premises.coarsened.is_empty()),
    ];
    let notes = notes.into_iter().filter(|&(_, applies)| applies).map(|(note, _)| nodes.text(note));
    let header = [nodes.index(FORMAT_VERSION), nodes.text(world), k, l].into_iter().chain(notes);
    nodes.set_header(nodes.tagged("version", header));

    let origins = Originals(origins);
    let mut encoder = Encoder::new(&nodes, view, origins, facts);
    for function in facts.program.functions.keys().filter(|&function| facts.program.functions[function].has_body()) {
        let (encoder, comments) = (&mut encoder, comments.as_deref_mut());
        match facts.printer(function) {
            Some(printer) => Annotator { nodes: &nodes, origins, encoder, printer, comments, shown: Vec::new() }.run(),
            None => {
                nodes.attach(origins.function(function), Some(nodes.tagged("never", [])));
                if let Some(comments) = comments {
                    comments.insert(origins.function(function).raw(), "; χ: never called".into());
                }
            }
        }
    }
}

/// The work on one function that may be called.
struct Annotator<'a, 'f> {
    nodes: &'f Nodes,
    origins: Originals<'f>,
    encoder: &'a mut Encoder<'f>,
    printer: Printer<'f>,
    comments: Option<&'a mut Comments>,
    /// The terms that a comment shows.
    shown: Vec<TermIndex>,
}

impl Annotator<'_, '_> {
    fn run(mut self) {
        let program = self.printer.facts.program;
        self.encoder.enter(self.printer.function, self.printer.solved);
        for block in program.functions[self.printer.function].blocks.iter() {
            let is_reached = self.printer.solved.merged.guard(block) != Term::BOTTOM;
            for value in program.blocks[block].instructions.iter().filter(|_| is_reached) {
                self.instruction(value);
            }
            self.guard(block);
        }
        self.function();
    }

    /// The node of a value's term and its entry in the printer's table, unless it says nothing.
    fn term(&mut self, value: ValueId) -> Option<(Node, TermIndex)> {
        let (facts, term) = (self.printer.facts, self.printer.solved.merged.value(value));
        let reading = facts.names.reading(value);
        let node = self.encoder.value(term, reading.targets)?;
        Some((node, if self.comments.is_some() { self.printer.add(term, reading) } else { 0 }))
    }

    fn instruction(&mut self, value: ValueId) {
        let lowered = &self.printer.facts.program.values[value];
        if lowered.ty != Type::Void
            && !matches!(lowered.op, Op::Alloca { .. })
            && let Some(instruction) = self.origins.value(value)
            && let Some((node, index)) = self.term(value)
        {
            self.nodes.attach(instruction, Some(node));
            self.comment(instruction, "", index);
        }
    }

    fn guard(&mut self, block: BlockId) {
        let (guard, terminator) = (self.printer.solved.merged.guard(block), self.origins.block(block).terminator());
        let lowered = &self.printer.facts.program.blocks[block].terminator;
        // The one `!chi` of a call that ends a block is for its result.
        let has_result =
            matches!(lowered, Terminator::Invoke { .. } | Terminator::Any(_)) && !terminator.ty().is_void();
        if guard == Term::REACHED || has_result && guard != Term::BOTTOM {
            return;
        }
        let node = self.encoder.guard(guard);
        self.nodes.attach(terminator, Some(self.nodes.tagged("guard", [node])));
        if self.comments.is_some() {
            let index = self.printer.add(guard, crate::report::Reading::GUARD);
            self.comment(terminator, "guard: ", index);
        }
    }

    fn comment(&mut self, instruction: Value, title: &str, term: TermIndex) {
        if let Some(comments) = &mut self.comments {
            comments.insert(instruction.raw(), format!("; {title}{}", self.printer.terms.text(term)));
            self.shown.push(term);
        }
    }

    /// Comes last, for its comment explains those of the instructions.
    fn function(mut self) {
        let (facts, function) = (self.printer.facts, self.printer.function);
        let handle = self.origins.function(function);
        let params = facts.program.functions[function].params.iter();
        let terms: Vec<_> = params.clone().map(|param| self.term(param)).collect();
        if terms.iter().any(Option::is_some) {
            let node = |term: &Option<_>| term.map_or_else(|| self.nodes.tagged("unknown", []), |(node, _)| node);
            self.nodes.attach(handle, Some(self.nodes.tagged("parameters", terms.iter().map(node))));
        }
        if let Some(comments) = self.comments.take() {
            let known = params.zip(terms).filter_map(|(param, term)| Some((param, term?.1)));
            let mut lines = Vec::new();
            for (param, term) in known {
                lines.push(format!("; {} = {}", facts.names.in_ir(param), self.printer.terms.text(term)));
                self.shown.push(term);
            }
            lines.extend(self.legend());
            comments.insert(handle.raw(), lines.join("\n"));
        }
    }

    /// What each χ in the function's comments decides.
    fn legend(&mut self) -> Vec<String> {
        self.shown.sort_unstable();
        self.shown.dedup();
        let terms = &self.printer.terms;
        let mut symbols: Vec<_> = self
            .shown
            .iter()
            .flat_map(|&term| terms.decisions(term))
            .map(|decision| &terms.symbols[decision])
            .collect();
        symbols.sort_unstable();
        symbols.dedup();
        let line = |(symbol, label): &(_, String)| {
            let choice = self.printer.choice(*symbol);
            let arms = crate::report::list(choice.arms.iter().map(|arm| format!("[{}]", arm.text)), MOST_ARMS);
            printable(&format!("; {label}: {}: {arms}", choice.title())).into_owned()
        };
        symbols.into_iter().map(line).collect()
    }
}
