//! Everything that touches LLVM: loading a module, lowering it to [`crate::ir`], and writing results back.

mod annotate;
mod audit;
mod edit;
mod error;
mod host;
mod input;
mod lower;
mod module;
mod optimize;
mod results;
mod shim;
mod stack;
#[cfg(test)]
pub mod testing;
#[cfg(test)]
mod tests;
mod view;

pub use audit::{AuditError, Audited, audit};
pub use error::{Cause, Error};
pub use host::{Access, Lent, PluginInfo, RemarkKind, Watcher};
pub use input::Input;
pub use lower::Origins;
pub use module::{Format, Module};
pub use optimize::Optimized;
pub use results::Results;
pub use shim::Text;

use lower::lower;
use optimize::optimize;

/// The version of LLVM that this build reads and writes.
pub const LLVM_MAJOR: &str = env!("CHI_LLVM_MAJOR");
/// Where that version's tools were when this was built.
pub const LLVM_BIN_DIR: &str = env!("CHI_LLVM_BINDIR");
