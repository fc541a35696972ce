//! The instructions that read and write memory, sorted into classes that touch the same bytes.
//!
//! A call of a body is not among them: what it does is found by following the call.

use super::Subject;
use super::cells::Cell;
use crate::ir::{Call, Constant, FuncId, IdRange, Op, Ordering, ValueId};
use crate::models::{Content, Model, Role, Size, Source};
use crate::pointer::{Location, ObjectId, Offsets, Pointers, Region, TargetsId};
use cranelift_entity::{PrimaryMap, SecondaryMap, entity_impl};
use fixedbitset::FixedBitSet;
use rustc_hash::FxHashMap;

/// A longer `memcpy` is not taken apart into words.
const LONGEST_COPY: u64 = 64;

#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct ReadId(u32);
entity_impl!(ReadId, "read");

#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct WriteId(u32);
entity_impl!(WriteId, "write");

#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct ClassId(u32);
entity_impl!(ClassId, "class");

/// `size` bytes from `address + offset`.
#[derive(Clone, Copy, Debug)]
pub struct Span {
    pub address: ValueId,
    pub offset: i64,
    pub size: u64,
}

impl Span {
    /// Where it may start.
    pub fn starts(self, pointers: &Pointers) -> impl ExactSizeIterator<Item = Location> {
        pointers.locations(pointers.targets(self.address)).iter().map(move |&location| moved(location, self.offset))
    }
}

pub fn moved(location: Location, offset: i64) -> Location {
    if offset == 0 { location } else { location.shifted(Offsets::exactly(offset)) }
}

/// A plain load, or one word of a copy.
#[derive(Clone, Copy, Debug)]
pub struct Read {
    pub instruction: ValueId,
    pub span: Span,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Stored {
    /// Bytes that hold no pointer.
    Plain,
    Value(ValueId),
    Copied(ReadId),
}

impl Stored {
    fn of(subject: Subject, value: ValueId) -> Self {
        let is_plain = subject.pointers.targets(value) == TargetsId::EMPTY && !subject.is_number(value);
        if is_plain { Self::Plain } else { Self::Value(value) }
    }
}

#[derive(Clone, Copy, Debug)]
pub struct Write {
    pub instruction: ValueId,
    pub class: ClassId,
    /// What is certainly written, and where. `None` if it may write anything to any part of its class's bytes.
    pub store: Option<(Span, Stored)>,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Footprint {
    Store { targets: TargetsId, offset: i64, size: u64 },
    Region(Region),
}

pub struct Class {
    pub footprint: Footprint,
    /// Its writes put no pointer into memory.
    pub is_plain: bool,
    pub writes: Vec<WriteId>,
}

impl Footprint {
    pub fn touches(self, pointers: &Pointers, cell: Cell) -> bool {
        let object = cell.start.object;
        match self {
            Footprint::Region(region) => cell.is_in(pointers, region),
            Footprint::Store { targets, offset, size } => {
                let locations = pointers.locations(targets);
                let outside = locations.first().is_some_and(|first| first.object == ObjectId::OUTSIDE);
                (outside && pointers.escaped(object))
                    || of_object(locations, object).iter().any(|&start| cell.overlaps(moved(start, offset), size))
            }
        }
    }
}

/// The part of a sorted list that lies in one object.
pub fn of_object(locations: &[Location], object: ObjectId) -> &[Location] {
    let rest = &locations[locations.partition_point(|location| location.object < object)..];
    &rest[..rest.iter().take_while(|location| location.object == object).count()]
}

#[derive(Clone)]
pub struct Body {
    pub reads: IdRange<ReadId>,
    pub writes: IdRange<WriteId>,
    /// The calls that do nothing but run a body.
    pub transparent_calls: Vec<ValueId>,
    pub calls_returning_twice: Vec<ValueId>,
}

impl Default for Body {
    fn default() -> Self {
        let (reads, writes) = (IdRange::new(0..0), IdRange::new(0..0));
        Self { reads, writes, transparent_calls: Vec::new(), calls_returning_twice: Vec::new() }
    }
}

#[derive(Default)]
pub struct Accesses {
    pub reads: PrimaryMap<ReadId, Read>,
    pub writes: PrimaryMap<WriteId, Write>,
    pub classes: PrimaryMap<ClassId, Class>,
    pub bodies: SecondaryMap<FuncId, Body>,
    class_numbers: FxHashMap<(Footprint, bool), ClassId>,
    transparent: FixedBitSet,
}

impl Accesses {
    pub fn new(subject: Subject, functions: impl IntoIterator<Item = FuncId>) -> Self {
        let mut accesses =
            Self { transparent: FixedBitSet::with_capacity(subject.program.values.len()), ..Self::default() };
        for function in functions {
            let (first_read, first_write) = (accesses.reads.len(), accesses.writes.len());
            for value in subject.program.functions[function].values.iter() {
                accesses.add_instruction(subject, function, value);
            }
            accesses.bodies[function].reads = IdRange::new(first_read..accesses.reads.len());
            accesses.bodies[function].writes = IdRange::new(first_write..accesses.writes.len());
        }
        accesses
    }

    pub fn is_transparent(&self, call: ValueId) -> bool {
        self.transparent.contains(call.as_u32() as usize)
    }

