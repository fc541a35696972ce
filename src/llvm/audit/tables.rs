//! The words and strings that the runtime reads. `runtime/tables.h` describes each record.

use crate::ir::{Place, Program};
use rustc_hash::FxHashMap;

/// The index of a record's first word. No record but the header is at 0.
pub type Record = u32;

pub const NONE: u32 = u32::MAX;
const HEADER_WORDS: usize = 3;

pub struct Tables {
    words: Vec<u32>,
    strings: Vec<u8>,
    known_records: FxHashMap<Vec<u32>, Record>,
    known_strings: FxHashMap<String, u32>,
    /// The facts that a run can exercise. That some code is never reached is not among them.
    pub fact_count: u32,
}

pub fn halves(number: u64) -> [u32; 2] {
    [number as u32, (number >> 32) as u32]
}

impl Tables {
    pub fn new() -> Self {
        let (known_records, known_strings) = Default::default();
        Self { words: vec![0; HEADER_WORDS], strings: Vec::new(), known_records, known_strings, fact_count: 0 }
    }

    pub fn add(&mut self, words: &[u32]) -> Record {
        self.words.extend(words);
        (self.words.len() - words.len()) as Record
    }

    /// As [`Self::add`], but equal records are one.
    pub fn share(&mut self, words: Vec<u32>) -> Record {
        self.known_records.get(&words).copied().unwrap_or_else(|| {
            let record = self.add(&words);
            self.known_records.insert(words, record);
            record
        })
    }

    /// The text may come from the module, so what could steer a terminal is escaped.
    pub fn text(&mut self, text: &str) -> u32 {
        self.known_strings.get(text).copied().unwrap_or_else(|| {
            let start = self.strings.len() as u32;
            self.strings.extend(text.escape_debug().to_string().bytes().chain([0]));
            self.known_strings.insert(text.to_owned(), start);
            start
        })
    }

    pub fn progression(&mut self, bits: u8, start: u64, span: u64, stride: u64) -> Record {
        self.share([bits.into()].into_iter().chain([start, span, stride].into_iter().flat_map(halves)).collect())
    }

    pub fn new_fact(&mut self) -> u32 {
        self.fact_count += 1;
        self.fact_count - 1
    }

    /// The bytes of the words and of the strings.
    pub fn finish(mut self, symbols: &[[u32; 4]], big_endian: bool) -> (Vec<u8>, Vec<u8>) {
        let header = [self.fact_count, symbols.len() as u32, self.add(symbols.as_flattened())];
        self.words[..HEADER_WORDS].copy_from_slice(&header);
        let to_bytes = if big_endian { u32::to_be_bytes } else { u32::to_le_bytes };
        (self.words.into_iter().flat_map(to_bytes).collect(), self.strings)
    }
}

/// `what`, and its line if that is known.
pub fn placed(program: &Program, what: &str, place: Option<Place>) -> String {
    match place {
        Some(place) => format!("{what} at {}:{}", program.files[place.file].name, place.line),
        None => what.to_owned(),
    }
}
