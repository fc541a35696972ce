//! The pass plugin: a thin caller of [`crate::api`], itself called by `llvm/shim/plugin.cpp`.
//!
//! No panic leaves these functions. One in a pass becomes a warning, and the compiler goes on without the facts; in
//! `chi-optimize` it is an error, for the module may be half changed.

mod alias;
mod passes;
mod request;

use crate::escape::printable;
use crate::llvm::{Access, LLVM_MAJOR, Lent, PluginInfo, Text, Watcher};
use alias::Targets;
use passes::Cache;
use request::{Pass, Request};
use std::io::Write;
use std::panic::{AssertUnwindSafe, catch_unwind};

#[unsafe(export_name = "llvmGetPassPluginInfo")]
extern "C" fn plugin_info() -> PluginInfo {
    let _ = env_logger::Builder::from_env(env_logger::Env::default().default_filter_or("warn"))
        .format_timestamp(None)
        .try_init();
    PluginInfo::for_host().unwrap_or_else(|host| {
        tell(&format!(
            "this plugin is built for LLVM {LLVM_MAJOR}, but was loaded into LLVM {host}; use the tools of LLVM \
             {LLVM_MAJOR}, or install chi-llvm with `--features llvm{host}`"
        ));
        // Even the record that this function returns differs between versions.
        std::process::exit(1)
    })
}

fn tell(message: &str) {
    let _ = writeln!(std::io::stderr(), "chi-llvm: error: {}", printable(message));
}

/// While a pipeline is parsed there is no module, and so no way to a diagnostic but standard error.
fn recognise(name: Text, wanted: impl Fn(Pass) -> bool) -> bool {
    let parsed = catch_unwind(AssertUnwindSafe(|| Request::parse(&name.to_boxed_str(), &wanted)));
    parsed.ok().flatten().is_some_and(|request| request.inspect_err(|message| tell(message)).is_ok())
}

/// `None` if the request is faulty or the work fails, either of which is reported.
fn serve<R>(name: Text, module: Lent, work: impl FnOnce(&Request) -> Result<R, String>) -> Option<R> {
    let name = name.to_boxed_str();
    let (is_error, message) = match catch_unwind(|| Request::parse(&name, |_| true)).ok().flatten()? {
        Err(message) => (true, message),
        Ok(request) => match catch_unwind(AssertUnwindSafe(|| work(&request))) {
            Ok(Ok(result)) => return Some(result),
            Ok(Err(cause)) => (false, format!("{name} is skipped: {cause}")),
            Err(_) => {
                (request.pass == Pass::Optimize, format!("{name} stopped at an internal error; please report it"))
            }
        },
    };
    module.complain(is_error, &format!("chi-llvm: {}", printable(&message)));
    None
}

#[unsafe(no_mangle)]
extern "C" fn chi_is_pass(name: Text) -> bool {
    recognise(name, |pass| pass != Pass::Alias)
}

#[unsafe(no_mangle)]
extern "C" fn chi_is_alias_analysis(name: Text) -> bool {
    recognise(name, |pass| pass == Pass::Alias)
}

#[unsafe(no_mangle)]
extern "C" fn chi_cache_new() -> Box<Cache> {
    Box::default()
}

#[unsafe(no_mangle)]
extern "C" fn chi_cache_free(_: Box<Cache>) {}

/// Whether the module may have changed, in more than its `!chi` metadata.
#[unsafe(no_mangle)]
extern "C" fn chi_run_pass(name: Text, module: Lent, cache: &mut Cache) -> bool {
    serve(name, module, |request| cache.run(request, module)).unwrap_or(true)
}

/// Null if there are no facts. Then no value is watched, so none of the functions below is called.
#[unsafe(no_mangle)]
extern "C" fn chi_targets_new(name: Text, module: Lent, watcher: Watcher) -> Option<Box<Targets>> {
    serve(name, module, |request| Targets::new(&request.config, module, watcher).map(Box::new))
}

#[unsafe(no_mangle)]
extern "C" fn chi_targets_free(_: Box<Targets>) {}

#[unsafe(no_mangle)]
extern "C" fn chi_targets_forget(targets: &mut Targets, root: u32) {
    targets.forget(root);
}

#[unsafe(no_mangle)]
extern "C" fn chi_targets_are_equal(targets: &Targets, root: u32, other: u32) -> bool {
    targets.are_equal(root, other)
}

#[unsafe(no_mangle)]
extern "C" fn chi_targets_may_overlap(targets: &Targets, a: &Access, b: &Access) -> bool {
    catch_unwind(AssertUnwindSafe(|| targets.may_overlap(a, b))).unwrap_or(true)
}
