//! Functions and globals as the linker sees them: their names, who may use them, and who may replace them.

use super::constant::Home;
use super::reserved::{is_called_unseen, is_linker_mark};
use super::{Lowering, call, text};
use crate::ir::{FuncId, Function, Global, IdRange, Linkage, Symbol};
use crate::llvm::view::{Block, Shape, Ty, Value};
use llvm_sys::LLVMLinkage::*;
use llvm_sys::LLVMValueKind::LLVMInlineAsmValueKind;

const CONSTRUCTORS: &[u8] = b"llvm.global_ctors";
const DESTRUCTORS: &[u8] = b"llvm.global_dtors";

/// These return twice even where a freestanding build has left out the attribute.
const RETURN_TWICE: [&[u8]; 7] =
    [b"setjmp", b"sigsetjmp", b"setjmpex", b"savectx", b"vfork", b"getcontext", b"llvm.eh.sjlj.setjmp"];

/// `site` is a call of `callee`, or `callee` itself.
pub fn returns_twice(site: Value, callee: Value) -> bool {
    let bare_name = || &callee.name()[callee.name().iter().take_while(|&&byte| byte == b'_').count()..];
    site.traits().returns_twice || callee.is_function() && RETURN_TWICE.contains(&bare_name())
}

impl Lowering {
    pub(super) fn declare_symbols(&mut self) {
        for function in self.module.functions() {
            let declared = self.function(function);
            self.symbols.insert(function, Symbol::Function(self.program.functions.push(declared)));
            self.origins.functions.push(function.raw());
        }
        for global in self.module.globals().filter(|&global| !is_directive(global)) {
            let declared = self.global(global);
            self.symbols.insert(global, Symbol::Global(self.program.globals.push(declared)));
            self.origins.globals.push(global.raw());
        }
    }

    fn function(&mut self, function: Value) -> Function {
        let name = symbol_name(function);
        // Compilers sort code into these sections for locality, and nobody looks for it there.
        let section = function.section();
        let is_plain_code = section.is_empty() || section.starts_with(b".text") || section.starts_with(b"__TEXT,");
        let stands_in = !function.is_declaration() && is_exported(function) && is_called_unseen(&name);
        Function {
            source_name: source_name(&name, linkage(function)),
            name,
            place: self.place(function.debug_node()),
            linkage: linkage(function),
            pinned: !is_plain_code || stands_in,
            mergeable: function.is_mergeable(),
            result: self.lower_type(function.value_type().result()),
            variadic: function.value_type().is_variadic(),
            returns_twice: returns_twice(function, function),
            null_is_valid: function.null_is_valid(),
            promises: call::promises(function.traits()),
            params: IdRange::new(0..0),
            values: IdRange::new(0..0),
            blocks: IdRange::new(0..0),
        }
    }

    fn global(&mut self, global: Value) -> Global {
        let ty = global.value_type();
        let in_section = !matches!(global.section(), b"" | b"llvm.metadata") || global.has_implicit_section();
        let defined_outside = global.linkage() == LLVMAvailableExternallyLinkage && !global.is_read_only();
        let name = symbol_name(global);
        let is_told = |&size: &u64| !global.is_declaration() || !is_open_ended(ty) && !is_linker_mark(&name, size);
        Global {
            size: self.layout.stride(ty).filter(is_told),
            name,
            variable: global.debug_node().map(|node| self.variable(node, None, global.name())),
            linkage: linkage(global),
            pinned: in_section || defined_outside || global.is_initialized_outside(),
            mergeable: global.is_mergeable(),
            constant: global.is_read_only(),
            thread_local: global.is_thread_local(),
            initializer: None,
        }
    }

