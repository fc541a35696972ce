//! Each test compares a listing of the lowered program, in which values go by their names in the input.

use crate::ir::*;
use crate::llvm::Format;
use crate::llvm::testing::*;

fn show(program: &Program, id: ValueId) -> String {
    let symbol_name = |symbol: &Symbol| match *symbol {
        Symbol::Function(function) => &program.functions[function].name,
        Symbol::Global(global) => &program.globals[global].name,
    };
    let value = &program.values[id];
    match &value.op {
        Op::Constant(Constant::Int(number)) => number.to_string(),
        Op::Constant(Constant::Address { symbol, offset }) => format!("@{}{offset:+}", symbol_name(symbol)),
        Op::Constant(Constant::Opaque(parts)) => format!("opaque({})", list(program, parts.iter().copied())),
        Op::Constant(Constant::Aggregate(contents)) => show_contents(program, contents),
        Op::Constant(other) => format!("{other:?}"),
        Op::Phi { variable: Some(variable), .. } => {
            format!("{}@{}", program.variables[*variable].name, program.blocks[value.block.unwrap()].label)
        }
        _ => format!("%{}", value.name.as_deref().unwrap_or("")),
    }
}

fn list(program: &Program, values: impl Iterator<Item = ValueId>) -> String {
    values.map(|value| show(program, value)).collect::<Vec<_>>().join(", ")
}

fn show_contents(program: &Program, contents: &Contents) -> String {
    let piece = |(offset, piece): &(u64, Piece)| match piece {
        Piece::Bytes(bytes) => format!("{offset}: {bytes:?}"),
        Piece::Value(value) => format!("{offset}: {}", show(program, *value)),
    };
    format!("{{{}}}", contents.pieces.iter().map(piece).collect::<Vec<_>>().join(", "))
}

fn function<'a>(program: &'a Program, name: &str) -> &'a Function {
    &program.functions[program.function_named(name).unwrap()]
}

fn global<'a>(program: &'a Program, name: &str) -> &'a Global {
    program.globals.values().find(|global| &*global.name == name).unwrap()
}

fn initializer(program: &Program, name: &str) -> String {
    show_contents(program, global(program, name).initializer.as_ref().unwrap())
}

fn op<'a>(program: &'a Program, name: &str) -> &'a Op {
    &program.values.values().find(|value| value.name.as_deref() == Some(name)).unwrap().op
}

/// The instructions of the function `f`, each as its kind, its variable or offset, and its operands.
fn listing(program: &Program) -> Vec<String> {
    let line = |id: ValueId| {
        let op = &program.values[id].op;
        let kind: String = format!("{op:?}").chars().take_while(char::is_ascii_alphabetic).collect();
        let detail = match op {
            Op::Read { variable, .. }
            | Op::Write { variable, .. }
            | Op::Bind { variable, .. }
            | Op::Phi { variable: Some(variable), .. } => format!(" {}", program.variables[*variable].name),
            Op::Extract { offset, .. } | Op::Insert { offset, .. } => format!(" {offset}"),
            _ => String::new(),
        };
        let mut operands = Vec::new();
        op.for_each_operand(|operand| operands.push(operand));
        format!("{kind}{detail}({})", list(program, operands.into_iter()))
    };
    function(program, "f").blocks.iter().flat_map(|block| program.blocks[block].instructions.iter()).map(line).collect()
}

fn lines_of(program: &Program, kind: &str) -> Vec<String> {
    listing(program).into_iter().filter(|line| line.starts_with(kind)).collect()
}

mod instructions;
mod promotion;
mod source;
mod symbols;
