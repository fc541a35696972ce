//! Writes random C programs that are full of what χ-terms get wrong.
//!
//! A program depends on its seed alone. It ends, has no undefined behaviour unless a fault is planted, and prints its
//! seed and a checksum. It runs many times on an input that no analysis can know, so one binary takes many paths.
//! One file holds many programs, since starting the compiler costs more than compiling one.

mod calls;
mod control;
mod expression;
mod fault;
mod heap;
mod memory;
mod near_miss;
mod program;
mod writer;

use std::io::Write;
use std::ops::Range;
use std::process::ExitCode;

const USAGE: &str = "\
usage: chi-generate [--fault] FIRST_SEED [COUNT]   programs; the binary runs all, or the seed given as its argument
       chi-generate --outside                      the code to link them with

--fault plants one fault in each program, on a line that ends in `// fault SEED KIND`. With an odd seed it
is a near miss, which may turn out to be safe.";

/// How often each program runs, on fresh input and on the globals that the last run left.
const RUNS: u32 = 40;

fn file(seeds: Range<u64>, with_fault: bool) -> String {
    let mut text = include_str!("prelude.c").to_owned();
    let mut main = "\nint main(int argc, char **argv) {\n  long only = argc > 1 ? atol(argv[1]) : -1;\n".to_owned();
    for seed in seeds {
        text += &program::generate(seed, with_fault);
        text += &format!(
            "__attribute__((noinline)) static void p{seed}_start(void) {{
  input_state = {seed}u; checksum = 0;
  outside_keep(0); outside_register(0);
  for (int run = 0; run < {RUNS}; run++) out(p{seed}_run());
  printf(\"{seed} %08x\\n\", checksum); fflush(0);
}}\n"
        );
        main += &format!("  if (only < 0 || only == {seed}) p{seed}_start();\n");
    }
    text + &main + "  return 0;\n}\n"
}

fn respond(arguments: &[&str]) -> Option<String> {
    let number = |text: &str| text.parse::<u32>().ok().map(u64::from);
    let (with_fault, numbers) = match arguments {
        ["--outside"] => return Some(include_str!("outside.c").to_owned()),
        ["--fault", rest @ ..] => (true, rest),
        all => (false, all),
    };
    let (first, count) = match numbers {
        [first] => (number(first)?, 1),
        [first, count] => (number(first)?, number(count)?),
        _ => return None,
    };
    Some(file(first..first + count, with_fault))
}

fn main() -> ExitCode {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    let Some(text) = respond(&arguments.iter().map(String::as_str).collect::<Vec<_>>()) else {
        eprintln!("{USAGE}");
        return ExitCode::from(2);
    };
    std::io::stdout().write_all(text.as_bytes()).map_or(ExitCode::FAILURE, |()| ExitCode::SUCCESS)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_program_does_not_depend_on_its_neighbours() {
        assert!(file(5..9, false).contains(&program::generate(7, false)));
    }

    #[test]
    fn each_program_has_one_fault_on_request_and_none_otherwise() {
        for seed in 0..200 {
            assert_eq!(program::generate(seed, true).matches("// fault").count(), 1, "seed {seed}");
            assert!(!program::generate(seed, false).contains("// fault"), "seed {seed}");
        }
    }

    #[test]
    fn bad_arguments_are_refused() {
        for arguments in [&[][..], &["x"], &["1", "2", "3"], &["--fault"], &["-1"]] {
            assert_eq!(respond(arguments), None);
        }
    }
}
