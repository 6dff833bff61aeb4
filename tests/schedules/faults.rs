//! Faults that strike a chosen call of a chosen thread, and the record of what they struck.

use std::path::PathBuf;
use std::sync::{Arc, Mutex, MutexGuard};

use fingertip::unstable::SimDisk;
use fingertip::unstable::disk::SyncPurpose;
use fingertip::unstable::disk::sim::{Call, CallKind, Fault};
use rand::Rng;
use rand::rngs::SmallRng;

/// A thread that writes to the disk.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Actor {
    Writer,
    Checkpointer,
    Spiller,
}

impl Actor {
    fn current() -> Self {
        match shuttle::thread::current().name() {
            Some("fingertip-checkpoint") => Self::Checkpointer,
            Some("fingertip-spill") => Self::Spiller,
            _ => Self::Writer,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Mishap {
    FailedWrite,
    FailedSync,
    PowerCut,
}

/// All that can happen. The spill thread makes no sync.
pub const STRIKES: [(Actor, Mishap); 8] = [
    (Actor::Writer, Mishap::FailedWrite),
    (Actor::Writer, Mishap::FailedSync),
    (Actor::Writer, Mishap::PowerCut),
    (Actor::Checkpointer, Mishap::FailedWrite),
    (Actor::Checkpointer, Mishap::FailedSync),
    (Actor::Checkpointer, Mishap::PowerCut),
    (Actor::Spiller, Mishap::FailedWrite),
    (Actor::Spiller, Mishap::PowerCut),
];

#[derive(Clone)]
pub struct FailedSync {
    pub actor: Actor,
    pub is_of_log: bool,
    path: PathBuf,
}

#[derive(Default)]
struct State {
    /// Each with the number of calls that it still lets pass.
    waiting: Vec<((Actor, Mishap), u32)>,
    struck: Vec<(Actor, Mishap)>,
    failed_sync: Option<FailedSync>,
}

impl State {
    fn before(&mut self, call: Call<'_>) -> Option<Fault> {
        let (actor, is_sync) = (Actor::current(), matches!(call.kind, CallKind::Sync(_)));
        if let Some(failed) = self.failed_sync.as_ref().filter(|_| is_sync) {
            assert_ne!(failed.path, call.path, "a sync that failed is tried again");
        }
        let is_write = call.kind == CallKind::Write;
        let due = self
            .waiting
            .iter_mut()
            .position(|((target, mishap), passes)| {
                let suits = match mishap {
                    Mishap::FailedWrite => is_write,
                    Mishap::FailedSync => is_sync,
                    Mishap::PowerCut => is_write || is_sync,
                };
                let counts = suits && *target == actor;
                let is_due = counts && *passes == 0;
                *passes = passes.saturating_sub(counts.into());
                is_due
            })?;
        let (strike, _) = self.waiting.remove(due);
        self.struck.push(strike);
        Some(match strike.1 {
            Mishap::FailedWrite => Fault::FailOnce,
            Mishap::PowerCut => Fault::PowerCut,
            Mishap::FailedSync => {
                let of_log = [SyncPurpose::Commit, SyncPurpose::LogStamp].map(CallKind::Sync);
                self.failed_sync.get_or_insert(FailedSync {
                    actor,
                    is_of_log: of_log.contains(&call.kind),
                    path: call.path.into(),
                });
                Fault::LoseSync
            }
        })
    }
}

/// The lock is the standard one, and no thread is switched while it is held.
#[derive(Clone, Default)]
pub struct Faults(Arc<Mutex<State>>);

impl Faults {
    /// Has up to two faults wait on `disk`.
    pub fn arm(disk: &SimDisk, rng: &mut SmallRng) -> Self {
        let faults = Self::default();
        for _ in 0..[0, 1, 1, 2][rng.random_range(0..4)] {
            let strike = STRIKES[rng.random_range(0..STRIKES.len())];
            let calls = match strike {
                (Actor::Writer, Mishap::FailedWrite | Mishap::PowerCut) => 40,
                _ => 10,
            };
            (faults.state().waiting).push((strike, rng.random_range(0..calls)));
        }
        let hooked = faults.clone();
        disk.before_each_call(move |call| hooked.state().before(call));
        faults
    }

    pub fn struck(&self) -> Vec<(Actor, Mishap)> {
        self.state().struck.clone()
    }

    pub fn failed_sync(&self) -> Option<FailedSync> {
        self.state().failed_sync.clone()
    }

    fn state(&self) -> MutexGuard<'_, State> {
        self.0.lock().expect("no panic")
    }
}
