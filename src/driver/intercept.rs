//! Runs the user's own build with the wrappers first on the path, and gives the modules of what it linked.
//!
//! A build that calls its compiler by a usual name needs no change, and a later plain build uses the real one again.

use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::process::Command;

use rayon::prelude::*;
use rustc_hash::FxHashSet;

use super::product::{self, JOURNAL, Kind, Product};
use super::{Bitcode, Error, Result, cargo, embedded, installed, note, scratch_folder, shown, tools};

/// Runs `command`. Gives the modules of the products named, or with no names, of the one that the build is for.
pub fn run_build(command: &[OsString], names: &[String]) -> Result<Vec<Bitcode>> {
    let here = std::env::current_dir().map_err(Error::file(Path::new(".")))?;
    let journals = installed::journal_folder(&here)?;
    let journal = journals.join(installed::fingerprint((command, std::env::var_os("CARGO_TARGET_DIR"))));
    run_wrapped(command, &journal)?;
    let own = tidy(product::read_journal(&journal));
    let products = with_earlier_products(own.clone(), &journals);
    if names.is_empty() {
        return with_libraries(main_product(if own.is_empty() { &products } else { &own })?, &products);
    }
    let named: Vec<&Product> = names.iter().map(|name| named_product(&products, name)).collect::<Result<_>>()?;
    match named[..] {
        [product] => with_libraries(product, &products),
        _ => named.into_iter().map(module_of).collect(),
    }
}

fn run_wrapped(command: &[OsString], journal: &Path) -> Result<()> {
    let [program, arguments @ ..] = command else {
        return Err(Error::Build("name the build command after `--`, as in `chi-llvm build -- make`".into()));
    };
    let wrappers = installed::wrapper_folder()?;
    let path = std::env::join_paths([wrappers.clone()].into_iter().chain(tools::search_path()));
    let mut build = Command::new(program);
    // Standard output is for the result.
    build.args(arguments).stdout(std::io::stderr()).env(JOURNAL, journal);
    build.env("PATH", path.map_err(|error| Error::input(&wrappers, error))?);
    for (variable, wrapper) in [("CC", "cc"), ("CXX", "c++")] {
        if let Some(chosen) = std::env::var_os(variable) {
            build.env(variable, with_compiler_replaced(&chosen.to_string_lossy(), wrapper));
        }
    }
    cargo::prepare(&mut build, &wrappers);
    let status = tools::status(&mut build)?;
    if !status.success() {
        return Err(Error::Build(format!("the build failed: {} ended with {status}", program.display())));
    }
    Ok(())
}

/// A value of `CC`, with our wrapper in place of all that stands before its options.
fn with_compiler_replaced(chosen: &str, wrapper: &str) -> String {
    format!("{wrapper}{}", chosen.find(" -").map_or("", |options| &chosen[options..]))
}

/// Adds what other commands have linked from this folder, under other names.
fn with_earlier_products(mut products: Vec<Product>, journals: &Path) -> Vec<Product> {
    let taken: FxHashSet<String> = products.iter().map(|product| product.name.clone()).collect();
    let mut others: Vec<PathBuf> = journals.read_dir().into_iter().flatten().flatten().map(|it| it.path()).collect();
    others.sort();
    let earlier = others.iter().flat_map(|journal| product::read_journal(journal));
    products.extend(earlier.filter(|product| !taken.contains(&product.name)));
    tidy(products)
}

/// The first mention of each product, sorted by kind.
fn tidy(mut products: Vec<Product>) -> Vec<Product> {
    let mut seen = FxHashSet::default();
    products.retain(|product| seen.insert(product.module.clone()));
    products.sort_by(|a, b| (a.kind, &a.module).cmp(&(b.kind, &b.module)));
    products
}

/// Writes every product's module. Gives the only program, or failing that the only library.
fn main_product(products: &[Product]) -> Result<&Product> {
    let has_module =
        |product: &&Product| product.write_module().inspect_err(|it| note(&it.to_string())).unwrap_or(true);
    let written: Vec<&Product> = products.par_iter().filter(has_module).collect();
    only(written).map_err(|several| match several[..] {
        [] => Error::Build(
            "the build linked nothing that the wrapper compiled: clean it first, and have it call cc, gcc or clang \
             by name, not by a full path"
                .into(),
        ),
        _ => Error::Build(format!("name one of the build's products with --program: {}", listed(&several))),
    })
}

fn named_product<'a>(products: &'a [Product], name: &str) -> Result<&'a Product> {
    let exact: Vec<&Product> = products.iter().filter(|product| product.name == name).collect();
    let found = if exact.is_empty() { products.iter().filter(|it| it.answers_to(name)).collect() } else { exact };
    only(found).map_err(|several| match several[..] {
        [] => {
            let all: Vec<&Product> = products.iter().collect();
            Error::Build(format!("the build linked no `{name}`; it linked: {}", listed(&all)))
        }
        _ => Error::Build(format!("`{name}` is ambiguous; give its path: {}", listed(&several))),
    })
}

/// The only product of the foremost kind among these, which are sorted by kind.
fn only(products: Vec<&Product>) -> std::result::Result<&Product, Vec<&Product>> {
    match products[..] {
        [product] => Ok(product),
        [first, second, ..] if first.kind != second.kind => Ok(first),
        _ => Err(products),
    }
}

fn listed(products: &[&Product]) -> String {
    let is_unique = |name: &str| products.iter().filter(|product| product.name == name).count() == 1;
    let label =
        |product: &&Product| if is_unique(&product.name) { product.name.clone() } else { shown(&product.module) };
    if products.is_empty() { "nothing".into() } else { products.iter().map(label).collect::<Vec<_>>().join(", ") }
}

fn module_of(product: &Product) -> Result<Bitcode> {
    if !product.write_module()? {
        return Err(Error::input(
            &product.file,
            "it holds no bitcode: clean the build, so that the wrapper compiles it",
        ));
    }
    let name = shown(&product.module);
    note(&format!("the module of {} is {name}", product.name));
    Ok(Bitcode { name, bytes: std::fs::read(&product.module).map_err(Error::file(&product.module))? })
}

/// A product's module, with those of the build's own shared libraries that it loads.
fn with_libraries(product: &Product, products: &[Product]) -> Result<Vec<Bitcode>> {
    let mut modules = vec![module_of(product)?];
    let mut libraries = Vec::new();
    for library in products.iter().filter(|it| it.kind == Kind::SharedLibrary && it.file != product.file) {
        libraries.push((library, embedded::linkage(&library.file)?));
    }
    let mut needed = embedded::linkage(&product.file)?.needed;
    while let Some(name) = needed.pop() {
        let file_name = name.rsplit(|&byte| byte == b'/').next();
        let found = libraries.iter().position(|(library, linkage)| {
            linkage.soname.as_ref() == Some(&name) || file_name == Some(library.name.as_bytes())
        });
        if let Some((library, linkage)) = found.map(|index| libraries.remove(index)) {
            modules.push(module_of(library)?);
            needed.extend(linkage.needed);
        }
    }
    // Shared libraries may each define a symbol, which the parts of one module may not.
    if modules.len() > 1 && tools::link(&modules, &scratch_folder()?.path().join("trial")).is_err() {
        note(&format!("the shared libraries of {} do not link with it, so they are outside code", product.name));
        modules.truncate(1);
    }
    Ok(modules)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_chosen_compiler_keeps_its_options() {
        assert_eq!(with_compiler_replaced("ccache /usr/bin/gcc-12 -m32 -std=c99", "cc"), "cc -m32 -std=c99");
        assert_eq!(with_compiler_replaced("g++-12", "c++"), "c++");
    }
}
