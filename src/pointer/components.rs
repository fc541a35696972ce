//! Strongly connected components, by Pearce's variant of Tarjan's algorithm ("A space-efficient algorithm for finding
//! strongly connected components").

/// The components of a graph, each after those that it has edges to.
pub struct Components {
    members: Vec<u32>,
    ends: Vec<u32>,
}

struct Frame {
    node: u32,
    next_edge: u32,
    is_root: bool,
}

const UNSEEN: u32 = 0;
const DONE: u32 = u32::MAX;

impl Components {
    /// Covers what `roots` reach among the nodes below `count`.
    pub fn find<'a>(count: usize, roots: impl IntoIterator<Item = u32>, successors: impl Fn(u32) -> &'a [u32]) -> Self {
        let mut found = Self { members: Vec::new(), ends: Vec::new() };
        let mut lowest = vec![UNSEEN; count];
        let (mut frames, mut waiting, mut clock) = (Vec::<Frame>::new(), Vec::<u32>::new(), 0);
        for root in roots {
            let mut entering = (lowest[root as usize] == UNSEEN).then_some(root);
            loop {
                if let Some(node) = entering.take() {
                    clock += 1;
                    lowest[node as usize] = clock;
                    frames.push(Frame { node, next_edge: 0, is_root: true });
                }
                let Some(frame) = frames.last_mut() else { break };
                let node = frame.node as usize;
                for &next in &successors(frame.node)[frame.next_edge as usize..] {
                    if lowest[next as usize] == UNSEEN {
                        entering = Some(next);
                        break;
                    }
                    if lowest[next as usize] < lowest[node] {
                        lowest[node] = lowest[next as usize];
                        frame.is_root = false;
                    }
                    frame.next_edge += 1;
                }
                if entering.is_none() {
                    waiting.push(frame.node);
                    if frame.is_root {
                        found.close(lowest[node], &mut waiting, &mut lowest);
                    }
                    frames.pop();
                }
            }
        }
        found
    }

    fn close(&mut self, root_number: u32, waiting: &mut Vec<u32>, lowest: &mut [u32]) {
        while let Some(member) = waiting.pop_if(|member| lowest[*member as usize] >= root_number) {
            lowest[member as usize] = DONE;
            self.members.push(member);
        }
        self.ends.push(self.members.len() as u32);
    }

    pub fn iter(&self) -> impl DoubleEndedIterator<Item = &[u32]> + ExactSizeIterator {
        (0..self.ends.len()).map(|index| {
            let start = index.checked_sub(1).map_or(0, |before| self.ends[before]);
            &self.members[start as usize..self.ends[index] as usize]
        })
    }
}
