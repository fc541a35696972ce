//! For every value of an LLVM module: what it can be, and on which paths.

#![allow(dead_code, unused_imports)]

mod cfg;
mod api;
mod cli;
mod config;
mod domain;
mod ir;
mod models;
mod pointer;
mod report;

#[doc(hidden)]
pub use cli::run_command_line;
