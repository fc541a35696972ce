//! Integers and addresses as linear forms, which is how octagons see them.

use crate::domain::Int;
use crate::ir::{BinaryOp, Cast, Constant, Op, Program, Terminator, Type, ValueId};
use crate::models::{Models, Size, Source};

/// How many instructions back a form reaches, and through how many wrappers a block's size is followed.
const REACH: usize = 6;

/// Something that an octagon relates.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Quantity {
    /// Read as signed.
    Integer(ValueId),
    /// So many elements from the pointer on lie inside its block. It may have more, and a negative number says nothing.
    Room { pointer: ValueId, element: u32 },
    /// So many bytes from the pointer on, inside its block, is a zero. A negative number says nothing.
    Length(ValueId),
    /// The elements that a pointer's phi has moved on from its [`Walk::origin`].
    Steps(ValueId),
}

impl Quantity {
    /// The value whose definition gives it a new meaning.
    pub fn value(self) -> ValueId {
        let (Self::Integer(value) | Self::Room { pointer: value, .. } | Self::Length(value) | Self::Steps(value)) =
            self;
        value
    }
}

/// `scale * root + offset`, over the mathematical integers. The scale is positive.
#[derive(Clone, Copy, Debug)]
pub struct Linear {
    pub root: Option<Quantity>,
    pub scale: u32,
    pub offset: i128,
}

impl Linear {
    pub fn constant(offset: i128) -> Self {
        Self { root: None, scale: 1, offset }
    }

    pub fn of(root: Quantity) -> Self {
        Self { root: Some(root), scale: 1, offset: 0 }
    }

    /// `None` if both have a root.
    pub fn plus(self, other: Self) -> Option<Self> {
        let offset = self.offset.checked_add(other.offset)?;
        (self.root.is_none() || other.root.is_none())
            .then_some(Self { offset, ..if self.root.is_some() { self } else { other } })
    }

    pub fn times(self, other: Self) -> Option<Self> {
        let (form, factor) = if other.root.is_none() {
            (self, other.offset)
        } else {
            (other, self.root.is_none().then_some(self.offset)?)
        };
        let scale = if form.root.is_some() {
            form.scale.checked_mul(u32::try_from(factor).ok().filter(|&it| it > 0)?)?
        } else {
            1
        };
        Some(Self { root: form.root, scale, offset: form.offset.checked_mul(factor)? })
    }
}

/// A phi that starts at another pointer, and moves on by one element in each round.
#[derive(Clone, Copy)]
pub struct Walk {
    pub origin: ValueId,
    pub element: u32,
}

/// Reads values as forms.
#[derive(Clone, Copy)]
pub struct Forms<'a> {
    pub program: &'a Program,
    pub models: &'a Models,
    /// The first value that is known to equal a value.
    pub leader: &'a dyn Fn(ValueId) -> ValueId,
    /// `argc` and `argv`, if only the loader calls `main`.
    pub command_line: Option<(ValueId, ValueId)>,
}

/// Says whether an instruction gives the mathematical result of its signed operands.
pub type Exactness<'a> = &'a mut dyn FnMut(ValueId) -> bool;

