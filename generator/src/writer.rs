//! The state of one program being written, and the template language that all its parts are written in.
//!
//! A template is C with holes. `#` is a small constant, `$` the program's prefix, `@` a number that is unique to this
//! use of the template, and `‹name›` something random of that kind (see [`Writer::hole`]). `‹name=1›` also remembers
//! its text, which `‹1›` repeats.

use crate::calls::Callee;
use crate::{calls, control, expression, heap, memory};
use fastrand::Rng;

/// Writes a statement's template, or declines where none would be legal.
pub type Source = fn(&mut Writer) -> Option<String>;

/// The families of statements, each with its greatest weight.
const FAMILIES: [(Source, u32); 13] = [
    (expression::assignment, 8),
    (expression::observation, 5),
    (control::choice, 8),
    (control::branch, 5),
    (control::repetition, 5),
    (control::tangle, 2),
    (control::exit, 2),
    (calls::generated, 8),
    (calls::helper, 5),
    (calls::outside, 2),
    (memory::pointers, 6),
    (memory::aggregates, 4),
    (heap::statement, 5),
];
/// So many of the first families are in every program. Each of the others is left out of some, which makes the rest
/// meet more often (Groce et al., "Swarm Testing").
const ALWAYS: usize = 3;

/// What is legal at the statement being written.
#[derive(Clone, Default)]
pub struct Scope {
    pub depth: u32,
    /// About how often the statement runs in one call of its function.
    pub rounds: u32,
    pub in_loop: bool,
    /// A block waits to be freed, so no jump may leave.
    pub sealed: bool,
    /// Integers of enclosing blocks, which may be read and written, but to which no pointer may be kept.
    pub places: Vec<String>,
    /// The counters of enclosing loops: from 0 to 3, and only to be read.
    pub counters: Vec<String>,
}

/// What is known of the function being written.
#[derive(Default)]
pub struct Body {
    pub statements_left: u32,
    /// About how many statements one call runs.
    pub cost: u32,
    /// Conditions that were tested before, and whose variables are still in scope.
    pub conditions: Vec<String>,
    /// The calls of itself that it may still make.
    pub recursions_left: u32,
}

pub struct Writer {
    pub rng: Rng,
    pub scope: Scope,
    pub body: Body,
    pub callees: Vec<Callee>,
    /// Of every ten integers that are used, about how many are in memory.
    pub memory_share: u32,
    weights: Vec<u32>,
    templates_used: u32,
}

impl Writer {
    pub fn new(seed: u64) -> Self {
        let mut rng = Rng::with_seed(seed);
        let mut weigh = |(index, &(_, most)): (usize, &(Source, u32))| {
            if index < ALWAYS || rng.u32(..5) < 3 { rng.u32(most / 2..=most) } else { 0 }
        };
        let weights = FAMILIES.iter().enumerate().map(&mut weigh).collect();
        let memory_share = [0, 2, 4, 7][rng.usize(..4)];
        let (scope, body) = Default::default();
        Self { rng, scope, body, callees: Vec::new(), memory_share, weights, templates_used: 0 }
    }

    pub fn one_in(&mut self, count: u32) -> bool {
        self.rng.u32(..count) == 0
    }

    pub fn pick(&mut self, options: &[impl AsRef<str>]) -> String {
        options[self.rng.usize(..options.len())].as_ref().to_owned()
    }

    pub fn expand_one(&mut self, templates: &[&str]) -> String {
        let template = self.pick(templates);
        self.expand(&template)
    }

    /// Fills the holes of a template, all but `$`.
    pub fn expand(&mut self, template: &str) -> String {
        self.templates_used += 1;
        let template = template.replace('@', &self.templates_used.to_string());
        let mut remembered: Vec<(String, String)> = Vec::new();
        let mut text = String::new();
        let mut characters = template.chars();
        while let Some(character) = characters.next() {
            match character {
                '#' => text += &self.rng.u32(..10).to_string(),
                '‹' => {
                    let hole: String = characters.by_ref().take_while(|&next| next != '›').collect();
                    let (kind, label) = hole.split_once('=').unwrap_or((&hole, ""));
                    let known = remembered.iter().find(|(label, _)| label == kind).map(|(_, filling)| filling.clone());
                    let filling = known.unwrap_or_else(|| self.hole(kind));
                    text += &filling;
                    remembered.push((label.to_owned(), filling));
                }
                other => text.push(other),
            }
        }
        text
    }

    /// A hole's kind may be followed by a name that the statements in it may use.
    fn hole(&mut self, hole: &str) -> String {
        let (kind, name) = hole.split_once(' ').unwrap_or((hole, ""));
        let name = (!name.is_empty()).then(|| name.to_owned());
        match kind {
            "block" => self.block(|scope| scope.places.extend(name)),
            "sealed" => self.block(|scope| {
                (scope.sealed, scope.in_loop) = (true, false);
                scope.places.extend(name);
            }),
            "loop" => self.block(|scope| {
                (scope.in_loop, scope.rounds) = (true, scope.rounds * 3);
                scope.counters.extend(name);
            }),
            "again" => self.block(|scope| scope.rounds *= 2),
            "function" => calls::binary_function(self),
            _ => expression::hole(self, kind),
        }
    }

    fn block(&mut self, enter: impl FnOnce(&mut Scope)) -> String {
        let outer = self.scope.clone();
        self.scope.depth += 1;
        enter(&mut self.scope);
        let statements: Vec<String> = (0..self.rng.u32(1..=3)).map(|_| self.statement()).collect();
        self.scope = outer;
        statements.join("\n")
    }

    pub fn may_nest(&self) -> bool {
        self.scope.depth < 3 && self.body.statements_left > 1
    }

    pub fn statement(&mut self) -> String {
        self.body.statements_left = self.body.statements_left.saturating_sub(1);
        self.body.cost += self.scope.rounds;
        loop {
            let mut ticket = self.rng.u32(..self.weights.iter().sum::<u32>());
            let mut family = 0;
            while ticket >= self.weights[family] {
                ticket -= self.weights[family];
                family += 1;
            }
            if let Some(template) = FAMILIES[family].0(self) {
                return self.expand(&template);
            }
        }
    }
}
