//! Cursors, fingers, tables and handles in the orders that programs use and drop them.
//!
//! That a borrowed value cannot outlive a write or a commit is tested in `Transaction`'s docs.

use std::any::Any;
use std::panic::{AssertUnwindSafe, catch_unwind};

use fingertip::unstable::SimDisk;
use fingertip::{Database, Error, Finger, Result, Table, TableReader, TailTable};

use crate::common::{TestDb, TestResult, real, tiny};
use crate::rig::*;

const OTHER: Table<u64, u64> = Table::new("other");

fn finger_at(table: TableReader<'_, u64, u64>, key: u64) -> Result<Finger> {
    let mut finger = Finger::new();
    assert!(table.get_near(&mut finger, key)?.is_some());
    Ok(finger)
}

fn assert_harmless(db: &Database, finger: Finger) -> TestResult {
    let snapshot = db.read()?;
    let numbers = snapshot.table(NUMBERS)?;
    for key in (0..1100).step_by(7) {
        assert_eq!(
            numbers.floor_near(&mut { finger }, key)?,
            numbers.floor(key)?
        );
        assert_eq!(
            numbers.ceiling_near(&mut { finger }, key)?,
            numbers.ceiling(key)?
        );
    }
    let mut tx = db.write()?;
    let mut numbers = tx.table(NUMBERS)?;
    assert!(!numbers.insert_near(&mut { finger }, 5, !5)?);
    assert!(numbers.remove_near(&mut { finger }, 5)?);
    Ok(())
}

#[test]
fn deleting_while_walking_visits_each_key_once_in_both_directions() -> TestResult {
    for (forwards, spared) in [(true, 1000), (false, 1000), (true, 3), (false, 3)] {
        let db = TestDb::new(tiny());
        commit_keys(&db, 1000)?;
        let mut tx = db.write()?;
        let mut numbers = tx.table(NUMBERS)?;
        let mut cursor = numbers.cursor_mut();
        let (mut at, mut seen) = (cursor.seek(if forwards { 0 } else { 999 })?, Vec::new());
        while let Some((key, _)) = at {
            seen.push(if forwards { key } else { 999 - key });
            assert!(key % spared == 0 || cursor.remove()?);
            at = if forwards {
                cursor.next()?
            } else {
                cursor.prev()?
            };
        }
        assert!(seen.into_iter().eq(0..1000));
        assert_eq!(numbers.len(), 1000u64.div_ceil(spared));
        tx.commit()?;
    }
    Ok(())
}

#[test]
fn a_finger_into_emptied_buckets_answers_as_a_fresh_search_does() -> TestResult {
    let db = TestDb::new(tiny());
    commit_keys(&db, 1000)?;
    let finger = finger_at(db.read()?.table(NUMBERS)?, 500)?;
    let mut tx = db.write()?;
    let mut numbers = tx.table(NUMBERS)?;
    (400..600).try_for_each(|key| numbers.remove(key).map(drop))?;
    assert_eq!(numbers.cursor().seek(500)?, Some((600, !600)));
    assert_eq!(numbers.floor_near(&mut { finger }, 500)?, Some((399, !399)));
    tx.commit()?;
    assert_harmless(&db, finger)
}

#[test]
fn fingers_from_an_abort_a_dropped_table_another_table_and_another_file_are_harmless() -> TestResult
{
    let (db, other_file) = (TestDb::new(tiny()), TestDb::new(real()));
    commit_keys(&other_file, 3000)?;
    let mut fingers = vec![finger_at(other_file.read()?.table(NUMBERS)?, 2000)?];
    for (table, keeps) in [(NUMBERS, false), (OTHER, true)] {
        let mut tx = db.write()?;
        let mut writer = tx.table(table)?;
        (0..900).try_for_each(|key| writer.insert(2 * key, 0).map(drop))?;
        fingers.push(finger_at(tx.read_table(table)?, 600)?);
        if keeps {
            tx.commit()?;
        }
    }
    commit_keys(&db, 500)?;
    fingers
        .iter()
        .try_for_each(|&finger| assert_harmless(&db, finger))?;
    let mut tx = db.write()?;
    tx.drop_table("other")?;
    tx.commit()?;
    commit_keys(&db, 500)?;
    fingers
        .iter()
        .try_for_each(|&finger| assert_harmless(&db, finger))
}

