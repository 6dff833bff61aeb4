//! Publishing: a read sees all that was committed or read before it, and no shard keeps an old state.

use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};

use fingertip::unstable::SimDisk;
use shuttle::thread;

use crate::explore::{exhaustive, seeded};
use crate::ledger::Ledger;
use crate::rig::{assert_nothing_is_held, open, quiet};

fn model(commits: usize, readers: usize, reads: usize) {
    let (db, ledger) = (
        open(&SimDisk::new(0), quiet()),
        Ledger::of_one_row(1 + commits),
    );
    ledger.commit(&db);
    let newest_read = AtomicUsize::new(0);
    thread::scope(|scope| {
        // The writer is first, so no reader shares the shard that the last step here refreshes.
        scope.spawn(|| (0..commits).for_each(|_| _ = ledger.commit(&db)));
        for _ in 0..readers {
            scope.spawn(|| {
                for _ in 0..reads {
                    let least = newest_read.load(SeqCst);
                    let (_snapshot, number) = ledger.read(&db);
                    assert!(number >= least, "read {number} after another read {least}");
                    newest_read.fetch_max(number, SeqCst);
                }
            });
        }
    });
    assert_nothing_is_held(&db);
}

#[test]
fn one_reader_in_every_schedule() {
    exhaustive(2, || model(1, 1, 2));
}

#[test]
fn readers_in_several_shards() {
    seeded(100, |_| model(3, 3, 16));
}
