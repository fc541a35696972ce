//! The type that a function must have for a model to describe it.

use crate::ir::{Call, Constant, Function, Program, Type, ValueId};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    Void,
    /// C's `int`.
    Int,
    /// As wide as a pointer.
    Size,
    /// Of any width.
    Integer,
    /// An integer that is the constant 0 at the call.
    Zero,
    Real,
    Pointer,
    Any,
}

impl Kind {
    pub fn is_integer(self) -> bool {
        matches!(self, Kind::Int | Kind::Size | Kind::Integer | Kind::Zero)
    }

    fn fits(self, program: &Program, ty: Type) -> bool {
        match self {
            Kind::Void => ty == Type::Void,
            Kind::Int => ty == Type::Int(32),
            Kind::Size => ty == Type::Int(program.pointer_bits),
            Kind::Integer | Kind::Zero => matches!(ty, Type::Int(_)),
            Kind::Real => matches!(ty, Type::F32 | Type::F64 | Type::Bytes(_)),
            Kind::Pointer => ty == Type::Pointer,
            Kind::Any => true,
        }
    }
}

#[derive(Clone, Debug)]
pub struct Signature {
    pub parameters: Vec<Kind>,
    pub variadic: bool,
    /// The parameters end in `*`: the function may have more, and may be variadic or not.
    pub open: bool,
    pub result: Kind,
}

impl Signature {
    pub fn fits_function(&self, program: &Program, function: &Function) -> bool {
        let (wanted, found) = (self.parameters.len(), function.params.len());
        let count_fits = match self.open {
            true => found >= wanted || function.variadic,
            false => found == wanted && function.variadic == self.variadic,
        };
        count_fits && self.result.fits(program, function.result) && self.fits_values(program, function.params.iter())
    }

    pub fn fits_call(&self, program: &Program, call: &Call) -> bool {
        let is_zero = |argument| matches!(program.constant(argument), Some(Constant::Int(0)));
        call.args.len() >= self.parameters.len()
            && self.fits_values(program, call.args.iter().copied())
            && self.parameters.iter().zip(&call.args).all(|(&kind, &argument)| kind != Kind::Zero || is_zero(argument))
    }

    fn fits_values(&self, program: &Program, values: impl Iterator<Item = ValueId>) -> bool {
        self.parameters.iter().zip(values).all(|(kind, value)| kind.fits(program, program.values[value].ty))
    }
}
