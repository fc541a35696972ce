//! Interned sets of small numbers, kept as the non-zero words of a bit vector.

use hashbrown::HashTable;
use rustc_hash::FxBuildHasher;
use std::hash::BuildHasher;

/// Equal sets have equal ids.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct SetId(u32);

impl SetId {
    pub const EMPTY: Self = Self(0);
}

/// The members from `64 * index` on.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[repr(Rust, packed(4))]
pub struct Word {
    pub index: u32,
    pub bits: u64,
}

impl Word {
    pub fn members(self) -> impl Iterator<Item = u32> {
        let mut bits = self.bits;
        std::iter::from_fn(move || {
            let lowest = (bits != 0).then(|| self.index * 64 + bits.trailing_zeros());
            bits &= bits.wrapping_sub(1);
            lowest
        })
    }
}

#[derive(Clone, Copy)]
struct Span {
    start: u32,
    len: u32,
    hash: u64,
}

impl Span {
    fn of(self, words: &[Word]) -> &[Word] {
        &words[self.start as usize..][..self.len as usize]
    }
}

pub struct Sets {
    words: Vec<Word>,
    spans: Vec<Span>,
    table: HashTable<SetId>,
}

impl Default for Sets {
    fn default() -> Self {
        let mut sets = Self { words: Vec::new(), spans: Vec::new(), table: HashTable::new() };
        sets.intern(&[]);
        sets
    }
}

impl Sets {
    /// The words are sorted, and none is zero.
    pub fn intern(&mut self, words: &[Word]) -> SetId {
        let hash = FxBuildHasher.hash_one(words);
        let is_equal = |id: &SetId| self.spans[id.0 as usize].hash == hash && self.words(*id) == words;
        if let Some(&id) = self.table.find(hash, is_equal) {
            return id;
        }
        let id = SetId(self.spans.len() as u32);
        self.spans.push(Span { start: self.words.len() as u32, len: words.len() as u32, hash });
        self.words.extend_from_slice(words);
        self.table.insert_unique(hash, id, |id| self.spans[id.0 as usize].hash);
        id
    }

    pub fn single(&mut self, member: u32) -> SetId {
        self.intern(&[Word { index: member / 64, bits: 1 << (member % 64) }])
    }

    pub fn words(&self, set: SetId) -> &[Word] {
        self.spans[set.0 as usize].of(&self.words)
    }

    pub fn members(&self, set: SetId) -> impl Iterator<Item = u32> {
        self.words(set).iter().flat_map(|word| word.members())
    }

    pub fn len(&self, set: SetId) -> usize {
        self.words(set).iter().map(|word| word.bits.count_ones() as usize).sum()
    }

    /// The words of all sets, which is what they cost.
    pub fn total_words(&self) -> usize {
        self.words.len()
    }

    pub fn bytes(&self) -> usize {
        size_of_val(&self.words[..]) + self.spans.len() * (size_of::<Span>() + 2 * size_of::<SetId>())
    }

    /// Whether it has a member from `low` to `high`, both included.
    pub fn has_between(&self, set: SetId, low: u32, high: u32) -> bool {
        let words = self.words(set);
        let from = words.partition_point(|word| word.index < low / 64);
        words[from..].iter().take_while(|word| word.index <= high / 64).any(|word| {
            let not_below = if word.index == low / 64 { u64::MAX << (low % 64) } else { u64::MAX };
            let not_above = if word.index == high / 64 { u64::MAX >> (63 - high % 64) } else { u64::MAX };
            word.bits & not_below & not_above != 0
        })
    }

    pub fn overlap(&self, a: SetId, b: SetId) -> bool {
        if a == b {
            return a != SetId::EMPTY;
        }
        self.common_words(a, b).next().is_some()
    }

    pub fn common(&mut self, a: SetId, b: SetId) -> SetId {
        let words: Vec<Word> = self.common_words(a, b).collect();
        self.intern(&words)
    }

    fn common_words(&self, a: SetId, b: SetId) -> impl Iterator<Item = Word> {
        let (a, b) = (self.words(a), self.words(b));
        let (short, mut long) = if a.len() <= b.len() { (a, b) } else { (b, a) };
        short.iter().filter_map(move |word| {
            if long.first().is_some_and(|other| other.index < word.index) {
                long = &long[long.partition_point(|other| other.index < word.index)..];
            }
            let (other, rest) = long.split_first().filter(|(other, _)| other.index == word.index)?;
            long = rest;
            Some(Word { index: word.index, bits: other.bits & word.bits }).filter(|common| common.bits != 0)
        })
    }
}

/// A plain bit vector that grows as needed.
#[derive(Clone, Default)]
pub struct Mask(Vec<u64>);

impl Mask {
    pub fn word(&self, index: u32) -> u64 {
        self.0.get(index as usize).copied().unwrap_or(0)
    }

    pub fn contains(&self, member: u32) -> bool {
        self.word(member / 64) >> (member % 64) & 1 != 0
    }

    pub fn insert(&mut self, member: u32) {
        *self.word_mut(member / 64) |= 1 << (member % 64);
    }

    pub fn len(&self) -> usize {
        self.0.iter().map(|bits| bits.count_ones() as usize).sum()
    }

    fn word_mut(&mut self, index: u32) -> &mut u64 {
        if index as usize >= self.0.len() {
            self.0.resize(index as usize + 1, 0);
        }
        &mut self.0[index as usize]
    }
}

/// A set under construction. Each operation costs what its operand is long, however large the members are.
#[derive(Default)]
pub struct Builder {
    bits: Mask,
    /// The words of `bits` that may be non-zero.
    touched: Mask,
    words: Vec<Word>,
}

impl Builder {
    pub fn insert(&mut self, member: u32) {
        self.add(&[Word { index: member / 64, bits: 1 << (member % 64) }]);
    }

    pub fn add(&mut self, words: &[Word]) {
        for word in words {
            let bits = self.bits.word_mut(word.index);
            if *bits == 0 {
                self.touched.insert(word.index);
            }
            *bits |= word.bits;
        }
    }

    pub fn remove(&mut self, words: &[Word]) {
        for word in words {
            *self.bits.word_mut(word.index) &= !word.bits;
        }
    }

    pub fn contains(&self, member: u32) -> bool {
        self.bits.contains(member)
    }

    /// Removes the members of the mask, and shows each word of those that were there.
    pub fn remove_masked(&mut self, mask: &Mask, mut removed: impl FnMut(Word)) {
        for index in indices(&self.touched) {
            let bits = self.bits.0[index as usize] & mask.word(index);
            if bits != 0 {
                self.bits.0[index as usize] &= !bits;
                removed(Word { index, bits });
            }
        }
    }

    /// The set so far.
    pub fn snapshot(&mut self, sets: &mut Sets) -> SetId {
        self.words.clear();
        let words = indices(&self.touched).map(|index| Word { index, bits: self.bits.0[index as usize] });
        self.words.extend(words.filter(|word| word.bits != 0));
        sets.intern(&self.words)
    }

    pub fn clear(&mut self) {
        for index in indices(&self.touched) {
            self.bits.0[index as usize] = 0;
        }
        self.touched.0.fill(0);
    }

    /// The set, after which this is empty again.
    pub fn finish(&mut self, sets: &mut Sets) -> SetId {
        let set = self.snapshot(sets);
        self.clear();
        set
    }
}

fn indices(mask: &Mask) -> impl Iterator<Item = u32> {
    (0..).zip(&mask.0).flat_map(|(index, &bits)| Word { index, bits }.members())
}