    pub(super) fn lower_initializers(&mut self) {
        for global in self.module.globals() {
            let (Some(&Symbol::Global(id)), Some(value)) = (self.symbols.get(&global), global.initializer()) else {
                continue;
            };
            // The contents of an `externally_initialized` global are as unknown as a declaration's.
            let contents = if global.is_initialized_outside() { None } else { self.contents(value, Home::Global) };
            if contents.is_none() {
                self.count_unknown(b"initializer");
                self.program.globals[id].pinned = true;
                self.pin_all_in(value);
            }
            self.program.globals[id].initializer = contents;
        }
    }

    /// Records every way to a symbol that no instruction shows.
    pub(super) fn link_up_symbols(&mut self) {
        for list in self.module.globals().filter(|&global| is_directive(global)) {
            match (list.name(), list.initializer()) {
                (CONSTRUCTORS, Some(entries)) => self.program.constructors = self.by_priority(entries),
                (DESTRUCTORS, Some(entries)) => {
                    self.program.destructors = self.by_priority(entries).into_iter().rev().collect()
                }
                (b"llvm.global.annotations", _) | (_, None) => {}
                (_, Some(entries)) => self.pin_all_in(entries),
            }
        }
        // The operands of a function are its personality and its prefix and prologue data.
        for user in self.module.functions().chain(self.module.ifuncs()) {
            user.operands().for_each(|operand| self.pin_all_in(operand));
        }
        self.module.aliases().for_each(|alias| self.lower_alias(alias));
        self.pin_what_assembly_names();
    }

    fn by_priority(&mut self, list: Value) -> Vec<FuncId> {
        let mut functions = Vec::new();
        for entry in list.operands().filter(|entry| entry.operand_count() >= 2) {
            match self.symbol_at(entry.operand(1)) {
                Some((Symbol::Function(function), 0)) => functions.push((entry.operand(0).as_signed(), function)),
                _ => self.pin_all_in(entry.operand(1)),
            }
        }
        functions.sort_by_key(|&(priority, _)| priority);
        functions.into_iter().map(|(_, function)| function).collect()
    }

    fn lower_alias(&mut self, alias: Value) {
        let Some((symbol, _)) = self.symbol_at(alias.operand(0)) else { return self.pin_all_in(alias) };
        self.program.aliases.push((symbol_name(alias), linkage(alias), symbol));
        let target = match symbol {
            Symbol::Function(function) => &mut self.program.functions[function].linkage,
            Symbol::Global(global) => &mut self.program.globals[global].linkage,
        };
        if *target == Linkage::Internal && linkage(alias) != Linkage::Internal {
            *target = Linkage::Visible;
        }
        // Its uses are unknown pointers, which lead only to what outside code knows.
        let has_unknown_uses = alias.is_interposable() && alias.first_use().is_some();
        if has_unknown_uses || is_exported(alias) && is_called_unseen(&symbol_name(alias)) {
            self.pin_all_in(alias);
        }
    }

    /// None, if they mislead: assembly returns from a naked function, a coroutine stops and goes on later, and a thunk
    /// passes arguments that it does not list. Such a function is outside code, which may use all that it names.
    pub(super) fn trusted_blocks(&mut self, function: Value) -> Vec<Block> {
        let Some(kind) = function.misleading_kind() else { return function.blocks().collect() };
        self.count_unknown(kind);
        let (name, kind) = (symbol_name(function), text(kind));
        log::warn!("`{}` counts as outside code, and is not checked ({kind})", name.escape_debug());
        for operand in function.blocks().flat_map(Block::instructions).flat_map(Value::operands) {
            if operand.kind() == LLVMInlineAsmValueKind {
                self.note_assembly(operand.assembly_text());
            } else if operand.is_constant() {
                self.pin_all_in(operand);
            }
        }
        Vec::new()
    }

    pub(super) fn note_assembly(&mut self, code: &'static [u8]) {
        let words = code.split(|&byte| byte.is_ascii() && !byte.is_ascii_alphanumeric() && !b"_.".contains(&byte));
        for word in words.filter(|word| !word.is_empty()) {
            // Some targets put an underscore before each name, and private ones start with `.L`.
            self.assembly_words
                .extend([Some(word), word.strip_prefix(b"_"), word.strip_prefix(b".L")].iter().flatten());
        }
    }