#[test]
fn an_abort_restores_dropped_created_and_retyped_tables() -> TestResult {
    const RETYPED: TailTable<&str, bool> = TailTable::new("numbers");
    let mut db = TestDb::new(tiny());
    commit_keys(&db, 300)?;
    let tables = db.read()?.tables();
    for (drops, creates) in [(true, false), (false, true), (true, true)] {
        let mut tx = db.write()?;
        assert!(!drops || tx.drop_table("numbers")?);
        match (drops, creates) {
            (true, true) => tx.tail(RETYPED)?.push("key", true)?,
            (false, true) => assert!(tx.table(OTHER)?.insert(1, 1)?),
            _ => {}
        }
        assert_ne!(tx.tables(), tables);
        tx.abort();
        assert_eq!((db.read()?.tables(), keys(&db)?), (tables.clone(), 300));
    }
    db.reopen();
    assert!(matches!(
        db.read()?.tail(RETYPED),
        Err(Error::TypeMismatch { .. })
    ));
    Ok(())
}

#[test]
fn handles_drop_in_every_order_and_in_a_panic() -> TestResult {
    const ORDERS: [[usize; 3]; 6] = [
        [0, 1, 2],
        [0, 2, 1],
        [1, 0, 2],
        [1, 2, 0],
        [2, 0, 1],
        [2, 1, 0],
    ];
    for (order, panics) in ORDERS
        .into_iter()
        .flat_map(|order| [(order, false), (order, true)])
    {
        let disk = SimDisk::new(1);
        let db = crate::harness::recovery::open_on(&disk, tiny(), PATH)?;
        commit_keys(&db, 100)?;
        let (mut tx, snapshot) = (db.write()?, db.read()?);
        tx.table(NUMBERS)?.remove_range(10..90)?;
        // An iterator borrows its snapshot, so it can outlive only the other handles.
        let lender = snapshot.clone();
        let mut rows = lender.table(NUMBERS)?.iter();
        let mut handles: [Option<Box<dyn Any>>; 3] = [
            Some(Box::new(db)),
            Some(Box::new(tx)),
            Some(Box::new(snapshot)),
        ];
        let in_order = order.map(|index| handles[index].take());
        let dropped = catch_unwind(AssertUnwindSafe(move || {
            let _held = in_order;
            assert!(!panics, "a panic of the program's own");
        }));
        assert_eq!(dropped.is_err(), panics);
        assert_eq!(rows.nth(50).transpose()?, Some((50, !50)));
        assert!(matches!(open(&disk), Err(Error::Locked { .. })));
        drop(rows);
        drop(lender);
        assert_eq!(disk.read_file(LOG_PATH), None);
        assert_eq!(keys(&open(&disk)?)?, 100);
    }
    Ok(())
}

#[test]
fn a_slice_is_unchanged_while_the_same_thread_grows_the_file_a_thousandfold() -> TestResult {
    const BLOBS: Table<u64, &[u8]> = Table::new("blobs");
    let mut db = TestDb::new(real());
    let put = |db: &Database, key, value: &[u8]| -> Result<()> {
        let mut tx = db.write()?;
        tx.table(BLOBS)?.insert(key, value)?;
        tx.commit_unsynced()
    };
    put(&db, 0, b"held")?;
    db.reopen();
    let (snapshot, size) = (db.read()?, db.file_size());
    let held = snapshot.table(BLOBS)?.get(0)?;
    let blob = vec![7; 100 * size as usize];
    (0..10).try_for_each(|key| put(&db, key, &blob))?;
    db.checkpoint()?;
    assert!(db.file_size() >= 1000 * size);
    assert_eq!(held, Some(&b"held"[..]));
    Ok(())
}
