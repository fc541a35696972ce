//! What a program does that changes the library's behaviour, beyond what any one model can say.

use super::Model;
use super::syntax::Condition;
use crate::config::Config;
use crate::ir::{C_ALLOCATORS, Constant, GlobalId, Linkage, Program, Symbol, Use};
use rustc_hash::FxHashSet;

const STANDARD_STREAMS: [&str; 6] = ["stdin", "stdout", "stderr", "__stdinp", "__stdoutp", "__stderrp"];

/// What the analyses need to know of it.
#[derive(Clone, Copy, Debug, Default)]
pub struct Surroundings {
    /// It may set a variable that the library reads, such as `stdout`, or change the environment.
    pub sets_library_variables: bool,
    /// One of them may be a standard stream.
    pub sets_streams: bool,
    /// It may make its data executable.
    pub runs_data: bool,
}

pub fn is_standard_stream(program: &Program, global: GlobalId) -> bool {
    STANDARD_STREAMS.contains(&&*program.globals[global].name) && program.globals[global].initializer.is_none()
}

/// The symbols that a program names and defines.
pub(super) struct Symbols<'p> {
    program: &'p Program,
    named: FxHashSet<&'p str>,
    defined: FxHashSet<&'p str>,
}

impl<'p> Symbols<'p> {
    pub fn new(program: &'p Program) -> Self {
        let globals = program.globals.values().map(|global| &*global.name);
        let mut named: FxHashSet<_> = program.functions.values().map(|it| &*it.name).chain(globals).collect();
        // The third parameter of `main` is `environ`.
        if program.function_named("main").is_some_and(|main| program.functions[main].params.len() > 2) {
            named.insert("environ");
        }
        let visible = program.functions.values().filter(|function| function.linkage != Linkage::Internal);
        let bodies = visible.filter(|function| function.has_body()).map(|function| &*function.name);
        let aliases = program.aliases.iter().filter(|(_, _, target)| matches!(target, Symbol::Function(_)));
        let defined = bodies.chain(aliases.map(|(name, ..)| &**name));
        let defined = defined.map(|name| name.strip_prefix("__wrap_").unwrap_or(name)).collect();
        Self { program, named, defined }
    }

    fn names_any(&self, names: &[&str]) -> bool {
        names.iter().any(|name| self.named.contains(name))
    }

    /// Whether the linker may send the calls of a declaration to the program's own code, as with `--wrap`.
    pub fn is_defined(&self, name: &str) -> bool {
        self.defined.contains(name)
    }

    pub fn meet(&self, condition: &Condition, config: &Config) -> bool {
        match condition {
            Condition::NotNamed(name) => !self.named.contains(&**name),
            Condition::NotDefined(name) => !self.is_defined(name),
            Condition::Target(wanted) => self.program.target.split('-').any(|part| part == &**wanted),
            Condition::WholeProgram => config.whole_program,
        }
    }

    /// Adds to a built-in model what any function with state of its own may do in this program.
    pub fn adapt(&self, model: &mut Model) {
        if model.keeps_errno {
            return;
        }
        model.runs_outside_code |= C_ALLOCATORS.iter().any(|name| self.is_defined(name));
        model.may_unwind |= self.names_any(&["pthread_cancel"]);
        // Threads may hand work to each other through a stream on a pipe.
        model.synchronises |= model.allocates.is_none()
            && model.frees.is_none()
            && self.names_any(&["pthread_create", "thrd_create"])
            && self.names_any(&["fdopen", "mkfifo", "dup2"]);
    }

    pub fn surroundings(&self) -> Surroundings {
        let set = settable_declarations(self.program);
        Surroundings {
            sets_library_variables: !set.is_empty() || self.names_any(&["environ", "__environ", "putenv"]),
            sets_streams: set.iter().any(|&global| is_standard_stream(self.program, global)),
            runs_data: self.names_any(&["mprotect", "pkey_mprotect", "VirtualProtect"]),
        }
    }
}

/// The declared variables whose address the program uses for more than a load.
fn settable_declarations(program: &Program) -> FxHashSet<GlobalId> {
    let mut found = FxHashSet::default();
    program.for_each_use(|value, how| {
        if let Some(&Constant::Address { symbol: Symbol::Global(id), .. }) = program.constant(value)
            && how != Use::LoadedFrom
            && program.globals[id].initializer.is_none()
            && !program.globals[id].constant
        {
            found.insert(id);
        }
    });
    found
}
