//! Tables of scattered keys.

use std::collections::HashSet;
use std::fs;
use std::path::Path;

use anyhow::{Context, Result, ensure};
use clap::ValueEnum;
use rand::seq::IndexedRandom;
use rand::{Rng, RngCore};

use super::{Bytes, Datum, KeyDatum, packed, seeded};

/// Where Debian's `wamerican-insane` puts its words.
pub const WORD_LIST: &str = "/usr/share/dict/american-english-insane";

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
pub enum Suite {
    /// 4 million random u64 keys with u64 values.
    U64,
    /// 2 million random 24-byte keys with 150-byte values.
    Blobs,
    /// A word list.
    Words,
    /// A million URLs with long shared prefixes.
    Urls,
}

impl Suite {
    /// Its rows at full size. A word list may have fewer.
    pub fn rows(self) -> usize {
        match self {
            Self::U64 => 4_000_000,
            Self::Blobs => 2_000_000,
            Self::Words | Self::Urls => 1_000_000,
        }
    }
}

/// Rows with distinct keys.
pub struct DataSet<K, V> {
    /// The table's contents, in the order in which they are loaded.
    pub rows: Vec<(K, V)>,
    /// More rows of the same kind, in random order, for later inserts.
    pub spare: Vec<(K, V)>,
}

impl<K: KeyDatum, V: Datum> DataSet<K, V> {
    pub(super) fn draw(
        mut source: impl Iterator<Item = (K, V)>,
        rows: usize,
        spare: usize,
    ) -> Self {
        Self {
            rows: packed(source.by_ref().take(rows)),
            spare: packed(source.take(spare)),
        }
    }
}

/// The row numbered `index` of the integer set. Keys are distinct, as `scramble` is one to one.
pub fn integer_row(index: u64) -> (u64, u64) {
    let key = scramble(index);
    (key, scramble(key))
}

/// One step of the SplitMix64 generator.
pub fn scramble(index: u64) -> u64 {
    let mut word = index.wrapping_add(1).wrapping_mul(0x9e37_79b9_7f4a_7c15);
    word = (word ^ (word >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    word = (word ^ (word >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
    word ^ (word >> 31)
}

/// Random `u64` keys with random `u64` values.
pub fn integers(rows: usize, spare: usize) -> DataSet<u64, u64> {
    DataSet::draw((0..).map(integer_row), rows, spare)
}

/// Strings of 25 bytes that end in a random number, with serial numbers.
pub fn strings(rows: usize) -> DataSet<Bytes, u64> {
    let keys = (0..).map(|index| format!("user/{:020}", scramble(index)));
    DataSet::draw(numbered(keys), rows, 0)
}

/// Random 24-byte keys with random 150-byte values.
pub fn blobs(rows: usize, spare: usize) -> DataSet<Bytes, Bytes> {
    blobs_with_keys_of(24, rows, spare)
}

/// The same with keys of `key_len` bytes.
pub fn blobs_with_keys_of(key_len: usize, rows: usize, spare: usize) -> DataSet<Bytes, Bytes> {
    let row_len = key_len + 150;
    let mut bytes = vec![0; (rows + spare) * row_len];
    seeded("blobs").fill_bytes(&mut bytes);
    let bytes: Bytes = bytes.leak();
    DataSet::draw(
        bytes.chunks(row_len).map(|row| row.split_at(key_len)),
        rows,
        spare,
    )
}

/// The first `limit` words of a list, in its order, with their line numbers. The spare keys are
/// pairs of words.
pub fn words(list: &Path, limit: usize, spare: usize) -> Result<DataSet<Bytes, u64>> {
    let text = fs::read_to_string(list).with_context(|| {
        format!(
            "cannot read the word list {}: install Debian's wamerican-insane, \
             name another list with --words, or leave the suite out with --suites",
            list.display()
        )
    })?;
    let mut seen = HashSet::new();
    let words: Vec<&str> = text
        .lines()
        .filter(|word| !word.is_empty() && seen.insert(*word))
        .take(limit)
        .collect();
    ensure!(
        words.len() >= 1000,
        "{} has fewer than 1,000 distinct words",
        list.display()
    );
    let mut rng = seeded("words");
    let pairs = std::iter::repeat_with(|| {
        let pair: Vec<&str> = words.choose_multiple(&mut rng, 2).copied().collect();
        pair.join("-")
    });
    let keys = words.iter().map(|&word| word.to_owned()).chain(pairs);
    Ok(DataSet::draw(numbered(keys), words.len(), spare))
}

/// URLs of about 100 bytes in random order, with serial numbers. All share their first 28 bytes,
/// and neighbours share about 80.
pub fn urls(rows: usize, spare: usize) -> DataSet<Bytes, u64> {
    const REGIONS: [&str; 4] = ["asia-east", "europe-north", "europe-west", "us-central"];
    const FOLDERS: [&str; 4] = ["artifacts/release", "artifacts/test", "logs", "sources"];
    let mut rng = seeded("urls");
    let keys = std::iter::repeat_with(|| {
        format!(
            "https://storage.example.com/{}/customers/account-{:04}/projects/{:02}/{}/part-{:06}.bin",
            REGIONS[rng.random_range(..REGIONS.len())],
            rng.random_range(0..200),
            rng.random_range(0..8),
            FOLDERS[rng.random_range(..FOLDERS.len())],
            rng.random_range(0..1_000_000),
        )
    });
    DataSet::draw(numbered(keys), rows, spare)
}

/// Drops repeated keys, and numbers the rest from 1.
fn numbered(keys: impl Iterator<Item = String>) -> impl Iterator<Item = (Bytes, u64)> {
    let mut seen = HashSet::new();
    keys.map(|key| -> Bytes { key.into_bytes().leak() })
        .filter(move |key| seen.insert(*key))
        .zip(1..)
}
