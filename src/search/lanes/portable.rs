//! [`Lanes`] in plain Rust, for any CPU.

use super::{Kernel, Lanes};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Portable;

impl Portable {
    /// Out of line like the other forms, so that the caller of `Cpu::run` stays small.
    #[inline(never)]
    pub(super) fn run<K: Kernel>(self, kernel: K) -> K::Output {
        kernel.run(self)
    }
}

/// Counts the first `len` of the `WIDTH`-byte items that pass `test`.
#[inline(always)]
fn count<const WIDTH: usize>(
    items: &[u8],
    len: usize,
    test: impl Fn([u8; WIDTH]) -> bool,
) -> usize {
    // A fixed trip count unrolls into straight code; stopping at `len` would be a branch.
    let items = items.as_chunks::<WIDTH>().0.iter().enumerate();
    items
        .map(|(lane, &item)| usize::from((lane < len) & test(item)))
        .sum()
}

impl Lanes for Portable {
    #[inline(always)]
    fn count_le(self, words: &[u8; 128], len: usize, x: u64) -> usize {
        count(words, len, |word| u64::from_le_bytes(word) <= x)
    }

    #[inline(always)]
    fn count_le_big_endian(self, words: &[u8; 128], len: usize, x: u64) -> usize {
        count(words, len, |word| u64::from_be_bytes(word) <= x)
    }
}
