//! What a search is given, carries along, and gives back.

use crate::index::page::{Rank, TreePage};
use crate::index::tree::Tree;

/// Where a key is, or would be.
#[derive(Clone, Copy)]
pub struct Spot<'a> {
    /// The bucket whose range holds the key.
    pub bucket: TreePage<'a>,
    /// How many of its keys are smaller.
    pub slot: usize,
    /// Whether the key is in that slot.
    pub found: bool,
}

impl<'a> Spot<'a> {
    #[inline]
    pub(super) fn new(bucket: TreePage<'a>, Rank { at_most, exact }: Rank) -> Self {
        // Every layout keeps to this whatever its bytes are, so callers index by the slot freely.
        debug_assert!((usize::from(exact)..=bucket.count()).contains(&at_most));
        debug_assert_eq!(bucket.height(), 0);
        Self {
            bucket,
            slot: at_most.wrapping_sub(exact.into()),
            found: exact,
        }
    }
}

/// What a search tries when the key is not in its finger's bucket.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Reach {
    /// The neighbour, and then each ancestor with its neighbour.
    Climb,
    /// The root at once, for keys that are either very near or anywhere.
    Root,
}

/// One search, on its way to a bucket.
pub(super) struct Search<'t, 'a, K, T> {
    pub tree: &'t Tree<'a>,
    pub sought: K,
    pub trace: &'t mut T,
}
