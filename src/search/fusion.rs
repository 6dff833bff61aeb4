//! The fusion tree (Fredman and Willard): a 16-way tree whose nodes compare sketches, not keys.
//!
//! Sixteen keys branch at no more than 15 bit positions, and a key's *sketch* is its bits there.
//! The sketches of a node are in the keys' order, and fit one 256-bit register.

use std::hint::select_unpredictable;

use zerocopy::little_endian::{U16, U64};
use zerocopy::{FromBytes, Immutable, IntoBytes, KnownLayout, Unaligned, transmute};

use super::lanes::{Lanes, Portable};
use super::limits::WINDOW;
use super::query::{Probes, Query, Window};
use super::tree::{self, Inner};

/// What a node knows of its 16 keys. A leaf is this alone, since the caller holds its keys.
#[derive(FromBytes, IntoBytes, KnownLayout, Immutable, Unaligned)]
#[repr(C)]
pub(super) struct Sketches {
    /// The bit positions at which the keys' binary trie branches.
    mask: U64,
    sketches: [u8; 2 * WINDOW],
}

#[derive(FromBytes, KnownLayout, Immutable, Unaligned)]
#[repr(C)]
struct InnerNode {
    sketches: Sketches,
    separators: Window,
}

const _: () = assert!(size_of::<Sketches>() == 40 && size_of::<InnerNode>() == 168);

impl Sketches {
    pub fn of(keys: &[u64; WINDOW]) -> Self {
        let branches = keys
            .windows(2)
            .filter_map(|pair| (pair[0] ^ pair[1]).checked_ilog2());
        let mask = branches.fold(0, |mask, bit| mask | 1 << bit);
        let sketches = keys.map(|key| U16::new(Portable.extract_bits(key, mask)));
        Self {
            mask: mask.into(),
            sketches: transmute!(sketches),
        }
    }

    /// How many of `keys`, which these are the sketches of, are `<= x`.
    #[inline(always)]
    fn rank(&self, keys: &Window, query: Query<impl Lanes, impl Probes>) -> usize {
        let Query { lanes, x, .. } = query;
        let mask = self.mask.get();

        // The sketch of x may be out of order, but it lands beside the key that shares most with x.
        let sketch = lanes.extract_bits(x, mask);
        let guess = lanes.count_lt_16(&self.sketches, sketch.wrapping_add(1));
        query.probes.count();
        let keys = keys.as_chunks().0;
        let before = u64::from_le_bytes(keys[guess.saturating_sub(1) % WINDOW]);
        let after = u64::from_le_bytes(keys[guess.min(WINDOW - 1)]);
        let difference = (before ^ x).min(after ^ x);

        // x leaves the trie at the top bit of `difference`. It lies wholly after or wholly before
        // the subtree there, so it ranks as that subtree's last or first possible sketch does.
        let low_bits = (u64::MAX >> 1) >> (difference | 1).leading_zeros();
        let free_bits = !(u64::MAX << (mask & low_bits).count_ones()) as u16;
        let past_subtree = (sketch | free_bits).wrapping_add(1);
        let bound = select_unpredictable(x >= x ^ difference, past_subtree, sketch & !free_bits);
        lanes.count_lt_16(&self.sketches, bound)
    }
}

impl Inner for InnerNode {
    #[inline(always)]
    fn rank(query: Query<impl Lanes, impl Probes>, offset: usize) -> Option<usize> {
        let node: &Self = query.probe(offset)?;
        Some(node.sketches.rank(&node.separators, query))
    }
}

#[inline(always)]
pub(super) fn rank(query: Query<impl Lanes, impl Probes>) -> Option<usize> {
    let (leaf, leaves) = tree::descend::<InnerNode>(query)?;
    let sketches: &Sketches = query.probe(leaves + leaf * size_of::<Sketches>())?;
    let (start, keys) = query.window(leaf * WINDOW)?;
    Some(start + sketches.rank(keys, query))
}
