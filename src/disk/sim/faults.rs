//! What can go wrong, when it strikes, and what survives it.

use rand::Rng;
use rand::rngs::SmallRng;

/// Something that goes wrong at a chosen call. Every call of [`Disk`](crate::disk::Disk) and
/// [`DiskFile`](crate::disk::DiskFile) counts, except `entropy` and `start_writeback`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Fault {
    /// The call fails with an I/O error.
    FailOnce,
    /// The call and all later ones fail, until the disk is healed.
    FailForGood,
    /// The next sync of a file fails, and drops all of the file's unsynced writes for good.
    LoseSync,
    /// The next read fails with an I/O error.
    FailRead,
    /// Until the disk is healed, reads and writes are often short or interrupted.
    ShortTransfers,
    /// The process ends during the call.
    Kill,
    /// The power fails during the call.
    PowerCut,
}

impl Fault {
    /// Every fault.
    pub const ALL: [Self; 7] = [
        Self::FailOnce,
        Self::FailForGood,
        Self::LoseSync,
        Self::FailRead,
        Self::ShortTransfers,
        Self::Kill,
        Self::PowerCut,
    ];
}

/// How much of what is unsynced reaches the device.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Survival {
    /// The seed decides, change by change. This is the default.
    Random,
    /// Every change does.
    All,
    /// Every change of a length or a name does, and no write.
    Metadata,
    /// No change does.
    Nothing,
}

impl Survival {
    /// The chance that each change of one file's length, or of the names, lands.
    pub(super) fn odds_of_metadata(self, rng: &mut SmallRng) -> f64 {
        match self {
            Self::Metadata => 1.0,
            _ => self.odds_of_writes(rng),
        }
    }

    /// The chance that each write to one file lands whole.
    ///
    /// It varies, since even odds would almost never keep all but one of many writes, or lose all.
    pub(super) fn odds_of_writes(self, rng: &mut SmallRng) -> f64 {
        const ODDS: [f64; 6] = [0.0, 0.1, 0.5, 0.5, 0.9, 1.0];
        match self {
            Self::Random => ODDS[rng.random_range(0..ODDS.len())],
            Self::All => 1.0,
            Self::Metadata | Self::Nothing => 0.0,
        }
    }
}

/// The faults that are waiting or lasting, each with the number of its first call.
#[derive(Debug, Default)]
pub(super) struct Schedule(Vec<(u64, Fault)>);

impl Schedule {
    pub fn schedule(&mut self, call: u64, fault: Fault) {
        self.0.push((call, fault));
    }

    /// Whether `fault` strikes the call numbered `call`. That uses it up, unless it lasts.
    pub fn strikes(&mut self, call: u64, fault: Fault) -> bool {
        let is_due = |&(first, waiting): &(u64, Fault)| waiting == fault && first <= call;
        let Some(index) = self.0.iter().position(is_due) else {
            return false;
        };
        if !matches!(fault, Fault::FailForGood | Fault::ShortTransfers) {
            self.0.remove(index);
        }
        true
    }
}
