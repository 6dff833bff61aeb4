//! Whatever interrupts a compaction, the file is at most a tenth larger, and the next one finishes.

use std::path::Path;

use fingertip::unstable::disk::sim::Fault;
use fingertip::unstable::disk::{Access, LockMode};
use fingertip::unstable::{OptionsExt, SimDisk, state_of};
use fingertip::{Database, Result, Snapshot, Table};
use rand::prelude::*;

use crate::common::{TestResult, assert_sound, open, real};

const ROWS: Table<u64, &[u8]> = Table::new("rows");
const PATH: &str = "/test.ftp";
/// A reader of checkpoint `n` locks this byte plus `n`.
const READERS: u64 = (1 << 62) + 1;

fn open_on(disk: &SimDisk) -> Result<Database> {
    let options = real().manual_checkpoints().file_system(disk.file_system());
    open(options, Path::new(PATH))
}

/// A closed database whose values, of up to `most_pages`, are all longer than its holes.
fn riddled(seed: u64, values: u64, most_pages: usize) -> Result<SimDisk> {
    let (disk, mut rng) = (SimDisk::new(seed), SmallRng::seed_from_u64(seed));
    let db = open_on(&disk)?;
    let mut tx = db.write()?;
    for key in 0..2 * values {
        let pages = match key % 2 {
            0 => rng.random_range(2..=4),
            _ => rng.random_range(5..=most_pages),
        };
        tx.table(ROWS)?
            .insert(key, &vec![key as u8; pages * 4096 - 8])?;
    }
    tx.commit()?;
    db.checkpoint()?;
    let mut tx = db.write()?;
    tx.table(ROWS)?.retain(|key, _| key % 2 == 1)?;
    tx.commit()?;
    db.close()?;
    Ok(disk)
}

fn size(disk: &SimDisk) -> u64 {
    disk.read_file(PATH).expect("the data file").len() as u64
}

fn assert_whole(snapshot: &Snapshot, values: u64) -> Result<()> {
    let rows = snapshot.table(ROWS)?;
    assert_eq!(rows.len(), values);
    rows.iter().try_for_each(|row| {
        row.map(|(key, value)| assert!(value.iter().all(|&byte| byte == key as u8)))
    })
}

fn assert_finishes(db: &Database, disk: &SimDisk, values: u64) -> Result<()> {
    db.compact()?;
    let (size, live) = (size(disk), db.stats()?.live_bytes);
    assert!(size <= live + live / 10 + 16 * 4096, "{size} for {live}");
    assert_sound(db);
    assert_whole(&db.read()?, values)
}

#[test]
fn a_tenth_of_the_file_is_all_the_free_disk_that_it_needs() -> TestResult {
    for (seed, most_pages) in (0..12).zip([6, 12, 30].into_iter().cycle()) {
        let values = 40 + 20 * seed;
        let disk = riddled(seed, values, most_pages)?;
        let db = open_on(&disk)?;
        disk.set_capacity(disk.used_space() + size(&disk) / 10);
        assert_finishes(&db, &disk, values)?;
    }
    Ok(())
}

#[test]
fn a_reader_in_another_handle_may_come_at_any_checkpoint() -> TestResult {
    let original = riddled(1, 100, 12)?;
    for round in 0.. {
        let disk = original.fork(round);
        let db = open_on(&disk)?;
        let (before, read) = (size(&disk), db.stats()?.checkpoint + round);
        // The writer heeds the lock only once the checkpoint exists, so it can be taken ahead.
        let reader = disk.file_system().open(Path::new(PATH), Access::Read)?;
        assert!(reader.try_lock(READERS + read, LockMode::Shared)?);
        db.compact()?;
        let (first, came) = (size(&disk), db.stats()?.checkpoint >= read);
        db.compact()?;
        let most = first.max(size(&disk));
        assert!(most <= before + before / 10, "{most} from {before}");
        drop(reader);
        assert_finishes(&db, &disk, 100)?;
        if !came {
            assert!(round > 3);
            break;
        }
    }
    Ok(())
}

#[test]
fn a_snapshot_taken_meanwhile_stays_whole() -> TestResult {
    let original = riddled(2, 100, 12)?;
    for round in 1..10 {
        let disk = original.fork(round);
        let db = open_on(&disk)?;
        let (before, wanted) = (size(&disk), db.stats()?.checkpoint + round);
        let snapshot = std::thread::scope(|scope| {
            let compaction = scope.spawn(|| db.compact());
            loop {
                let snapshot = db.read()?;
                let base = state_of(&snapshot).version.pages().base();
                if base.header().checkpoint >= wanted || compaction.is_finished() {
                    return compaction.join().expect("no panic").map(|()| snapshot);
                }
                drop(snapshot);
                std::thread::yield_now();
            }
        })?;
        assert!(size(&disk) <= before + before / 10);
        assert_whole(&snapshot, 100)?;
        drop(snapshot);
        assert_finishes(&db, &disk, 100)?;
    }
    Ok(())
}

#[test]
fn any_call_may_fail() -> TestResult {
    let original = riddled(3, 30, 8)?;
    for call in 0.. {
        let disk = original.fork(call);
        let db = open_on(&disk)?;
        let before = size(&disk);
        disk.inject(call, Fault::FailForGood);
        let outcome = db.compact();
        assert!(size(&disk) <= before + before / 10, "at call {call}");
        drop(db);
        disk.restart();
        assert_finishes(&open_on(&disk)?, &disk, 30)?;
        if outcome.is_ok() {
            assert!(call > 30);
            break;
        }
    }
    Ok(())
}
