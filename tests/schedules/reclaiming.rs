//! Reclaiming frames: a snapshot never changes, in whatever order the versions around it go.

use fingertip::unstable::SimDisk;
use rand::rngs::SmallRng;
use rand::{Rng, SeedableRng};
use shuttle::thread;

use crate::explore::{exhaustive, seeded};
use crate::ledger::{HALF_PAGE, Ledger};
use crate::rig::{Level, assert_nothing_is_held, open, quiet};

/// The middle version goes while the oldest still sees a page that it saw, and while commits look
/// for frames to reuse.
#[test]
fn a_version_goes_beside_commits_in_every_schedule() {
    exhaustive(2, || {
        let db = open(&SimDisk::new(0), quiet());
        let ledger = Ledger::new([vec![(0, 8)], vec![], vec![(0, 8)], vec![(0, 8)]]);
        let [oldest, middle] = [(); 2].map(|()| {
            ledger.commit(&db);
            ledger.read(&db)
        });
        thread::scope(|scope| {
            scope.spawn(|| {
                ledger.assert_unchanged(&middle);
                drop(middle);
            });
            ledger.commit(&db);
            ledger.commit(&db);
        });
        ledger.assert_unchanged(&oldest);
        drop(oldest);
        assert_nothing_is_held(&db);
    });
}

#[test]
fn snapshots_go_in_any_order() {
    const COMMITS: usize = 10;
    seeded(60, |rng| {
        // The longest values are extents, which are freed in another way than pages.
        let mut change = || {
            (
                rng.random_range(0..8),
                [0, 8, HALF_PAGE, 3000][rng.random_range(0..4)],
            )
        };
        let ledger = Ledger::new((0..COMMITS).map(|_| vec![change(), change()]));
        let (db, made) = (
            open(&SimDisk::new(0), quiet().log_limit(128 << 10)),
            Level::default(),
        );
        let hold = |mut rng: SmallRng| {
            let mut held = Vec::new();
            for number in 1..=COMMITS {
                made.wait_for(number);
                held.push(ledger.read(&db));
                while !held.is_empty() && (number == COMMITS || rng.random_bool(0.35)) {
                    held.iter().for_each(|held| ledger.assert_unchanged(held));
                    held.swap_remove(rng.random_range(0..held.len()));
                }
            }
        };
        thread::scope(|scope| {
            scope.spawn(|| (0..COMMITS).for_each(|_| made.raise(ledger.commit(&db))));
            for rng in [(); 2].map(|()| SmallRng::from_rng(rng)) {
                scope.spawn(|| hold(rng));
            }
        });
        assert_nothing_is_held(&db);
    });
}
