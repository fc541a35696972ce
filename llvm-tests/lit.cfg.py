# Run these tests through `scripts/test lit [TEST...]`, which passes the parameters below.
import os
import shlex
import subprocess
import sys

import lit.formats

if not {"chi", "llvm_bin", "output"} <= lit_config.params.keys():
    lit_config.fatal("run these tests through `scripts/test lit`")
chi = os.path.abspath(lit_config.params["chi"])
llvm_bin = lit_config.params["llvm_bin"]
here = os.path.dirname(os.path.abspath(__file__))
sys.path.insert(0, here)

config.name = "chi-llvm"
config.test_format = lit.formats.ShTest(execute_external=True)
config.suffixes = [".c", ".cpp", ".ll", ".rs", ".test"]
config.excludes = ["Inputs"]
config.test_source_root = here
config.test_exec_root = os.path.abspath(lit_config.params["output"])

# A plain `clang`, `opt` or `FileCheck` is that of the LLVM which chi-llvm was built against.
config.environment["PATH"] = os.pathsep.join([os.path.dirname(chi), llvm_bin, os.environ["PATH"]])
config.environment["XDG_CACHE_HOME"] = os.path.join(config.test_exec_root, "cache")
config.environment["XDG_DATA_HOME"] = os.path.join(config.test_exec_root, "data")
for name in ("HOME", "CARGO_HOME", "RUSTUP_HOME", "RUSTUP_TOOLCHAIN"):
    if name in os.environ:
        config.environment[name] = os.environ[name]

version = subprocess.check_output([os.path.join(llvm_bin, "llvm-config"), "--version"], text=True).split(".")[0]
config.available_features.add(f"llvm-{version}")
# rustc's bitcode loads only into an LLVM that is at least as new as its own.
rustc = subprocess.check_output(["rustc", "-vV"], text=True, env=config.environment)
if int(rustc.split("LLVM version: ")[1].split(".")[0]) <= int(version):
    config.available_features.add("rustc")

markers = shlex.quote(os.path.join(here, "cases", "case.h"))
config.substitutions += [
    ("%chi", shlex.quote(chi)),
    ("%plugin", f'"$({shlex.quote(chi)} plugin-path)"'),
    ("%emit", f"clang -g -O0 -w -S -emit-llvm -include {markers}"),
    ("%root", shlex.quote(os.path.dirname(here))),
]
