//! A large node's immutable body: a prefix, a column of heads, a column of children, and a static
//! search structure over the heads. A draft is a body whose end is not written yet.

use zerocopy::little_endian::U32;
use zerocopy::{FromBytes, Immutable, IntoBytes, KnownLayout, Unaligned};

use crate::index::key::MAX_KEY_LEN;
use crate::pager::PageId;
use crate::search::{MAX_KEYS, max_index_len};

#[derive(FromBytes, IntoBytes, Immutable, KnownLayout, Unaligned)]
#[repr(C)]
struct Counts {
    children: U32,
    prefix_len: U32,
}

/// A body or a draft. The parts that a draft lacks are short or empty.
#[derive(Clone, Copy)]
pub struct Body<'a> {
    /// How many children it lists when it is whole.
    pub len: usize,
    /// What the low fences of all children but the first start with. Heads skip it.
    pub prefix: &'a [u8],
    /// A little-endian `u64` for each child, never decreasing. The first is 0.
    pub heads: &'a [u8],
    /// A little-endian `u32` for each child.
    pub children: &'a [u8],
    /// The search structure.
    pub index: &'a [u8],
}

/// The heads start on a cache line of the file, where an extent follows eight bytes of length.
#[inline(always)]
fn heads_offset(prefix_len: usize) -> usize {
    (8 + size_of::<Counts>() + prefix_len).next_multiple_of(64) - 8
}

impl<'a> Body<'a> {
    /// `None` if the counts are impossible.
    #[inline(always)]
    pub fn decode(bytes: &'a [u8]) -> Option<Self> {
        let (counts, rest) = Counts::ref_from_prefix(bytes).ok()?;
        let (len, prefix_len) = (
            counts.children.get() as usize,
            counts.prefix_len.get() as usize,
        );
        if len > MAX_KEYS || prefix_len > MAX_KEY_LEN {
            return None;
        }
        let columns = bytes.get(heads_offset(prefix_len)..)?;
        let (heads, columns) = columns.split_at(columns.len().min(8 * len));
        let (children, index) = columns.split_at(columns.len().min(4 * len));
        Some(Self {
            len,
            prefix: rest.get(..prefix_len)?,
            heads,
            children,
            index,
        })
    }

    /// The first bytes of a draft for `len` children.
    pub fn opening(len: usize, prefix: &[u8]) -> Vec<u8> {
        let counts = Counts {
            children: (len as u32).into(),
            prefix_len: (prefix.len() as u32).into(),
        };
        let mut bytes = [counts.as_bytes(), prefix].concat();
        bytes.resize(heads_offset(prefix.len()), 0);
        bytes
    }

    /// The most bytes that a body for `len` children can have.
    pub fn max_size(len: usize, prefix_len: usize) -> usize {
        heads_offset(prefix_len) + 12 * len + max_index_len(len)
    }

    /// The head at `index`, or 0 if there is none.
    #[inline(always)]
    pub fn head(&self, index: usize) -> u64 {
        self.heads
            .as_chunks()
            .0
            .get(index)
            .map_or(0, |head| u64::from_le_bytes(*head))
    }

    /// Where the run of `head` starts, given that the heads before `end` are at most that.
    #[inline(always)]
    pub fn start_of_run(&self, end: usize, head: u64) -> usize {
        if end == 0 || self.head(end - 1) != head {
            return end;
        }
        let before = self.heads.as_chunks().0.get(..end).unwrap_or_default();
        before.partition_point(|other| u64::from_le_bytes(*other) < head)
    }

    /// The child at `index`, or [`PageId::NONE`] if there is none.
    #[inline(always)]
    pub fn child(&self, index: usize) -> PageId {
        PageId(
            self.children
                .as_chunks()
                .0
                .get(index)
                .map_or(0, |child| u32::from_le_bytes(*child)),
        )
    }
}
