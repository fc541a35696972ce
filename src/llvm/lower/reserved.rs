//! The names by which libraries, compilers and linkers reach into a program, with no instruction to show it.

use crate::ir::C_ALLOCATORS;

/// Whether a program's own visible definition of this name is called in place of the system's.
pub fn is_called_unseen(name: &str) -> bool {
    is_allocator(name) || is_called_by_compiler(name) || name.starts_with("__wrap_")
}

fn is_allocator(name: &str) -> bool {
    const CPP: [&str; 4] = ["_Znw", "_Zna", "_ZdlPv", "_ZdaPv"];
    const RUST: [&str; 3] = ["__rust_alloc", "__rust_realloc", "__rust_dealloc"];
    // Placement `new` and `delete` are inline functions, which no program may replace.
    let is_placement = name.ends_with("Pv") && name.starts_with("_Zn") || name.ends_with("PvS_");
    C_ALLOCATORS.contains(&name)
        || CPP.iter().any(|it| name.starts_with(it)) && !is_placement
        || RUST.iter().any(|it| name.contains(it))
}

/// What code generation makes of copies, of arithmetic that the processor lacks, and of requests for instrumentation.
fn is_called_by_compiler(name: &str) -> bool {
    const PLAIN: &str = "memcpy memmove memset memcmp bcmp bzero strlen wcslen mcount _mcount";
    const MATH: &str = "sqrt cbrt pow fmod fma fmin fmax ldexp frexp modf exp exp2 exp10 log log2 log10 sin cos tan \
        sincos asin acos atan atan2 sinh cosh tanh floor ceil trunc round roundeven rint nearbyint lround llround \
        lrint llrint copysign";
    const RUNTIME: &str = "aeabi_ atomic_ sync_ stack_chk_ cyg_profile_ fentry fix float tls_get_addr emutls_ \
        sanitizer_ asan_ ubsan_ msan_ tsan_";
    let is_math = |stem| matches!(name.strip_prefix(stem), Some("" | "f" | "l"));
    // As `__udivti3` and `__extendhfsf2`, which end in their number of operands.
    let is_arithmetic = |rest: &str| rest.ends_with(['2', '3', '4']) && !rest.contains('_');
    let is_runtime = |rest: &str| is_arithmetic(rest) || RUNTIME.split(' ').any(|it| rest.starts_with(it));
    PLAIN.split(' ').any(|it| it == name)
        || MATH.split(' ').any(is_math)
        || name.strip_prefix("__").is_some_and(is_runtime)
}

/// Whether a declaration only marks a place that the linker chooses, so that its type tells no size.
pub fn is_linker_mark(name: &str, size: u64) -> bool {
    ["__start_", "__stop_", "_binary_"].iter().any(|it| name.starts_with(it))
        || ["etext", "edata", "end"].contains(&name.trim_start_matches('_'))
        || name.starts_with('_') && !name.starts_with("_Z") && size == 1
}
