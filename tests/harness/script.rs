//! What a run does, and how any bytes spell that.

use arbitrary::{Arbitrary, Result, Unstructured};
use fingertip::unstable::disk::SyncPurpose;
use fingertip::unstable::disk::sim::Fault;
use fingertip::unstable::{Cpu, Geometry, OptionsExt};
use fingertip::{NodeSearch, Options};

use super::change::Change;
use super::model::SLOTS;
use super::rows::Family;

/// With [`MAX_ROWS`], bounds the work of one input.
const MAX_OPS: usize = 100;
const MAX_ROWS: usize = 2500;

/// Reaches height 3 with a hundred keys.
pub const SMALLEST: Geometry = Geometry {
    bucket: 4,
    nodes: [4, 8, 8],
    pending: 2,
    rebuild_piece: 2,
};

/// One thing that a program, or the world around it, does.
#[derive(Clone, Copy, Debug)]
pub enum Op {
    /// Changes the table in a slot. It begins a transaction if none is open.
    Write(u8, Change),
    Commit,
    CommitUnsynced,
    Abort,
    Sync,
    Checkpoint,
    CheckpointSteps(u8),
    /// Commits first.
    Compact,
    Backup,
    /// Searches in every way, in the newest snapshot and in those held.
    Read(u8),
    /// Keeps a snapshot, in one of two places.
    Hold(bool),
    /// Reads through a second, read-only handle.
    Follow,
    Check,
    /// Closes and opens.
    Reopen,
    /// Has a fault strike after so many more calls.
    Inject(u8, Fault),
    /// Leaves the disk room for so many more pages.
    Fill(u8),
    Heal,
    Crash(Crash),
}

/// The end of the process, and what meets the next.
#[derive(Arbitrary, Clone, Copy, Debug, Default)]
pub struct Crash {
    pub cuts_power: bool,
    /// A fault after so many calls of the recovery.
    #[arbitrary(with = |input: &mut Unstructured| Ok(Some((input.int_in_range(0..=80)?, fault(input)?)).filter(|(calls, _)| *calls < 50)))]
    pub in_recovery: Option<(u8, Fault)>,
}

pub const KILL: Op = Op::Crash(Crash {
    cuts_power: false,
    in_recovery: None,
});
pub const POWER_CUT: Op = Op::Crash(Crash {
    cuts_power: true,
    in_recovery: None,
});

/// What holds for a whole run.
#[derive(Arbitrary, Clone, Copy, Debug)]
pub struct Setup {
    /// For the disk, the pebble game, the values, the body kinds and the instruction sets.
    pub seed: u16,
    #[arbitrary(with = |input: &mut Unstructured| input.choose(&[SMALLEST, SMALLEST, Geometry::TINY, Geometry::REAL]).copied())]
    pub geometry: Geometry,
    /// The rows of the table that each slot creates. Odd slots create tail tables.
    #[arbitrary(with = families)]
    pub families: [Family; SLOTS],
    #[arbitrary(with = |input: &mut Unstructured| input.choose(&[64 << 10, 256 << 10, 64 << 20]).copied())]
    pub memory_budget: usize,
    #[arbitrary(with = |input: &mut Unstructured| input.choose(&[4 << 10, 32 << 10, 1 << 20]).copied())]
    pub log_limit: u64,
    /// Whether recovered pages are compared with those before the crash. That touches them all,
    /// so runs without it are the ones that meet pages for the first time in mid-change.
    pub compares_pages: bool,
    /// Whether a read-only handle opens the files before each recovery.
    pub reads_first: bool,
    /// The copy of the header that each power cut ruins, if the other is whole.
    #[arbitrary(with = |input: &mut Unstructured| input.choose(&[None, None, Some(0), Some(1)]).copied())]
    pub ruined_header: Option<usize>,
    /// A fault at one call, counted from the start of the run.
    #[arbitrary(default)]
    pub strike: Option<(u64, Fault)>,
    /// The syncs that do nothing.
    #[arbitrary(default)]
    pub ignored_syncs: Option<SyncPurpose>,
}

