//! The capacities that decide the form of a file's trees.

use crate::search::MAX_KEYS;

/// In the real geometry this gives 96 pieces, which is what fits a page beside the longest fences.
const PIECE_MARGIN: usize = 6;

/// The capacities of a file's trees. A page's size caps them too.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Geometry {
    /// The most entries in a bucket.
    pub bucket: u32,
    /// The most children of a node at height 1, at height 2, and above.
    pub nodes: [u32; 3],
    /// A large node is rebuilt once it lists more pieces than this.
    pub pending: u32,
    /// The units of rebuilding that an update does while a rebuild is on schedule.
    pub rebuild_budget: u32,
}

impl Geometry {
    /// What every database gets, other than in tests.
    pub const REAL: Self = Self {
        bucket: 2048,
        nodes: [256, 65_536, 65_536],
        pending: 16,
        rebuild_budget: 128,
    };

    /// Reaches height 4, and every rare path, with a few thousand keys.
    #[cfg(feature = "unstable")]
    pub const TINY: Self = Self {
        bucket: 12,
        nodes: [4, 8, 32],
        pending: 3,
        rebuild_budget: 4,
    };

    /// Whether the index can work with these numbers.
    pub fn is_valid(&self) -> bool {
        (4..=Self::REAL.bucket).contains(&self.bucket)
            && (4..=Self::REAL.nodes[0]).contains(&self.nodes[0])
            && self.nodes[1..]
                .iter()
                .all(|nodes| (8..=MAX_KEYS as u32).contains(nodes))
            && (2..=Self::REAL.pending).contains(&self.pending)
            && self.rebuild_budget > 0
    }

    /// The most entries or children of a page of an ordinary table.
    pub fn capacity(&self, height: u8) -> usize {
        match height {
            0 => self.bucket as usize,
            _ => self.nodes[usize::from(height - 1).min(2)] as usize,
        }
    }

    /// How many buckets an aligned block of a tail table spans at `height`: 256, 65,536, 2^32.
    pub fn tail_span(&self, height: u8) -> u64 {
        let degree = |height: u8| self.capacity((height - 1).max(1)) as u64;
        (1..=height).map(degree).fold(1, u64::saturating_mul)
    }

    /// The most pieces that a large node may list. The margin over `pending` takes the changes that
    /// arrive during a rebuild, and the pieces of a sibling that joins.
    pub fn piece_limit(&self) -> usize {
        PIECE_MARGIN * self.pending as usize
    }
}
