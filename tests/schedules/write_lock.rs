//! The write lock: one holder at a time, and everyone who waits gets it.

use std::sync::atomic::{AtomicBool, Ordering::SeqCst};

use fingertip::unstable::SimDisk;
use fingertip::{Database, Transaction};
use shuttle::thread;

use crate::explore::{exhaustive, seeded};
use crate::ledger::Ledger;
use crate::rig::{open, quiet};

/// Holds the write lock across a switch of threads, and gives it back.
fn hold(tx: Transaction, is_taken: &AtomicBool) {
    assert!(!is_taken.swap(true, SeqCst), "two hold the write lock");
    thread::yield_now();
    is_taken.store(false, SeqCst);
    tx.abort();
}

fn wait_and_hold(db: &Database, is_taken: &AtomicBool) {
    hold(db.write().expect("the write lock"), is_taken);
}

fn try_to_hold(db: &Database, is_taken: &AtomicBool) {
    if let Some(tx) = db.try_write().expect("an answer") {
        hold(tx, is_taken);
    }
}

#[test]
fn three_take_turns_in_every_schedule() {
    exhaustive(2, || {
        let (db, is_taken) = (open(&SimDisk::new(0), quiet()), AtomicBool::new(false));
        let first = db.write().expect("the write lock");
        thread::scope(|scope| {
            scope.spawn(|| wait_and_hold(&db, &is_taken));
            scope.spawn(|| wait_and_hold(&db, &is_taken));
            hold(first, &is_taken);
        });
        assert!(db.try_write().expect("an answer").is_some());
    });
}

#[test]
fn no_commit_is_lost_among_writers_that_wait_try_and_hand_over() {
    seeded(100, |_| {
        let (db, ledger) = (open(&SimDisk::new(0), quiet()), Ledger::of_one_row(4));
        let is_taken = AtomicBool::new(false);
        thread::scope(|scope| {
            for _ in 0..2 {
                scope.spawn(|| {
                    ledger.commit(&db);
                    try_to_hold(&db, &is_taken);
                    ledger.commit(&db);
                    wait_and_hold(&db, &is_taken);
                });
            }
            let handed = db.write().expect("the write lock");
            scope.spawn(|| hold(handed, &is_taken));
        });
        assert_eq!(ledger.read(&db).1, 4);
        assert!(db.try_write().expect("an answer").is_some());
    });
}
