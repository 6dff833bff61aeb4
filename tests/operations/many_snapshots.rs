//! Dropping many snapshots costs by their number, in any order.

use fingertip::Table;
use fingertip::unstable::OptionsExt;

use crate::allocations::taken;
use crate::common::{TestDb, TestResult, real};

/// Each row has a page to itself.
const PAGES: Table<u64, &[u8]> = Table::new("pages");

/// The bytes allocated while `count` snapshots are dropped, each of which saw one more page replaced.
/// A replaced page that moves to an older snapshot's list makes that grow.
fn work_to_drop(count: u64, newest_first: bool) -> TestResult<u64> {
    let db = TestDb::new(real().manual_checkpoints());
    let put = |keys: std::ops::Range<u64>, byte: u8| -> TestResult {
        let mut tx = db.write()?;
        for key in keys {
            tx.table(PAGES)?.insert(key, &[byte; 2500])?;
        }
        Ok(tx.commit_unsynced()?)
    };
    put(0..count, 0)?;
    let mut snapshots = Vec::new();
    for key in 0..count {
        snapshots.push(db.read()?);
        put(key..key + 1, 1)?;
    }
    assert!(db.stats()?.held_memory_bytes > count * 2500);
    if newest_first {
        snapshots.reverse();
    }
    let before = taken();
    drop(snapshots);
    let work = taken() - before;
    assert_eq!(db.stats()?.held_memory_bytes, 0);
    Ok(work)
}

#[test]
fn dropping_a_snapshot_costs_the_same_among_ten_times_as_many() -> TestResult {
    for (count, newest_first) in [(200, true), (2000, true), (200, false), (2000, false)] {
        let each = work_to_drop(count, newest_first)? / count;
        // A list that doubles to hold one 32-byte item for each stays well within this.
        assert!(each <= 200, "{each} bytes for each of {count}");
    }
    Ok(())
}
