# shellcheck shell=bash
# What every script shares: where things are, which LLVM to use, and how to get what is missing.
# The scripts that source this file use its variables.
# shellcheck disable=SC2034

root=$(cd "$(dirname "${BASH_SOURCE[0]}")/../.." && pwd)
target=${CARGO_TARGET_DIR:-$root/target}
cache=${XDG_CACHE_HOME:-$HOME/.cache}/chi-llvm
corpus=${CHI_CORPUS:-$cache/corpus}
llvm=${CHI_LLVM_VERSION:-22}
llvm_packages=("llvm-$llvm-dev" "clang-$llvm" "lld-$llvm" build-essential)
features=(--features "llvm$llvm")
[[ $llvm != 22 ]] || features=()
# rustup puts Cargo here, and only a login shell knows.
PATH=$PATH:${CARGO_HOME:-$HOME/.cargo}/bin

say() { printf '%s\n' "$*" >&2; }

die() {
  say "${0##*/}: $*"
  exit 2
}

# Prints the comment at the head of the running script.
usage() { sed -n '2,/^[^#]/s/^# \?//p' "$0"; }

as_root() {
  if ((EUID == 0)); then "$@"; else sudo "$@"; fi
}

# Installs those of the named Debian packages that are missing. Elsewhere it only names them.
install_packages() {
  local package missing=()
  if ! command -v apt-get >/dev/null; then
    say "No apt here: assuming that you have the equivalents of $*"
    return
  fi
  for package; do
    [[ $(dpkg-query -W -f '${db:Status-Status}' "$package" 2>/dev/null) == installed* ]] || missing+=("$package")
  done
  ((${#missing[@]})) || return 0
  ((EUID == 0)) || command -v sudo >/dev/null || die "as root, run: apt-get install ${missing[*]}"
  say "Installing ${missing[*]}"
  # One broken third-party source should not stop the install.
  as_root apt-get update -qq >&2 || true
  as_root env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends "${missing[@]}" >/dev/null ||
    die "could not install ${missing[*]}"
}

# Prints the folder of the chosen LLVM's programs.
llvm_bin() {
  local config
  for config in "${LLVM_CONFIG:-}" "llvm-config-$llvm" llvm-config; do
    if [[ $("$config" --version 2>/dev/null) == "$llvm".* ]]; then
      "$config" --bindir
      return
    fi
  done
  die "LLVM $llvm is missing: install llvm-$llvm-dev, or set LLVM_CONFIG"
}

# Sets `chi` to the command: $CHI_LLVM if that is set, or else a fresh build in the profile given (dev or release).
build_chi() {
  chi=${CHI_LLVM:-}
  [[ -z $chi ]] || return 0
  command -v cargo >/dev/null || die "Rust is missing: install it with rustup"
  install_packages "${llvm_packages[@]}"
  cargo build --manifest-path "$root/Cargo.toml" --target-dir "$target" --profile "$1" "${features[@]}" >&2
  chi=$target/${1/dev/debug}/chi-llvm
}

# Sets `chi` without building: $CHI_LLVM, or else the checkout's own build, or else the installed command.
find_chi() {
  for chi in "${CHI_LLVM:-}" "$target/release/chi-llvm" "$target/debug/chi-llvm" "$(command -v chi-llvm)"; do
    [[ ! -x $chi ]] || return 0
  done
  die "chi-llvm is not built: run $root/scripts/run first"
}
