//! The fast algorithms against the definitions.

use super::*;
use cranelift_entity::EntityRef;
use std::collections::BTreeSet;

type Graph = Vec<Vec<usize>>;
type Nodes = BTreeSet<usize>;

/// Not zero, so that a block's id differs from its place in the function.
const FIRST: usize = 7;

fn block(node: usize) -> BlockId {
    BlockId::new(FIRST + node)
}

fn nodes(blocks: &[BlockId]) -> Vec<usize> {
    blocks.iter().map(|block| block.index() - FIRST).collect()
}

fn cfg_of(graph: &Graph) -> Cfg {
    Cfg::from_edges(IdRange::new(FIRST..FIRST + graph.len()), |from, targets| {
        targets.extend(graph[from.index() - FIRST].iter().map(|&to| block(to)))
    })
}

/// In preorder, all that `from` reaches through allowed nodes.
fn visit(graph: &Graph, from: usize, allowed: &dyn Fn(usize) -> bool, seen: &mut Vec<usize>) {
    if allowed(from) && !seen.contains(&from) {
        seen.push(from);
        graph[from].iter().for_each(|&to| visit(graph, to, allowed, seen));
    }
}

fn reached(graph: &Graph, from: usize, allowed: &dyn Fn(usize) -> bool) -> Vec<usize> {
    let mut seen = Vec::new();
    visit(graph, from, allowed, &mut seen);
    seen
}

/// Orders a region's components, and lists each loop as its head, depth and members.
fn slow_order(graph: &Graph, region: &Nodes, depth: u32, loops: &mut Vec<(usize, u32, Nodes)>) -> Vec<usize> {
    let reaches = |from, to| reached(graph, from, &|node| region.contains(&node)).contains(&to);
    let preorder = reached(graph, 0, &|_| true);
    let (mut order, mut left) = (Vec::new(), region.clone());
    while !left.is_empty() {
        let sources = left.iter().filter(|&&node| left.iter().all(|&from| !reaches(from, node) || reaches(node, from)));
        let head_of =
            |&node: &usize| *preorder.iter().find(|&&head| reaches(head, node) && reaches(node, head)).unwrap();
        let head = sources.map(head_of).min().unwrap();
        let mut members: Nodes = left.iter().copied().filter(|&node| reaches(node, head)).collect();
        left.retain(|node| !members.contains(node));
        order.push(head);
        if members.len() > 1 || graph[head].contains(&head) {
            loops.push((head, depth, members.clone()));
            members.remove(&head);
            order.extend(slow_order(graph, &members, depth + 1, loops));
        }
    }
    order
}

fn check_loops(graph: &Graph, cfg: &Cfg) {
    let mut loops = Vec::new();
    let order = slow_order(graph, &reached(graph, 0, &|_| true).into_iter().collect(), 1, &mut loops);
    assert_eq!(nodes(cfg.order()), order, "{graph:?}");
    assert_eq!(cfg.loops().len(), loops.len());
    for ((id, found), (head, depth, members)) in cfg.loops().iter().zip(&loops) {
        assert_eq!((found.head, found.depth), (block(*head), *depth));
        assert_eq!(&found.positions.clone().map(|at| order[at as usize]).collect::<Nodes>(), members);
        let parent = loops[..id.index()].iter().rposition(|(_, _, outer)| outer.contains(head));
        assert_eq!(found.parent, parent.map(LoopId::new));
        let mut entries = order.iter().filter(|from| !members.contains(from)).flat_map(|&from| &graph[from]);
        assert_eq!(found.reducible, entries.all(|to| to == head || !members.contains(to)), "{graph:?}");
        assert!(reached(graph, 0, &|node| node == *head || !members.contains(&node)).contains(head));
    }
    for (node, targets) in graph.iter().enumerate() {
        let position = order.iter().position(|&other| other == node);
        assert_eq!(cfg.position(block(node)), position.map(|at| at as u32));
        let innermost = loops.iter().rposition(|(_, _, members)| members.contains(&node));
        assert_eq!(cfg.innermost_loop(block(node)), innermost.map(LoopId::new));
        let sources: Vec<_> = order.iter().copied().filter(|&from| graph[from].contains(&node)).collect();
        assert_eq!(nodes(cfg.predecessors(block(node))), sources);
        assert_eq!(cfg.successors(block(node)).len(), targets.iter().collect::<BTreeSet<_>>().len());
        for &to in targets.iter().filter(|_| position.is_some()) {
            assert_eq!(cfg.is_back_edge(block(node), block(to)), cfg.position(block(to)) <= cfg.position(block(node)));
        }
    }
}

fn check_dominators(graph: &Graph, cfg: &Cfg) {
    let reachable = reached(graph, 0, &|_| true);
    for above in 0..graph.len() {
        let avoiding = reached(graph, 0, &|node| node != above);
        for below in 0..graph.len() {
            let expected = reachable.contains(&below) && !avoiding.contains(&below);
            assert_eq!(cfg.dominates(block(above), block(below)), expected, "{graph:?}");
        }
        let node = block(above);
        let nearest = cfg.order().iter().copied().rfind(|&other| other != node && cfg.dominates(other, node));
        assert_eq!(cfg.idom(node), nearest);
        let children: Vec<_> = cfg.order().iter().copied().filter(|&child| cfg.idom(child) == Some(node)).collect();
        assert_eq!(cfg.dominated_children(node), children);
    }
}

#[test]
fn random_graphs_match_the_definitions() {
    let mut random = fastrand::Rng::with_seed(1);
    for _ in 0..3000 {
        let count = random.usize(2..13);
        let graph: Graph =
            (0..count).map(|_| (0..random.usize(0..4)).map(|_| random.usize(1..count)).collect()).collect();
        let cfg = cfg_of(&graph);
        check_loops(&graph, &cfg);
        check_dominators(&graph, &cfg);
    }
}

/// Figure 2 of Hedenborg, Lundberg, Löwe and Trapp.
#[test]
fn two_conditionals_join_at_3_and_6() {
    let cfg = cfg_of(&vec![vec![1, 2], vec![3], vec![3], vec![4, 5], vec![6], vec![6], vec![]]);
    assert_eq!(nodes(cfg.order()), [0, 1, 2, 3, 4, 5, 6]);
    assert_eq!((0..7).filter(|&node| cfg.is_join(block(node))).collect::<Vec<_>>(), [3, 6]);
}

#[test]
fn a_declaration_has_no_order() {
    assert!(cfg_of(&Graph::new()).order().is_empty());
}

#[test]
fn deep_nests_and_wide_switches_need_no_stack() {
    const DEPTH: usize = 50_000;
    let mut nest: Graph = (0..=2 * DEPTH).map(|node| vec![node + 1]).chain([vec![]]).collect();
    (1..=DEPTH).for_each(|head| nest[2 * DEPTH + 1 - head].push(head));
    assert!(cfg_of(&nest).loops().values().map(|found| found.depth).eq(1..=DEPTH as u32));

    // A switch into every block makes each loop irreducible.
    nest[0] = (1..=2 * DEPTH).collect();
    let cfg = cfg_of(&nest);
    assert_eq!(cfg.loops().values().filter(|found| !found.reducible).count(), DEPTH);
    assert_eq!(cfg.dominated_children(block(0)).len(), 2 * DEPTH);
}
