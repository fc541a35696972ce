//! The leaves of χ-terms, and other abstract values. They know no programs.

mod int;
mod leaf;
mod octagon;
mod offsets;
mod pointer;

pub use crate::pointer::Offsets;
pub use int::Int;
pub use leaf::{Leaf, Part, Shape};
pub use octagon::{Octagon, Signed};
pub use pointer::{Instance, Pointer, Storage, Target, Targets};
