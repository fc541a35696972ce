//! Finds the LLVM that the features ask for, compiles the C++ shim against it, and links it.
//!
//! The Rust bindings are always those of the newest LLVM, and link nothing themselves. LLVM's C interface only grows,
//! so they serve the older versions too, and a call that a version lacks fails at link time.

use std::env;
use std::path::{Path, PathBuf};
use std::process::{Command, exit};

const SUPPORTED: [u32; 4] = [19, 20, 21, 22];
const SHIM: &str = "src/llvm/shim";

fn main() {
    let chosen = SUPPORTED.into_iter().find(|major| env::var_os(format!("CARGO_FEATURE_LLVM{major}")).is_some());
    let major = chosen.unwrap_or(SUPPORTED[SUPPORTED.len() - 1]);
    let llvm = Llvm::find(major).unwrap_or_else(|| {
        eprintln!(
            "LLVM {major} was not found. Install the package llvm-{major}-dev (on Debian and Ubuntu: \
             `sudo apt-get install llvm-{major}-dev clang-{major}`), or set LLVM_CONFIG to its llvm-config. \
             For another version, pass `--features llvm19`, `llvm20` or `llvm21`."
        );
        exit(1)
    });
    println!("cargo:rustc-env=CHI_LLVM_MAJOR={major}");
    println!("cargo:rustc-env=CHI_LLVM_BINDIR={}", llvm.ask(&["--bindir"]));
    compile_shim(&llvm);
    link(&llvm);
}

struct Llvm {
    config: PathBuf,
}

impl Llvm {
    fn find(major: u32) -> Option<Self> {
        println!("cargo:rerun-if-env-changed=LLVM_CONFIG");
        let candidates = match env::var_os("LLVM_CONFIG") {
            Some(config) => vec![PathBuf::from(config)],
            None => vec![
                format!("llvm-config-{major}").into(),
                format!("/usr/lib/llvm-{major}/bin/llvm-config").into(),
                format!("/usr/lib64/llvm{major}/bin/llvm-config").into(),
                "llvm-config".into(),
            ],
        };
        // Debian's llvm-config comes without the headers, which are in the -dev package.
        candidates.into_iter().map(|config| Self { config }).find(|llvm| {
            llvm.ask(&["--version"]).starts_with(&format!("{major}."))
                && Path::new(&llvm.ask(&["--includedir"])).join("llvm/IR/Module.h").exists()
        })
    }

    /// Empty if llvm-config does not run.
    fn ask(&self, args: &[&str]) -> String {
        let output = Command::new(&self.config).args(args).output();
        output.map(|output| String::from_utf8_lossy(&output.stdout).trim().to_owned()).unwrap_or_default()
    }
}

fn compile_shim(llvm: &Llvm) {
    println!("cargo:rerun-if-changed={SHIM}");
    let entries = std::fs::read_dir(SHIM).expect("the shim's sources are part of the package");
    let mut sources: Vec<_> = entries.flatten().map(|entry| entry.path()).collect();
    sources.retain(|path| path.extension().is_some_and(|extension| extension == "cpp"));
    sources.sort();

    let mut build = cc::Build::new();
    build.cpp(true).files(sources).flag("-isystem").flag(llvm.ask(&["--includedir"]));
    for flag in llvm.ask(&["--cxxflags"]).split_whitespace().filter(|flag| !flag.starts_with("-I")) {
        build.flag(flag);
    }
    // Optimising LLVM's headers is slow, and the shim only passes calls on. A corrupt module can make the C++ library
    // throw under LLVM's reader, hence the exceptions.
    let optimise = env::var("PROFILE").is_ok_and(|profile| profile == "release");
    build.opt_level(optimise.into()).debug(false).flag("-fexceptions").compile("chi_shim");
}

fn link(llvm: &Llvm) {
    let directory = llvm.ask(&["--libdir"]);
    println!("cargo:rustc-link-search=native={directory}");
    println!("cargo:rustc-link-arg=-Wl,-rpath,{directory}");
    for library in llvm.ask(&["--link-shared", "--libs"]).split_whitespace() {
        println!("cargo:rustc-link-lib=dylib={}", library.trim_start_matches("-l"));
    }
}