    fn add_instruction(&mut self, subject: Subject, function: FuncId, instruction: ValueId) {
        let Subject { program, pointers, .. } = subject;
        let span = |address, value: ValueId| Span {
            address,
            offset: 0,
            size: program.size_of(program.values[value].ty).into(),
        };
        let synchronises = match program.values[instruction].op {
            Op::Load { address, ordering: Ordering::Plain } => {
                self.reads.push(Read { instruction, span: span(address, instruction) });
                false
            }
            Op::Store { address, value, ordering: Ordering::Plain } if span(address, value).size > 0 => {
                self.add_store(subject, instruction, span(address, value), Stored::of(subject, value));
                false
            }
            Op::Store { .. } | Op::AtomicUpdate { .. } => {
                self.add_region(instruction, pointers.accessed(instruction), false);
                true
            }
            Op::Unknown(_) | Op::NextArgument { .. } => {
                self.add_region(instruction, pointers.call_writes(instruction), false);
                true
            }
            Op::Call(ref call) => self.add_call(subject, function, instruction, call),
            Op::Load { .. } | Op::Fence => true,
            _ => false,
        };
        if synchronises {
            self.add_region(instruction, pointers.synchronised_in(function), false);
        }
    }

    /// Tells whether other threads' writes may show after the call, other than through a body that is followed.
    fn add_call(&mut self, subject: Subject, function: FuncId, instruction: ValueId, call: &Call) -> bool {
        let Subject { program, pointers, .. } = subject;
        let callees = pointers.callees(instruction);
        let models = || subject.models_at(instruction);
        if callees.iter().any(|&callee| program.functions[callee].returns_twice)
            || models().any(|model| model.returns_twice)
        {
            self.bodies[function].calls_returning_twice.push(instruction);
        }
        if subject.is_transparent(instruction) {
            self.transparent.insert(instruction.as_u32() as usize);
            self.bodies[function].transparent_calls.push(instruction);
            return false;
        }
        let is_self_contained = !pointers.calls_outside(instruction)
            && callees.iter().all(|&callee| !subject.runs_body(instruction, callee))
            && models().all(|model| !model.synchronises && !model.runs_outside_code && model.callbacks.is_empty());
        let only_model = models().next().filter(|_| is_self_contained && callees.len() == 1);
        if only_model.is_none_or(|model| self.add_transfer(subject, instruction, call, model).is_none()) {
            let is_plain = is_self_contained && models().all(|model| writes_no_pointer(subject, call, model));
            self.add_region(instruction, pointers.call_writes(instruction), is_plain);
        }
        !is_self_contained
    }

    /// Turns a `memset` or `memcpy` of a constant size into stores.
    fn add_transfer(&mut self, subject: Subject, instruction: ValueId, call: &Call, model: &Model) -> Option<()> {
        let [write] = &model.writes[..] else { return None };
        let (Source::Argument(to), Size::Argument(count)) = (write.access.pointer, write.access.size) else {
            return None;
        };
        let &Constant::Int(size @ 1..0x1_0000_0000) = subject.program.constant(call.args[count])? else { return None };
        if !write.access.exact || write.access.nullable || model.tail.is_some() || model.role.is_some() {
            return None;
        }
        let (address, size, word) = (call.args[to], size as u64, subject.word());
        match write.content {
            Content::Zeros => self.add_store(subject, instruction, Span { address, offset: 0, size }, Stored::Plain),
            Content::Fill(byte) => {
                self.add_store(
                    subject,
                    instruction,
                    Span { address, offset: 0, size },
                    Stored::of(subject, call.args[byte]),
                );
            }
            Content::Copy(from) if size <= LONGEST_COPY * word => {
                for start in (0..size).step_by(word as usize) {
                    let span = Span { address: call.args[from], offset: start as i64, size: word };
                    let read = self.reads.push(Read { instruction, span });
                    let span = Span { address, size: word.min(size - start), ..span };
                    self.add_store(subject, instruction, span, Stored::Copied(read));
                }
            }
            _ => return None,
        }
        Some(())
    }

    fn add_store(&mut self, subject: Subject, instruction: ValueId, span: Span, stored: Stored) {
        let footprint =
            Footprint::Store { targets: subject.pointers.targets(span.address), offset: span.offset, size: span.size };
        self.add_write(instruction, (footprint, stored == Stored::Plain), Some((span, stored)));
    }

    fn add_region(&mut self, instruction: ValueId, region: Region, is_plain: bool) {
        if region != Region::EMPTY {
            self.add_write(instruction, (Footprint::Region(region), is_plain), None);
        }
    }

    fn add_write(&mut self, instruction: ValueId, key: (Footprint, bool), store: Option<(Span, Stored)>) {
        let new_class = || self.classes.push(Class { footprint: key.0, is_plain: key.1, writes: Vec::new() });
        let class = *self.class_numbers.entry(key).or_insert_with(new_class);
        self.classes[class].writes.push(self.writes.push(Write { instruction, class, store }));
    }
}

pub fn is_plain(content: &Content) -> bool {
    matches!(content, Content::Data | Content::Zeros | Content::Unwritten)
}

fn writes_no_pointer(subject: Subject, call: &Call, model: &Model) -> bool {
    let tail = model.tail.and_then(|tail| tail.writes(subject.program, call));
    let mut contents = model.writes.iter().map(|write| &write.content).chain(&tail);
    model.role != Some(Role::VaStart)
        && contents.all(|content| match *content {
            Content::Fill(byte) => Stored::of(subject, call.args[byte]) == Stored::Plain,
            _ => is_plain(content),
        })
}
