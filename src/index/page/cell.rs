//! The two ways in which a bucket holds a value.

use crate::pager::PageId;

/// A value as its bucket holds it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Cell<'a> {
    /// The bytes.
    Inline(&'a [u8]),
    /// The extent that holds them.
    Extent(PageId),
}

impl Cell<'_> {
    /// The bytes that it takes in the page.
    #[inline]
    pub fn size(self) -> usize {
        match self {
            Self::Inline(bytes) => bytes.len(),
            Self::Extent(_) => size_of::<PageId>(),
        }
    }
}
