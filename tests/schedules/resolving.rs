//! Filling in the page table: readers resolve the same references while the writer copies their chunk, and while
//! checkpoints move the pages and reuse their places.

use fingertip::Database;
use fingertip::unstable::SimDisk;
use rand::Rng;
use shuttle::thread;

use crate::explore::{exhaustive, seeded};
use crate::ledger::{HALF_PAGE, Ledger};
use crate::rig::{open, quiet};

/// A database that holds the first commit, and has read none of its pages.
fn unresolved(ledger: &Ledger) -> Database {
    let disk = SimDisk::new(0);
    ledger.commit(&open(&disk, quiet()));
    // So little memory that frames are evicted, which makes their references unresolved again.
    open(&disk, quiet().memory_budget(64 << 10))
}

#[test]
fn a_reader_beside_a_copy_in_every_schedule() {
    exhaustive(2, || {
        let ledger = Ledger::of_one_row(2);
        let db = unresolved(&ledger);
        thread::scope(|scope| {
            scope.spawn(|| ledger.assert_unchanged(&ledger.read(&db)));
            ledger.commit(&db);
        });
        ledger.read(&db);
    });
}

#[test]
fn readers_beside_copies_and_checkpoints() {
    const KEYS: u64 = 24;
    const COMMITS: usize = 5;
    seeded(60, |rng| {
        let all = Vec::from_iter((0..KEYS).map(|key| (key, HALF_PAGE + key as usize % 4 * 100)));
        let few = |_| Vec::from([(); 3].map(|()| (rng.random_range(0..KEYS), HALF_PAGE)));
        let ledger = Ledger::new([all].into_iter().chain((0..COMMITS).map(few)));
        let db = unresolved(&ledger);
        thread::scope(|scope| {
            for _ in 0..2 {
                scope.spawn(|| {
                    // The first is read only after others may have resolved its references.
                    let untouched = db.read().expect("a snapshot");
                    let held = [(); 6].map(|()| ledger.read(&db));
                    assert!(ledger.verify(&untouched).expect("its rows") <= held[0].1);
                    held.iter().for_each(|held| ledger.assert_unchanged(held));
                });
            }
            for _ in 0..COMMITS {
                ledger.commit(&db);
                db.checkpoint().expect("a checkpoint");
            }
        });
        ledger.read(&db);
    });
}
