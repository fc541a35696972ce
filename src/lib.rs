#![doc = include_str!("../docs/library.md")]
#![warn(missing_docs)]
#![deny(unsafe_code)]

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
mod escape;
mod flags;
mod ir;
mod limits;
#[allow(unsafe_code, reason = "it calls into LLVM")]
mod llvm;
mod memory;
mod models;
mod plan;
#[allow(unsafe_code, reason = "it exports the functions that LLVM calls")]
mod plugin;
mod pointer;
mod report;
mod solve;

pub use api::{Analysis, Call, Check, Decision, Function, Place, Target, Term, Value, Writes};
pub use api::{Flow, FlowContext, FlowProblem, Statement, Variable};
pub use check::Verdict;
pub use config::{Config, ContextPolicy, FlowPolicy, Kind, Kinds, ModelFile, PointerLevel, RelationPolicy};
pub use dataflow::Direction;
pub use llvm::{AuditError, Audited, Cause, Error, Format, Input, Module, Optimized};
pub use models::ModelError;

#[doc(hidden)]
pub use cli::run_command_line;
