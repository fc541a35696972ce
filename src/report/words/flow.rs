//! The words of the data flow analyses: variables, expressions and access paths.

use super::access::untyped;
use super::condition::sign;
use super::expression::{Binding, DEPTH, Phrase, float_operator, infix, operator};
use super::member;
use super::names::Names;
use crate::dataflow::{ExpressionId, Expressions, Field, Holder, Link, Operator, Root};
use crate::ir::{FuncId, Op, Type};
use crate::pointer::ObjectKind;

impl Names<'_> {
    /// `None` for what the compiler made up.
    pub fn holder_name(&self, holder: Holder, from: Option<FuncId>) -> Option<String> {
        match holder {
            Holder::Promoted(variable) => self.is_named(variable).then(|| self.variable(variable)),
            Holder::Memory(object) => match self.pointers.object(object).kind {
                ObjectKind::Stack(value) if self.has_debug_information(value) && self.variable_in(object).is_none() => {
                    None
                }
                ObjectKind::Stack(_) | ObjectKind::Global(_) => Some(self.object(object, from)),
                _ => None,
            },
        }
    }

    pub fn expression(&self, expressions: &Expressions, id: ExpressionId) -> String {
        self.expression_phrase(expressions, id).text
    }

    fn expression_phrase(&self, expressions: &Expressions, id: ExpressionId) -> Phrase {
        let expression = &expressions.all[id];
        let operand = |index: usize| self.expression_phrase(expressions, expression.operands[index]);
        let (sign, binding) = match expression.operator {
            Operator::Binary(op) => operator(op),
            Operator::Float(op) => float_operator(op),
            Operator::Compare(predicate) => (sign(predicate), Binding::Comparison),
            Operator::Cast(_) => return operand(0),
            Operator::Variable(variable) => return self.of_variable(variable),
            Operator::Load | Operator::Offset(..) => return self.compute(expression.instance, DEPTH),
            Operator::Value(value) => {
                return match self.program.values[value].op {
                    Op::Constant(_) | Op::Alloca { .. } => self.compute(value, DEPTH),
                    _ => Phrase::atom(self.in_ir(value)),
                };
            }
        };
        infix(&operand(0), sign, &operand(1), binding)
    }

    /// As in `n->child->sib`. `None` if the compiler made up its root.
    pub fn link(&self, link: &Link, from: FuncId) -> Option<String> {
        let mut fields = link.fields.iter().map(|&field| match field {
            Field::At(bytes) => Some((bytes, Vec::new())),
            Field::Indexed { bytes, scale } => Some((bytes, vec![("*".to_owned(), scale)])),
            Field::Anywhere => None,
        });
        let access = Some(Type::Pointer);
        let mut path = match link.root {
            Root::Variable(variable) => self.is_named(variable).then(|| self.of_variable(variable))?,
            Root::Value(value) => Phrase::atom(self.in_ir(value)),
            Root::Storage(object) => {
                let name = self.holder_name(Holder::Memory(object), Some(from))?;
                let Some((bytes, subscripts)) = fields.next()? else { return Some(format!("{name}.*")) };
                match link.pointee.and_then(|ty| member::part_selected(self.program, ty, bytes, &subscripts, access)) {
                    Some(part) => Phrase::atom(name + &part.path).typed(part.ty),
                    None if bytes == 0 && subscripts.is_empty() => Phrase::atom(name),
                    None => untyped(&Phrase::new(format!("&{name}"), Binding::Prefix), bytes, &subscripts),
                }
            }
        };
        for field in fields {
            path = match field {
                Some((bytes, subscripts)) => self.through_pointer(&path, bytes, &subscripts, access),
                None => Phrase::atom(format!("{}->*", path.within(Binding::Postfix))),
            };
        }
        Some(path.text)
    }
}
