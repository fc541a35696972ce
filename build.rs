//! Finds the LLVM that the features ask for, compiles the C++ shim against it, and links it.
//! It also puts the pass plugin inside the command, since `cargo install` installs nothing but executables.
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
    embed_plugin();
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
    let libraries = llvm.ask(&["--link-shared", "--libs"]);
    if libraries.is_empty() {
        eprintln!("The LLVM in {directory} has no shared library, which chi-llvm needs (LLVM_BUILD_LLVM_DYLIB).");
        exit(1);
    }
    for library in libraries.split_whitespace() {
        println!("cargo:rustc-link-lib=dylib={}", library.trim_start_matches("-l"));
    }
}

/// Cargo links the library, and with it the plugin, before the command. The command's link step then assembles a file
/// that includes the plugin's bytes, so nothing is compiled twice.
fn embed_plugin() {
    let out = PathBuf::from(env::var_os("OUT_DIR").expect("Cargo sets OUT_DIR"));
    let usual_folder = Some(out.join("../../../deps")).filter(|folder| folder.is_dir());
    let is_downloaded = [".cargo-ok", ".cargo-checksum.json"].iter().any(|mark| Path::new(mark).exists());
    let folder = match usual_folder {
        Some(folder) if !is_downloaded || option_env!("CARGO_PRIMARY_PACKAGE").is_none() => folder,
        // Cargo would name the file in a way that we cannot know. It misses the file in a later build and links again,
        // which does not matter to an installation.
        _ => {
            println!("cargo:rustc-link-arg-cdylib=-o{}", out.join("libchi_llvm.so").display());
            out.clone()
        }
    };
    let assembly = ".section .note.GNU-stack, \"\", %progbits\n.section .rodata\n\
        .globl CHI_PLUGIN_START, CHI_PLUGIN_END\nCHI_PLUGIN_START:\n.incbin \"libchi_llvm.so\"\nCHI_PLUGIN_END:\n";
    std::fs::write(out.join("plugin.s"), assembly).expect("OUT_DIR is writable");
    // If the checkout moves, Cargo corrects the paths in these arguments, but would not one in the file.
    println!("cargo:rustc-link-arg-bins=-I{}", folder.display());
    println!("cargo:rustc-link-arg-bins={}", out.join("plugin.s").display());
}
