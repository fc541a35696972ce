//! The call graph, as text, JSON and DOT.

use super::Premises;
use super::json::{Header, write_document};
use super::words::{Names, OUTSIDE_CODE, Position, counted};
use crate::escape::dot_string;
use crate::ir::{FuncId, Op, ValueId};
use serde::Serialize;
use std::collections::{BTreeMap, BTreeSet};
use std::io::{self, Write};

/// The calls of some functions.
pub struct CallGraph<'a> {
    pub names: Names<'a>,
    pub premises: Premises<'a>,
    pub callers: Vec<FuncId>,
}

#[derive(Serialize)]
struct CallEntry<'a> {
    caller: &'a str,
    #[serde(flatten)]
    position: Position<'a>,
    indirect: bool,
    targets: Vec<&'a str>,
    complete: bool,
    reachable: bool,
    caller_symbol: &'a str,
    target_symbols: Vec<&'a str>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    callbacks: Vec<&'a str>,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Edge {
    Direct,
    Indirect,
    Callback,
}

impl<'a> CallGraph<'a> {
    /// A function's calls, but for those of LLVM's intrinsics and of inline assembly.
    fn calls(&self, function: FuncId) -> impl Iterator<Item = ValueId> {
        let program = self.names.program;
        program.functions[function].values.iter().filter(move |&value| match &program.values[value].op {
            Op::Call(call) if !call.is_assembly => {
                program.direct_callee(call).is_none_or(|callee| !program.functions[callee].name.starts_with("llvm."))
            }
            _ => false,
        })
    }

    fn direct_callee(&self, call: ValueId) -> Option<FuncId> {
        match &self.names.program.values[call].op {
            Op::Call(call) => self.names.program.direct_callee(call),
            _ => None,
        }
    }

    /// By name. A direct call has its target even where it is never reached.
    fn targets(&self, call: ValueId) -> Vec<FuncId> {
        self.sorted(self.direct_callee(call).map_or_else(|| self.names.pointers.callees(call).to_vec(), |it| vec![it]))
    }

    fn sorted(&self, mut functions: Vec<FuncId>) -> Vec<FuncId> {
        functions.sort_by_key(|&function| &self.names.program.functions[function].source_name);
        functions
    }

