//! Writes a Beame-Fich index in steps: the root block, the blocks of its large light children, and
//! the summary. Also bounds its size and its work; `docs/node-bodies.md` derives both.

use zerocopy::FromZeros;
use zerocopy::little_endian::U64;

use super::block_builder::{BlockBuilder, MAX_TRIALS, Outcome};
use super::layout::{BASE_CASE, Header, LAST_DEPTH, LightChild};
use super::node_builder::Leftovers;
use crate::search::kind::NodeSearch;
use crate::search::limits::WINDOW;
use crate::search::output::Output;
use crate::search::tree;

/// A node of the root block is heavy with more than one in this many of the keys. A depth then has
/// so few heavy nodes that a perfect hash of them is found by trial.
const HEAVY_SHARE: usize = 16;

/// The most heavy nodes below the root of the root block.
fn max_heavy_nodes(n: usize) -> usize {
    LAST_DEPTH * (n / (WINDOW + 1)).min(HEAVY_SHARE - 1)
}

/// Whether the root block can have a light child that needs a block.
fn may_take_two_rounds(n: usize) -> bool {
    n / HEAVY_SHARE > BASE_CASE
}

/// An upper bound on the bytes of an index.
pub fn max_len(n: usize) -> usize {
    let one_round = 5 * n + 224 * max_heavy_nodes(n) + 1024;
    one_round + if may_take_two_rounds(n) { 5 * n } else { 0 }
}

/// An upper bound on the units of work in a build.
pub fn max_work(n: usize) -> usize {
    let root_block = 21 * n / 4 + MAX_TRIALS * max_heavy_nodes(n) + 128;
    let child_blocks = if may_take_two_rounds(n) {
        11 * n / 2
    } else {
        0
    };
    root_block + child_blocks + n / 8 + max_len(n) / 8
}

pub struct BeameFichBuilder {
    header: Header,
    leftovers: Leftovers,
    block: Option<BlockBuilder>,
    /// How much has been written of the table of light children, and of the summary.
    child_entries: usize,
    summary_nodes: usize,
}

impl BeameFichBuilder {
    pub fn start(output: &mut Output) -> Self {
        let header = Header {
            kind: NodeSearch::BeameFich.code(),
            ..Header::new_zeroed()
        };
        output.push(&header);
        let n = output.keys.len();
        Self {
            header,
            leftovers: Leftovers::default(),
            block: Some(BlockBuilder::start(
                0..n,
                WINDOW.max(n / HEAVY_SHARE),
                output,
            )),
            child_entries: 0,
            summary_nodes: 0,
        }
    }

    pub fn step(&mut self, output: &mut Output) -> Outcome {
        let n = output.keys.len();
        if let Some(block) = &mut self.block {
            match block.step(&mut self.leftovers, output) {
                Outcome::Finished => self.block = None,
                outcome => return outcome,
            }
        } else if !self.leftovers.large_children.is_empty() && self.child_entries <= n / BASE_CASE {
            self.push_unused_child_entry(output);
        } else if let Some(keys) = self.leftovers.large_children.pop() {
            // Two such children are over 256 positions apart, so they never share an entry.
            let entry = keys.start / BASE_CASE * size_of::<LightChild>();
            let child = LightChild {
                first: (keys.start as u32).into(),
                block: (output.end() as u32).into(),
            };
            output.patch(self.header.light_children.get() as usize + entry, &child);
            self.block = Some(BlockBuilder::start(keys, BASE_CASE, output));
        } else if self.leftovers.most_keys_left > WINDOW && self.summary_nodes < n / BASE_CASE + 2 {
            self.push_summary_node(output);
        } else {
            output.patch(0, &self.header);
            return Outcome::Finished;
        }
        Outcome::Unfinished
    }

    fn push_unused_child_entry(&mut self, output: &mut Output) {
        let offset = output.push(&LightChild {
            first: u32::MAX.into(),
            block: 0.into(),
        });
        if self.child_entries == 0 {
            self.header.light_children.set(offset as u32);
        }
        self.child_entries += 1;
    }

    /// The summary is the lowest level of a vector tree, and padding so that a comparison can
    /// start at any of its keys.
    fn push_summary_node(&mut self, output: &mut Output) {
        let separators = tree::separators(output, WINDOW.ilog2(), self.summary_nodes);
        let offset = output.push(&separators.map(U64::new));
        if self.summary_nodes == 0 {
            self.header.summary.set(offset as u32);
        }
        self.summary_nodes += 1;
    }
}
