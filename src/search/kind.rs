//! The kinds of node body, and the byte by which an index names its own.

use std::fmt;

/// The search structure in the upper nodes of a table's tree.
///
/// The choice changes speed and a few bytes for each child of a node, never an answer. Each node
/// records its own kind, so a file can be opened with any choice, and nodes take the new one as
/// they are rebuilt.
#[non_exhaustive]
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub enum NodeSearch {
    /// Beame and Fich's predecessor structure, as the paper prescribes. Its speed depends on the
    /// keys: it is quickest when they are spread evenly, and slower when they cluster.
    #[default]
    BeameFich,
    /// Fredman and Willard's fusion tree, which compares 16-bit sketches of the keys. The slowest
    /// of the three, above all on a CPU without a fast PEXT instruction.
    Fusion,
    /// A 16-way tree with one vector comparison a level. The smallest, and equally fast on all keys.
    Vector,
}

impl NodeSearch {
    /// The byte that stands for this kind in a file. Never 0.
    pub(crate) fn code(self) -> u8 {
        match self {
            Self::BeameFich => 1,
            Self::Fusion => 2,
            Self::Vector => 3,
        }
    }

    #[inline]
    pub(crate) fn from_code(code: u8) -> Option<Self> {
        match code {
            1 => Some(Self::BeameFich),
            2 => Some(Self::Fusion),
            3 => Some(Self::Vector),
            _ => None,
        }
    }
}

impl fmt::Display for NodeSearch {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::BeameFich => "beame-fich",
            Self::Fusion => "fusion",
            Self::Vector => "vector",
        })
    }
}

/// The kind of an index, or the unknown code that it carries (0 if it is empty).
#[inline]
pub fn kind_of(index: &[u8]) -> Result<NodeSearch, u8> {
    let code = index.first().copied().unwrap_or(0);
    NodeSearch::from_code(code).ok_or(code)
}
