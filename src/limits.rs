//! `--time-limit` and `--memory-limit`: how much each stage may spend, and where that made the answer coarser.
//!
//! A stage that has spent its allowance finishes in its cheapest sound way, which takes time linear in the program.
//! The allowances leave room for that. Memory is counted, not measured, so that a run does not depend on the allocator
//! or on the number of threads.

use crate::config::Config;
use crate::ir::Program;
use std::fmt;
use std::time::{Duration, Instant};

/// What the process takes whatever the module, mostly for LLVM's library.
const FIXED_BYTES: usize = 64 << 20;
/// What each value takes even in the coarsest analysis: in LLVM's module, our program, its terms and its findings.
const BYTES_PER_VALUE: usize = 900;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Limit {
    Time,
    Memory,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Stage {
    Andersen,
    PointerFlow,
    Survey,
    Draft,
    Contexts,
}

impl Stage {
    /// The part of the time limit by which it should be over.
    fn ends_at(self) -> f64 {
        match self {
            Self::Andersen => 0.3,
            Self::PointerFlow => 0.35,
            Self::Survey => 0.5,
            Self::Draft => 0.55,
            Self::Contexts => 0.7,
        }
    }

    /// The part of the spare memory that it may take. What Andersen's analysis keeps, the later stages lack.
    fn share_of_memory(self) -> f64 {
        if self == Self::Andersen { 0.6 } else { 1.0 }
    }
}

/// A stage that a limit cut short.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Coarsening {
    pub limit: Limit,
    pub stage: Stage,
}

impl Coarsening {
    pub fn limit_name(self) -> &'static str {
        match self.limit {
            Limit::Time => "time",
            Limit::Memory => "memory",
        }
    }

    /// The stage's name, and what it gave up.
    pub fn stage_and_loss(self) -> (&'static str, &'static str) {
        match self.stage {
            Stage::Andersen => ("andersen", "the targets of pointers that have many count as escaped"),
            Stage::PointerFlow => ("pointer-flow", "pointers keep Andersen's targets"),
            Stage::Survey => ("survey", "what some functions pass, return and store is unknown"),
            Stage::Draft => ("draft", "parameters and memory were not narrowed by contexts"),
            Stage::Contexts => ("contexts", "some functions were analysed without paths, rounds and contexts"),
        }
    }
}

impl fmt::Display for Coarsening {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "Coarsened by the {} limit: {}.", self.limit_name(), self.stage_and_loss().1)
    }
}

/// What one stage may spend.
#[derive(Clone, Copy, Debug)]
pub struct Allowance {
    deadline: Option<Instant>,
    bytes: Option<usize>,
}

impl Allowance {
    pub const ENDLESS: Self = Self { deadline: None, bytes: None };

    /// The limit that a stage has reached by now, if it holds so many bytes.
    pub fn exceeded(&self, bytes: usize) -> Option<Limit> {
        if self.bytes.is_some_and(|most| bytes >= most) {
            return Some(Limit::Memory);
        }
        self.deadline.filter(|&deadline| Instant::now() >= deadline).map(|_| Limit::Time)
    }
}

/// The limits of one run.
pub struct Limits {
    started: Instant,
    time: Option<Duration>,
    spare_bytes: Option<usize>,
    pub coarsened: Vec<Coarsening>,
}

impl Limits {
    /// `spent` is the time that reading the module took.
    pub fn new(config: &Config, program: &Program, spent: Duration) -> Self {
        let (now, needed) = (Instant::now(), FIXED_BYTES + BYTES_PER_VALUE * program.values.len());
        Self {
            started: now.checked_sub(spent).unwrap_or(now),
            time: config.time_limit,
            spare_bytes: config.memory_limit.map(|limit| limit.saturating_sub(needed)),
            coarsened: Vec::new(),
        }
    }

    pub fn allowance(&self, stage: Stage) -> Allowance {
        Allowance {
            deadline: self.time.and_then(|time| self.started.checked_add(time.mul_f64(stage.ends_at()))),
            bytes: self.spare_bytes.map(|spare| (spare as f64 * stage.share_of_memory()) as usize),
        }
    }

    /// A stage's result takes so many bytes from now on.
    pub fn keep(&mut self, bytes: usize) {
        self.spare_bytes = self.spare_bytes.map(|spare| spare.saturating_sub(bytes));
    }

    /// A stage is over, and may have reached a limit.
    pub fn note(&mut self, stage: Stage, reached: Option<Limit>) {
        if let Some(coarsening) = reached.map(|limit| Coarsening { limit, stage }) {
            log::warn!("{coarsening}");
            self.coarsened.push(coarsening);
        }
    }
}
