//! What decides the form of a tree: the file's capacities, and the table's kind and widths.

use std::fmt;

use crate::search::MAX_KEYS;

/// The longest key, in encoded bytes.
pub const MAX_KEY_LEN: usize = 1000;

/// The two kinds of table.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum TableKind {
    /// A [`Table`](crate::Table), which changes anywhere.
    #[default]
    Ordinary,
    /// A [`TailTable`](crate::TailTable), which changes only at its ends.
    Tail,
}

impl fmt::Display for TableKind {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.pad(match self {
            Self::Ordinary => "ordinary",
            Self::Tail => "tail",
        })
    }
}

/// All that the index knows of a table's types.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Shape {
    /// How the tree grows.
    pub kind: TableKind,
    /// The length of every key, if that is fixed.
    pub key_width: Option<u32>,
    /// The length of every value, if that is fixed.
    pub value_width: Option<u32>,
}

impl Shape {
    /// The key width, if keys are narrow enough for columns. Separators are then whole keys.
    #[inline]
    pub fn column_key_width(&self) -> Option<usize> {
        self.key_width
            .filter(|width| (1..=64).contains(width))
            .map(|width| width as usize)
    }

    /// The key and value widths, if buckets are columns rather than slotted.
    #[inline]
    pub fn column_widths(&self) -> Option<(usize, usize)> {
        self.column_key_width().zip(
            self.value_width
                .filter(|&width| width <= 448)
                .map(|width| width as usize),
        )
    }
}

/// The capacities of a file's trees. A page's size caps them too.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Geometry {
    /// The most entries in a bucket.
    pub bucket: u32,
    /// The most children of a node at height 1, at height 2, and above.
    pub nodes: [u32; 3],
    /// A large node is rebuilt once its head lists more pieces than this.
    pub pending: u32,
    /// The units of rebuilding that an update does while a rebuild is on schedule.
    pub rebuild_piece: u32,
}

impl Geometry {
    /// What every database gets, other than in tests.
    pub const REAL: Self = Self {
        bucket: 2048,
        nodes: [256, 65_536, 65_536],
        pending: 16,
        rebuild_piece: 128,
    };

    /// Reaches height 4, and every rare path, with a few thousand keys.
    #[cfg(feature = "unstable")]
    pub const TINY: Self = Self {
        bucket: 12,
        nodes: [4, 8, 32],
        pending: 3,
        rebuild_piece: 4,
    };

    /// Whether the index can work with these numbers.
    pub fn is_valid(&self) -> bool {
        (4..=Self::REAL.bucket).contains(&self.bucket)
            && (4..=Self::REAL.nodes[0]).contains(&self.nodes[0])
            && self.nodes[1..]
                .iter()
                .all(|nodes| (8..=MAX_KEYS as u32).contains(nodes))
            && (2..=Self::REAL.pending).contains(&self.pending)
            && self.rebuild_piece > 0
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

    /// The most pieces that a large node's head may list.
    pub fn piece_limit(&self) -> usize {
        6 * self.pending as usize
    }
}
