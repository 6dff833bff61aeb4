//! From a search of integer heads to a search of whole keys. Every layout breaks ties this way.

use std::cmp::Ordering;
use std::hint::select_unpredictable;
use std::ops::Range;

use crate::search::Lanes;

/// A hint is tried, and then the position beside it. No more positions than that need no hint.
const HINT_TRIES: usize = 2;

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

/// Searches `tied` positions with `order`, which compares the key at a position with the one sought.
#[inline(always)]
pub(crate) fn break_tie<E>(
    mut tied: Range<usize>,
    hint: usize,
    order: impl FnMut(usize) -> Result<Ordering, E>,
) -> Result<Rank, E> {
    Ok(narrow(&mut tied, 0, hint, order)?.unwrap_or(Rank {
        at_most: tied.start,
        exact: false,
    }))
}

/// Narrows `tied` to at most `enough` positions, unless it meets the key first. It tries `hint`
/// and the position beside it, then halves the range.
#[inline(always)]
pub(super) fn narrow<E>(
    tied: &mut Range<usize>,
    enough: usize,
    mut hint: usize,
    mut order: impl FnMut(usize) -> Result<Ordering, E>,
) -> Result<Option<Rank>, E> {
    let mut hints_left = if tied.len() > HINT_TRIES && tied.contains(&hint) {
        HINT_TRIES
    } else {
        0
    };
    while tied.len() > enough {
        let position = if hints_left > 0 {
            hint
        } else {
            tied.start + tied.len() / 2
        };
        debug_assert!(tied.contains(&position));
        let order = order(position)?;
        if order.is_eq() {
            return Ok(Some(Rank {
                at_most: position + 1,
                exact: true,
            }));
        }
        tied.start = select_unpredictable(order.is_lt(), position + 1, tied.start);
        tied.end = select_unpredictable(order.is_lt(), tied.end, position);
        hint = select_unpredictable(order.is_lt(), position + 1, position.wrapping_sub(1));
        hints_left = hints_left.saturating_sub(1);
    }
    Ok(None)
}

/// A hint that matches no position.
pub(crate) const NO_HINT: usize = usize::MAX;
