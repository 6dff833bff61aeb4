//! The records of a Beame-Fich index, and the arithmetic that its writer and reader share.
//! Offsets are in bytes from the start of the index, and 0 means absent, unless a field says otherwise.

use zerocopy::little_endian::{U16, U32, U64};
use zerocopy::{FromBytes, Immutable, IntoBytes, KnownLayout, Unaligned};

/// The most keys that two vector comparisons finish: one in the summary, and one in the keys.
pub const BASE_CASE: usize = 256;

/// The depth of the deepest nodes. A key is four 16-bit characters.
pub const LAST_DEPTH: usize = 3;

/// The labels that one vector comparison covers.
pub const GROUP_LEN: usize = 32;

/// The slots of a hash table. It holds at most 15 heavy nodes.
pub const SLOTS: usize = 64;

/// The low bits of a character that a [`Directory`] ignores.
pub const DIRECTORY_SHIFT: u32 = 10;

/// The start of the index. The root block follows it.
#[derive(FromBytes, IntoBytes, KnownLayout, Immutable, Unaligned)]
#[repr(C)]
pub struct Header {
    pub kind: u8,
    pub reserved: [u8; 7],
    /// Every 16th key. Absent if the blocks always narrow a search to 16 keys.
    pub summary: U32,
    /// One [`LightChild`] for every 256 positions. Absent if the root is the only block.
    pub light_children: U32,
}

/// A light child too large for the base case, which has a block of its own.
#[derive(FromBytes, IntoBytes, KnownLayout, Immutable, Unaligned)]
#[repr(C)]
pub struct LightChild {
    /// The position of its first key, or `u32::MAX` in an unused entry.
    pub first: U32,
    pub block: U32,
}

/// One subproblem: a range of the keys. A table of `U16` positions follows it, or [`Hashes`].
#[derive(Clone, Copy, FromBytes, IntoBytes, KnownLayout, Immutable, Unaligned)]
#[repr(C)]
pub struct Block {
    /// The smallest key.
    pub base: U64,
    /// One more than the largest key's distance from `base`, saturating.
    pub limit: U64,
    /// The trie's root, in words from the start of the block. 0 in a tabulated block.
    pub root: U16,
    /// Turns a distance into a table's cell (shifting right) or a trie's path (shifting left).
    pub shift: u8,
    pub heavy_nodes: u8,
    pub reserved: [u8; 4],
}

/// A perfect hash of the heavy nodes at each depth below the root.
pub type Hashes = [DepthHash; LAST_DEPTH];

#[derive(FromBytes, IntoBytes, KnownLayout, Immutable, Unaligned)]
#[repr(C)]
pub struct DepthHash {
    pub multiplier: U64,
    /// Each a [`HeavyNode`], in words from the start of the block. Unused slots name the root.
    pub slots: [U16; SLOTS],
}

/// A heavy node. Its *samples* follow it: the last label of each group, then padding.
#[derive(FromBytes, IntoBytes, KnownLayout, Immutable, Unaligned)]
#[repr(C)]
pub struct HeavyNode {
    pub tag: U64,
    pub groups: U32,
    /// Absent if one comparison covers all the samples.
    pub directory: U32,
}

/// Thirty-two children of a heavy node. After the last come labels `u16::MAX` that start at its end.
#[derive(Clone, Copy, FromBytes, IntoBytes, KnownLayout, Immutable, Unaligned)]
#[repr(C)]
pub struct Group {
    pub labels: [U16; GROUP_LEN],
    /// The position of each child's first key.
    pub starts: [U16; GROUP_LEN],
}

/// For each value of a character's top six bits, the first group that reaches it.
pub type Directory = [U16; 1 << (16 - DIRECTORY_SHIFT)];

const _: () = {
    assert!(size_of::<Header>() == 16 && size_of::<LightChild>() == 8);
    assert!(size_of::<Block>() == 24 && size_of::<Hashes>() == 408);
    assert!(size_of::<HeavyNode>() == 16 && size_of::<Group>() == 128);
};

impl Block {
    /// How far `key` is past the smallest key. All keys outside the block fall on its two ends.
    #[inline]
    pub fn distance(&self, key: u64) -> u64 {
        key.saturating_sub(self.base.get()).min(self.limit.get())
    }

    /// The cell of `key` in a tabulated block.
    #[inline]
    pub fn cell(&self, key: u64) -> usize {
        self.distance(key).wrapping_shr(self.shift.into()) as usize
    }

    /// The four characters of `key` in a trie, from the top.
    #[inline]
    pub fn path(&self, key: u64) -> u64 {
        self.distance(key).wrapping_shl(self.shift.into())
    }
}

/// Names the node at `depth` on `path`: its prefix, with the depth in the lowest two bits.
#[inline]
pub fn tag(path: u64, depth: usize) -> u64 {
    path & !(u64::MAX >> (16 * depth)) | depth as u64
}

/// The character by which `path` leaves the node that `tag` names.
#[inline]
pub fn character(path: u64, tag: u64) -> u16 {
    (path << (16 * (tag & 3)) >> 48) as u16
}

/// The slot of the node at `depth` (1 to 3) on `path`.
#[inline]
pub fn slot(path: u64, depth: usize, multiplier: u64) -> usize {
    ((path >> (64 - 16 * depth)).wrapping_mul(multiplier) >> (64 - SLOTS.ilog2())) as usize
}

/// A position as stored. 65,536 becomes 65,535, which is still within 16 of the rank.
pub fn stored_position(position: usize) -> U16 {
    u16::try_from(position).unwrap_or(u16::MAX).into()
}
