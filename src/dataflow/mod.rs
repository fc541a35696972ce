//! Classical data flow analysis with calling contexts: an engine, and its clients on real programs.
//!
//! [`engine`] knows graphs only. [`Supergraph`] makes one of a program and its surroundings, and [`slots`] cuts its
//! memory into the pieces that the clients speak of: live variables, available expressions and live heap links.

mod address;
mod available;
mod bits;
mod engine;
mod expressions;
mod heap;
mod lines;
mod live;
mod slots;
mod supergraph;
#[cfg(test)]
mod tests;

pub use address::Field;
pub use available::Availability;
pub use engine::{Call, Direction, Frame, Problem, ProcedureId, ValueContexts};
pub use expressions::{ExpressionId, Expressions, Operator};
pub use heap::{HeapLiveness, Link, Root, Status};
pub use lines::{Line, globals_named};
pub use live::{Holder, Liveness, Store, Usage};
pub use slots::{Access, Slots, SlotsId, access_of};
pub use supergraph::{Step, Supergraph};
