//! A list for each of the numbers `0..n`, all in one vector.

#[derive(Debug)]
pub struct Adjacency<T> {
    starts: Vec<u32>,
    items: Vec<T>,
}

impl<T: Copy> Adjacency<T> {
    /// Each list keeps the order of `pairs`.
    pub fn new(lists: usize, pairs: &[(usize, T)]) -> Self {
        let mut starts = vec![0u32; lists + 1];
        pairs.iter().for_each(|&(list, _)| starts[list] += 1);
        (0..lists).for_each(|list| starts[list + 1] += starts[list]);
        let mut items: Vec<T> = pairs.iter().map(|&(_, item)| item).collect();
        for &(list, item) in pairs.iter().rev() {
            starts[list] -= 1;
            items[starts[list] as usize] = item;
        }
        Self { starts, items }
    }
}

impl<T> std::ops::Index<usize> for Adjacency<T> {
    type Output = [T];

    fn index(&self, list: usize) -> &[T] {
        &self.items[self.starts[list] as usize..self.starts[list + 1] as usize]
    }
}
