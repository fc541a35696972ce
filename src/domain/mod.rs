//! The leaves of χ-terms, and other abstract values. They know no programs.

mod int;

pub use int::Int;
