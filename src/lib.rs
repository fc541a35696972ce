//! For every value of an LLVM module: what it can be, and on which paths.

#![allow(dead_code, unused_imports)]

mod api;
mod cfg;
mod check;
mod chi;
mod cli;
mod config;
mod domain;
mod driver;
mod encoding;
mod ir;
mod llvm;
mod models;
mod plan;
mod pointer;
mod report;
mod solve;

#[doc(hidden)]
pub use cli::run_command_line;
