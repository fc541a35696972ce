//! Memory SSA as DOT: for each function, the versions of the cells that its loads and stores name.

use super::Report;
use crate::escape::dot_string;
use crate::ir::{FuncId, Op};
use crate::memory::{Picture, Step};
use crate::report::Facts;
use crate::report::words::list;
use std::io::{self, Write};

/// The most cells that one title names.
const MOST_CELLS: usize = 4;

impl Report<'_> {
    pub fn write_memory_dot(&self, out: &mut dyn Write) -> io::Result<()> {
        let (names, (ssa, subject)) = (&self.facts.names, self.facts.memory());
        let caption = dot_string(&self.facts.premises.of_values());
        writeln!(out, "digraph memory {{\n  label={caption};\n  node [shape=box];")?;
        for &function in self.functions {
            let pictures = ssa.pictures(subject, function);
            if pictures.is_empty() {
                continue;
            }
            writeln!(out, "  subgraph cluster_{function} {{\n    label={};", dot_string(&names.function(function)))?;
            for (index, picture) in pictures.iter().enumerate() {
                self.write_picture(out, function, &format!("{function}_{index}"), picture)?;
            }
            writeln!(out, "  }}")?;
        }
        writeln!(out, "}}")
    }

    fn write_picture(&self, out: &mut dyn Write, function: FuncId, id: &str, picture: &Picture) -> io::Result<()> {
        let names = &self.facts.names;
        let cells = picture
            .cells
            .iter()
            .map(|&(start, size)| format!("{size} bytes at {}", names.location(start, None, Some(function))));
        writeln!(out, "    subgraph cluster_{id} {{\n      label={};", dot_string(&list(cells, MOST_CELLS)))?;
        for (index, (step, inputs)) in picture.steps.iter().enumerate() {
            let shape = if matches!(step, Step::Write(_)) { "" } else { ", shape=ellipse" };
            writeln!(out, "      {id}_{index} [label={}{shape}];", dot_string(&self.step_label(*step)))?;
            // A weak update may leave what was there.
            let style = if matches!(step, Step::Write(_)) { " [style=dashed]" } else { "" };
            inputs.iter().try_for_each(|input| writeln!(out, "      {id}_{input} -> {id}_{index}{style};"))?;
        }
        writeln!(out, "    }}")
    }

    fn step_label(&self, step: Step) -> String {
        let Facts { program, names, .. } = self.facts;
        let (verb, instruction) = match step {
            Step::Entry => return "entry".into(),
            Step::Exit => return "exit".into(),
            Step::Phi(None) => return "φ of the returns".into(),
            Step::Phi(Some(block)) => return format!("φ at {}", names.block(block)),
            Step::Write(instruction) => ("write", instruction),
            Step::Read(instruction) => ("read", instruction),
        };
        let text = match program.values[instruction].op {
            Op::Store { address, value, .. } => {
                let written = names.accessed(address, instruction, program.values[value].ty);
                format!("{written} = {}", names.operand(value, instruction))
            }
            Op::Load { .. } | Op::Call(_) => format!("{verb}: {}", names.definition(instruction)),
            _ => verb.into(),
        };
        format!("{text}\n{}", names.site(instruction))
    }
}
