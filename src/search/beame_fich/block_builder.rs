//! Writes one block in steps: as a table if that leaves every cell light, and otherwise as a trie
//! of heavy nodes with a perfect hash for each depth.

use std::ops::Range;

use zerocopy::FromZeros;
use zerocopy::little_endian::U16;

use super::layout::*;
use super::node_builder::{Leftovers, NodeBuilder, Subtree};
use crate::search::output::Output;

/// The multipliers tried for one depth. Each parts 15 random prefixes about one time in six, so
/// all of them fail for fewer than one such set in 100,000.
pub const MAX_TRIALS: usize = 64;

/// The most cells of a table that one step writes.
const CELLS_PER_STEP: usize = 128;

/// The multiplier of a trial. The sequence is fixed, so that equal keys give equal bytes.
pub fn multiplier(trial: usize) -> u64 {
    let spread = (trial as u64 + 1).wrapping_mul(0x9e37_79b9_7f4a_7c15);
    (spread ^ spread >> 32).wrapping_mul(0xd6e8_feb8_6659_fd93) | 1
}

/// Where a step left the build.
pub enum Outcome {
    Unfinished,
    Finished,
    /// Every multiplier on trial made two heavy nodes collide.
    NoPerfectHash,
}

pub struct BlockBuilder {
    block: Block,
    offset: usize,
    keys: Range<usize>,
    /// A node with more keys than this is heavy.
    max_light: usize,
    /// The heavy nodes written so far at each depth, as tags and word offsets.
    written: [Vec<(u64, u16)>; LAST_DEPTH + 1],
    stage: Stage,
}

enum Stage {
    Table(TableProgress),
    Node(Box<NodeBuilder>),
    Hash { depth: usize, trial: usize },
}

#[derive(Clone, Copy)]
struct TableProgress {
    next_key: usize,
    cells: usize,
    /// The position of the first key in the last cell written.
    cell_start: usize,
    most_keys_left: usize,
}

impl BlockBuilder {
    /// `max_light` must be at least a sixteenth of the keys, rounded down.
    pub fn start(keys: Range<usize>, max_light: usize, output: &mut Output) -> Self {
        let base = output.key(keys.start);
        let limit = output
            .key(keys.end - 1)
            .saturating_sub(base)
            .saturating_add(1);
        // Fewer cells than keys, but more than a quarter as many if the keys span that much.
        let cell_bits = (keys.len() - 1).ilog2();
        let block = Block {
            base: base.into(),
            limit: limit.into(),
            shift: (limit.ilog2() + 1).saturating_sub(cell_bits) as u8,
            ..Block::new_zeroed()
        };
        let table = TableProgress {
            next_key: keys.start,
            cells: 0,
            cell_start: keys.start,
            most_keys_left: 0,
        };
        let offset = output.push(&block);
        Self {
            block,
            offset,
            keys,
            max_light,
            written: Default::default(),
            stage: Stage::Table(table),
        }
    }

    pub fn step(&mut self, leftovers: &mut Leftovers, output: &mut Output) -> Outcome {
        match &mut self.stage {
            Stage::Table(table) => {
                if table.step(&self.block, self.keys.end, output) {
                    leftovers.most_keys_left = leftovers.most_keys_left.max(table.most_keys_left);
                    return Outcome::Finished;
                }
                if table.most_keys_left > self.max_light.min(BASE_CASE) {
                    self.start_trie(output);
                }
            }
            Stage::Node(node) => {
                if let Some(offset) = node.step(&self.block, leftovers, output) {
                    let Subtree { tag, depth, .. } = *node.subtree();
                    let words = u16::try_from((offset - self.offset) / 8)
                        .expect("a block is under 512 KiB");
                    self.written[depth].push((tag, words));
                    self.stage = match leftovers.heavy_nodes.pop() {
                        Some(subtree) => {
                            Stage::Node(NodeBuilder::start(subtree, self.max_light, output))
                        }
                        None => Stage::Hash { depth: 1, trial: 0 },
                    };
                }
            }
            &mut Stage::Hash { depth, trial } => return self.try_hash(depth, trial, output),
        }
        Outcome::Unfinished
    }

    fn start_trie(&mut self, output: &mut Output) {
        output.rewind(self.offset + size_of::<Block>());
        output.push(&Hashes::new_zeroed());
        self.block.shift = self.block.limit.get().leading_zeros() as u8;
        let root = Subtree {
            tag: 0,
            depth: 0,
            keys: self.keys.clone(),
        };
        self.stage = Stage::Node(NodeBuilder::start(root, self.max_light, output));
    }

    fn try_hash(&mut self, depth: usize, trial: usize, output: &mut Output) -> Outcome {
        if trial == MAX_TRIALS {
            return Outcome::NoPerfectHash;
        }
        let (_, root) = self.written[0][0];
        let mut hash = DepthHash {
            multiplier: multiplier(trial).into(),
            slots: [root.into(); SLOTS],
        };
        for &(tag, node) in &self.written[depth] {
            output.charge(1);
            let slot = &mut hash.slots[slot(tag, depth, hash.multiplier.get())];
            if *slot != root {
                self.stage = Stage::Hash {
                    depth,
                    trial: trial + 1,
                };
                return Outcome::Unfinished;
            }
            slot.set(node);
        }
        output.patch(
            self.offset + size_of::<Block>() + (depth - 1) * size_of::<DepthHash>(),
            &hash,
        );
        if depth < LAST_DEPTH {
            self.stage = Stage::Hash {
                depth: depth + 1,
                trial: 0,
            };
            return Outcome::Unfinished;
        }
        self.block.root = root.into();
        self.block.heavy_nodes = self.written.iter().map(Vec::len).sum::<usize>() as u8;
        output.patch(self.offset, &self.block);
        Outcome::Finished
    }
}

impl TableProgress {
    /// Writes cells up to that of the next key, each holding that key's position. Returns whether
    /// the table is finished.
    fn step(&mut self, block: &Block, end: usize, output: &mut Output) -> bool {
        let cells_due = match self.next_key {
            next if next < end => block.cell(output.key(next)) + 1,
            // Up to the last cell that a search can ask for, and on to a whole word.
            _ => (block.cell(u64::MAX) + 1).next_multiple_of(4),
        };
        if self.cells < cells_due {
            let count = (cells_due - self.cells).min(CELLS_PER_STEP);
            let position: U16 = stored_position(self.next_key);
            for _ in 0..count {
                output.push(&position);
            }
            self.cells += count;
            self.cell_start = self.next_key;
        }
        if self.cells < cells_due {
            return false;
        }
        if self.next_key == end {
            return true;
        }
        self.next_key += 1;
        self.most_keys_left = self.most_keys_left.max(self.next_key - self.cell_start);
        false
    }
}
