//! A linked, verified module that we own.

use super::annotate::{Comments, annotate};
use super::error::{Cause, Error, summary};
use super::input::{Contents, Input};
use super::shim::{self, Buffer, Outcome, Text};
use super::stack::on_deep_stack;
use super::view::ModuleView;
use super::{LLVM_MAJOR, Optimized, Origins, Results};
use crate::ir::Program;
use crate::report::Facts;
use inkwell::context::Context;
use llvm_sys::LLVMLinkage;
use llvm_sys::prelude::*;
use rustc_hash::FxHashMap;
use std::ffi::c_void;
use std::mem::ManuallyDrop;
use std::path::Path;

/// How a module is written.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Format {
    /// As in a `.ll` file.
    Text,
    /// As in a `.bc` file.
    Bitcode,
}

impl Format {
    /// Bitcode for a name that ends in `.bc`, and text for any other.
    pub fn of_path(path: &Path) -> Self {
        if path.extension().is_some_and(|extension| extension == "bc") { Self::Bitcode } else { Self::Text }
    }
}

/// One or more LLVM modules, verified and linked into one.
pub struct Module {
    /// It owns the module, and frees it. `None` once LLVM has crashed in it.
    context: Option<Context>,
    raw: LLVMModuleRef,
    comments: Comments,
}

/// A module that is not linked yet.
struct Part {
    file: String,
    raw: LLVMModuleRef,
    view: ModuleView,
}

impl Module {
    /// Reads, verifies and links the inputs. It fails rather than crashes, whatever they hold.
    pub fn load(inputs: impl IntoIterator<Item = Input>) -> Result<Self, Error> {
        let inputs: Vec<_> = inputs.into_iter().collect();
        let mut module = Self { context: Some(Context::create()), raw: std::ptr::null_mut(), comments: <_>::default() };
        on_deep_stack(|| {
            let parts = inputs.into_iter().map(|input| module.read(input)).collect::<Result<Vec<_>, _>>()?;
            check_targets(&parts)?;
            check_definitions(&parts)?;
            module.link(&parts)
        })?;
        Ok(module)
    }

    /// The program for the analyses, and the way back from it. The module stays as it is.
    pub(crate) fn lower(&self) -> (Program, Origins) {
        // SAFETY: the module was verified.
        unsafe { super::lower(self.raw) }
    }

    /// Frees it, and gives its pages back, since the large tables of an analysis would not reuse them.
    pub(crate) fn release(self) {
        drop(self);
        // SAFETY: it only returns free memory to the system.
        #[cfg(target_env = "gnu")]
        unsafe {
            libc::malloc_trim(0)
        };
    }

    /// For a change to the code, after which no comment can be trusted.
    pub(super) fn raw(&mut self) -> LLVMModuleRef {
        self.comments.clear();
        self.raw
    }

    /// `origins` and `facts` are those of the module as it is now. Only text can show comments.
    pub(crate) fn write_facts(&mut self, origins: &Origins, facts: &Facts, format: Format) {
        let raw = self.raw();
        // SAFETY: the module was verified.
        unsafe { annotate(raw, origins, facts, (format == Format::Text).then_some(&mut self.comments)) }
    }

    /// `origins` and `results` are those of the module as it is now, and are of no use afterwards.
    pub(crate) fn apply_facts(&mut self, origins: &Origins, results: Results) -> Optimized {
        // SAFETY: the module was verified.
        unsafe { super::optimize(self.raw(), origins, results) }
    }

