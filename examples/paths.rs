//! Prints each value of a module that depends on a decision, and what it is on each arm, separated by tabs.
//!
//! `cargo run --example paths -- module.ll`

use chi_llvm::{Analysis, Config, Error, Input, Module};

fn main() -> Result<(), Error> {
    let module = Module::load(std::env::args_os().skip(1).map(Input::path))?;
    let analysis = Analysis::new(&module, &Config::default());
    for function in analysis.functions() {
        for value in function.values() {
            let (term, line) = (value.term(), value.place().map_or(0, |place| place.line));
            for decision in term.decisions() {
                for arm in 0..decision.arms().len() {
                    let (name, narrowed) = (value.name(), term.restrict(&decision, arm));
                    println!("{}\t{line}\t{name}\t{term}\t{}\t{arm}\t{narrowed}", function.symbol(), decision.name());
                }
            }
        }
    }
    Ok(())
}
