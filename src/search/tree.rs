//! The 16-way tree: its shape, which the fusion tree shares, and its search by vector comparison.
//!
//! A *level* is named by its shift: each child of its nodes covers `1 << shift` keys. The shape
//! follows from the number of keys, so the index stores no offsets.

use std::array;

use super::lanes::Lanes;
use super::limits::WINDOW;
use super::output::Output;
use super::query::{Probes, Query, Window};

/// A whole cache line, so that an aligned index has aligned nodes.
pub(super) const HEADER_LEN: usize = 64;

/// The levels above the keys, from the top.
pub(super) const LEVELS: [u32; 3] = [12, 8, 4];

/// Whether a tree of `n` keys has this level: it does if the level has two children.
#[inline]
pub(super) fn has_level(n: usize, shift: u32) -> bool {
    n > 1 << shift
}

/// The nodes of a level, where `n > 0`. Shift 0 gives the leaves.
#[inline]
pub(super) fn nodes_in_level(n: usize, shift: u32) -> usize {
    ((n - 1) >> (shift + 4)) + 1
}

/// The separators of one node: each child's last key, but `u64::MAX` from the level's last child on.
pub(super) fn separators(output: &mut Output, shift: u32, node: usize) -> [u64; WINDOW] {
    array::from_fn(|lane| match (node * WINDOW + lane + 1) << shift {
        end if end < output.keys.len() => output.key(end - 1),
        _ => u64::MAX,
    })
}

/// An inner node of either tree.
pub(super) trait Inner {
    /// How many separators of the node at `offset` are `<= x`.
    fn rank(query: Query<impl Lanes, impl Probes>, offset: usize) -> Option<usize>;
}

impl Inner for Window {
    #[inline(always)]
    fn rank(query: Query<impl Lanes, impl Probes>, offset: usize) -> Option<usize> {
        Some(query.lanes.count_le_sorted(query.probe(offset)?, query.x))
    }
}

/// Gives the number of the leaf that decides the rank, and the offset at which the levels end.
#[inline(always)]
pub(super) fn descend<N: Inner>(query: Query<impl Lanes, impl Probes>) -> Option<(usize, usize)> {
    let n = query.keys.len();
    let (mut node, mut level) = (0, HEADER_LEN);
    for shift in LEVELS {
        if has_level(n, shift) {
            node = node * WINDOW + N::rank(query, level + node * size_of::<N>())?;
            level += nodes_in_level(n, shift) * size_of::<N>();
        }
    }
    Some((node, level))
}

#[inline(always)]
pub(super) fn rank(query: Query<impl Lanes, impl Probes>) -> Option<usize> {
    let (leaf, _) = descend::<Window>(query)?;
    query.rank_from(leaf * WINDOW)
}
