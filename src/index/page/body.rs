//! A large node's immutable body: a prefix, a column each of heads, children and suffixes, and a
//! static search structure over the heads. A draft is a body whose end is not written yet.
//!
//! A child's low fence is the prefix, then its head, then its suffix, as far as those reach. Suffixes
//! exist only where heads tie, and save reading the child to break the tie.

use zerocopy::little_endian::{U16, U32};
use zerocopy::{FromBytes, Immutable, IntoBytes, KnownLayout, Unaligned};

use crate::index::shape::MAX_KEY_LEN;
use crate::pager::PageId;
use crate::search::{LINE, MAX_KEYS, max_index_len};

/// The widest suffix.
pub const MAX_SUFFIX_WIDTH: usize = 120;

#[derive(FromBytes, IntoBytes, Immutable, KnownLayout, Unaligned)]
#[repr(C)]
struct Counts {
    children: U32,
    prefix_len: U16,
    suffix_width: U16,
}

/// What is decided about a body when its draft begins.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct BodyPlan<'a> {
    /// How many children it lists.
    pub len: usize,
    /// What the low fences of all children but the first start with.
    pub prefix: &'a [u8],
    /// The bytes of each suffix. It may be 0.
    pub suffix_width: usize,
}

/// The heads start on a cache line of the file, where an extent follows eight bytes of length.
#[inline]
fn heads_offset(prefix_len: usize) -> usize {
    ((8 + size_of::<Counts>() + prefix_len + LINE - 1) & !(LINE - 1)) - 8
}

impl BodyPlan<'_> {
    /// Whether a body can have these sizes.
    #[inline]
    pub fn is_valid(&self) -> bool {
        (self.len <= MAX_KEYS)
            & (self.prefix.len() <= MAX_KEY_LEN)
            & (self.suffix_width <= MAX_SUFFIX_WIDTH)
    }

    /// The first bytes of the draft.
    pub fn opening(&self) -> Vec<u8> {
        let counts = Counts {
            children: (self.len as u32).into(),
            prefix_len: (self.prefix.len() as u16).into(),
            suffix_width: (self.suffix_width as u16).into(),
        };
        let mut bytes = [counts.as_bytes(), self.prefix].concat();
        bytes.resize(heads_offset(self.prefix.len()), 0);
        bytes
    }

    /// The most bytes that the whole body can have.
    pub fn max_size(&self) -> usize {
        heads_offset(self.prefix.len())
            + (12 + self.suffix_width) * self.len
            + max_index_len(self.len)
    }

    /// The suffix of a key that starts with the prefix, padded with zeros. Only the first
    /// `suffix_width` bytes count.
    #[inline]
    pub fn suffix_of(&self, key: &[u8]) -> [u8; MAX_SUFFIX_WIDTH] {
        let rest = key.get(self.prefix.len() + 8..).unwrap_or_default();
        let (mut suffix, len) = ([0; MAX_SUFFIX_WIDTH], rest.len().min(MAX_SUFFIX_WIDTH));
        suffix[..len].copy_from_slice(&rest[..len]);
        suffix
    }
}

/// A body or a draft. The parts that a draft lacks are short or empty.
#[derive(Clone, Copy)]
pub struct Body<'a> {
    /// Its sizes and its prefix.
    pub plan: BodyPlan<'a>,
    /// A little-endian `u64` for each child, never decreasing. The first is 0.
    pub heads: &'a [u8],
    /// A little-endian `u32` for each child.
    pub children: &'a [u8],
    /// `suffix_width` bytes for each child.
    pub suffixes: &'a [u8],
    /// The search structure.
    pub index: &'a [u8],
}

impl<'a> Body<'a> {
    /// A body or a draft. `None` if the counts are impossible.
    pub fn decode(bytes: &'a [u8]) -> Option<Self> {
        Self::split(bytes, |rest, len| Some(rest.split_at(len.min(rest.len()))))
            .filter(|body| body.plan.is_valid())
    }

    /// A body, for searching. `None` if a column is short.
    #[inline]
    pub fn decode_whole(bytes: &'a [u8]) -> Option<Self> {
        Self::split(bytes, <[u8]>::split_at_checked).filter(|body| body.plan.len <= MAX_KEYS)
    }

    #[inline]
    fn split(
        bytes: &'a [u8],
        column: impl Fn(&'a [u8], usize) -> Option<(&'a [u8], &'a [u8])>,
    ) -> Option<Self> {
        let (counts, _) = Counts::ref_from_prefix(bytes).ok()?;
        let (len, prefix_len, suffix_width) = (
            counts.children.get() as usize,
            counts.prefix_len.get().into(),
            counts.suffix_width.get().into(),
        );
        let (opening, rest) = bytes.split_at_checked(heads_offset(prefix_len))?;
        let (heads, rest) = column(rest, len.checked_mul(8)?)?;
        let (children, rest) = column(rest, 4 * len)?;
        let (suffixes, index) = column(rest, len.checked_mul(suffix_width)?)?;
        let prefix = opening
            .get(size_of::<Counts>()..size_of::<Counts>() + prefix_len)
            .unwrap_or_default();
        Some(Self {
            plan: BodyPlan {
                len,
                prefix,
                suffix_width,
            },
            heads,
            children,
            suffixes,
            index,
        })
    }

    /// Whether every column is written.
    pub fn has_columns(&self) -> bool {
        self.children.len() + self.suffixes.len() == (4 + self.plan.suffix_width) * self.plan.len
    }

    /// The head at `index`, or 0 if there is none.
    #[inline]
    pub fn head(&self, index: usize) -> u64 {
        self.heads
            .as_chunks()
            .0
            .get(index)
            .map_or(0, |head| u64::from_le_bytes(*head))
    }

    /// Where the heads that equal `head` start, given that those before `end` are at most that.
    #[inline]
    pub fn start_of_tie(&self, end: usize, head: u64) -> usize {
        if end == 0 || self.head(end - 1) != head {
            return end;
        }
        let before = self.heads.as_chunks().0.get(..end).unwrap_or_default();
        before.partition_point(|other| u64::from_le_bytes(*other) < head)
    }

    /// The child at `index`, or [`PageId::NONE`] if there is none.
    #[inline]
    pub fn child(&self, index: usize) -> PageId {
        PageId(
            self.children
                .as_chunks()
                .0
                .get(index)
                .map_or(0, |child| u32::from_le_bytes(*child)),
        )
    }

    /// The suffix at `index`, or nothing if there is none.
    #[inline]
    pub fn suffix(&self, index: usize) -> &'a [u8] {
        let width = self.plan.suffix_width;
        self.suffixes
            .get(index * width..(index + 1) * width)
            .unwrap_or_default()
    }
}
