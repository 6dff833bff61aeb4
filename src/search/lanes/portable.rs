//! [`Lanes`] in plain Rust, for any CPU.

use super::{Kernel, Lanes};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(in crate::search) struct Portable;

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

    #[inline(always)]
    fn count_le_sorted(self, words: &[u8; 128], x: u64) -> usize {
        let words = words.as_chunks().0;
        let at_most = |lane: usize| usize::from(u64::from_le_bytes(words[lane]) <= x);
        let at = 4 * (at_most(3) + at_most(7) + at_most(11));
        at + at_most(at) + at_most(at + 1) + at_most(at + 2) + at_most(at + 3)
    }

    #[inline(always)]
    fn count_lt_16(self, shorts: &[u8; 32], x: u16) -> usize {
        // Summing in 16 bits lets the compiler use whatever vectors the target always has.
        let shorts = shorts.as_chunks().0.iter();
        let below = shorts.map(|&short| u16::from(u16::from_le_bytes(short) < x));
        below.sum::<u16>().into()
    }

    #[inline(always)]
    fn extract_bits(self, x: u64, mut mask: u64) -> u16 {
        let mut packed = 0;
        for place in 0..16 {
            let rest = mask & mask.wrapping_sub(1);
            packed |= u16::from(x & (mask ^ rest) != 0) << place;
            mask = rest;
        }
        packed
    }
}
