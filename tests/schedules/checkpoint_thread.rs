//! The checkpoint thread: it wakes when half the log is used, and stops whatever it is doing.

use std::sync::Arc;

use fingertip::Options;
use fingertip::unstable::SimDisk;
use fingertip::unstable::disk::SyncPurpose;
use fingertip::unstable::disk::sim::CallKind;
use rand::Rng;

use crate::explore::{exhaustive, seeded};
use crate::ledger::{HALF_PAGE, Ledger};
use crate::rig::{Level, open, quiet};

/// A lost wake or a lost stop is a deadlock, which the scheduler reports.
fn model(waits_for_checkpoint: bool) {
    let (disk, ledger) = (SimDisk::new(0), Ledger::new(vec![vec![(0, HALF_PAGE)]; 3]));
    let db = open(&disk, Options::new().log_limit(8 << 10));
    let checkpoints = Arc::new(Level::default());
    if waits_for_checkpoint {
        let checkpoints = checkpoints.clone();
        disk.before_each_call(move |call| {
            if call.kind == CallKind::Sync(SyncPurpose::Pages) {
                checkpoints.raise(1);
            }
            None
        });
    }
    // The third passes half the log, and none comes near its end.
    (0..3).for_each(|_| _ = ledger.commit(&db));
    checkpoints.wait_for(waits_for_checkpoint.into());
    db.close().expect("a close");
    assert_eq!(disk.paths().len(), 1, "the log is left");
    ledger.read(&open(&disk, quiet().read_only(true)));
}

#[test]
fn it_wakes_in_every_schedule() {
    exhaustive(1, || model(true));
}

#[test]
fn it_stops_in_every_schedule() {
    exhaustive(1, || model(false));
}

#[test]
fn it_wakes_and_stops_among_spurious_wakes() {
    seeded(60, |rng| model(rng.random()));
}
