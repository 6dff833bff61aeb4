//! A transaction beyond the memory budget, whose pages another thread writes while it goes on.

use std::collections::BTreeMap;

use fingertip::unstable::SimDisk;
use fingertip::unstable::disk::sim::Fault;
use fingertip::{Database, Error, Result, Table, Transaction};
use rand::prelude::*;

use crate::common::{TestResult, assert_sound, real};
use crate::harness::recovery::open_on;
use crate::rig::{PATH, after_power_cut, commit_next, keys};

const ROWS: Table<&[u8], &[u8]> = Table::new("rows");

/// Each key with its value's length, which is also every byte of the value.
type Model = BTreeMap<[u8; 2], usize>;

/// A sixteenth of this budget is enough pages for a thread.
fn open(disk: &SimDisk) -> Result<Database> {
    open_on(disk, real().memory_budget(5 << 20), PATH)
}

/// Scattered writes to about twice the budget, so that pages change while they are being written.
fn churn(tx: &mut Transaction) -> Result<Model> {
    let (mut rows, mut model) = (tx.table(ROWS)?, Model::new());
    let mut rng = SmallRng::seed_from_u64(1);
    for _ in 0..24_000 {
        let key = rng.random_range(0..12_000_u16).to_be_bytes();
        let len = match rng.random_range(0..100) {
            0..20 => None,
            20 => Some(9000),
            _ => Some(rng.random_range(0..1500)),
        };
        match len {
            Some(len) => {
                let is_new = rows.insert(&key, &vec![len as u8; len])?;
                assert_eq!(is_new, model.insert(key, len).is_none());
            }
            None => assert_eq!(rows.remove(&key)?, model.remove(&key).is_some()),
        }
    }
    Ok(model)
}

fn assert_holds(db: &Database, model: &Model) -> TestResult {
    assert_sound(db);
    let snapshot = db.read()?;
    let rows = snapshot.table(ROWS)?;
    assert_eq!(rows.len(), model.len() as u64);
    for (key, &len) in model {
        assert_eq!(rows.get(key)?, Some(&vec![len as u8; len][..]));
    }
    Ok(())
}

#[test]
fn it_aborts_without_a_trace_and_commits_whole() -> TestResult {
    let disk = SimDisk::new(1);
    let db = open(&disk)?;
    let (before, mut tx) = (disk.used_space(), db.write()?);
    churn(&mut tx)?;
    assert!(disk.used_space() > before + (2 << 20));
    tx.abort();
    assert_eq!(disk.used_space(), before);
    assert_holds(&db, &Model::new())?;

    let mut tx = db.write()?;
    let model = churn(&mut tx)?;
    tx.commit()?;
    assert_holds(&db, &model)?;
    assert_holds(&open(&after_power_cut(&disk, 1))?, &model)
}

#[test]
fn a_write_that_fails_on_the_other_thread_fails_the_transaction_alone() -> TestResult {
    let disk = SimDisk::new(1);
    let db = open(&disk)?;
    commit_next(&db)?;
    db.checkpoint()?;
    for calls in [200, 400, 600] {
        let mut tx = db.write()?;
        disk.inject(calls, Fault::FailOnce);
        assert!(matches!(churn(&mut tx), Err(Error::Io { .. })));
        assert!(matches!(tx.commit(), Err(Error::TransactionFailed { .. })));
        assert_holds(&db, &Model::new())?;
    }
    commit_next(&db)?;
    assert_eq!(keys(&open(&after_power_cut(&disk, 1))?)?, 2);
    Ok(())
}
