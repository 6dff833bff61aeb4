//! Writes a vector tree or a fusion tree in steps.

use std::array;

use zerocopy::little_endian::U64;

use super::fusion::Sketches;
use super::kind::NodeSearch;
use super::limits::WINDOW;
use super::output::Output;
use super::tree::{HEADER_LEN, LEVELS, has_level, nodes_in_level, separators};

/// A tree over more than 16 keys, written a node at each step.
pub(super) struct TreeBuilder {
    kind: NodeSearch,
    shift: u32,
    node: usize,
}

impl TreeBuilder {
    pub fn start(kind: NodeSearch, output: &mut Output) -> Self {
        let mut header = [0; HEADER_LEN];
        header[0] = kind.code();
        output.push(&header);
        let top = LEVELS
            .into_iter()
            .find(|&shift| has_level(output.keys.len(), shift));
        Self {
            kind,
            shift: top.unwrap_or(0),
            node: 0,
        }
    }

    /// Returns whether the tree is finished.
    pub fn step(&mut self, output: &mut Output) -> bool {
        let n = output.keys.len();
        let sketched = self.kind == NodeSearch::Fusion;
        if self.shift == 0 {
            let start = (self.node * WINDOW).min(n - WINDOW);
            let leaf = array::from_fn(|lane| output.key(start + lane));
            output.push(&Sketches::of(&leaf));
        } else {
            let separators = separators(output, self.shift, self.node);
            if sketched {
                output.push(&Sketches::of(&separators));
            }
            output.push(&separators.map(U64::new));
        }
        self.node += 1;
        if self.node < nodes_in_level(n, self.shift) {
            return false;
        }
        let lowest_level = if sketched { 0 } else { 4 };
        let finished = self.shift == lowest_level;
        (self.shift, self.node) = (self.shift.saturating_sub(4), 0);
        finished
    }
}
