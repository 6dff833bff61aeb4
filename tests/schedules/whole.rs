//! Every thread at once, with faults, and then recovery.

use std::collections::BTreeSet;
use std::sync::{Arc, Mutex};

use fingertip::unstable::SimDisk;
use fingertip::{Database, Error, Options};
use rand::Rng;
use rand::rngs::SmallRng;
use shuttle::thread;

use crate::explore::seeded;
use crate::faults::{Actor, Faults, Mishap, STRIKES};
use crate::ledger::{Changes, HALF_PAGE, Ledger};
use crate::rig::{Level, open, recover, try_open};
use crate::seeds;

const COMMITS: usize = 16;
/// Rewriting them all outgrows the budget by enough pages for the spill thread to start.
const KEYS: u64 = 200;

/// Two or three commits fill half the log, so checkpoints follow each other closely.
fn options() -> Options {
    Options::new().log_limit(16 << 10).memory_budget(320 << 10)
}

/// The last is for the recovered database.
fn plan(rng: &mut SmallRng) -> impl Iterator<Item = Changes> {
    let large = rng.random_range(0..COMMITS);
    (0..=COMMITS).map(move |index| {
        if index == large {
            return (0..KEYS).map(|key| (key, HALF_PAGE)).collect();
        }
        let lens = [0, 8, HALF_PAGE, HALF_PAGE, 3000];
        let change = |_| {
            (
                rng.random_range(0..KEYS),
                lens[rng.random_range(0..lens.len())],
            )
        };
        (0..2).map(change).collect()
    })
}

struct Run {
    disk: SimDisk,
    ledger: Ledger,
    faults: Faults,
    /// How many commits the writer has tried, by which the readers spread their reads.
    tried: Level,
}

impl Run {
    /// Gives the number of the last commit that must survive a power cut.
    fn write(&self, db: &Database, rng: &mut SmallRng) -> usize {
        let mut durable = 0;
        for attempt in 1..=COMMITS {
            self.tried.raise(attempt);
            let earlier = self.faults.failed_sync();
            // A commit may slip in between another thread's failed sync and its report, but never a
            // durable one to the file that failed. A checkpoint waits for that report.
            let is_durable = earlier.is_some() || rng.random();
            if earlier.as_ref().is_some_and(|failed| !failed.is_of_log) {
                assert!(db.checkpoint().is_err(), "a checkpoint after a failed sync");
            }
            match self.ledger.try_commit(db, is_durable) {
                Ok(number) => {
                    let own =
                        (self.faults.failed_sync()).filter(|sync| sync.actor == Actor::Writer);
                    assert!(earlier.or(own).is_none(), "a commit after a failed sync");
                    durable = if is_durable { number } else { durable };
                }
                Err(error) => self.assert_is_injected(&error),
            }
        }
        durable
    }

    /// Keeps each snapshot while it takes the next. Only a follower needs the disk for that.
    fn read(&self, db: &Database, is_follower: bool) {
        let mut held = None;
        for attempt in 1..=COMMITS {
            self.tried.wait_for(attempt);
            match self.ledger.try_read(db) {
                Ok(next) => {
                    if let Some(earlier) = held.replace(next) {
                        self.ledger.assert_unchanged(&earlier);
                    }
                }
                Err(error) => assert!(is_follower && self.disk.is_halted(), "{error}"),
            }
        }
    }

    fn follow(&self, from_attempt: usize) {
        self.tried.wait_for(from_attempt);
        match try_open(&self.disk, options().read_only(true)) {
            Ok(follower) => self.read(&follower, true),
            Err(error) => assert!(self.disk.is_halted(), "{error}"),
        }
    }

    fn assert_is_injected(&self, error: &Error) {
        let is_of_disk = matches!(
            error,
            Error::Io { .. } | Error::OutcomeUnknown { .. } | Error::NeedsReopen { .. }
        );
        assert!(is_of_disk && !self.faults.struck().is_empty(), "{error}");
    }
}

fn model(rng: &mut SmallRng) -> Vec<(Actor, Mishap)> {
    let disk = SimDisk::new(rng.random());
    let db = open(&disk, options());
    let run = Run {
        ledger: Ledger::new(plan(rng)),
        faults: Faults::arm(&disk, rng),
        tried: Level::default(),
        disk,
    };
    let (follows_from, closes) = (rng.random_range(0..COMMITS / 2), rng.random_bool(0.3));
    let mut durable = thread::scope(|scope| {
        scope.spawn(|| run.read(&db, false));
        scope.spawn(|| run.read(&db, false));
        scope.spawn(|| run.follow(follows_from));
        run.write(&db, rng)
    });
    if !closes {
        run.disk.cut_power();
    }
    match db.close() {
        Ok(()) => durable = run.ledger.acknowledged(),
        Err(error) if closes => run.assert_is_injected(&error),
        Err(_) => {}
    }
    run.disk.cut_power();

    let db = recover(&run.disk);
    let kept = run.ledger.verify(&db.read().expect("a snapshot"));
    let kept = kept.expect("its rows");
    assert!(kept >= durable, "{durable} were durable, and {kept} kept");
    assert_eq!(run.ledger.commit(&db), kept + 1);
    run.faults.struck()
}

#[test]
fn snapshots_are_right_and_no_acknowledged_commit_is_lost() {
    let struck = Arc::new(Mutex::new(BTreeSet::new()));
    let tally = struck.clone();
    seeded(100, move |rng| {
        let strikes = model(rng);
        tally.lock().expect("no panic").extend(strikes);
    });
    if seeds::chosen().is_none() {
        assert_eq!(*struck.lock().expect("no panic"), STRIKES.into());
    }
}
