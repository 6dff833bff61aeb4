//! Work on one table costs about the same however many others there are.

use fingertip::unstable::OptionsExt;
use fingertip::{Database, Result, Table, Transaction};

use crate::allocations::{kept, taken};
use crate::common::{TestDb, TestResult, open, real};

const REPEATS: u64 = 50;

fn name(number: u64) -> String {
    format!("table {:016x}", number.wrapping_mul(0x9E37_79B9_7F4A_7C15))
}

/// Adds a row, and first the table if it is new.
fn insert(tx: &mut Transaction, table: u64) -> Result<()> {
    let mut rows = tx.table(Table::<u64, u64>::new(&name(table)))?;
    rows.insert(rows.len(), 0).map(drop)
}

fn commit(db: &Database, work: impl FnOnce(&mut Transaction) -> Result<()>) -> Result<()> {
    let mut tx = db.write()?;
    work(&mut tx)?;
    tx.commit_unsynced()
}

fn drop_table(tx: &mut Transaction, name: &str) -> Result<()> {
    assert!(tx.drop_table(name)?);
    Ok(())
}

/// The bytes allocated by each kind of work, among `tables` tables and as many unused ids.
fn costs(tables: u64) -> TestResult<Vec<(&'static str, u64)>> {
    let db = TestDb::new(real().manual_checkpoints());
    commit(&db, |tx| {
        (0..2 * tables).try_for_each(|table| insert(tx, table))?;
        (0..tables).try_for_each(|table| drop_table(tx, &name(2 * table + 1)))
    })?;
    db.checkpoint()?;
    let follower = open(real().read_only(true), &db.path)?;
    let old = |turn: u64| turn * tables / REPEATS * 2;
    let new = |turn: u64| 2 * tables + turn;
    let renamed = |turn: u64| format!("{} renamed", name(new(turn)));
    let kinds: [(_, &dyn Fn(u64) -> Result<()>); 7] = [
        ("follow", &|turn| {
            commit(&db, |tx| insert(tx, new(REPEATS + turn)))?;
            follower.read().map(drop)
        }),
        ("create", &|turn| commit(&db, |tx| insert(tx, new(turn)))),
        ("one row", &|turn| commit(&db, |tx| insert(tx, old(turn)))),
        ("abort", &|turn| {
            insert(&mut db.write()?, new(2 * REPEATS + turn))
        }),
        ("open", &|turn| {
            let (snapshot, name) = (db.read()?, name(old(turn)));
            snapshot.table(Table::<u64, u64>::new(&name)).map(drop)
        }),
        ("rename", &|turn| {
            commit(&db, |tx| tx.rename_table(&name(new(turn)), &renamed(turn)))
        }),
        ("drop", &|turn| {
            commit(&db, |tx| drop_table(tx, &renamed(turn)))
        }),
    ];
    let mut costs = Vec::new();
    for (kind, work) in kinds {
        // The median leaves out the rare doubling of a collection.
        let mut bytes = Vec::new();
        for turn in 0..REPEATS {
            let before = taken();
            work(turn)?;
            bytes.push(taken() - before);
        }
        bytes.sort_unstable();
        costs.push((kind, bytes[bytes.len() / 2]));
    }
    Ok(costs)
}

fn costs_as_among_100(tables: u64) -> TestResult {
    let (few, many) = (costs(100)?, costs(tables)?);
    println!("among 100: {few:?}\namong {tables}: {many:?}");
    for ((kind, few), (_, many)) in few.into_iter().zip(many) {
        assert!(many <= 3 * few, "{kind}: {many} bytes against {few}");
    }
    Ok(())
}

#[test]
fn work_among_2_000_tables_costs_as_among_100() -> TestResult {
    costs_as_among_100(2000)
}

#[test]
#[ignore = "writes hundreds of megabytes"]
fn work_among_50_000_tables_costs_as_among_100() -> TestResult {
    costs_as_among_100(50_000)
}

#[test]
fn tables_that_are_dropped_or_never_committed_leave_little_memory() -> TestResult {
    const TABLES: u64 = 4000;
    for aborts in [false, true] {
        // The small limits keep the log's record and the pool's lists out of the count.
        let options = real().log_limit(1 << 16).memory_budget(1 << 20);
        let db = TestDb::new(options.manual_checkpoints());
        commit(&db, |tx| insert(tx, TABLES))?;
        let before = kept();
        let mut tx = db.write()?;
        (0..TABLES).try_for_each(|table| insert(&mut tx, table))?;
        if aborts {
            drop(tx);
        } else {
            tx.commit()?;
            commit(&db, |tx| {
                (0..TABLES).try_for_each(|table| drop_table(tx, &name(table)))
            })?;
        }
        // Unused table ids and page ids are remembered, in a few words each.
        let each = (kept() - before) / TABLES as i64;
        assert!(each <= 48, "{each} bytes a table");
    }
    Ok(())
}
