//! From a search of integer heads to a search of whole keys. Every layout settles ties this way.

use std::cmp::Ordering;
use std::ops::Range;

use crate::search::Lanes;

/// Where a key falls among a page's keys.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Rank {
    /// How many are at most the key.
    pub at_most: usize,
    /// Whether the last of those equals it.
    pub exact: bool,
}

/// A column of heads in order. It is a trait because a closure that is not inlined would lose the
/// instruction set.
pub(crate) trait Heads: Copy {
    /// The head at a position.
    fn at(self, position: usize) -> u64;

    /// How many heads are at most `head`.
    fn at_most(self, lanes: impl Lanes, head: u64) -> usize;

    /// The positions whose head is `head`, or the empty range where they would be.
    #[inline(always)]
    fn tied(self, lanes: impl Lanes, head: u64) -> Range<usize> {
        let end = self.at_most(lanes, head);
        if end < 1 || self.at(end - 1) != head {
            end..end
        } else if end < 2 || self.at(end - 2) != head {
            end - 1..end
        } else if head == 0 {
            0..end
        } else {
            self.at_most(lanes, head - 1).min(end)..end
        }
    }
}

/// Searches `tied` positions with `order`, which compares the key at a position with the one
/// sought. It tries `hint` and the position beside it first, then halves the range.
#[inline(always)]
pub(crate) fn settle<E>(
    mut tied: Range<usize>,
    mut hint: usize,
    mut order: impl FnMut(usize) -> Result<Ordering, E>,
) -> Result<Rank, E> {
    let mut hints_left = 2;
    while tied.start < tied.end {
        let hinted = hints_left > 0 && tied.contains(&hint);
        let position = if hinted {
            hint
        } else {
            tied.start + tied.len() / 2
        };
        hints_left = if hinted { hints_left - 1 } else { 0 };
        match order(position)? {
            Ordering::Equal => {
                return Ok(Rank {
                    at_most: position + 1,
                    exact: true,
                });
            }
            Ordering::Less => (tied.start, hint) = (position + 1, position + 1),
            Ordering::Greater => (tied.end, hint) = (position, position.wrapping_sub(1)),
        }
    }
    Ok(Rank {
        at_most: tied.start,
        exact: false,
    })
}

/// A hint that matches no position.
pub(crate) const NO_HINT: usize = usize::MAX;
