//! The `chi-llvm` command.

// The bytes of the pass plugin, which build.rs has the linker put here.
unsafe extern "C" {
    static CHI_PLUGIN_START: [u8; 0];
    static CHI_PLUGIN_END: [u8; 0];
}

fn main() -> std::process::ExitCode {
    let (start, end) = ((&raw const CHI_PLUGIN_START).cast::<u8>(), &raw const CHI_PLUGIN_END);
    // SAFETY: the two symbols enclose one run of read-only bytes.
    let plugin = unsafe { std::slice::from_raw_parts(start, end.addr() - start.addr()) };
    chi_llvm::run_command_line(plugin)
}
