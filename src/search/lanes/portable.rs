//! [`Lanes`] in plain Rust, for any CPU.

use super::operations::{Kernel, Lanes};

/// The operations that every CPU has.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Portable;

impl Portable {
    /// Out of line like the other forms, so that the caller of `Cpu::run` stays small.
    #[inline(never)]
    pub(super) fn run<K: Kernel>(self, kernel: K) -> K::Output {
        kernel.run(self)
    }
}

/// Counts the first `len` words that are `<= x`, reading each with `decode`.
#[inline(always)]
fn count(words: &[u8; 128], len: usize, x: u64, decode: impl Fn([u8; 8]) -> u64) -> usize {
    debug_assert!(len <= 16);
    // Stopping at `len` would be a branch, so keep the count after every word, and pick one.
    let mut above = 0;
    let mut above_before = [0; 17];
    for (&word, total) in words.as_chunks().0.iter().zip(&mut above_before[1..]) {
        above += usize::from(x < decode(word));
        *total = above;
    }
    let len = len.min(16);
    len - above_before[len]
}

impl Lanes for Portable {
    #[inline(always)]
    fn count_le(self, words: &[u8; 128], len: usize, x: u64) -> usize {
        count(words, len, x, u64::from_le_bytes)
    }

    #[inline(always)]
    fn count_le_big_endian(self, words: &[u8; 128], len: usize, x: u64) -> usize {
        count(words, len, x, u64::from_be_bytes)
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
            // Masks seldom have more bits than this, so the one branch is well predicted.
            if place == 8 && mask == 0 {
                break;
            }
            let rest = mask & mask.wrapping_sub(1);
            packed |= u16::from(x & (mask ^ rest) != 0) << place;
            mask = rest;
        }
        packed
    }
}
