//! Keys as the index sees them: bytes, their integer heads, and the separators between them.

use std::cmp::Ordering;

/// The longest key, in encoded bytes.
pub const MAX_KEY_LEN: usize = 1000;

/// The eight bytes of `key` after the first `skip`, padded with zeros. Among keys that share
/// those first bytes, a smaller head means a smaller key; equal heads say nothing.
#[inline(always)]
pub fn head(key: &[u8], skip: usize) -> u64 {
    // Only the key's length is branched on, which is the same in all calls of one search.
    let start = skip.min(key.len().saturating_sub(8));
    let word = match (
        key[start..].first_chunk(),
        key.first_chunk(),
        key.last_chunk(),
    ) {
        (Some(word), ..) => u64::from_be_bytes(*word),
        (None, Some(first), Some(last)) => {
            u64::from(u32::from_be_bytes(*first)) << 32
                | u64::from(u32::from_be_bytes(*last)) << (64 - 8 * key.len())
        }
        _ => {
            (0..3).fold(0, |word, index| {
                word << 8 | u64::from(key.get(index).copied().unwrap_or(0))
            }) << 40
        }
    };
    std::hint::select_unpredictable(
        skip - start < 8,
        word.wrapping_shl(8 * (skip - start) as u32),
        0,
    )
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
    common_prefix_after(left, right, 0)
}

/// The length of the common prefix of two keys that share their first `skip` bytes.
#[inline(always)]
pub fn common_prefix_after(left: &[u8], right: &[u8], skip: usize) -> usize {
    let shorter = left.len().min(right.len());
    let mut shared = skip.min(shorter);
    let difference = loop {
        match (left[shared..].first_chunk(), right[shared..].first_chunk()) {
            (Some::<&[u8; 8]>(left), Some(right)) if left == right => shared += 8,
            _ => break head(left, shared) ^ head(right, shared),
        }
    };
    shorter.min(shared + difference.leading_zeros() as usize / 8)
}

/// The shortest string above `left` and not above `right`.
pub fn shortest_separator<'a>(left: &[u8], right: &'a [u8]) -> &'a [u8] {
    right.get(..=common_prefix(left, right)).unwrap_or(right)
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
            let shared = left
                .iter()
                .zip(&right)
                .take_while(|(left, right)| left == right)
                .count();
            let skip = shared / 2;
            assert_eq!(common_prefix_after(&left, &right, skip), shared);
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
