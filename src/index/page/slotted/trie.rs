//! Breaking a tie between slotted keys by reading only one of them.
//!
//! Each of the tied slots says where its key first differs from the one before, and with what
//! byte. Those are the branches of a Patricia trie. A scan of the slots follows the sought key down
//! it to the stored key that agrees with it longest, and one comparison then gives the rank.

use std::cmp::Ordering;
use std::hint::select_unpredictable;
use std::ops::Range;

use crate::index::page::rank::Rank;
use crate::search::common_prefix_after;

/// Where a key first differs from the one before it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) struct Branch {
    pub depth: usize,
    pub byte: u8,
}

impl Branch {
    /// The keys share their first `skip` bytes.
    #[inline]
    pub fn between(before: &[u8], key: &[u8], skip: usize) -> Self {
        let depth = common_prefix_after(before, key, skip);
        Self {
            depth,
            byte: key.get(depth).copied().unwrap_or(0),
        }
    }
}

/// The slot of `tied` whose key has the longest common prefix with `key`.
#[inline]
pub(super) fn nearest(tied: Range<usize>, key: &[u8], branch: impl Fn(usize) -> Branch) -> usize {
    debug_assert!(!tied.is_empty());
    // Branches deeper than `refused` lie within a subtree that the key did not enter.
    let (mut nearest, mut refused) = (tied.start, usize::MAX);
    for slot in tied.start + 1..tied.end {
        let Branch { depth, byte } = branch(slot);
        let own = key
            .get(depth.min(key.len().wrapping_sub(1)))
            .copied()
            .unwrap_or(0);
        let enters = (depth < key.len()) & (own >= byte);
        let reached = depth <= refused;
        nearest = select_unpredictable(reached & enters, slot, nearest);
        refused = select_unpredictable(
            reached,
            select_unpredictable(enters, usize::MAX, depth),
            refused,
        );
    }
    nearest
}

/// The rank of a key, given its common prefix with the key in the `nearest` slot, and their order.
#[inline]
pub(super) fn rank(
    tied: Range<usize>,
    nearest: usize,
    (shared, order): (usize, Ordering),
    branch: impl Fn(usize) -> Branch,
) -> Rank {
    debug_assert!(tied.contains(&nearest));
    if order.is_eq() {
        return Rank {
            at_most: nearest + 1,
            exact: true,
        };
    }
    // Keys that agree with the stored one beyond that point lie on the same side of the key.
    let same_side = |slot: &usize| branch(*slot).depth > shared;
    let at_most = if order.is_gt() {
        nearest + 1 + (nearest + 1..tied.end).take_while(same_side).count()
    } else {
        nearest
            - (tied.start + 1..nearest + 1)
                .rev()
                .take_while(same_side)
                .count()
    };
    Rank {
        at_most,
        exact: false,
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use rand::prelude::*;

    use super::*;

    #[test]
    fn one_comparison_gives_the_rank_that_a_binary_search_does() {
        let mut rng = SmallRng::seed_from_u64(1);
        let mut key = || {
            (0..rng.random_range(0..7))
                .map(|_| [0, 1, 2, 255][rng.random_range(0..4)])
                .collect::<Vec<u8>>()
        };
        for len in (1..40).cycle().take(2000) {
            let keys = Vec::from_iter((0..len).map(|_| key()).collect::<BTreeSet<_>>());
            let branch = |slot: usize| Branch::between(&keys[slot - 1], &keys[slot], 0);
            for sought in (0..20).map(|_| key()).chain(keys.iter().cloned()) {
                let nearest = nearest(0..keys.len(), &sought, branch);
                let expected = Rank {
                    at_most: keys.partition_point(|key| *key <= sought),
                    exact: keys.contains(&sought),
                };
                let shared = common_prefix_after(&sought, &keys[nearest], 0);
                assert_eq!(
                    rank(
                        0..keys.len(),
                        nearest,
                        (shared, sought.cmp(&keys[nearest])),
                        branch
                    ),
                    expected,
                    "{keys:?} {sought:?}"
                );
            }
        }
    }
}
