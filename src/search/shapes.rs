//! Seeded sets of keys, ordinary and awkward, for tests and benchmarks of the bodies.

use std::fmt;

use rand::rngs::SmallRng;
use rand::{Rng, SeedableRng};

/// A way for keys to be spread.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Shape {
    /// Random words.
    Uniform,
    /// Consecutive integers.
    Dense,
    /// Forty clusters, of very different sizes and widths.
    Clustered,
    /// Random below a common prefix of 44 bits.
    SharedPrefix,
    /// Eight lower-case letters, some much commoner than others.
    Text,
    /// Keys that repeat, from once up to a quarter of the set, with 0 and `u64::MAX` among them.
    Duplicates,
    /// Half random words, and half one narrow cluster.
    Lopsided,
    /// Sums of four powers of two, which branch at every scale.
    PowersOfTwo,
    /// Narrow groups of 17, the least that is heavy. The most heavy nodes for a small set.
    Seventeens,
    /// Groups just too large for Beame-Fich's base case, each with an outlier. The most blocks.
    Nested,
}

impl Shape {
    /// Every shape.
    pub const ALL: [Self; 10] = [
        Self::Uniform,
        Self::Dense,
        Self::Clustered,
        Self::SharedPrefix,
        Self::Text,
        Self::Duplicates,
        Self::Lopsided,
        Self::PowersOfTwo,
        Self::Seventeens,
        Self::Nested,
    ];

    /// Exactly `n` keys in non-decreasing order.
    pub fn keys(self, n: usize, seed: u64) -> Vec<u64> {
        let rng = &mut SmallRng::seed_from_u64(seed);
        let anchors: [u64; 40] = rng.random();
        let mut keys: Vec<u64> = (0..n as u64).map(|i| self.key(i, &anchors, rng)).collect();
        keys.sort_unstable();
        keys
    }

    fn key(self, i: u64, anchors: &[u64; 40], rng: &mut SmallRng) -> u64 {
        let word: u64 = rng.random();
        match self {
            Self::Uniform => word,
            Self::Dense => (anchors[0] >> 1) + i,
            Self::Clustered => {
                let cluster = skewed(anchors.len(), rng);
                anchors[cluster] ^ word >> (12 + anchors[cluster] % 36)
            }
            Self::SharedPrefix => anchors[0] ^ word >> 44,
            Self::Text => {
                u64::from_be_bytes([(); 8].map(|()| b"etaoinshrdlcumwfgypbvkjxqz"[skewed(26, rng)]))
            }
            Self::Duplicates => match word.trailing_zeros() as usize {
                0 => anchors[0] ^ word >> 54,
                2 => u64::MAX,
                3 => 0,
                zeros => anchors[zeros % anchors.len()],
            },
            Self::Lopsided => [word, anchors[0] ^ word >> 34][i as usize % 2],
            Self::PowersOfTwo => (0..4).fold(0, |key, _| key | 1 << rng.random_range(0..64)),
            Self::Seventeens => (i / 17).reverse_bits() | (i % 17),
            Self::Nested => {
                let (group, member) = (i / 258, i % 258);
                let low = if member == 0 { 1 << 31 } else { member / 2 };
                (group % 7) << 61 | (group / 7) << 32 | low
            }
        }
    }
}

/// A number below `len`, more often small than large.
fn skewed(len: usize, rng: &mut SmallRng) -> usize {
    let bound = rng.random_range(0..len);
    rng.random_range(0..=bound)
}

impl fmt::Display for Shape {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Uniform => "uniform",
            Self::Dense => "dense",
            Self::Clustered => "clustered",
            Self::SharedPrefix => "shared-prefix",
            Self::Text => "text",
            Self::Duplicates => "duplicates",
            Self::Lopsided => "lopsided",
            Self::PowersOfTwo => "powers-of-two",
            Self::Seventeens => "seventeens",
            Self::Nested => "nested",
        })
    }
}

/// `count` targets spread as `keys` are: each lies between a random key and the next.
pub fn queries(keys: &[u64], count: usize, seed: u64) -> Vec<u64> {
    let rng = &mut SmallRng::seed_from_u64(seed);
    let mut query = || match keys.len() {
        0 | 1 => rng.random(),
        n => {
            let gap = rng.random_range(1..n);
            rng.random_range(keys[gap - 1]..=keys[gap])
        }
    };
    (0..count).map(|_| query()).collect()
}

/// The keys as the column of little-endian words that a body is built over.
pub fn column(keys: &[u64]) -> Vec<u8> {
    keys.iter().flat_map(|key| key.to_le_bytes()).collect()
}
