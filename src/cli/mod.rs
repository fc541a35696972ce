//! The command line: a thin caller of [`crate::api`], with one file for each subcommand.
//!
//! Results go to standard output or to `-o`, and all else to standard error.

mod callgraph;
mod check;
mod common;
mod explain;
mod functions;
mod inputs;
mod link;
mod output;
mod progress;
mod report;
mod tooling;
mod transform;

use crate::escape::printable;
use clap::{Parser, Subcommand};
use std::io::Write;
use std::process::ExitCode;

/// Why a command could not do its job. It is printed as one message, and the status is [`BAD_INPUT`].
type Failure = Box<dyn std::error::Error + Send + Sync>;
type Outcome = Result<ExitCode, Failure>;

const VERSION: &str = concat!(env!("CARGO_PKG_VERSION"), " (LLVM ", env!("CHI_LLVM_MAJOR"), ")");

const FOUND_VIOLATION: u8 = 1;
const BAD_INPUT: u8 = 2;
/// `EX_SOFTWARE` of `sysexits.h`.
const INTERNAL_ERROR: u8 = 70;

/// Room for whatever recurses as deeply as its input nests. Only the pages in use are committed.
const STACK_BYTES: usize = 512 << 20;

/// For every value of an LLVM module: what it can be, and on which paths
#[derive(Parser)]
#[command(name = "chi-llvm", version = VERSION, arg_required_else_help = true)]
#[command(args_conflicts_with_subcommands = true, subcommand_negates_reqs = true)]
#[command(after_help = "Without a command, `report` runs.\n\
    Exit status: 0 done; 1 `check` found a violation; 2 bad usage or input; 70 a fault in chi-llvm.")]
struct CommandLine {
    #[command(subcommand)]
    command: Option<Command>,
    #[command(flatten)]
    report: report::Arguments,
}

#[derive(Subcommand)]
enum Command {
    /// Show each value by its source name, path by path
    Report(report::Arguments),
    /// Prove assertions and memory accesses safe, or show where they go wrong
    Check(check::Arguments),
    /// Show which functions each call may enter, from the pointer analysis alone
    Callgraph(callgraph::Arguments),
    /// Say why a value or a verdict is what it is, and what would make it more precise
    Explain(explain::Arguments),
    /// Run a build, as in `chi-llvm build -- make`, and report on the program that it links
    Build(report::Arguments),
    /// Write the one module that the inputs make, without analysing it
    Link(link::Arguments),
    #[command(flatten)]
    Tooling(tooling::Command),
    /// Write the module with what is known of each value, as `!chi` metadata and as comments
    Annotate(transform::Arguments),
    /// Write the module with the proved facts applied
    Optimize(transform::Arguments),
    /// Write a module that tests every fact while it runs
    #[command(after_help = "When the module runs, CHI_AUDIT=count says how many facts were exercised, and \
        CHI_AUDIT=continue goes on after a broken one.")]
    Audit(transform::AuditArguments),
}

impl Command {
    fn run(self, plugin: &[u8]) -> Outcome {
        match self {
            Self::Report(arguments) => report::run(&arguments),
            Self::Check(arguments) => check::run(&arguments),
            Self::Callgraph(arguments) => callgraph::run(&arguments),
            Self::Explain(arguments) => explain::run(arguments),
            Self::Build(mut arguments) => {
                arguments.inputs.build = true;
                report::run(&arguments)
            }
            Self::Link(arguments) => link::run(&arguments),
            Self::Tooling(command) => command.run(plugin),
            Self::Annotate(arguments) => transform::annotate(&arguments),
            Self::Optimize(arguments) => transform::optimize(&arguments),
            Self::Audit(arguments) => transform::audit(&arguments),
        }
    }
}

/// The whole of the `chi-llvm` command. It sets the process's logger and panic hook, so it is of no use to a library.
/// `plugin` is the file of the pass plugin.
pub fn run_command_line(plugin: &'static [u8]) -> ExitCode {
    let line = CommandLine::parse();
    let command = line.command.unwrap_or(Command::Report(line.report));
    let level = env_logger::Env::default().default_filter_or("warn");
    env_logger::Builder::from_env(level).format_timestamp(None).format_target(false).init();
    std::panic::set_hook(Box::new(describe_panic));
    let worker = std::thread::Builder::new().stack_size(STACK_BYTES).spawn(|| command.run(plugin));
    let outcome = match worker {
        Ok(worker) => worker.join().unwrap_or(Ok(INTERNAL_ERROR.into())),
        Err(error) => Err(format!("cannot start a thread: {error}").into()),
    };
    outcome.unwrap_or_else(|failure| {
        tell(&format!("chi-llvm: error: {failure}"));
        BAD_INPUT.into()
    })
}

/// Writes lines to standard error, which may be closed. They may quote a module.
fn tell(message: &str) {
    let mut stderr = std::io::stderr().lock();
    for line in message.lines() {
        let _ = writeln!(stderr, "{}", printable(line));
    }
}

fn describe_panic(panic: &std::panic::PanicHookInfo<'_>) {
    let version = env!("CARGO_PKG_VERSION");
    tell(&format!("chi-llvm {version}: internal error: {}", panic.to_string().replace('\n', " ")));
    let backtrace = std::backtrace::Backtrace::capture();
    if backtrace.status() == std::backtrace::BacktraceStatus::Captured {
        tell(&backtrace.to_string());
    }
    tell("This is a fault in chi-llvm, not in your input. Please report it with the module and the command line.");
}
