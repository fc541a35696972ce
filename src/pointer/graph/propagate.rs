//! The order of work: sweeps in topological order, which send only what is new.
//!
//! Merging cycles and sorting cost a pass over the whole graph, so they are redone only once the sweeps have done
//! about as much work again.

use super::places::OUTSIDE;
use super::{Event, Graph, Node, NodeState};
use crate::pointer::components::Components;
use crate::pointer::sets::SetId;
use rustc_hash::FxHashMap;
use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::mem::take;

#[derive(Default)]
pub(super) struct Schedule {
    ranks: Vec<u32>,
    current_rank: u32,
    this_sweep: BinaryHeap<Reverse<(u32, Node)>>,
    next_sweep: Vec<Node>,
    /// The steps after which to sort again.
    next_sorting: usize,
    /// A set and what arrived at it, to the grown set and what is new in it.
    growth: FxHashMap<(SetId, SetId), (SetId, SetId)>,
}

impl Schedule {
    pub fn add_node(&mut self) {
        self.ranks.push(self.current_rank);
    }

    fn push(&mut self, node: Node) {
        let rank = self.ranks[node as usize];
        if rank >= self.current_rank {
            self.this_sweep.push(Reverse((rank, node)));
        } else {
            self.next_sweep.push(node);
        }
    }
}

impl Graph {
    /// Solves until there is something to report. With nothing, the constraints so far are solved.
    pub fn run(&mut self) -> Vec<Event> {
        loop {
            self.do_tasks();
            if !self.events.is_empty() {
                return take(&mut self.events);
            }
            let schedule = &mut self.schedule;
            let waiting = take(&mut schedule.next_sweep);
            schedule.current_rank = 0;
            waiting.into_iter().for_each(|node| schedule.push(node));
            if schedule.this_sweep.is_empty() {
                return Vec::new();
            }
            if self.budget.spent >= schedule.next_sorting {
                self.merge_cycles_and_sort();
            }
            while let Some(Reverse((rank, node))) = self.schedule.this_sweep.pop() {
                self.schedule.current_rank = rank;
                self.watch_limits();
                self.update(node);
                self.do_tasks();
            }
        }
    }

    fn do_tasks(&mut self) {
        loop {
            if let Some((usage, set)) = self.tasks.pop() {
                self.apply(usage, set);
            } else if !self.forward_a_cell() {
                return;
            }
        }
    }

    pub(super) fn send(&mut self, set: SetId, to: Node) {
        let to = self.find(to);
        let state = &mut self.nodes[to as usize];
        if set == SetId::EMPTY || set == state.set || state.pending.last() == Some(&set) {
            return;
        }
        if state.pending.is_empty() {
            self.schedule.push(to);
        }
        state.pending.push(set);
    }

    fn update(&mut self, node: Node) {
        let state = &mut self.nodes[node as usize];
        let (old, mut pending) = (state.set, take(&mut state.pending));
        pending.sort_unstable();
        pending.dedup();
        let (grown, news) = match pending[..] {
            [] => return,
            [only] => self.schedule.growth.get(&(old, only)).copied().unwrap_or_else(|| {
                let result = self.grow(old, &pending);
                self.schedule.growth.insert((old, only), result);
                result
            }),
            _ => self.grow(old, &pending),
        };
        let (grown, news) = match self.give_up_on(node, grown) {
            Some(outside) => self.grow(old, &[grown, outside]),
            None => (grown, news),
        };
        self.nodes[node as usize].set = grown;
        self.tell(node, news);
    }

    /// The union in its shortest form, and the part of it that `old` lacks.
    fn grow(&mut self, old: SetId, arrivals: &[SetId]) -> (SetId, SetId) {
        for &set in arrivals.iter().chain([&old]) {
            let words = self.sets.words(set);
            self.builder.add(words);
            self.budget.spend(1 + words.len() / 8);
        }
        let mut successors = Vec::new();
        let places = &self.places;
        self.builder.remove_masked(&places.retired, |word| {
            successors.extend(word.members().map(|place| places.successor(place)));
        });
        successors.into_iter().for_each(|place| self.builder.insert(place));
        if self.builder.contains(OUTSIDE) {
            self.builder.remove_masked(&places.escaped, |_| {});
        }
        let grown = self.builder.snapshot(&mut self.sets);
        if grown == old {
            self.builder.clear();
            return (old, SetId::EMPTY);
        }
        self.builder.remove(self.sets.words(old));
        (grown, self.builder.finish(&mut self.sets))
    }

    fn tell(&mut self, node: Node, news: SetId) {
        if news == SetId::EMPTY {
            return;
        }
        let state = &mut self.nodes[node as usize];
        self.tasks.extend(state.uses.iter().map(|&usage| (usage, news)));
        let edges = take(&mut state.edges);
        self.budget.spend(1 + edges.len());
        edges.iter().for_each(|&to| self.send(news, to));
        self.nodes[node as usize].edges = edges;
    }

    fn merge_cycles_and_sort(&mut self) {
        let count = self.nodes.len();
        let edges: usize = (0..count as Node).map(|node| self.tidy_edges(node)).sum();
        log::debug!(
            "{count} nodes, {edges} edges, {} places, {} words of sets after {} steps",
            self.places.locations.len(),
            self.sets.total_words(),
            self.budget.spent
        );
        let roots = (0..count as Node).filter(|&node| self.parents[node as usize] == node);
        let components = Components::find(count, roots, |node| &self.nodes[node as usize].edges);
        for (rank, members) in (0..).zip(components.iter().rev()) {
            self.schedule.ranks[members[0] as usize] = rank;
            if members.len() > 1 {
                self.merge(members);
            }
        }
        let schedule = &mut self.schedule;
        let waiting = (0..self.nodes.len() as Node).filter(|&node| !self.nodes[node as usize].pending.is_empty());
        schedule.this_sweep = waiting.map(|node| Reverse((schedule.ranks[node as usize], node))).collect();
        schedule.next_sorting = self.budget.spent + (edges + count) / 2;
        schedule.growth.clear();
    }

    /// Points the edges at merged nodes' representatives, once each, and counts them.
    fn tidy_edges(&mut self, node: Node) -> usize {
        let mut edges = take(&mut self.nodes[node as usize].edges);
        edges.retain(|to| {
            *to = self.find(*to);
            *to != node
        });
        if !edges.is_sorted_by(|a, b| a < b) {
            edges.sort_unstable();
            edges.dedup();
        }
        let count = edges.len();
        self.nodes[node as usize].edges = edges;
        count
    }

    /// Brings all members up to their union, each telling its own edges and uses, and makes the first stand for all.
    fn merge(&mut self, members: &[Node]) {
        let first = members[0];
        let mut sets: Vec<SetId> = members.iter().map(|&member| self.nodes[member as usize].set).collect();
        sets.sort_unstable();
        sets.dedup();
        let (union, _) = self.grow(SetId::EMPTY, &sets);
        let news: Vec<SetId> = sets.iter().map(|&set| self.grow(set, &[union]).1).collect();
        members.iter().for_each(|&member| self.parents[member as usize] = first);
        let mut merged = NodeState { set: union, ..NodeState::default() };
        for &member in members {
            let own = self.nodes[member as usize].set;
            self.tidy_edges(member);
            self.nodes[member as usize].edges.retain(|to| *to != first);
            self.tell(member, news[sets.partition_point(|&set| set < own)]);
            let state = take(&mut self.nodes[member as usize]);
            merged.pending.extend(state.pending);
            merged.edges.extend(state.edges);
            merged.uses.extend(state.uses);
        }
        self.nodes[first as usize] = merged;
        self.share_uses(first);
    }
}
