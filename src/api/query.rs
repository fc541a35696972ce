//! Questions to an [`Analysis`] about its functions, values and calls.

use super::{Analysis, Stats, Term};
use crate::config::Config;
use crate::escape::printable;
use crate::ir::{self, FuncId, Op, Type, ValueId};
use crate::llvm::Module;
use crate::pointer::{Location, ObjectId, Region};
use std::fmt;

impl Analysis {
    /// Analyses a module, which stays as it is.
    pub fn new(module: &Module, config: &Config) -> Self {
        Self::run(module.lower().0, config, &mut Stats::default())
    }

    /// The functions that the module defines, in its order.
    pub fn functions(&self) -> impl Iterator<Item = Function<'_>> {
        self.program.functions.keys().map(|id| Function { analysis: self, id }).filter(Function::has_body)
    }

    /// The first function that the module defines with this symbol or source name.
    pub fn function(&self, name: &str) -> Option<Function<'_>> {
        self.program.functions_called(name).map(|id| Function { analysis: self, id }).find(Function::has_body)
    }

    pub(super) fn place(&self, place: Option<ir::Place>) -> Option<Place<'_>> {
        place.map(|it| Place { file: &self.program.files[it.file].name, line: it.line, column: it.column })
    }
}

/// A place in the source. It displays as `demo.c:4`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
#[non_exhaustive]
pub struct Place<'a> {
    /// The path that the compiler was given.
    pub file: &'a str,
    /// From 1.
    pub line: u32,
    /// From 1, or 0 if it is not known.
    pub column: u32,
}

impl fmt::Display for Place<'_> {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "{}:{}", printable(self.file), self.line)
    }
}

/// A function that the module defines or declares.
#[derive(Clone, Copy)]
pub struct Function<'a> {
    pub(super) analysis: &'a Analysis,
    pub(super) id: FuncId,
}

impl<'a> Function<'a> {
    fn data(&self) -> &'a ir::Function {
        &self.analysis.program.functions[self.id]
    }

    /// Its demangled name, without parameters.
    #[expect(clippy::misnamed_getters, reason = "the IR calls the symbol `name`")]
    pub fn name(&self) -> &'a str {
        &self.data().source_name
    }

    /// Its name for the linker.
    pub fn symbol(&self) -> &'a str {
        &self.data().name
    }

    /// Where it is defined.
    pub fn place(&self) -> Option<Place<'a>> {
        self.analysis.place(self.data().place)
    }

    /// Whether the module defines it.
    pub fn has_body(&self) -> bool {
        self.data().has_body()
    }

    /// False if it has no body, or no execution enters it.
    pub fn may_be_called(&self) -> bool {
        self.analysis.solution.function(self.id).is_some()
    }

    /// Its parameters, its instructions that have a result, and the reads and writes of its variables, in order.
    pub fn values(&self) -> impl DoubleEndedIterator<Item = Value<'a>> + use<'a> {
        self.instructions().filter(|value| value.data().ty != Type::Void)
    }

    /// The value that the IR calls `%name`, or else the last that the source calls `name`, such as `x` or `p->next`.
    pub fn value(&self, name: &str) -> Option<Value<'a>> {
        let in_ir =
            name.strip_prefix('%').and_then(|name| self.values().find(|it| it.data().name.as_deref() == Some(name)));
        in_ir.or_else(|| self.values().rfind(|value| value.name() == name))
    }

    /// Its calls, in order.
    pub fn calls(&self) -> impl Iterator<Item = Call<'a>> + use<'a> {
        self.instructions().filter(|value| matches!(value.data().op, Op::Call(_))).map(Call)
    }

    fn instructions(&self) -> impl DoubleEndedIterator<Item = Value<'a>> + use<'a> {
        let function = *self;
        self.data().values.iter().filter(move |_| function.has_body()).map(move |id| Value { function, id })
    }
}

/// A parameter, the result of an instruction, or what a variable holds where it is read or written.
#[derive(Clone, Copy)]
pub struct Value<'a> {
    pub(super) function: Function<'a>,
    pub(super) id: ValueId,
}