    pub fn write_json(&self, out: &mut dyn Write) -> io::Result<()> {
        let (program, pointers) = (self.names.program, self.names.pointers);
        let name = |&function: &FuncId| &*program.functions[function].source_name;
        let symbol = |&function: &FuncId| &*program.functions[function].name;
        let entry = |caller: FuncId, call: ValueId| {
            let targets = self.targets(call);
            CallEntry {
                caller: name(&caller),
                position: self.names.position(program.values[call].place),
                indirect: self.direct_callee(call).is_none(),
                targets: targets.iter().map(name).collect(),
                complete: pointers.is_complete(call),
                reachable: pointers.is_reachable(caller),
                caller_symbol: symbol(&caller),
                target_symbols: targets.iter().map(symbol).collect(),
                callbacks: self.sorted(pointers.callbacks(call).to_vec()).iter().map(name).collect(),
            }
        };
        #[derive(Serialize)]
        struct Head<'a> {
            #[serde(flatten)]
            header: Header,
            entries: Vec<&'a str>,
        }
        let entries = self.callers.iter().filter(|&&function| pointers.is_entry(function)).map(name).collect();
        let calls = self.callers.iter().flat_map(|&caller| self.calls(caller).map(move |call| entry(caller, call)));
        write_document(out, &Head { header: Header::new(self.premises), entries }, "calls", calls)
    }

    pub fn write_text(&self, out: &mut dyn Write) -> io::Result<()> {
        let (names, pointers) = (&self.names, self.names.pointers);
        writeln!(out, "{}", self.premises.of_pointers())?;
        for &caller in &self.callers {
            let remark = match (pointers.is_reachable(caller), pointers.is_entry(caller)) {
                (false, _) => "  (never called)",
                (true, true) => "  (called from outside)",
                (true, false) => "",
            };
            writeln!(out, "\n{}{remark}", names.heading(caller))?;
            let direct: BTreeSet<String> =
                self.calls(caller).filter_map(|call| Some(names.function(self.direct_callee(call)?))).collect();
            if !direct.is_empty() {
                writeln!(out, "  calls {}", Vec::from_iter(direct).join(", "))?;
            }
            for call in self.calls(caller).filter(|_| pointers.is_reachable(caller)) {
                self.write_call(out, call)?;
            }
        }
        Ok(())
    }

    /// Writes a call if the module does not name all that it runs.
    fn write_call(&self, out: &mut dyn Write, call: ValueId) -> io::Result<()> {
        let names = &self.names;
        let mut line = |verb: &str, targets: Vec<String>| {
            let count =
                if targets.len() > 3 { format!(" ({})", counted(targets.len(), "target")) } else { String::new() };
            let targets =
                if targets.is_empty() { "no function: it is never a valid call".into() } else { targets.join(", ") };
            writeln!(out, "  {}  {} {verb} {targets}{count}", names.site(call), names.definition(call))
        };
        let listed = |functions: Vec<FuncId>| functions.into_iter().map(|function| names.function(function));
        if self.direct_callee(call).is_none() {
            let outside = (!names.pointers.is_complete(call)).then(|| OUTSIDE_CODE.to_owned());
            line("→", listed(self.targets(call)).chain(outside).collect())?;
        }
        match names.pointers.callbacks(call) {
            [] => Ok(()),
            callbacks => line("calls back", listed(self.sorted(callbacks.to_vec())).collect()),
        }
    }

    /// Each pair of functions once, by the most direct kind of call. `None` is outside code.
    fn edges(&self) -> BTreeMap<(FuncId, Option<FuncId>), Edge> {
        let (pointers, mut edges) = (self.names.pointers, BTreeMap::new());
        for &caller in &self.callers {
            for call in self.calls(caller) {
                let kind = if self.direct_callee(call).is_some() { Edge::Direct } else { Edge::Indirect };
                let called = self.targets(call).into_iter().map(|target| (Some(target), kind));
                let called_back = pointers.callbacks(call).iter().map(|&target| (Some(target), Edge::Callback));
                let outside = (!pointers.is_complete(call)).then_some((None, kind));
                for (target, kind) in called.chain(called_back).chain(outside) {
                    edges.entry((caller, target)).and_modify(|old| *old = kind.min(*old)).or_insert(kind);
                }
            }
        }
        edges
    }

    pub fn write_dot(&self, out: &mut dyn Write) -> io::Result<()> {
        let edges = self.edges();
        let legend = "Dashed: through a pointer. Dotted: a callback. Bold: called from outside. Grey: no body.";
        let caption = dot_string(&format!("{}\n{legend}", self.premises.of_pointers()));
        writeln!(out, "digraph calls {{\n  rankdir=LR; label={caption};\n  node [shape=box, style=rounded];")?;
        let id = |node: Option<FuncId>| node.map_or("outside".to_owned(), |function| function.to_string());
        let nodes = self.callers.iter().copied().map(Some).chain(edges.keys().map(|&(_, target)| target));
        for node in nodes.collect::<BTreeSet<_>>() {
            let style = match node {
                Some(function) if self.names.program.functions[function].has_body() => {
                    if self.names.pointers.is_entry(function) { ", penwidth=2" } else { "" }
                }
                _ => ", color=gray50, fontcolor=gray40",
            };
            let label = node.map_or(OUTSIDE_CODE.to_owned(), |function| self.names.function(function));
            writeln!(out, "  {} [label={}{style}];", id(node), dot_string(&label))?;
        }
        for ((caller, target), edge) in edges {
            let style = ["", " [style=dashed]", " [style=dotted]"][edge as usize];
            writeln!(out, "  {caller} -> {}{style};", id(target))?;
        }
        writeln!(out, "}}")
    }
}
