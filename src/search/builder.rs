//! Builds an index of any kind in steps of bounded work, and states the bounds.

use super::beame_fich::{self, BeameFichBuilder, Outcome};
use super::kind::NodeSearch;
use super::limits::{MAX_KEYS, WINDOW};
use super::output::Output;
use super::tree_builder::TreeBuilder;

/// The length of an index over at most 16 keys, which only names its kind.
const BARE_INDEX_LEN: usize = 8;

/// No index over `n` keys is longer than this, whatever its kind.
pub fn max_index_len(n: usize) -> usize {
    // Either tree is smaller than the worst Beame-Fich index.
    if n <= WINDOW {
        BARE_INDEX_LEN
    } else {
        beame_fich::max_len(n)
    }
}

/// No build over `n` keys takes more units of work than this, whatever its kind.
pub fn max_work(n: usize) -> usize {
    // The worst is a Beame-Fich build that gives up at its very end, and then a vector tree.
    if n <= WINDOW {
        1
    } else {
        beame_fich::max_work(n) + n / 7 + 64
    }
}

/// An index in the making. It borrows nothing, so it can be kept from one update to the next.
pub struct Builder {
    n: usize,
    index: Vec<u8>,
    traffic: usize,
    stage: Stage,
}

enum Stage {
    Start(NodeSearch),
    BeameFich(Box<BeameFichBuilder>),
    Tree(TreeBuilder),
    Finished,
}

impl Builder {
    /// [`advance`](Self::advance) passes its budget by fewer units than this.
    #[cfg(any(test, feature = "unstable"))]
    pub const MAX_OVERSHOOT: usize = 64;

    /// Prepares to index `n` keys, in constant time.
    ///
    /// # Panics
    /// If `n` is above [`MAX_KEYS`].
    pub fn new(kind: NodeSearch, n: usize) -> Self {
        assert!(n <= MAX_KEYS, "a body of {n} keys is too large");
        // Room for the worst case is not touched until used, and spares a step the copy of growing.
        let index = Vec::with_capacity(max_index_len(n));
        Self {
            n,
            index,
            traffic: 0,
            stage: Stage::Start(kind),
        }
    }

    /// Works until the index is finished or `budget` units are spent, and returns the units spent.
    /// A unit is one key looked at or 8 bytes written.
    ///
    /// Pass the same `keys` each time. If they are out of order the index is useless, but the build
    /// still ends within [`max_work`] and [`max_index_len`].
    ///
    /// # Panics
    /// If `keys` is shorter than the `n` words promised to [`new`](Self::new).
    pub fn advance(&mut self, keys: &[u8], budget: usize) -> usize {
        let keys = &keys.as_chunks().0[..self.n];
        let mut output = Output {
            keys,
            index: &mut self.index,
            traffic: self.traffic,
        };
        let before = output.units();
        while output.units() - before < budget && !matches!(self.stage, Stage::Finished) {
            self.stage.step(&mut output);
        }
        self.traffic = output.traffic;
        output.units() - before
    }

    /// The index, once it is whole. It depends only on the kind and the keys.
    pub fn finished(&self) -> Option<&[u8]> {
        matches!(self.stage, Stage::Finished).then_some(&self.index)
    }
}

impl Stage {
    fn step(&mut self, output: &mut Output) {
        *self = match self {
            Self::Start(kind) if output.keys.len() <= WINDOW => {
                output.push(&u64::from(kind.code()).to_le_bytes());
                Self::Finished
            }
            Self::Start(NodeSearch::BeameFich) => {
                Self::BeameFich(Box::new(BeameFichBuilder::start(output)))
            }
            Self::Start(kind) => Self::Tree(TreeBuilder::start(*kind, output)),
            Self::BeameFich(builder) => match builder.step(output) {
                Outcome::Unfinished => return,
                Outcome::Finished => Self::Finished,
                Outcome::NoPerfectHash => {
                    output.rewind(0);
                    Self::Start(NodeSearch::Vector)
                }
            },
            Self::Tree(builder) => match builder.step(output) {
                false => return,
                true => Self::Finished,
            },
            Self::Finished => return,
        };
    }
}
