//! The objects that two threads can reach.

use crate::pointer::call_graph::CallGraph;
use crate::pointer::graph::{Access, Node};
use crate::pointer::sets::{Mask, SetId, Word};
use crate::pointer::targets::Targets;
use crate::pointer::{Base, ObjectId};
use cranelift_entity::SecondaryMap;
use rustc_hash::FxHashSet;

/// All that pointers lead to from globals, from escaped objects, from the arguments of new threads, from the library's
/// hidden variables, and from data that has left the program, as through a pipe.
pub(super) fn shared_objects(base: &Base, targets: &Targets, calls: &CallGraph) -> Vec<ObjectId> {
    let (solution, solved) = (&base.solution, &base.solution.solved);
    let mut waiting: Vec<ObjectId> = base.facts.objects.all.keys().filter(|&object| base.is_escaped(object)).collect();
    waiting.extend(&base.facts.static_objects);
    for &(start, parameter) in base.facts.callback_parameters.iter() {
        if calls.roles[start].is_thread_start {
            targets.for_each_location(targets.of(parameter), |location| waiting.push(location.object));
        }
    }
    let (mut seen_sets, mut seen_places) = (FxHashSet::<SetId>::default(), Mask::default());
    let mut follow = |node: Node, waiting: &mut Vec<ObjectId>| {
        let held = solved.set(node);
        let sets = [held].into_iter().chain(solution.is_guessed(held, true).then(|| solved.set(solution.exposed)));
        for word in sets.filter(|&set| seen_sets.insert(set)).flat_map(|set| solved.sets.words(set)) {
            for place in (Word { index: word.index, bits: word.bits & !seen_places.word(word.index) }).members() {
                seen_places.insert(place);
                waiting.push(solved.places.location(place).object);
            }
        }
    };
    base.facts.within_reach_of_all.iter().for_each(|&node| follow(node, &mut waiting));
    let mut is_shared = SecondaryMap::<ObjectId, bool>::new();
    while let Some(object) = waiting.pop() {
        if !std::mem::replace(&mut is_shared[object], true) {
            solved.cells.holding(object, Access::ANYWHERE).for_each(|node| follow(node, &mut waiting));
        }
    }
    is_shared.iter().filter_map(|(object, &is_shared)| is_shared.then_some(object)).collect()
}
