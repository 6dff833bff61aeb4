//! Rows that come as two columns, as the Python package has them, give the table that single inserts do.

use std::collections::BTreeMap;

use fingertip::unstable::inspect::salvage;
use fingertip::unstable::{FileSystem, OptionsExt, bucket_fullness, counters, insert_columns};
use fingertip::{Database, Error, Options, Result, Table, TailTable};
use rand::prelude::*;

use crate::common::{TestDb, TestResult, open, real, tiny};

type Row = ((u32, u64), u64);

const TABLE: Table<(u32, u64), u64> = Table::new("table");
const TAIL: TailTable<(u32, u64), u64> = TailTable::new("tail");

fn insert(tx: &mut fingertip::Transaction, rows: &[Row]) -> Result<()> {
    let (mut keys, mut values) = (Vec::new(), Vec::new());
    for ((group, time), value) in rows {
        keys.extend(group.to_be_bytes().into_iter().chain(time.to_be_bytes()));
        values.extend(value.to_be_bytes());
    }
    insert_columns(tx, [&keys, &values], rows.len())
}

/// Ascending rows that pack, with a few jumps and outliers.
fn series(len: usize, rng: &mut SmallRng) -> Vec<Row> {
    let (mut group, mut time) = (0, 0);
    let row = |_| {
        group += u32::from(rng.random_ratio(1, 3000));
        time += 1 << [3, 40][usize::from(rng.random_ratio(1, 4000))];
        let most = [1000, u64::MAX][usize::from(rng.random_ratio(1, 5000))];
        ((group, time), rng.random_range(0..most))
    };
    (0..len).map(row).collect()
}

fn holds(db: &Database, table: &[Row], tail: &[Row]) -> TestResult {
    let snapshot = db.read()?;
    assert_eq!(
        snapshot.table(TABLE)?.iter().collect::<Result<Vec<_>>>()?,
        table
    );
    assert_eq!(
        snapshot.tail(TAIL)?.iter().collect::<Result<Vec<_>>>()?,
        tail
    );
    Ok(())
}

fn survives(options: Options) -> TestResult {
    let rng = &mut SmallRng::seed_from_u64(1);
    let (db, ascending) = (
        TestDb::new(options.manual_checkpoints()),
        series(20_000, rng),
    );
    let mut ragged = ascending.clone();
    for at in (0..ragged.len() - 9).step_by(701) {
        ragged.swap(at, at + 9);
        ragged[at + 5].0 = ragged[at + 4].0;
    }
    let mut tx = db.write()?;
    for (ragged, ascending) in ragged.chunks(3001).zip(ascending.chunks(3001)) {
        tx.table(TABLE)?;
        insert(&mut tx, ragged)?;
        tx.tail(TAIL)?;
        insert(&mut tx, ascending)?;
    }
    assert!(matches!(
        insert(&mut tx, &ascending[19_999..]),
        Err(Error::OutOfOrder)
    ));
    assert!(counters(&tx).appends > 0 && counters(&tx).packs > 0);
    tx.commit()?;

    let table = Vec::from_iter(BTreeMap::from_iter(ragged));
    holds(&db, &table, &ascending)?;
    holds(&db.crashed_copy(), &table, &ascending)?;
    let salvaged = db.directory.path().join("salvaged.ftp");
    let (_directory, wreck) = db.copy_files();
    salvage(&FileSystem::real(), &wreck, &salvaged)?;
    holds(&open(real(), &salvaged)?, &table, &ascending)
}

#[test]
fn they_are_read_recovered_and_salvaged() -> TestResult {
    survives(real())?;
    survives(tiny())
}

#[test]
fn ascending_ones_take_few_steps_and_fill_their_buckets() -> TestResult {
    let rows = Vec::from_iter((0..100_000).map(|n| ((7, n * 10), n % 1000)));
    let mut buckets = Vec::new();
    for at_once in [1, rows.len()] {
        let db = TestDb::new(real());
        let mut tx = db.write()?;
        for part in rows.chunks(at_once) {
            match part {
                &[(key, value)] => drop(tx.table(TABLE)?.insert(key, value)?),
                _ => tx
                    .table(TABLE)
                    .map(drop)
                    .and_then(|()| insert(&mut tx, part))?,
            }
        }
        let appends = counters(&tx).appends as usize;
        tx.commit_unsynced()?;
        buckets.push((bucket_fullness(&db.read()?.table(TABLE)?)?.len(), appends));
    }
    let [(singly, 0), (at_once, appends)] = buckets[..] else {
        panic!("{buckets:?}");
    };
    assert!(at_once <= singly + 1, "{buckets:?}");
    assert!((at_once..4 * at_once).contains(&appends), "{buckets:?}");
    Ok(())
}

#[test]
fn a_key_below_an_empty_last_bucket_goes_before_it() -> TestResult {
    let mut emptied = 0;
    for kept in 1..60 {
        let db = TestDb::new(tiny());
        let rows =
            Vec::from_iter((0..60).map(|n: u64| ((0, n << 57), n.wrapping_mul(u64::MAX / 61))));
        let mut tx = db.write()?;
        tx.table(TABLE)?;
        insert(&mut tx, &rows)?;
        for (key, _) in rows[kept..].iter().rev() {
            tx.table(TABLE)?.remove(*key)?;
        }
        let buckets = bucket_fullness(&tx.read_table(TABLE)?)?;
        emptied += usize::from(matches!(buckets[..], [_, .., 0.0]));
        insert(&mut tx, &[((0, 5), 99)])?;
        assert_eq!(tx.table(TABLE)?.get((0, 5))?, Some(99));
        tx.commit_unsynced()?;
    }
    assert!(emptied > 0);
    Ok(())
}
