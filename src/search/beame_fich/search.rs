//! Reads a Beame-Fich index: a search, and a count of its parts.

use std::hint::select_unpredictable;

use zerocopy::little_endian::U16;
use zerocopy::transmute_ref;

use super::layout::*;
use crate::search::lanes::Lanes;
use crate::search::limits::WINDOW;
use crate::search::query::{Probes, Query, read};

#[inline(always)]
pub fn rank(query: Query<impl Lanes, impl Probes>) -> Option<usize> {
    let header: &Header = read(query.index, 0)?;
    let mut start = search_block(query, size_of::<Header>())?;

    let light_children = header.light_children.get() as usize;
    if light_children != 0 {
        let entry = start / BASE_CASE * size_of::<LightChild>();
        let child: &LightChild = query.probe(light_children.wrapping_add(entry))?;
        // A search that fell just before this child enters it too, and comes out where it went in.
        if child.first.get() as usize == start {
            query.probes.count();
            start = search_block(query, child.block.get() as usize)?;
        }
    }

    let summary = header.summary.get() as usize;
    if summary != 0 {
        let leaf = start / WINDOW;
        let separators = query.probe(summary.wrapping_add(8 * leaf))?;
        start = WINDOW * (leaf + query.lanes.count_le_sorted(separators, query.x));
    }
    query.rank_from(start)
}

/// One round: the position at which the light child or the cell that decides the rank starts.
#[inline(always)]
fn search_block(query: Query<impl Lanes, impl Probes>, offset: usize) -> Option<usize> {
    let block: &Block = read(query.index, offset)?;
    let target = query.x + 1;
    if block.root == 0 {
        let cell = 2 * (block.cell(target) & 0xffff);
        return Some(
            query
                .probe::<U16>(offset + size_of::<Block>() + cell)?
                .get()
                .into(),
        );
    }
    let path = block.path(target);
    let node = deepest_heavy_node(query, block, offset, path)?;
    search_labels(query, node, path)
}

/// Parallel hashing. The three depths do not depend on each other, so their multiplications and
/// loads run side by side.
#[inline(always)]
fn deepest_heavy_node(
    query: Query<impl Lanes, impl Probes>,
    block: &Block,
    offset: usize,
    path: u64,
) -> Option<usize> {
    let hashes: &Hashes = query.probe(offset + size_of::<Block>())?;
    query.probes.count();
    let mut deepest = block.root.get();
    for (hash, depth) in hashes.iter().zip(1..) {
        let candidate = hash.slots[slot(path, depth, hash.multiplier.get())].get();
        let node: &HeavyNode = read(query.index, offset + 8 * usize::from(candidate))?;
        deepest = select_unpredictable(node.tag == tag(path, depth), candidate, deepest);
    }
    Some(offset + 8 * usize::from(deepest))
}

/// The 16-bit problem: where the first child starts whose label is not below the path's character.
#[inline(always)]
fn search_labels(query: Query<impl Lanes, impl Probes>, offset: usize, path: u64) -> Option<usize> {
    let node: &HeavyNode = read(query.index, offset)?;
    let character = character(path, node.tag.get());
    let mut group = 0;
    if node.directory != 0 {
        let directory: &Directory = query.probe(node.directory.get() as usize)?;
        group = directory[usize::from(character >> DIRECTORY_SHIFT)]
            .get()
            .into();
    }
    let samples = query.probe(offset + size_of::<HeavyNode>() + 2 * group)?;
    group += query.lanes.count_lt_32(samples, character);

    let groups = node.groups.get() as usize;
    let group: &Group = query.probe(groups.wrapping_add(group * size_of::<Group>()))?;
    let child = query
        .lanes
        .count_lt_32(transmute_ref!(&group.labels), character);
    query.probes.count();
    Some(group.starts[child % GROUP_LEN].get().into())
}

/// Counts the parts of an index over `n` keys.
#[cfg(any(test, feature = "unstable"))]
pub fn describe(n: usize, index: &[u8]) -> Option<[(&'static str, usize); 5]> {
    let header: &Header = read(index, 0)?;
    let mut blocks: Vec<&Block> = vec![read(index, size_of::<Header>())?];
    if header.light_children != 0 {
        let entries = index.get(header.light_children.get() as usize..)?;
        for entry in 0..=n / BASE_CASE {
            let child: &LightChild = read(entries, entry * size_of::<LightChild>())?;
            if child.first != u32::MAX {
                blocks.push(read(index, child.block.get() as usize)?);
            }
        }
    }
    Some([
        ("rounds", blocks.len().min(2)),
        ("blocks", blocks.len()),
        (
            "tabulated blocks",
            blocks.iter().filter(|block| block.root == 0).count(),
        ),
        (
            "heavy nodes",
            blocks
                .iter()
                .map(|block| usize::from(block.heavy_nodes))
                .sum(),
        ),
        ("summaries", usize::from(header.summary != 0)),
    ])
}
