//! Everything that an opener chooses.

use crate::disk::FileSystem;
use crate::index::{Geometry, Player};
use crate::pager::MemoryLimits;
use crate::search::{Cpu, NodeSearch};

/// The public options, and those that only tests and benchmarks set.
#[derive(Clone, Debug)]
pub struct Settings {
    /// Never write, and follow a writer elsewhere.
    pub read_only: bool,
    /// Make the database if it is absent.
    pub create: bool,
    /// For changed pages, in bytes.
    pub memory_budget: usize,
    /// For the log, in bytes.
    pub log_limit: u64,
    /// The kind of the bodies built from now on.
    pub node_search: NodeSearch,
    /// For the pebble game. Without one the operating system chooses.
    pub seed: Option<u64>,
    /// The disk.
    pub fs: FileSystem,
    /// The capacities, if the database is new.
    pub geometry: Geometry,
    /// The instruction set.
    pub cpu: Cpu,
    /// The pebble game's player.
    pub player: Player,
    /// Whether threads take checkpoints, spill and prepare memory. Otherwise the writer does it all.
    pub background: bool,
}

impl Settings {
    pub(super) fn memory_limits(&self) -> MemoryLimits {
        MemoryLimits {
            budget: self.memory_budget,
            background: self.background,
        }
    }
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            read_only: false,
            create: true,
            memory_budget: 256 << 20,
            log_limit: 32 << 20,
            node_search: NodeSearch::default(),
            seed: None,
            fs: FileSystem::real(),
            geometry: Geometry::REAL,
            cpu: Cpu::best(),
            player: Player::default(),
            background: true,
        }
    }
}
