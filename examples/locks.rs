//! A context-sensitive analysis in a page: is a lock taken twice, or released while it is free?
//!
//! `clang -g -c -emit-llvm examples/locks.c && cargo run --example locks locks.bc`
//!
//! It takes all mutexes for one, and the module for a whole program.

use chi_llvm::{Analysis, Config, Direction, FlowProblem, Input, Module, Statement};

/// The states that the lock may be in.
#[derive(Clone, Copy, Default, PartialEq, Eq, Hash)]
struct States {
    free: bool,
    held: bool,
}

struct Locks;

/// `Some(true)` if the statement takes the lock, and `Some(false)` if it releases it.
fn takes_lock(statement: &Statement) -> Option<bool> {
    match statement.callee()?.name() {
        "pthread_mutex_lock" => Some(true),
        "pthread_mutex_unlock" => Some(false),
        _ => None,
    }
}

impl FlowProblem for Locks {
    type Fact = States;
    const DIRECTION: Direction = Direction::Forward;

    fn bottom(&self) -> States {
        States::default()
    }

    fn boundary(&self) -> States {
        States { free: true, held: false }
    }

    fn join(&self, a: &States, b: &States) -> States {
        States { free: a.free || b.free, held: a.held || b.held }
    }

    fn transfer(&self, statement: &Statement, states: &mut States) {
        if let Some(held) = takes_lock(statement) {
            *states = States { free: !held, held };
        }
    }
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let path = std::env::args_os().nth(1).ok_or("usage: locks MODULE")?;
    let mut config = Config::default();
    config.whole_program = true;
    let analysis = Analysis::new(&Module::load([Input::path(path)])?, &config);
    let flow = analysis.flow(Locks);
    for context in analysis.functions().flat_map(|function| flow.contexts(function)) {
        context.for_each_statement(|statement, before, _| {
            let fault = match takes_lock(&statement) {
                Some(true) if before.held => "the lock may be held already",
                Some(false) if before.free => "the lock may be free already",
                _ => return,
            };
            let places = context.call_string().chain([statement]).filter_map(|statement| statement.place());
            println!("{}: {fault}", places.map(|place| place.to_string()).collect::<Vec<_>>().join(" -> "));
        });
    }
    Ok(())
}
