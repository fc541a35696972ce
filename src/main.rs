//! The `chi-llvm` command.

fn main() -> std::process::ExitCode {
    chi_llvm::run_command_line()
}
