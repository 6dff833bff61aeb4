//! The one question that a body answers, put to whichever structure its index holds.

use super::kind::{NodeSearch, kind_of};
use super::lanes::Lanes;
use super::limits::WINDOW;
use super::query::{Probes, Query};
use super::{beame_fich, fusion, tree};

/// The number of keys that are `<= x`.
///
/// `keys` holds at most [`MAX_KEYS`](super::MAX_KEYS) little-endian `u64`, in non-decreasing order. `index` is not
/// trusted: if it is not what a [`Builder`](super::Builder) made of these keys, the result is `None` or some
/// number no greater than the number of keys, after no more than the usual number of steps.
#[inline(always)]
pub fn rank<L: Lanes>(lanes: L, keys: &[u8], index: &[u8], x: u64) -> Option<usize> {
    counted_rank(lanes, keys, index, x, ())
}

#[inline(always)]
pub(super) fn counted_rank<L: Lanes>(
    lanes: L,
    keys: &[u8],
    index: &[u8],
    x: u64,
    probes: impl Probes,
) -> Option<usize> {
    let keys = keys.as_chunks().0;
    let query = Query {
        lanes,
        keys,
        index,
        x,
        probes,
    };
    if keys.len() <= WINDOW {
        return Some(query.rank_among_few());
    }
    // Answering this here lets every structure pad with `u64::MAX`, and search for `x + 1`.
    if x == u64::MAX {
        return Some(keys.len());
    }
    probes.count();
    match kind_of(index).ok()? {
        NodeSearch::BeameFich => beame_fich::rank(query),
        NodeSearch::Fusion => fusion::rank(query),
        NodeSearch::Vector => tree::rank(query),
    }
}
