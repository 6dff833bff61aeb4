//! Keys as the index sees them: bytes, their integer heads, and the separators between them.

use std::cmp::Ordering;

/// The longest key, in encoded bytes.
pub const MAX_KEY_LEN: usize = 1000;

/// The eight bytes of `key` after the first `skip`, padded with zeros. Among keys that share
/// those first bytes, a smaller head means a smaller key; equal heads say nothing.
#[inline(always)]
pub fn head(key: &[u8], skip: usize) -> u64 {
    let rest = key.get(skip..).unwrap_or_default();
    if let Some(word) = rest.first_chunk() {
        return u64::from_be_bytes(*word);
    }
    let missing_bits = 8 * (8 - rest.len() as u32);
    let low_bytes = if let Some(word) = key.last_chunk() {
        u64::from_be_bytes(*word)
    } else if let (Some(first), Some(last)) = (rest.first_chunk(), rest.last_chunk()) {
        u64::from(u32::from_be_bytes(*first)) << (32 - missing_bits)
            | u64::from(u32::from_be_bytes(*last))
    } else {
        rest.iter()
            .fold(0, |word, &byte| word << 8 | u64::from(byte))
    };
    low_bytes.checked_shl(missing_bits).unwrap_or(0)
}

/// Orders two keys that share their first `skip` bytes. Heads decide most comparisons, and
/// `memcmp` the rest.
#[inline(always)]
pub fn compare(left: &[u8], right: &[u8], skip: usize) -> Ordering {
    let (left_head, right_head) = (head(left, skip), head(right, skip));
    if left_head != right_head {
        return left_head.cmp(&right_head);
    }
    match (left.get(skip + 8..), right.get(skip + 8..)) {
        (Some(left @ [_, ..]), Some(right @ [_, ..])) => left.cmp(right),
        _ => left.len().cmp(&right.len()),
    }
}

pub fn common_prefix(left: &[u8], right: &[u8]) -> usize {
    left.iter()
        .zip(right)
        .take_while(|(left, right)| left == right)
        .count()
}

/// The shortest string above `left` and not above `right`.
pub fn shortest_separator<'a>(left: &[u8], right: &'a [u8]) -> &'a [u8] {
    right.get(..=common_prefix(left, right)).unwrap_or(right)
}

/// The key being sought. Searches are compiled once for each form.
pub trait Probe: Copy {
    /// The key, if it is a [`Word`].
    fn word(self) -> Option<u64>;

    /// Calls `work` with the key's bytes.
    fn with_bytes<T>(self, work: impl FnOnce(&[u8]) -> T) -> T;

    /// A slot of the bucket that may hold the key, or be beside it.
    fn near(self) -> usize;

    /// Sets [`Self::near`], where that is of use.
    fn expect_near(&mut self, slot: usize);
}

/// A key of eight bytes in a table of such keys. It is its own head, so it never ties.
#[derive(Clone, Copy)]
pub struct Word(pub u64);

impl Probe for Word {
    #[inline(always)]
    fn word(self) -> Option<u64> {
        Some(self.0)
    }

    #[inline(always)]
    fn with_bytes<T>(self, work: impl FnOnce(&[u8]) -> T) -> T {
        work(&self.0.to_be_bytes())
    }

    #[inline(always)]
    fn near(self) -> usize {
        super::page::NO_HINT
    }

    #[inline(always)]
    fn expect_near(&mut self, _: usize) {}
}

/// Any other key.
#[derive(Clone, Copy)]
pub struct Bytes<'k> {
    pub key: &'k [u8],
    pub near: usize,
}

impl Probe for Bytes<'_> {
    #[inline(always)]
    fn word(self) -> Option<u64> {
        None
    }

    #[inline(always)]
    fn with_bytes<T>(self, work: impl FnOnce(&[u8]) -> T) -> T {
        work(self.key)
    }

    #[inline(always)]
    fn near(self) -> usize {
        self.near
    }

    #[inline(always)]
    fn expect_near(&mut self, slot: usize) {
        self.near = slot;
    }
}

#[cfg(test)]
mod tests {
    use rand::prelude::*;

    use super::*;

    #[test]
    fn heads_comparisons_and_separators_match_their_definitions() {
        let mut rng = SmallRng::seed_from_u64(1);
        let mut key = || {
            (0..rng.random_range(0..20))
                .map(|_| [0, 0, 0, 0, 0, 0, 1, 255][rng.random_range(0..8)])
                .collect::<Vec<u8>>()
        };
        for _ in 0..50_000 {
            let (left, right) = (key(), key());
            let skip = common_prefix(&left, &right) / 2;
            let padded: Vec<u8> = left
                .iter()
                .copied()
                .skip(skip)
                .chain([0; 8])
                .take(8)
                .collect();
            assert_eq!(head(&left, skip).to_be_bytes()[..], padded);
            assert_eq!(
                compare(&left, &right, skip),
                left.cmp(&right),
                "{left:?} {right:?}"
            );
            if left < right {
                let separator = shortest_separator(&left, &right);
                assert!(&left[..] < separator && separator <= &right[..]);
            }
        }
    }
}