    /// The module as a file would hold it.
    pub fn to_bytes(&self, format: Format) -> Vec<u8> {
        extern "C" fn comment(module: *const c_void, value: LLVMValueRef) -> Text<'static> {
            // SAFETY: this is the module that is being written, which outlives the text's use.
            let module = unsafe { &*module.cast::<Module>() };
            Text::new(module.comments.get(&value).map_or(&[], String::as_bytes))
        }
        let mut output = Buffer::default();
        // SAFETY: the module is live, and `comment` gets the state that it expects.
        on_deep_stack(|| unsafe {
            match format {
                Format::Text => shim::chi_write_text(self.raw, comment, (&raw const *self).cast(), &mut output),
                Format::Bitcode => shim::chi_write_bitcode(self.raw, &mut output),
            }
        });
        output.0
    }

    /// Verifies the module after a change, and links another into it.
    pub(super) fn absorb(&mut self, input: Input) -> Result<(), Error> {
        on_deep_stack(|| {
            let (file, raw) = ("the changed module".to_owned(), self.raw);
            let view = self.verify(&file, raw).map_err(|cause| cause.in_file(&file))?;
            let other = self.read(input)?;
            self.link(&[Part { file, raw, view }, other])
        })
    }

    fn read(&mut self, input: Input) -> Result<Part, Error> {
        let (file, is_unfinished) = (input.name().to_owned(), input.is_unfinished);
        let raw =
            input.read().and_then(|contents| self.parse(&file, &contents)).map_err(|cause| cause.in_file(&file))?;
        let view = self.verify(&file, raw).map_err(|cause| cause.in_file(&file))?;
        if is_unfinished && view.functions().any(|function| function.name().starts_with(b"llvm.coro.")) {
            // SAFETY: the module was just verified.
            self.attempt(Cause::Invalid, |message| unsafe { shim::chi_split_coroutines(raw, message) })
                .map_err(|cause| cause.in_file(&file))?;
        }
        Ok(Part { file, raw, view })
    }

    fn parse(&mut self, file: &str, contents: &Contents) -> Result<LLVMModuleRef, Cause> {
        let (parser, source, refusal): (shim::Parser, _, fn(String) -> Cause) = match contents {
            Contents::Text(text) => (shim::chi_parse_text, &text[..text.len() - 1], Cause::Syntax),
            Contents::Bitcode(bytes) => {
                self.check_producer(bytes)?;
                (shim::chi_parse_bitcode, &bytes[..], bitcode_refusal)
            }
        };
        let context = self.context.as_ref().expect("loading stops at a crash").raw();
        let mut raw = std::ptr::null_mut();
        // SAFETY: the context is live, and a zero byte follows text.
        self.attempt(refusal, |message| unsafe {
            parser(context, Text::new(source), Text::new(file.as_bytes()), &mut raw, message)
        })?;
        Ok(raw)
    }

    /// An older reader may accept newer bitcode, and give its records their old meaning.
    fn check_producer(&mut self, bitcode: &[u8]) -> Result<(), Cause> {
        let mut producer = Buffer::default();
        // SAFETY: it only reads the bytes.
        self.attempt(Cause::Corrupt, |message| unsafe {
            shim::chi_bitcode_producer(Text::new(bitcode), &mut producer, message)
        })?;
        let major = |version: &str| version.split('.').next()?.parse::<u32>().ok();
        match summary(&producer.0).strip_prefix("LLVM").and_then(major) {
            Some(theirs) if Some(theirs) > major(LLVM_MAJOR) => Err(Cause::Newer(theirs)),
            _ => Ok(()),
        }
    }

    fn verify(&mut self, file: &str, raw: LLVMModuleRef) -> Result<ModuleView, Cause> {
        let mut dropped_debug_info = false;
        // SAFETY: the module was just read.
        self.attempt(Cause::Invalid, |message| unsafe { shim::chi_verify(raw, &mut dropped_debug_info, message) })?;
        if dropped_debug_info {
            log::warn!("{}: its debug information is invalid or outdated, and is left out", file.escape_debug());
        }
        // SAFETY: it passed the verifier, and the view is not used after linking.
        let view = unsafe { ModuleView::new(raw) };
        check_pointers(view)?;
        Ok(view)
    }

    fn link(&mut self, parts: &[Part]) -> Result<(), Error> {
        let (first, rest) = parts.split_first().ok_or_else(|| Cause::Empty.in_file("the list of modules"))?;
        self.raw = first.raw;
        if rest.is_empty() {
            return Ok(());
        }
        let sources: Vec<_> = rest.iter().map(|part| part.raw).collect();
        let mut linked = 0;
        // SAFETY: the modules are distinct and of one context, and the sources are not used again.
        self.attempt(Cause::Unlinkable, |message| unsafe {
            shim::chi_link(first.raw, sources.as_ptr(), sources.len(), &mut linked, message)
        })
        .map_err(|cause| cause.in_file(&rest[linked.min(rest.len() - 1)].file))
    }

    fn attempt(
        &mut self,
        refusal: fn(String) -> Cause,
        step: impl FnOnce(&mut Buffer) -> Outcome,
    ) -> Result<(), Cause> {
        let mut message = Buffer::default();
        match step(&mut message) {
            Outcome::Done => Ok(()),
            Outcome::Refused => Err(refusal(summary(&message.0))),
            Outcome::Crashed => {
                let _abandoned = ManuallyDrop::new(self.context.take());
                Err(Cause::Crashed(Some(summary(&message.0)).filter(|words| !words.is_empty())))
            }
        }
    }
}

