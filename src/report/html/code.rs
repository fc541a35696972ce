//! The lines of code that the page shows of a function: its source, or its IR where there is none.

use crate::escape::defused;
use crate::ir::{BlockId, FileId, FuncId, Op, Place, Program, Terminator, ValueId};
use crate::report::words::Names;
use rustc_hash::FxHashMap;
use std::cell::OnceCell;
use std::collections::BTreeSet;

/// The most characters that are shown of a line.
const LINE_LENGTH: usize = 400;
/// Code that lies so many lines after the rest of a function was inlined, unless the function returns later still.
const LONGEST_GAP: u32 = 40;

/// A line's number, its text, and its file if that is not the function's or it lies outside the function.
pub type CodeLine = (u32, String, Option<String>);

pub struct Code {
    pub lines: Vec<CodeLine>,
    pub is_source: bool,
    of_place: FxHashMap<(FileId, u32), usize>,
    of_value: FxHashMap<ValueId, usize>,
    of_block: FxHashMap<BlockId, (usize, usize)>,
}

/// The module's text, printed when a function first needs it.
pub struct IrText<'a> {
    program: &'a Program,
    print: &'a dyn Fn() -> Vec<u8>,
    bodies: OnceCell<FxHashMap<FuncId, Vec<String>>>,
}

impl<'a> IrText<'a> {
    pub fn new(program: &'a Program, print: &'a dyn Fn() -> Vec<u8>) -> Self {
        Self { program, print, bodies: OnceCell::new() }
    }

    /// LLVM prints the definitions in the module's order, each from a line `define` to a line `}`.
    fn body(&self, function: FuncId) -> &[String] {
        let bodies = self.bodies.get_or_init(|| {
            let text = (self.print)();
            let text = String::from_utf8_lossy(&text);
            let mut lines = text.lines();
            let defined = self.program.functions.iter().filter(|(_, function)| function.has_body());
            let next_body = |(id, _)| {
                let body =
                    lines.by_ref().skip_while(|line| !line.starts_with("define ")).take_while(|&line| line != "}");
                (
                    id,
                    body.chain(["}"])
                        .filter(|line| !line.trim_start().starts_with("#dbg_"))
                        .map(|line| shown(line.split("  ; preds = ").next().unwrap_or(line).trim_end()))
                        .collect(),
                )
            };
            defined.map(next_body).collect()
        });
        bodies.get(&function).map_or(&[], Vec::as_slice)
    }
}

fn shown(line: &str) -> String {
    let cut = line.char_indices().nth(LINE_LENGTH).map(|(end, _)| end);
    defused(&line[..cut.unwrap_or(line.len())]) + if cut.is_some() { "…" } else { "" }
}

impl Code {
    pub fn new(names: &Names, ir: &IrText, function: FuncId) -> Self {
        let (of_place, of_value, of_block) = Default::default();
        let mut code = Self { lines: Vec::new(), is_source: false, of_place, of_value, of_block };
        match names.program.functions[function].place.filter(|&place| names.sources.line(place).is_some()) {
            Some(start) => code.add_source(names, function, start),
            None => code.add_ir(names.program, function, ir.body(function)),
        }
        code
    }

    fn add_source(&mut self, names: &Names, function: FuncId, start: Place) {
        let (program, body) = (names.program, &names.program.functions[function]);
        let used: BTreeSet<(FileId, u32)> = names.places_in(function).map(|place| (place.file, place.line)).collect();
        let blocks = body.blocks.iter().map(|block| &program.blocks[block]);
        let returns =
            blocks.filter(|it| matches!(it.terminator, Terminator::Return(_))).filter_map(|it| it.terminator_place);
        let mut end = returns.filter(|it| it.file == start.file).map(|it| it.line).fold(start.line, u32::max);
        for &(_, line) in used.range((start.file, end)..=(start.file, u32::MAX)) {
            end = if line - end <= LONGEST_GAP { line } else { end };
        }
        let text = |file, line| names.sources.line(Place { file, line, column: 0 });
        end = end
            .saturating_add(text(start.file, end.saturating_add(1)).is_some_and(|line| line.starts_with('}')).into());
        self.is_source = true;
        let own =
            (start.line..=end).map(|line| (start.file, line)).take_while(|&(file, line)| text(file, line).is_some());
        for (position, (file, line)) in own.map(|it| (None, it)).chain(used.iter().map(|&it| (Some(it.0), it))) {
            self.of_place.entry((file, line)).or_insert_with(|| {
                let name = position.map(|file| defused(&program.files[file].name));
                self.lines.push((line, shown(text(file, line).unwrap_or_default()), name));
                self.lines.len() - 1
            });
        }
    }

    /// An instruction with a result is found by its name. Any other is taken to follow the one before it.
    fn add_ir(&mut self, program: &Program, function: FuncId, text: &[String]) {
        self.lines = text.iter().zip(1..).map(|(line, number)| (number, line.clone(), None)).collect();
        let defined = text.iter().enumerate().filter_map(|(index, line)| {
            let name = match line.strip_prefix("  %") {
                Some(instruction) => instruction.split_once(" = ")?.0,
                None => line.split_once(':').filter(|_| !line.starts_with(' '))?.0,
            };
            Some((name.trim_matches('"'), index))
        });
        let line_of: FxHashMap<&str, usize> = defined.collect();
        let is_erased = |line: &String| line.contains(" = alloca ") || line.contains("@llvm.lifetime.");
        for id in program.functions[function].blocks.iter() {
            let block = &program.blocks[id];
            let first = line_of.get(&*block.label).copied().unwrap_or(0);
            let last =
                (first + 1..text.len() - 1).take_while(|&index| text[index].starts_with(' ')).last().unwrap_or(first);
            let mut current = first;
            for value in block.instructions.iter() {
                let instruction = &program.values[value];
                current = match instruction.name.as_deref().and_then(|name| line_of.get(name)) {
                    _ if matches!(instruction.op, Op::Phi { variable: Some(_), .. } | Op::Bind { .. }) => current,
                    Some(&line) => line,
                    None => (current + 1..last).find(|&index| !is_erased(&text[index])).unwrap_or(last),
                };
                self.of_value.insert(value, current);
            }
            self.of_block.insert(id, (first, last));
        }
    }

    /// The index of the line of a place, or in IR of an instruction.
    pub fn line(&self, place: Option<Place>, value: Option<ValueId>) -> Option<usize> {
        match self.is_source {
            true => self.of_place.get(&place.map(|place| (place.file, place.line))?).copied(),
            false => self.of_value.get(&value?).copied(),
        }
    }

    /// In IR, the lines of a block's label and of its terminator.
    pub fn block_ends(&self, block: BlockId) -> Option<(usize, usize)> {
        self.of_block.get(&block).copied()
    }

    /// The lines that hold code of a block.
    pub fn lines_of(&self, program: &Program, id: BlockId) -> BTreeSet<usize> {
        if let Some((first, last)) = self.block_ends(id) {
            return (first..=last).collect();
        }
        let block = &program.blocks[id];
        // A jump often has the place of a brace or keyword that belongs to other code too.
        let is_alone = block.instructions.is_empty() || !matches!(block.terminator, Terminator::Jump(_));
        let code = block.instructions.iter().map(|value| &program.values[value]);
        let places = code.filter(|it| !matches!(it.op, Op::Phi { .. } | Op::Alloca { .. })).map(|it| it.place);
        places.chain([block.terminator_place.filter(|_| is_alone)]).filter_map(|place| self.line(place, None)).collect()
    }
}
