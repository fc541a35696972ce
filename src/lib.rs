#![doc = include_str!("../docs/library.md")]
#![warn(missing_docs)]

mod api;
mod cfg;
mod check;
mod chi;
mod cli;
mod config;
mod dataflow;
mod domain;
mod driver;
mod encoding;
mod ir;
mod limits;
mod llvm;
mod memory;
mod models;
mod plan;
mod plugin;
mod pointer;
mod report;
mod solve;

pub use api::{Analysis, Call, Check, Decision, Function, Place, Target, Term, Value, Writes};
pub use api::{Flow, FlowContext, FlowProblem, Statement, Variable};
pub use check::Verdict;
pub use config::{Config, ContextPolicy, FlowPolicy, ModelFile, PointerLevel, RelationPolicy};
pub use dataflow::Direction;
pub use llvm::{AuditError, Audited, Cause, Error, Format, Input, Module, Optimized};
pub use models::ModelError;
pub use plan::{Kind, Kinds};

#[doc(hidden)]
pub use cli::run_command_line;
