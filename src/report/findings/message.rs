//! What a finding says: what goes wrong, and with which values.

use super::{Severity, Step};
use crate::check::{Finding, Witness};
use crate::chi::Term;
use crate::config::Kind;
use crate::domain::{Leaf, Offsets, Shape};
use crate::ir::{Op, SourceType, Terminator, Type, ValueId};
use crate::pointer::{ObjectId, ObjectKind};
use crate::report::Facts;
use crate::report::words::{FAR, Reading, counted, integer, range};
use cranelift_entity::EntityRef;

pub struct Message<'a> {
    facts: &'a Facts<'a>,
    finding: &'a Finding,
    severity: Severity,
    /// The operand that the check is about: the pointer, the divisor or the condition.
    subject: Option<ValueId>,
}

impl Facts<'_> {
    /// The operand that a check is about. Of a call's pointers, it is the one that the witness has.
    pub fn subject_of(&self, finding: &Finding) -> Option<ValueId> {
        match (&self.program.values[finding.site].op, finding.kind) {
            (Op::Load { .. } | Op::Read { .. }, Kind::Uninit) | (Op::Call(_), Kind::Leak) => Some(finding.site),
            (&(Op::Load { address, .. } | Op::Store { address, .. } | Op::AtomicUpdate { address, .. }), _) => {
                Some(address)
            }
            (&Op::Binary { rhs, .. }, _) => Some(rhs),
            (Op::Call(call), Kind::Assert) => match call.args.first() {
                Some(&condition) if self.program.values[condition].ty != Type::Pointer => Some(condition),
                _ => self.failing_edge(finding).map(|(condition, _)| condition),
            },
            (Op::Call(call), _) => {
                let mut pointers = call.args.iter().copied().filter(|&it| self.program.values[it].ty == Type::Pointer);
                let is_witnessed = |&argument: &ValueId| {
                    finding.witness.as_ref().is_some_and(|witness| {
                        let term = self.solution.term(&self.solution.contexts[witness.context].frame, argument);
                        self.solution.terms.leaves(term).contains(&witness.subject)
                    })
                };
                let (witnessed, first) = (pointers.clone().find(is_witnessed), pointers.next());
                witnessed.or(first.filter(|_| pointers.next().is_none()))
            }
            _ => None,
        }
    }

    /// For C's `assert`: the last condition before the call that fails, and its truth there.
    fn failing_edge(&self, finding: &Finding) -> Option<(ValueId, bool)> {
        let block = self.program.values[finding.site].block?;
        let &[from] = self.solution.function(finding.function)?.cfg.predecessors(block) else { return None };
        match self.program.blocks[from].terminator {
            Terminator::Branch { condition, if_true, .. } => Some((condition, if_true == block)),
            _ => None,
        }
    }
}

impl<'a> Message<'a> {
    pub fn new(facts: &'a Facts<'a>, finding: &'a Finding, severity: Severity) -> Self {
        Self { facts, finding, severity, subject: facts.subject_of(finding) }
    }

