//! What is asked about a program, and where precision will pay.

mod kind;

pub use kind::{Kind, Kinds};
