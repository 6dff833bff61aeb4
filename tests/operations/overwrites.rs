//! Overwriting rows reuses the file's space.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use fingertip::Table;
use fingertip::unstable::disk::sim::CallKind;
use fingertip::unstable::{OptionsExt, SimDisk};
use rand::prelude::*;

use crate::MIB;
use crate::common::{TestDb, TestResult, real};

const ROWS: Table<u64, &[u8]> = Table::new("rows");

/// Fills a table of about `bytes`, and overwrites random rows under a budget of a fifth of that.
fn overwrite(bytes: u64, overwrites: u64, len: fn(&mut SmallRng) -> usize) -> TestResult {
    let options = real().memory_budget(bytes as usize / 5);
    let db = TestDb::new(options.manual_checkpoints());
    let (mut rng, filler) = (SmallRng::seed_from_u64(1), vec![7; MIB as usize]);
    let (mut tx, mut keys, mut stored) = (db.write()?, 0, 0);
    while stored < bytes {
        let len = len(&mut rng);
        tx.table(ROWS)?.insert(keys, &filler[..len])?;
        (keys, stored) = (keys + 1, stored + len as u64 + 8);
    }
    tx.commit()?;
    for _ in 0..overwrites / 10 {
        let mut tx = db.write()?;
        for _ in 0..10 {
            let key = rng.random_range(0..keys);
            tx.table(ROWS)?.insert(key, &filler[..len(&mut rng)])?;
        }
        tx.commit_unsynced()?;
    }
    db.checkpoint()?;
    let (size, live) = (db.file_size(), db.stats()?.live_bytes);
    println!("{size} bytes are {:.2} times", size as f64 / live as f64);
    assert!(size <= live + live / 2, "{size} bytes for {live}");
    Ok(())
}

fn small(_: &mut SmallRng) -> usize {
    100
}

/// From 64 bytes to 256 KiB, with every doubling as likely.
fn mixed(rng: &mut SmallRng) -> usize {
    let least = 64 << rng.random_range(0..12);
    rng.random_range(least..2 * least)
}

fn mostly_small(rng: &mut SmallRng) -> usize {
    match rng.random_ratio(1, 100) {
        true => mixed(rng),
        false => small(rng),
    }
}

/// Large values too rare for a checkpoint to expect them.
fn rarely_large(rng: &mut SmallRng) -> usize {
    match rng.random_ratio(1, 2000) {
        true => mixed(rng),
        false => small(rng),
    }
}

#[test]
fn the_file_stays_within_half_again_of_its_live_data() -> TestResult {
    overwrite(8 * MIB, 40_000, small)?;
    overwrite(8 * MIB, 20_000, mostly_small)?;
    overwrite(8 * MIB, 40_000, rarely_large)?;
    overwrite(16 * MIB, 3000, mixed)
}

#[test]
fn the_file_comes_down_when_large_values_give_way_to_smaller_ones() -> TestResult {
    const KEYS: u64 = 100;
    // The larger budget keeps the values in memory, and the smaller sends them straight to the file.
    for budget in [64 * MIB, MIB / 4] {
        let mut db = TestDb::new(real().memory_budget(budget as usize).manual_checkpoints());
        let (mut rng, filler) = (SmallRng::seed_from_u64(1), vec![7; 128 << 10]);
        for longest in [128, 32, 32, 32] {
            let mut keys = Vec::from_iter(0..KEYS);
            keys.shuffle(&mut rng);
            for keys in keys.chunks(5) {
                let mut tx = db.write()?;
                for &key in keys {
                    let len = rng.random_range(longest << 9..longest << 10);
                    tx.table(ROWS)?.insert(key, &filler[..len])?;
                }
                tx.commit_unsynced()?;
                db.checkpoint()?;
            }
        }
        db.let_shrink();
        let (size, live) = (db.file_size(), db.stats()?.live_bytes);
        assert!(size <= live + live / 2, "{size} bytes for {live}");
    }
    Ok(())
}

#[test]
fn scattered_pages_share_writes_however_large_the_file_has_been() -> TestResult {
    const KEYS: u64 = 6000;
    const CHANGED: u64 = 150;
    const ROUNDS: u64 = 40;
    // Loading again doubles the file.
    for loads in [1, 2] {
        let (disk, mut rng) = (SimDisk::new(1), SmallRng::seed_from_u64(1));
        let options = real().manual_checkpoints().file_system(disk.file_system());
        let db = options.temporary()?;
        let change = |keys: &mut dyn Iterator<Item = u64>| -> TestResult {
            let mut tx = db.write()?;
            for key in keys {
                tx.table(ROWS)?.insert(key, &[7; 1000])?;
            }
            tx.commit_unsynced()?;
            Ok(db.checkpoint()?)
        };
        (0..loads).try_for_each(|_| change(&mut (0..KEYS)))?;
        let mut scatter = |_| change(&mut (0..CHANGED).map(|_| rng.random_range(0..KEYS)));
        (0..ROUNDS).try_for_each(&mut scatter)?;
        let writes = Arc::new(AtomicU64::new(0));
        let counted = writes.clone();
        disk.before_each_call(move |call| {
            counted.fetch_add((call.kind == CallKind::Write).into(), Relaxed);
            None
        });
        (0..ROUNDS).try_for_each(scatter)?;
        let (writes, rows) = (writes.load(Relaxed), ROUNDS * CHANGED);
        println!("{writes} writes for {rows} rows");
        assert!(writes <= rows * 2 / 3, "{writes} writes for {rows} rows");
    }
    Ok(())
}

#[test]
fn pages_share_writes_beside_large_values_too() -> TestResult {
    const KEYS: u64 = 30_000;
    let (disk, mut rng) = (SimDisk::new(1), SmallRng::seed_from_u64(1));
    let options = real().manual_checkpoints().file_system(disk.file_system());
    let (db, filler) = (options.temporary()?, vec![7; 256 << 10]);
    let mut change = |count: u64| -> TestResult {
        let mut tx = db.write()?;
        for nth in 0..count {
            let key = [rng.random_range(0..KEYS), nth][usize::from(count == KEYS)];
            tx.table(ROWS)?
                .insert(key, &filler[..mostly_small(&mut rng)])?;
        }
        tx.commit_unsynced()?;
        Ok(db.checkpoint()?)
    };
    change(KEYS)?;
    (0..30).try_for_each(|_| change(200))?;
    let before = disk.counts().writes;
    (0..30).try_for_each(|_| change(200))?;
    let (writes, rows) = (disk.counts().writes - before, 30 * 200);
    println!("{writes} writes for {rows} rows");
    assert!(writes <= rows / 3, "{writes} writes for {rows} rows");
    Ok(())
}

#[test]
#[ignore = "writes gigabytes"]
fn a_million_overwrites_of_small_rows() -> TestResult {
    overwrite(80 * MIB, 1_000_000, small)
}

#[test]
#[ignore = "writes gigabytes"]
fn a_million_overwrites_with_some_large_values() -> TestResult {
    overwrite(80 * MIB, 1_000_000, mostly_small)
}

#[test]
#[ignore = "writes gigabytes"]
fn overwrites_of_large_values_of_mixed_sizes() -> TestResult {
    overwrite(80 * MIB, 50_000, mixed)
}
