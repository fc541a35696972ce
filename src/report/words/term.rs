//! Terms as they are shown: a table in which equal subterms are one entry, and their text.
//!
//! The table is hash-consed on what a reader sees, so two leaves that read alike make a node redundant.

use super::leaf::LeafEntry;
use crate::chi::Symbol;
use rustc_hash::{FxHashMap, FxHashSet};
use serde::Serialize;
use std::fmt::Write;

/// The length at which a term's text starts to leave out subterms.
const TEXT_LENGTH: usize = 240;
/// So many equal children in a row are written once, with a count.
const SHORTEST_RUN: usize = 4;

/// An entry of a [`Terms`]. Children come before their parents.
pub type TermIndex = usize;

#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize)]
#[serde(untagged)]
pub enum Entry {
    Leaf(LeafEntry),
    /// `decision` is an index into [`Terms::symbols`].
    Node {
        decision: usize,
        children: Vec<TermIndex>,
    },
}

/// Terms of one function, free of the solver's store.
#[derive(Clone, Debug, Default)]
pub struct Terms {
    pub entries: Vec<Entry>,
    /// The symbols that occur, each with its name, such as `χ3`.
    pub symbols: Vec<(Symbol, String)>,
    unique: FxHashMap<Entry, TermIndex>,
}

impl Terms {
    pub(super) fn intern(&mut self, entry: Entry) -> TermIndex {
        if let Entry::Node { children, .. } = &entry
            && children.iter().all(|&child| child == children[0])
        {
            return children[0];
        }
        *self.unique.entry(entry).or_insert_with_key(|entry| {
            self.entries.push(entry.clone());
            self.entries.len() - 1
        })
    }

    /// The entries under a term, itself first, each once and from left to right.
    pub fn reachable(&self, term: TermIndex) -> Vec<TermIndex> {
        let (mut found, mut pending, mut seen) = (Vec::new(), vec![term], FxHashSet::default());
        while let Some(next) = pending.pop() {
            if seen.insert(next) {
                found.push(next);
                if let Entry::Node { children, .. } = &self.entries[next] {
                    pending.extend(children.iter().rev());
                }
            }
        }
        found
    }

    pub fn leaves(&self, term: TermIndex) -> impl Iterator<Item = &LeafEntry> {
        self.reachable(term).into_iter().filter_map(|index| match &self.entries[index] {
            Entry::Leaf(leaf) => Some(leaf),
            Entry::Node { .. } => None,
        })
    }

    /// The decisions of a term, from its root down. They may repeat.
    pub fn decisions(&self, term: TermIndex) -> impl Iterator<Item = usize> {
        self.reachable(term).into_iter().filter_map(|index| match self.entries[index] {
            Entry::Node { decision, .. } => Some(decision),
            Entry::Leaf(_) => None,
        })
    }

    /// The term, given that a decision chose a child.
    pub fn restrict(&mut self, term: TermIndex, decision: usize, child: usize) -> TermIndex {
        let mut below = self.reachable(term);
        below.sort_unstable();
        let mut restricted = FxHashMap::default();
        for index in below {
            let result = match &self.entries[index] {
                Entry::Leaf(_) => index,
                Entry::Node { decision: own, children } if *own == decision => children[child.min(children.len() - 1)],
                Entry::Node { decision, children } => {
                    let children = children.iter().map(|child| restricted[child]).collect();
                    self.intern(Entry::Node { decision: *decision, children })
                }
            };
            restricted.insert(index, result);
        }
        restricted[&term]
    }

    /// As in `χ3(1, χ2(4, 5))`. A term whose tree is too large shows as deep as there is room, then `χ2(…)`.
    pub fn text(&self, term: TermIndex) -> String {
        self.text_within(term, TEXT_LENGTH)
    }

    /// As [`Self::text`]. Only a single leaf or node can be longer than `length`.
    pub fn text_within(&self, term: TermIndex, length: usize) -> String {
        let mut best = String::new();
        self.write(&mut best, term, 1, usize::MAX);
        for depth in 2.. {
            let mut deeper = String::new();
            self.write(&mut deeper, term, depth, 4 * length);
            if deeper == best || deeper.chars().count() > length {
                break;
            }
            best = deeper;
        }
        best
    }

    /// Gives up once `text` has `most` bytes.
    fn write(&self, text: &mut String, term: TermIndex, depth: u8, most: usize) {
        let (decision, children) = match &self.entries[term] {
            Entry::Leaf(leaf) => return text.push_str(&leaf.text),
            Entry::Node { decision, children } => (*decision, children),
        };
        let _ = write!(text, "{}({}", self.symbols[decision].1, if depth == 0 { "…" } else { "" });
        let runs = children.chunk_by(|a, b| a == b).filter(|_| depth > 0);
        let pieces = runs.flat_map(|run| run.chunks(if run.len() < SHORTEST_RUN { 1 } else { run.len() }));
        for (position, piece) in pieces.enumerate() {
            if text.len() > most {
                return;
            }
            text.push_str(if position > 0 { ", " } else { "" });
            self.write(text, piece[0], depth - 1, most);
            if piece.len() > 1 {
                let _ = write!(text, " ×{}", piece.len());
            }
        }
        text.push(')');
    }
}

/// The distinct children of a node, each with its positions.
pub fn arms_by_child(children: &[TermIndex]) -> Vec<(TermIndex, Vec<usize>)> {
    let (mut groups, mut group_of) = (Vec::<(TermIndex, Vec<usize>)>::new(), FxHashMap::default());
    for (arm, &child) in children.iter().enumerate() {
        let group = *group_of.entry(child).or_insert(groups.len());
        groups.resize_with(groups.len().max(group + 1), || (child, Vec::new()));
        groups[group].1.push(arm);
    }
    groups
}
