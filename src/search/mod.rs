//! Static predecessor search over plain bytes. Nothing here knows of files or pages.
//!
//! A *body* is a column of keys, which the caller stores, and an *index* over them, which a
//! [`Builder`] makes and [`rank`] reads in place. `docs/node-bodies.md` gives every byte.

mod beame_fich;
mod builder;
mod bytes;
mod draft;
mod fusion;
#[cfg(any(test, feature = "unstable"))]
mod inspect;
mod kind;
mod lanes;
mod query;
#[cfg(any(test, feature = "unstable"))]
pub mod shapes;
#[cfg(test)]
mod tests;
mod tree;

pub use builder::{Builder, max_index_len, max_work};
pub use bytes::{
    after_prefix, common_prefix, common_prefix_after, compare, end_hash, head, shortest_separator,
};
#[cfg(any(test, feature = "unstable"))]
pub use inspect::{describe, probes};
pub use kind::{NodeSearch, kind_of};
pub(crate) use lanes::compiled;
pub use lanes::{Cpu, Kernel, LINE, Lanes, Portable, prefetch};

use query::{Probes, Query};

/// The most keys that a body holds.
pub const MAX_KEYS: usize = 65_536;

/// The keys that one vector comparison covers. A body this small needs no search structure.
const WINDOW: usize = 16;

/// The number of keys that are `<= x`.
///
/// `keys` holds at most [`MAX_KEYS`] little-endian `u64`, in non-decreasing order. `index` is not
/// trusted: if it is not what a [`Builder`] made of these keys, the result is `None` or some
/// number no greater than the number of keys, after no more than the usual number of steps.
#[inline(always)]
pub fn rank<L: Lanes>(lanes: L, keys: &[u8], index: &[u8], x: u64) -> Option<usize> {
    counted_rank(lanes, keys, index, x, ())
}

#[inline(always)]
fn counted_rank<L: Lanes>(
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
    // Settling this here lets every structure pad with `u64::MAX`, and search for `x + 1`.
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