    fn op(&self) -> &'a Op {
        &self.facts.program.values[self.finding.site].op
    }

    /// One of two wordings: for what is sure to go wrong, and for what may.
    fn surely<'text>(&self, sure: &'text str, possible: &'text str) -> &'text str {
        if self.severity == Severity::Note { possible } else { sure }
    }

    fn leaf(&self, part: impl Fn(&Witness) -> Term) -> Option<Leaf> {
        self.facts.joined(part(self.finding.witness.as_ref()?))
    }

    /// The pointer from which a subject is computed by offsets, and the instruction that uses it.
    fn base(&self) -> Option<(ValueId, ValueId)> {
        let inner = |&(value, _): &(ValueId, ValueId)| match self.facts.program.values[value].op {
            _ if self.facts.names.holder(value).is_some() => None,
            Op::Offset { base: inner, .. } | Op::Copy(inner) => Some((inner, value)),
            _ => None,
        };
        std::iter::successors(Some((self.subject?, self.finding.site)), inner).take(64).last()
    }

    pub fn root(&self) -> ValueId {
        let base = match (self.finding.kind, self.op()) {
            (Kind::Null | Kind::UseAfterFree | Kind::DivZero, _) => self.base().map(|(base, _)| base),
            (Kind::Bounds, _) => self.subject,
            (Kind::Uninit, &Op::Read { value, .. }) => Some(value),
            _ => None,
        };
        base.filter(|&base| self.facts.program.constant(base).is_none()).unwrap_or(self.finding.site)
    }

    /// The expression at the site.
    pub fn subject_name(&self) -> String {
        let (names, site) = (&self.facts.names, self.finding.site);
        match *self.op() {
            Op::Store { address, value, .. } | Op::AtomicUpdate { address, value, .. } => {
                names.accessed(address, site, self.facts.program.values[value].ty)
            }
            Op::Read { variable, .. } | Op::Write { variable, .. } => names.variable(variable),
            _ => names.definition(site),
        }
    }

    fn pointer_name(&self) -> String {
        self.base().map_or("a pointer".to_owned(), |(base, user)| format!("`{}`", self.facts.names.operand(base, user)))
    }

    /// As in "the write to `p->x`".
    fn access(&self) -> String {
        match self.op() {
            Op::Load { .. } | Op::Read { .. } => format!("the read of `{}`", self.subject_name()),
            Op::Call(_) => format!("an access by `{}`", self.facts.names.callee(self.finding.site)),
            _ => format!("the write to `{}`", self.subject_name()),
        }
    }

    pub fn title(&self) -> String {
        let (is, name) = (self.surely("is", "may be"), self.subject_name());
        match self.finding.kind {
            Kind::Assert => format!("the assertion {}", self.surely("fails", "is not proved")),
            Kind::Alias => format!("the pointers of `{name}` {}", self.surely("alias", "may alias")),
            Kind::Bounds => format!("{} {is} out of bounds", self.access()),
            Kind::Null => format!("{} {is} through null", self.access()),
            Kind::DivZero => format!("`{name}` {} by zero", self.surely("divides", "may divide")),
            Kind::UseAfterFree => {
                format!("{} {} after its object is gone", self.access(), self.surely("comes", "may come"))
            }
            Kind::DoubleFree => format!("`{name}` {} what is no live heap block", self.surely("frees", "may free")),
            Kind::Leak => format!("the block from `{name}` {is} lost before it is freed"),
            Kind::Uninit => format!("`{name}` {is} read before it is written"),
            Kind::DeadStore => format!("the value written to `{name}` {is} never read"),
        }
    }

    pub fn detail(&self) -> String {
        let (names, site) = (&self.facts.names, self.finding.site);
        let value = || self.subject_text().unwrap_or_else(|| "unknown".to_owned());
        match self.finding.kind {
            Kind::Assert => match (self.facts.failing_edge(self.finding), self.subject) {
                (Some((condition, failing)), Some(subject)) if subject == condition => {
                    self.untrue(&names.condition(condition, !failing))
                }
                (_, Some(subject)) => self.untrue(&names.operand(subject, site)),
                _ => format!("this {} reached", self.surely("is", "may be")),
            },
            Kind::Alias => format!("they {} to the same memory", self.surely("point", "may point")),
            Kind::Bounds => self.bounds(),
            Kind::Null => format!("{} {} null", self.pointer_name(), self.surely("is", "may be")),
            Kind::DivZero => match self.subject.filter(|&divisor| names.operand(divisor, site) != value()) {
                Some(divisor) => format!("`{}` is {}", names.operand(divisor, site), value()),
                None => format!("the divisor is {}", value()),
            },
            Kind::UseAfterFree | Kind::DoubleFree => match self.worst_target() {
                Some((object, Offsets::ZERO)) => {
                    format!("{} points to {}", self.pointer_name(), self.object_name(object))
                }
                Some((object, _)) => format!("{} points into {}", self.pointer_name(), self.object_name(object)),
                None => format!("{} is {}", self.pointer_name(), value()),
            },
            Kind::Leak => "allocated here".to_owned(),
            Kind::Uninit => "read here".to_owned(),
            Kind::DeadStore => "written here".to_owned(),
        }
    }

    fn untrue(&self, condition: &str) -> String {
        format!("`{condition}` {} false", self.surely("is", "may be"))
    }

    fn subject_text(&self) -> Option<String> {
        let reading = self.subject.map_or(Reading::PLAIN, |subject| self.facts.names.reading(subject));
        Some(self.facts.names.leaf(&self.leaf(|it| it.subject)?, reading, Some(self.finding.function)).text)
    }

    fn object_name(&self, object: ObjectId) -> String {
        match self.facts.pointers.object(object).kind {
            ObjectKind::Heap(_) => format!("the block from {}", self.facts.names.object(object, None)),
            _ => format!("`{}`", self.facts.names.object(object, Some(self.finding.function))),
        }
    }

    /// The object, its size, and where in it the access lies.
    fn bounds(&self) -> String {
        let bytes = |part: fn(&Witness) -> Term| match self.leaf(part)?.shape {
            Shape::Int(int) if int.as_constant() == Some(1) => Some("1 byte".to_owned()),
            Shape::Int(int) if int.unsigned_bounds().1 < FAR as u128 => Some(format!("{} bytes", integer(&int, false))),
            Shape::Int(int) if int.unsigned_bounds().0 > 0 => {
                Some(format!("{} or more bytes", int.unsigned_bounds().0))
            }
            _ => None,
        };
        let Some((object, offsets)) = self.worst_target() else {
            return match self.subject_text().filter(|text| text != "unknown" && text != "not null") {
                Some(text) => format!("the address is {text}"),
                None => format!("it is not known what {} points to", self.pointer_name()),
            };
        };
        let name = self.object_name(object);
        if let Some((indices, length)) = self.indices(object, offsets) {
            return format!("the index is {}, and {name} has {}", range(indices), counted(length as usize, "element"));
        }
        let fixed_size = self.facts.pointers.object(object).size.map(|size| counted(size as usize, "byte"));
        let size = fixed_size.or_else(|| bytes(|it| it.object)).unwrap_or("an unknown size".to_owned());
        let extent = bytes(|it| it.extent).unwrap_or("an unknown number of bytes".to_owned());
        let offsets = Some(range(offsets)).filter(|text| text != "unknown");
        let at = offsets.map_or("an unknown offset".to_owned(), |offsets| format!("offset {offsets}"));
        format!("{extent} at {at}, and {name} has {size}")
    }

    /// Of the subject's targets, the first that does not plainly hold the access.
    fn worst_target(&self) -> Option<(ObjectId, Offsets)> {
        let subject = self.leaf(|it| it.subject)?;
        let longest = match self.leaf(|it| it.extent).map(|extent| extent.shape) {
            Some(Shape::Int(int)) => int.unsigned_bounds().1,
            _ => u128::MAX,
        };
        let mut targets = subject.pointer().targets()?.iter().map(|target| (target.storage.object, target.offsets));
        let fits = |&(object, offsets): &(ObjectId, Offsets)| {
            let size = self.facts.pointers.object(object).size;
            offsets.first >= 0 && size.is_some_and(|size| longest.saturating_add(offsets.last as u128) <= size.into())
        };
        targets.clone().find(|target| !fits(target)).or_else(|| targets.next())
    }

    /// For a load or store in an array variable: the elements that it may touch, and how many there are.
    fn indices(&self, object: ObjectId, offsets: Offsets) -> Option<(Offsets, u64)> {
        let program = self.facts.program;
        let ty = program.variables[self.facts.names.variable_in(object)?].ty?;
        let SourceType::Array { element_size: step @ 1..=0xffff_ffff, .. } = program.source_types[ty] else {
            return None;
        };
        let is_regular = offsets.stride.is_multiple_of(step) && !matches!(self.op(), Op::Call(_));
        let (length, step) = (self.facts.pointers.object(object).size? / step, step as i64);
        let within = offsets.first.rem_euclid(step) as u128 + self.leaf(|it| it.extent)?.as_constant()? <= step as u128;
        let index = |offset: i64, bounded: bool| i128::from(if bounded { offset.div_euclid(step) } else { offset });
        let (low, high) =
            (index(offsets.first, offsets.is_bounded_below()), index(offsets.last, offsets.is_bounded_above()));
        (is_regular && within).then(|| (Offsets::between(low, high, offsets.stride / step as u64), length))
    }

    pub fn related(&self) -> Option<Step> {
        let (program, names) = (self.facts.program, &self.facts.names);
        let mut function = self.finding.function;
        let (place, text) = match self.finding.kind {
            Kind::UseAfterFree | Kind::DoubleFree => {
                let number = usize::try_from(self.leaf(|it| it.object)?.as_constant()?).ok()?.checked_sub(1)?;
                let call = Some(number).filter(|&number| number < program.values.len()).map(ValueId::new)?;
                let is_local = |(object, _)| matches!(self.facts.pointers.object(object).kind, ObjectKind::Stack(_));
                let text =
                    if self.worst_target().is_some_and(is_local) { "its lifetime ends here" } else { "freed here" };
                function = program.function_of(call)?;
                (program.values[call].place, text)
            }
            Kind::Leak => {
                let block = &program.blocks[self.finding.witness.as_ref()?.lost_at?];
                function = block.function;
                (block.terminator_place, "the last pointer to it is gone here")
            }
            Kind::Uninit => (program.variables[names.variable_of(self.finding.site)?].place, "declared here"),
            _ => return None,
        };
        Some(Step { function, place: Some(place?), text: text.to_owned() })
    }
}