impl Forms<'_> {
    pub fn integer(&self, value: ValueId, is_exact: Exactness) -> Linear {
        self.integer_within(value, REACH, is_exact)
    }

    fn integer_within(&self, value: ValueId, reach: usize, is_exact: Exactness) -> Linear {
        let value = (self.leader)(value);
        let mut operand = |it| self.integer_within(it, reach - 1, is_exact);
        let form = match (&self.program.values[value].op, self.program.values[value].ty) {
            (&Op::Constant(Constant::Int(bits)), Type::Int(width @ ..=64)) => {
                return Linear::constant(Int::constant(width, bits).signed_bounds().0);
            }
            (_, Type::Int(65..)) => None,
            _ if reach == 0 => None,
            (&Op::Cast { cast: Cast::SExt | Cast::ZExt | Cast::Trunc, value }, _) => Some(operand(value)),
            (&Op::Binary { op, lhs, rhs, .. }, _) => match (op, self.program.constant(rhs).map(|_| operand(rhs))) {
                (BinaryOp::Add, _) => operand(lhs).plus(operand(rhs)),
                (BinaryOp::Mul, _) => operand(lhs).times(operand(rhs)),
                (BinaryOp::Sub, Some(Linear { root: None, offset, .. })) => {
                    operand(lhs).plus(Linear::constant(-offset))
                }
                (BinaryOp::Shl, Some(Linear { root: None, offset: by @ 0..16, .. })) => {
                    operand(lhs).times(Linear::constant(1 << by))
                }
                _ => None,
            },
            _ => None,
        };
        form.filter(|_| is_exact(value)).unwrap_or(Linear::of(Quantity::Integer(value)))
    }

    /// A pointer as another and a distance in bytes.
    pub fn address(&self, pointer: ValueId, is_exact: Exactness) -> (ValueId, Linear) {
        let (mut base, mut distance) = ((self.leader)(pointer), Linear::constant(0));
        for _ in 0..REACH {
            let Op::Offset { base: inner, bytes, indices, .. } = &self.program.values[base].op else { break };
            let sum = distance.plus(Linear::constant((*bytes).into())).and_then(|sum| {
                indices.iter().try_fold(sum, |sum, it| {
                    sum.plus(self.integer(it.value, is_exact).times(Linear::constant(it.scale.into()))?)
                })
            });
            let Some(sum) = sum else { break };
            (base, distance) = ((self.leader)(*inner), sum);
        }
        (base, distance)
    }

    pub fn walk(&self, phi: ValueId) -> Option<Walk> {
        let Op::Phi { incoming, .. } = &self.program.values[phi].op else { return None };
        let &[(_, first), (_, second)] = &incoming[..] else { return None };
        let step = |input| match self.address(input, &mut |_| false) {
            (base, Linear { root: None, offset: bytes @ 1..0x1_0000, .. }) if base == phi => Some(bytes as u32),
            _ => None,
        };
        let (origin, element) = step(second).map(|it| (first, it)).or_else(|| Some((second, step(first)?)))?;
        Some(Walk { origin: (self.leader)(origin), element })
    }

    /// As [`Self::address`], but a walking pointer counts as an index into its origin.
    pub fn element_address(&self, pointer: ValueId, is_exact: Exactness) -> (ValueId, Linear) {
        let (base, distance) = self.address(pointer, is_exact);
        let walked = self.walk(base).and_then(|Walk { origin, element }| {
            Some((origin, Linear { root: Some(Quantity::Steps(base)), scale: element, offset: 0 }.plus(distance)?))
        });
        walked.unwrap_or((base, distance))
    }

    /// Two pointers into one array as indices: `a + offset` elements, against `b`.
    pub fn indices(&self, [a, b]: [ValueId; 2], is_exact: Exactness) -> Option<(Quantity, Quantity, i128)> {
        let ((base, a), (other, b)) = (self.element_address(a, is_exact), self.element_address(b, is_exact));
        let (ahead, element) = (a.offset - b.offset, i128::from(a.scale));
        (base == other && a.scale == b.scale && ahead % element == 0).then_some((a.root?, b.root?, ahead / element))
    }

    /// A model's number of bytes.
    pub fn size(&self, args: &[ValueId], size: Size, is_exact: Exactness) -> Option<Linear> {
        match size {
            Size::Bytes(bytes) => Some(Linear::constant(bytes.into())),
            Size::StringWithin { limit, .. } if self.program.is_narrower_than_pointer(args[limit]) => None,
            Size::Argument(index) | Size::StringWithin { limit: index, .. } => {
                Some(self.integer(args[index], is_exact))
            }
            Size::Scaled(index, bytes) => self.integer(args[index], is_exact).times(Linear::constant(bytes.into())),
            Size::Product(a, b) => self.integer(args[a], is_exact).times(self.integer(args[b], is_exact)),
            Size::String(index) => Linear::of(Quantity::Length((self.leader)(args[index]))).plus(Linear::constant(1)),
            Size::Joined { .. } | Size::Unknown => None,
        }
    }

    /// If the pointer is null or the start of a block, that block's least size, in terms of some values.
    pub fn block_size(&self, pointer: ValueId) -> Option<(Box<[ValueId]>, Size)> {
        match (&self.program.values[pointer].op, self.command_line) {
            (Op::Call(call), _) => Some((call.args.clone(), self.allocated_within(pointer, REACH)?)),
            (&Op::Alloca { size, count: Some(count), .. }, _) => Some(([count].into(), Size::Scaled(0, size))),
            (_, Some((argc, argv))) if argv == pointer => {
                Some(([argc].into(), Size::Scaled(0, self.program.size_of(Type::Pointer).into())))
            }
            _ => None,
        }
    }

    /// The size of the block that a call yields, in terms of its arguments.
    fn allocated_within(&self, site: ValueId, reach: usize) -> Option<Size> {
        let program = self.program;
        let Op::Call(call) = &program.values[site].op else { return None };
        let callee = program.direct_callee(call)?;
        if let Some(model) = self.models.at_call(program, callee, call) {
            let is_result =
                model.returns.iter().all(|it| matches!(it, Source::Fresh | Source::Null)) && !model.returns.is_empty();
            return model
                .allocates
                .as_ref()
                .map(|it| it.size)
                .filter(|it| is_result && !matches!(it, Size::String(_) | Size::StringWithin { .. }));
        }
        let function = &program.functions[callee];
        let is_ours = function.linkage != crate::ir::Linkage::Replaceable && function.params.len() == call.args.len();
        let position = |value| function.params.contains(value).then(|| function.params.position(value));
        let mut sizes = self.results(callee).filter(|_| is_ours && reach > 0)?.into_iter().map(|result| {
            let Op::Call(inner) = &program.values[result].op else { return None };
            Some(match self.allocated_within(result, reach - 1)? {
                Size::Argument(a) => match position(inner.args[a]) {
                    Some(index) => Size::Argument(index),
                    None => self
                        .scaled_narrow(inner.args[a])
                        .and_then(|(count, each)| Some(Size::Scaled(position(count)?, each)))?,
                },
                Size::Scaled(count, each) => Size::Scaled(position(inner.args[count])?, each),
                Size::Product(a, b) => Size::Product(position(inner.args[a])?, position(inner.args[b])?),
                _ => return None,
            })
        });
        let first = sizes.next()??;
        sizes.all(|other| other == Some(first)).then_some(first)
    }

    /// A size as a narrow integer times a constant, which cannot overflow.
    fn scaled_narrow(&self, size: ValueId) -> Option<(ValueId, u64)> {
        let op = |value: ValueId| &self.program.values[value].op;
        let &Op::Binary { op: BinaryOp::Mul, lhs, rhs, .. } = op(size) else { return None };
        [(lhs, rhs), (rhs, lhs)].into_iter().find_map(|(count, each)| match (op(count), op(each)) {
            (&Op::Cast { cast: Cast::SExt | Cast::ZExt, value }, &Op::Constant(Constant::Int(each @ 1..0x1_0000)))
                if (self.program.values[value].ty, self.program.values[size].ty) == (Type::Int(32), Type::Int(64)) =>
            {
                Some((value, each as u64))
            }
            _ => None,
        })
    }

    /// What a small function may return, but for null. A call that only passes an argument on stands for that.
    fn results(&self, function: crate::ir::FuncId) -> Option<Vec<ValueId>> {
        let program = self.program;
        let returned = |function: crate::ir::FuncId| {
            let blocks = Some(program.functions[function].blocks).filter(|it| (1..=16).contains(&it.len()))?;
            let is_final = program.functions[function].linkage != crate::ir::Linkage::Replaceable;
            let results = blocks.iter().filter_map(|it| {
                if let Terminator::Return(result) = program.blocks[it].terminator { result } else { None }
            });
            is_final.then(|| results.collect::<Vec<_>>())
        };
        let (mut pending, mut results) = (returned(function)?, Vec::new());
        for _ in 0..4 * REACH {
            let Some(value) = pending.pop() else { return Some(results) };
            match &program.values[value].op {
                Op::Constant(Constant::Null) => {}
                Op::Phi { incoming, .. } => pending.extend(incoming.iter().map(|&(_, input)| input)),
                Op::Call(call) => {
                    let callee = program.direct_callee(call).filter(|&it| self.models.model(it).is_none());
                    let passed_on = callee.and_then(|callee| match returned(callee)?[..] {
                        [result] => call.args.get(program.functions[callee].params.iter().position(|it| it == result)?),
                        _ => None,
                    });
                    if let Some(&argument) = passed_on { pending.push(argument) } else { results.push(value) }
                }
                _ => return None,
            }
        }
        None
    }
}
