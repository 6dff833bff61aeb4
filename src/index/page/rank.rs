//! From a search of integer heads to a search of whole keys. Every layout settles ties this way.

use std::cmp::Ordering;
use std::ops::Range;

/// Where a key falls among a page's keys.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Rank {
    /// How many are at most the key.
    pub at_most: usize,
    /// Whether the last of those equals it.
    pub exact: bool,
}

/// The positions whose head is `head`, given that the heads before `end` are at most `head`.
/// `at_most` counts such heads for any head, and is called only for a run of two or more.
#[inline(always)]
pub(crate) fn tied(
    end: usize,
    head: u64,
    head_at: impl Fn(usize) -> u64,
    at_most: impl FnOnce(u64) -> usize,
) -> Range<usize> {
    let ties = |back: usize| end >= back && head_at(end - back) == head;
    if !ties(1) {
        end..end
    } else if !ties(2) {
        end - 1..end
    } else {
        head.checked_sub(1).map_or(0, at_most).min(end)..end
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
