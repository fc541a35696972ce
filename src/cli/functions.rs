//! `--function`

use super::Failure;
use crate::ir::{FuncId, Program};
use clap::Args;

const MOST_SUGGESTIONS: usize = 5;

#[derive(Args)]
pub struct Functions {
    /// Show only this function, by its source name or its symbol; may be repeated
    #[arg(short, long = "function", value_name = "NAME")]
    functions: Vec<String>,
}

impl Functions {
    pub fn is_narrowed(&self) -> bool {
        !self.functions.is_empty()
    }

    /// The functions to show, in the order of the source.
    pub fn select(&self, program: &Program) -> Result<Vec<FuncId>, Failure> {
        let chosen = self.functions.iter().map(|name| named(program, name)).collect::<Result<Vec<_>, _>>()?.concat();
        let all = program.bodies_in_source_order();
        Ok(all.into_iter().filter(|function| chosen.is_empty() || chosen.contains(function)).collect())
    }
}

/// The bodies of this name. There is at least one.
pub fn named(program: &Program, name: &str) -> Result<Vec<FuncId>, Failure> {
    let (bodies, declarations): (Vec<_>, Vec<_>) =
        program.functions_called(name).partition(|&function| program.functions[function].has_body());
    if !bodies.is_empty() {
        return Ok(bodies);
    }
    if !declarations.is_empty() {
        return Err(format!("the module only declares `{name}`; add the module that defines it").into());
    }
    let wanted = name.to_lowercase();
    let all = program.functions.values().filter(|function| function.has_body()).map(|function| &*function.source_name);
    let similar: Vec<&str> =
        all.filter(|other| other.to_lowercase().contains(&wanted)).take(MOST_SUGGESTIONS).collect();
    let advice = if similar.is_empty() { String::new() } else { format!("; it has `{}`", similar.join("`, `")) };
    Err(format!("the module has no function `{name}`{advice}").into())
}