impl Default for Setup {
    fn default() -> Self {
        Self {
            seed: 0,
            geometry: SMALLEST,
            families: [
                Family::Words,
                Family::WordsToBytes,
                Family::LargeValues,
                Family::Paths,
            ],
            memory_budget: 64 << 20,
            log_limit: 1 << 20,
            compares_pages: true,
            reads_first: true,
            ruined_header: None,
            strike: None,
            ignored_syncs: None,
        }
    }
}

impl Setup {
    /// The options of a run's `nth` opening. Body kinds take turns, so that one tree mixes them.
    pub fn options(&self, nth: usize) -> Options {
        const BODIES: [NodeSearch; 3] = [
            NodeSearch::BeameFich,
            NodeSearch::Fusion,
            NodeSearch::Vector,
        ];
        let turn = usize::from(self.seed) + nth;
        let cpus: Vec<_> = Cpu::available().collect();
        Options::new()
            .seed(turn as u64)
            .node_search(BODIES[turn % BODIES.len()])
            .cpu(cpus[turn / BODIES.len() % cpus.len()])
            .geometry(self.geometry)
            .memory_budget(self.memory_budget)
            .log_limit(self.log_limit)
            .manual_checkpoints()
    }
}

fn fault(input: &mut Unstructured<'_>) -> Result<Fault> {
    input.choose(&Fault::ALL).copied()
}

fn families(input: &mut Unstructured<'_>) -> Result<[Family; SLOTS]> {
    let mut families = [Family::Words; SLOTS];
    for family in &mut families {
        *family = *input.choose(&Family::ALL)?;
    }
    Ok(families)
}

/// Whether an input may spell faults.
#[derive(Clone, Copy, PartialEq)]
pub enum Disk {
    Sound,
    Faulty,
}

impl Op {
    fn decode(input: &mut Unstructured<'_>, disk: Disk) -> Result<Self> {
        Ok(match input.int_in_range(0..=63)? {
            0..26 => Self::Write(input.arbitrary()?, Change::decode(input)?),
            26..31 => Self::Commit,
            31..38 => Self::CommitUnsynced,
            38 => Self::Abort,
            39 => Self::Sync,
            40 => Self::Checkpoint,
            41..45 => Self::CheckpointSteps(input.int_in_range(1..=6)?),
            45 => Self::Compact,
            46 => Self::Backup,
            47..49 => Self::Hold(input.arbitrary()?),
            49 => Self::Follow,
            50 => Self::Check,
            51 => Self::Reopen,
            52 => Self::Read(input.arbitrary()?),
            _ if disk == Disk::Sound => Self::Read(input.arbitrary()?),
            53..59 => Self::Inject(input.int_in_range(0..=40)?, fault(input)?),
            59 => Self::Fill(input.int_in_range(0..=40)?),
            60 => Self::Heal,
            _ => Self::Crash(input.arbitrary()?),
        })
    }
}

/// A whole run. It starts on an empty disk, and ends with a power cut and a last commit.
#[derive(Clone, Debug)]
pub struct Script {
    pub setup: Setup,
    pub ops: Vec<Op>,
}

impl Script {
    pub fn decode(bytes: &[u8], disk: Disk) -> Self {
        let input = &mut Unstructured::new(bytes);
        let setup = input.arbitrary().unwrap_or_default();
        let (mut ops, mut rows) = (Vec::new(), 0);
        while !input.is_empty() && ops.len() < MAX_OPS && rows < MAX_ROWS {
            let Ok(op) = Op::decode(input, disk) else {
                break;
            };
            if let Op::Write(_, change) = op {
                rows += change.rows_added();
            }
            ops.push(op);
        }
        Self { setup, ops }
    }
}