impl Drop for Module {
    fn drop(&mut self) {
        on_deep_stack(|| self.context = None);
    }
}

/// LLVM's message ends with the versions of writer and reader, which are not to blame here.
fn bitcode_refusal(message: String) -> Cause {
    Cause::Corrupt(message.split(" (Producer: ").next().unwrap_or_default().to_owned())
}

pub(super) fn check_pointers(module: ModuleView) -> Result<(), Cause> {
    let (bits, index_bits) = (module.layout().pointer_bits(), module.index_bits());
    if bits <= 64 && bits == index_bits { Ok(()) } else { Err(Cause::UnsupportedPointers { bits, index_bits }) }
}

/// Targets agree if their processors, systems and pointers do: vendors and versions differ between compilers for one
/// machine. A module that names no target goes with any.
fn check_targets(parts: &[Part]) -> Result<(), Error> {
    let system = |part: &Part| {
        let target = part.view.target().replacen("arm64", "aarch64", 1).replacen("macosx", "darwin", 1);
        let mut fields = target.split('-').map(str::to_owned);
        let (processor, system) = (fields.next(), fields.nth(1).unwrap_or_default());
        let system = system.trim_end_matches(|last: char| last.is_ascii_digit() || last == '.').to_owned();
        (!target.is_empty()).then_some((processor, system))
    };
    let pointers = |part: &Part| {
        let layout = part.view.layout();
        part.view.has_layout().then(|| (layout.pointer_bits(), layout.big_endian()))
    };
    let describe = |part: &Part| match pointers(part) {
        Some((bits, big)) => {
            format!("`{}` ({bits}-bit, {}-endian)", part.view.target(), if big { "big" } else { "little" })
        }
        None => format!("`{}`", part.view.target()),
    };
    match first_disagreement(parts, system).or_else(|| first_disagreement(parts, pointers)) {
        Some((first, other)) => {
            let (target, other_file, other_target) = (describe(other), first.file.clone(), describe(first));
            Err(Cause::DifferentTargets { target, other_file, other_target }.in_file(&other.file))
        }
        None => Ok(()),
    }
}

fn first_disagreement<K: PartialEq>(parts: &[Part], key: impl Fn(&Part) -> Option<K>) -> Option<(&Part, &Part)> {
    let mut keyed = parts.iter().filter_map(|part| Some((part, key(part)?)));
    let (first, expected) = keyed.next()?;
    keyed.find(|(_, found)| *found != expected).map(|(other, _)| (first, other))
}

/// The linker finds these too, but names neither file.
fn check_definitions(parts: &[Part]) -> Result<(), Error> {
    let mut definers = FxHashMap::default();
    for part in parts {
        let objects = part.view.functions().chain(part.view.globals()).filter(|object| !object.has_comdat());
        for symbol in objects.chain(part.view.aliases()) {
            let strong = symbol.linkage() == LLVMLinkage::LLVMExternalLinkage && !symbol.is_declaration();
            if strong
                && !symbol.name().is_empty()
                && let Some(other) = definers.insert(symbol.name(), part)
            {
                let symbol = String::from_utf8_lossy(symbol.name()).into();
                return Err(Cause::DefinedTwice { symbol, other_file: other.file.clone() }.in_file(&part.file));
            }
        }
    }
    Ok(())
}
