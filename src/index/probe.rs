//! The two forms of a key being sought.

use super::page::{Rank, TreePage};
use crate::search::Lanes;

/// The key being sought. Searches are compiled once for each form.
pub trait Probe: Copy {
    /// The key, if it is a [`Word`].
    fn word(self) -> Option<u64>;

    /// Calls `work` with the key's bytes.
    fn with_bytes<T>(self, work: impl FnOnce(&[u8]) -> T) -> T;

    /// Searches a sorted page whose range holds the key. For a word it is a page of columns.
    fn rank_in(self, lanes: impl Lanes, page: TreePage<'_>) -> Rank;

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
    fn rank_in(self, lanes: impl Lanes, page: TreePage<'_>) -> Rank {
        page.rank_of_word(lanes, self.0)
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
    fn rank_in(self, lanes: impl Lanes, page: TreePage<'_>) -> Rank {
        page.rank(lanes, self.key, self.near)
    }

    #[inline(always)]
    fn expect_near(&mut self, slot: usize) {
        self.near = slot;
    }
}
