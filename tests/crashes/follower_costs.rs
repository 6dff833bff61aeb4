//! What a read-only handle asks of the disk: one call if nothing is new, and otherwise by what is.

use std::sync::mpsc::channel;
use std::task::Context;
use std::time::Duration;

use fingertip::unstable::disk::sim::{Counts, Fault};
use fingertip::unstable::{OptionsExt, SimDisk, engine_of};
use fingertip::{Database, Options};

use crate::common::TestResult;
use crate::common::futures::{block_on, waker};
use crate::harness::committers::{ROWS, add_row, boot};
use crate::harness::gate::PATIENCE;
use crate::harness::recovery::open_on;
use crate::harness::run::PATH;

fn commit(db: &Database, len: usize) -> TestResult<u64> {
    let mut tx = db.write()?;
    let number = add_row(&mut tx, len)?;
    tx.commit_unsynced()?;
    Ok(number)
}

fn follow(disk: &SimDisk) -> TestResult<Database> {
    Ok(open_on(disk, Options::new().read_only(true), PATH)?)
}

/// The calls and the bytes read for a snapshot, which must have `rows`.
fn cost(disk: &SimDisk, follower: &Database, rows: u64) -> TestResult<(u64, u64)> {
    let Counts {
        calls, bytes_read, ..
    } = disk.counts();
    let (snapshot, after) = (follower.read()?, disk.counts());
    assert_eq!(snapshot.table(ROWS)?.len(), rows);
    Ok((after.calls - calls, after.bytes_read - bytes_read))
}

#[test]
fn with_nothing_new_a_snapshot_takes_one_call() -> TestResult {
    let disk = SimDisk::new(0);
    let options = || Options::new().manual_checkpoints().log_limit(64 << 10);
    let writer = open_on(&disk, options(), PATH)?;
    let follower = follow(&disk)?;
    let assert_idle = |rows| {
        cost(&disk, &follower, rows)?;
        assert_eq!(cost(&disk, &follower, rows)?.0, 1, "at {rows} rows");
        TestResult::Ok(())
    };
    assert_idle(0)?;
    // The log grows and wraps, and a few records end just where the file does.
    let (mut rows, mut at_end) = (0, 0);
    while at_end == 0 || rows < 2000 {
        rows = commit(&writer, rows as usize % 23)?;
        let log = engine_of(&writer).store().expect("a writer").log();
        at_end += u64::from(log.position().offset == log.file_size());
        assert_idle(rows)?;
    }
    rows = commit(&writer, 8)?;
    writer.checkpoint()?;
    assert_idle(rows)?;
    writer.close()?;
    assert_idle(rows)?;
    let writer = open_on(&disk, options(), PATH)?;
    assert_idle(commit(&writer, 8)?)
}

#[test]
fn catching_up_costs_the_same_however_long_the_log_is() -> TestResult {
    let costs = |earlier| {
        let disk = SimDisk::new(0);
        let writer = boot(&disk);
        for _ in 0..earlier {
            commit(&writer, 20_000)?;
        }
        let follower = follow(&disk)?;
        let after_commit = cost(&disk, &follower, commit(&writer, 8)?)?;
        writer.checkpoint()?;
        let after_checkpoint = cost(&disk, &follower, commit(&writer, 8)?)?;
        TestResult::Ok([after_commit, after_checkpoint])
    };
    let short = costs(1)?;
    assert_eq!(short, costs(200)?);
    assert!(
        short
            .iter()
            .all(|&(calls, bytes)| calls < 30 && bytes < 40_000),
        "{short:?}"
    );
    Ok(())
}

#[test]
fn a_waiter_gets_a_failure_to_follow_and_a_later_one_does_not() -> TestResult {
    let disk = SimDisk::new(0);
    let writer = boot(&disk);
    let follower = follow(&disk)?;
    let seen = follower.read()?;
    disk.inject(0, Fault::FailForGood);
    assert!(block_on(follower.read_newer_async(&seen)).is_err());

    // This one is told, and leaves without asking why.
    let (woken, wakes) = channel();
    let waker = waker(move || _ = woken.send(()));
    let mut leaving = Box::pin(follower.read_newer_async(&seen));
    assert!(
        leaving
            .as_mut()
            .poll(&mut Context::from_waker(&waker))
            .is_pending()
    );
    wakes.recv_timeout(PATIENCE)?;
    drop(leaving);
    disk.heal();
    assert!(follower.read_newer(&seen, Duration::ZERO)?.is_none());
    drop(writer);
    Ok(())
}