    fn pin_what_assembly_names(&mut self) {
        self.note_assembly(self.module.assembly());
        for symbol in self.module.functions().chain(self.module.globals()).chain(self.module.aliases()) {
            // In assembly a `$` may also start an operand, so it ends a word.
            let name = symbol_name(symbol);
            let mut words = name.split('$').filter(|word| !word.is_empty());
            if words.next().is_some_and(|word| self.assembly_words.contains(word.as_bytes())) {
                self.pin_all_in(symbol);
            }
        }
    }

    fn pin_all_in(&mut self, constant: Value) {
        for symbol in self.symbols_in(constant) {
            match symbol {
                Symbol::Function(function) => self.program.functions[function].pinned = true,
                Symbol::Global(global) => self.program.globals[global].pinned = true,
            }
        }
    }
}

/// A list such as `llvm.used`, which instructs the compiler and is not in the program's memory.
fn is_directive(global: Value) -> bool {
    global.linkage() == LLVMAppendingLinkage && global.name().starts_with(b"llvm.")
}

/// Whether the type ends in an array of no elements, as those of `extern int table[]` and of flexible structs do.
fn is_open_ended(mut ty: Ty) -> bool {
    loop {
        match ty.shape() {
            Shape::Array { length: 0 } | Shape::Struct { fields: 0 } => return true,
            Shape::Struct { fields } => ty = ty.field(fields - 1),
            _ => return false,
        }
    }
}

/// Whether other objects can link to this definition. An inline one is only a copy of theirs.
fn is_exported(symbol: Value) -> bool {
    linkage(symbol) != Linkage::Internal && symbol.linkage() != LLVMAvailableExternallyLinkage
}

fn linkage(symbol: Value) -> Linkage {
    match symbol.linkage() {
        LLVMInternalLinkage | LLVMPrivateLinkage => Linkage::Internal,
        LLVMExternalWeakLinkage => Linkage::Optional,
        _ if symbol.is_declaration() => Linkage::Visible,
        LLVMLinkOnceODRLinkage | LLVMWeakODRLinkage | LLVMAvailableExternallyLinkage => Linkage::Equivalent,
        LLVMAppendingLinkage => Linkage::Replaceable,
        _ if symbol.is_interposable() => Linkage::Replaceable,
        _ => Linkage::Visible,
    }
}

/// A first byte of 1 only tells LLVM to leave the rest as it is.
fn symbol_name(symbol: Value) -> Box<str> {
    text(symbol.name().strip_prefix(b"\x01").unwrap_or(symbol.name()))
}

fn source_name(symbol: &str, linkage: Linkage) -> Box<str> {
    // Linking tells the local functions of one name apart by a number.
    let symbol = match symbol.rsplit_once('.') {
        Some((stem, number)) if linkage == Linkage::Internal && number.parse::<u32>().is_ok() => stem,
        _ => symbol,
    };
    // glibc's headers rename `scanf`, `strtol` and their kin by the version of C.
    let symbol = ["__isoc99_", "__isoc23_"].iter().find_map(|it| symbol.strip_prefix(it)).unwrap_or(symbol);
    demangle_rust(symbol).or_else(|| demangle_cpp(symbol)).map_or_else(|| symbol.into(), String::into_boxed_str)
}

fn demangle_rust(symbol: &str) -> Option<String> {
    let name = rustc_demangle::try_demangle(symbol).ok().filter(|_| symbol.starts_with('_'))?;
    Some(format!("{name:#}"))
}

fn demangle_cpp(symbol: &str) -> Option<String> {
    let name = cpp_demangle::Symbol::new(symbol.starts_with("_Z").then_some(symbol)?).ok()?;
    name.demangle(&cpp_demangle::DemangleOptions::new().no_params().no_return_type()).ok()
}
