//! Searching a slotted page: by the heads in its slots, and among equal heads by their branches.

use std::convert::Infallible;
use std::ops::Range;

use super::{
    BELOW_HEAD, Entry, HEAD_SHIFT, LENGTHS_LEN, OFFSET_MASK, branch, short_head, slot_word,
    stored_head, trie,
};
use crate::index::key::compare;
use crate::index::page::rank::{Heads, Rank, narrow};
use crate::index::page::{TreePage, array_at};
use crate::search::{Lanes, prefetch};

const LANES: usize = 16;
/// A longer run of equal heads is halved by whole keys first.
const LONGEST_SCAN: usize = 48;

/// The slots of a page.
#[derive(Clone, Copy)]
struct Slots<'a>(TreePage<'a>);

impl Heads for Slots<'_> {
    #[inline(always)]
    fn at(self, slot: usize) -> u64 {
        stored_head(self.0, slot)
    }

    /// One more comparison, of the 16 slots that end the run, finds the start of nearly every run.
    #[inline(always)]
    fn tied(self, lanes: impl Lanes, head: u64) -> Range<usize> {
        let end = self.at_most(lanes, head);
        let Some(before) = (head << HEAD_SHIFT).checked_sub(1) else {
            return 0..end;
        };
        let first = end.saturating_sub(LANES);
        match lanes.count_le(
            array_at(self.0.0, self.0.area() + 8 * first),
            end - first,
            before,
        ) {
            0 if first > 0 => self.at_most(lanes, head - 1).min(end)..end,
            smaller => first + smaller..end,
        }
    }

    /// Compares every 16th slot, then the 16 of one group. Neither step branches on the keys.
    #[inline(always)]
    fn at_most(self, lanes: impl Lanes, head: u64) -> usize {
        let (page, word, count) = (self.0, head << HEAD_SHIFT | BELOW_HEAD, self.0.count());
        let (last, mut groups) = (count.saturating_sub(1), 0);
        for group in 1..4 {
            groups += usize::from(slot_word(page, (group * LANES).min(last)) <= word);
        }
        // Pages of one table are alike, so this branch is predictable.
        if count > 4 * LANES {
            for group in 4..LANES {
                // A group's other line comes with its first, not after it.
                prefetch(
                    page.0,
                    page.area() + 8 * (group * LANES - LANES / 2).min(last),
                );
                groups += usize::from(slot_word(page, (group * LANES).min(last)) <= word);
            }
        }
        let first = groups.min(last / LANES) * LANES;
        first
            + lanes.count_le(
                array_at(page.0, page.area() + 8 * first),
                (count - first).min(LANES),
                word,
            )
    }
}

#[inline(always)]
pub(in crate::index::page) fn rank(
    page: TreePage<'_>,
    lanes: impl Lanes,
    key: &[u8],
    hint: usize,
) -> Rank {
    let mut tied = Slots(page).tied(lanes, short_head(page, key));
    let stored = |slot| Entry::of(page, slot).key(page.0);
    // In sorted input each key goes just after the last, which ends its run.
    if !tied.is_empty() && hint == tied.end - 1 && compare(stored(hint), key, page.prefix()).is_lt()
    {
        return Rank {
            at_most: tied.end,
            exact: false,
        };
    }
    if tied.len() > LONGEST_SCAN {
        let order = |slot| Ok::<_, Infallible>(compare(stored(slot), key, page.prefix()));
        if let Ok(Some(rank)) = narrow(&mut tied, LONGEST_SCAN, hint, order) {
            return rank;
        }
    }
    if tied.is_empty() {
        return Rank {
            at_most: tied.end,
            exact: false,
        };
    }
    let nearest = trie::nearest(
        tied.clone(),
        key,
        #[inline(always)]
        |slot| branch(page, slot),
    );
    let start = (slot_word(page, nearest) & OFFSET_MASK) as usize;
    // The entry's later lines, so that they come with its first.
    prefetch(page.0, start + LENGTHS_LEN + key.len() / 2);
    prefetch(page.0, start + LENGTHS_LEN + key.len() + 4);
    trie::rank(
        tied,
        key,
        (nearest, stored(nearest)),
        page.prefix(),
        #[inline(always)]
        |slot| branch(page, slot),
    )
}
