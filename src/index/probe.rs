//! The two forms of a key being sought.

use super::page::{NO_HINT, Rank, TreePage};
use crate::search::Lanes;

/// The key being sought. Searches are compiled once for each form.
pub trait Probe: Copy {
    /// The key, if it is a [`Word`].
    fn word(self) -> Option<u64>;

    /// Calls `work` with the key's bytes.
    fn with_bytes<T>(self, work: impl FnOnce(&[u8]) -> T) -> T;

    /// Searches a bucket whose range holds the key. For a word it is a bucket of columns.
    fn rank_in(self, lanes: impl Lanes, bucket: TreePage<'_>) -> Rank;

    /// The position of the key's child in a node of height 1 whose range holds the key.
    fn route_in(self, lanes: impl Lanes, node: TreePage<'_>) -> usize;

    /// Notes a slot of the bucket that may hold the key or be beside it, where that is of use.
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
    fn rank_in(self, lanes: impl Lanes, bucket: TreePage<'_>) -> Rank {
        bucket.rank_of_word(lanes, self.0)
    }

    #[inline(always)]
    fn route_in(self, lanes: impl Lanes, node: TreePage<'_>) -> usize {
        node.route_word(lanes, self.0)
    }

    #[inline(always)]
    fn expect_near(&mut self, _: usize) {}
}

/// Any other key.
#[derive(Clone, Copy)]
pub struct Bytes<'k> {
    key: &'k [u8],
    near: usize,
}

impl<'k> Bytes<'k> {
    #[inline(always)]
    pub fn new(key: &'k [u8]) -> Self {
        Self { key, near: NO_HINT }
    }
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
    fn rank_in(self, lanes: impl Lanes, bucket: TreePage<'_>) -> Rank {
        bucket.rank(lanes, self.key, self.near)
    }

    #[inline(always)]
    fn route_in(self, lanes: impl Lanes, node: TreePage<'_>) -> usize {
        node.route(lanes, self.key)
    }

    #[inline(always)]
    fn expect_near(&mut self, slot: usize) {
        self.near = slot;
    }
}