impl<'a> Value<'a> {
    fn data(&self) -> &'a ir::Value {
        &self.function.analysis.program.values[self.id]
    }

    /// Its variable, or else the expression that computes it.
    pub fn name(&self) -> String {
        self.function.analysis.facts().names.value(self.id)
    }

    /// Where it is computed.
    pub fn place(&self) -> Option<Place<'a>> {
        self.function.analysis.place(self.function.analysis.facts().names.place_from(self.id))
    }

    /// The function that holds it.
    pub fn function(&self) -> Function<'a> {
        self.function
    }

    /// For a load, where the bytes that it yields may come from.
    pub fn reaching_writes(&self) -> Option<Writes<'a>> {
        let analysis = self.function.analysis;
        let reaching =
            matches!(self.data().op, Op::Load { .. }).then(|| analysis.facts().reaching(&[self.id]))?.pop()?;
        let function = |id| Function { analysis, id };
        let write = |id| Some(Value { function: function(analysis.program.function_of(id)?), id });
        Some(Writes {
            instructions: reaching.writes.into_iter().filter_map(write).collect(),
            entries: reaching.entries.into_iter().map(function).collect(),
            unwritten: reaching.unwritten,
        })
    }

    /// What it can be, path by path, over all calls of its function.
    pub fn term(&self) -> Term<'a> {
        Term::of(*self)
    }

    /// Where it may point, on any path. Null is not a target.
    pub fn targets(&self) -> Vec<Target> {
        let facts = self.function.analysis.facts();
        let pointee = facts.names.reading(self.id).pointee;
        let target = |location: Location| Target {
            name: facts.names.location(location, pointee, Some(self.function.id)),
            object: facts.names.object(location.object, Some(self.function.id)),
            offset: location.offsets().exact(),
            is_outside: location.object == ObjectId::OUTSIDE,
        };
        facts.locations(self.id).into_iter().map(target).collect()
    }

    /// False only if the two pointers never hold the address of the same byte, whatever the paths, rounds and calls
    /// in which each was computed.
    ///
    /// # Panics
    /// If the values are of different analyses.
    pub fn may_alias(&self, other: &Value<'a>) -> bool {
        let analysis = self.function.analysis;
        assert!(std::ptr::eq(analysis, other.function.analysis), "the values are of different analyses");
        let [first, second] = [self.id, other.id].map(|value| analysis.program.carried(value));
        analysis.pointers.may_alias(first, 1, second, 1)
    }
}

/// Where the bytes that a load yields may come from.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Writes<'a> {
    /// Stores anywhere in the module, and calls that were not followed. The term of a store is what it stores.
    pub instructions: Vec<Value<'a>>,
    /// The load may also see what memory held when one of these was entered.
    pub entries: Vec<Function<'a>>,
    /// The load may see a local variable that was never written.
    pub unwritten: bool,
}

/// A place in memory. It displays as a pointer to it.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Target {
    /// As in `&config.handlers[2]`.
    pub name: String,
    /// As in `config`, or `malloc at parse.c:40`.
    pub object: String,
    /// The bytes from the object's start, if that is one number.
    pub offset: Option<i64>,
    /// It stands for memory outside the module, and for all that outside code can reach.
    pub is_outside: bool,
}

impl fmt::Display for Target {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(&self.name)
    }
}

/// A call instruction.
#[derive(Clone, Copy)]
pub struct Call<'a>(Value<'a>);

impl<'a> Call<'a> {
    /// Where it is.
    pub fn place(&self) -> Option<Place<'a>> {
        self.0.place()
    }

    /// The functions that it may enter.
    pub fn targets(&self) -> Vec<Function<'a>> {
        let analysis = self.0.function.analysis;
        analysis.pointers.callees(self.0.id).iter().map(|&id| Function { analysis, id }).collect()
    }

    /// False if it may also enter code that the module does not declare.
    pub fn is_complete(&self) -> bool {
        self.0.function.analysis.pointers.is_complete(self.0.id)
    }

    /// The objects that it may read, itself or through further calls.
    pub fn reads(&self) -> Vec<String> {
        self.objects(self.0.function.analysis.pointers.call_reads(self.0.id))
    }

    /// The objects that it may write, itself or through further calls.
    pub fn writes(&self) -> Vec<String> {
        self.objects(self.0.function.analysis.pointers.call_writes(self.0.id))
    }

    fn objects(&self, region: Region) -> Vec<String> {
        self.0.function.analysis.facts().objects_in(region, self.0.function.id)
    }
}

impl fmt::Debug for Function<'_> {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.debug_tuple("Function").field(&self.name()).finish()
    }
}

impl fmt::Debug for Value<'_> {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.debug_tuple("Value").field(&self.name()).field(&self.place()).finish()
    }
}

impl fmt::Debug for Call<'_> {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.debug_tuple("Call").field(&self.0.name()).field(&self.place()).finish()
    }
}
